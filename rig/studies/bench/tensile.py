"""Finds strength, modulus and elongation from tensile tests, and plots how each was read."""

from collections.abc import Sequence
from typing import Annotated, Unpack

import numpy as np

from analysis.materials.elastic_line import ElasticLine
from analysis.materials.tensile import Point, TensileCurve, TensileFit, fit_tensile
from rig.config.setting import Setting
from rig.errors import InputError
from rig.figures import Axis, Figure, Plot, Series
from rig.result import Result, Table, Value
from rig.studies.bench.columns import Size, TensileOptions, fit_range, optional, tensile_channels
from rig.studies.bench.sizes import cross_section, stated_area, stated_gauge_length
from rig.studies.bench.specimens import (
    MOST_CURVES,
    Row,
    SpecimenCurve,
    evaluate,
    measured,
    read_specimens,
    specimen_table,
    statistics,
    thinned,
)
from rig.studies.study import File, study
from rig.units import quantity

# name in the keys, unit in the keys, label, symbol
_PROPERTIES = (
    ("tensile_strength", "mpa", "Tensile strength", "Rm"),
    ("yield_strength", "mpa", "Proof strength", "Rp"),
    ("upper_yield_strength", "mpa", "Upper yield strength", "ReH"),
    ("lower_yield_strength", "mpa", "Lower yield strength", "ReL"),
    ("modulus", "gpa", "Modulus", "E"),
    ("uniform_elongation", "percent", "Uniform elongation", "Agt"),
    ("plastic_uniform_elongation", "percent", "Plastic uniform elongation", "Ag"),
    ("total_elongation", "percent", "Total elongation", "At"),
    ("plastic_elongation", "percent", "Plastic elongation", "A"),
)
_UNITS = {"mpa": "MPa", "gpa": "GPa", "percent": "%"}
_FIT_COLUMNS = {
    "name": "Specimen",
    "area_mm2": "Area (mm²)",
    "gauge_length_mm": "Gauge length (mm)",
    "maximum_force_n": "Highest force (N)",
    "fit_from_mpa": "From (MPa)",
    "fit_to_mpa": "To (MPa)",
    "modulus_uncertainty_gpa": "E ± (GPa)",
    "r_squared": "R²",
    "toe_percent": "Toe (%)",
}
_METHOD = (
    "Stress is force over the original area. The modulus is fitted to the steepest straight part "
    "of the rise, and strain counts from the foot of that line (toe compensation). Agt and At "
    "include the elastic strain, at the highest force and at the break; Ag and A do not."
)
_STRESS = Axis("Stress", "MPa")
_STRAIN = Axis("Strain", "%")


@study(
    outputs="""{tensile,yield,upper_yield,lower_yield}_strength{,_sd}_mpa modulus{,_sd}_gpa
    {uniform,plastic_uniform,total,plastic}_elongation{,_sd}_percent modulus_apparent
    offset_percent specimen_count specimens.{tensile,yield,upper_yield,lower_yield}_strength_mpa
    specimens.{uniform,plastic_uniform,total,plastic}_elongation_percent
    specimens.{area_mm2,gauge_length_mm,maximum_force_n,modulus_gpa,modulus_uncertainty_gpa,broke,
        modulus_apparent,fit_from_mpa,fit_to_mpa,r_squared,toe_percent,extensometer_removed_percent}"""
)
def tensile(
    *files: File,
    area: Annotated[str | None, Setting("Cross-section before the test.", "mm^2", above=0)] = None,
    diameter: Annotated[Size, Setting("Diameter of a round specimen.")] = None,
    width: Annotated[Size, Setting("Width of a flat specimen.")] = None,
    thickness: Annotated[Size, Setting("Thickness of a flat specimen.")] = None,
    gauge_length: Annotated[
        Size,
        Setting("Gauge length of the extensometer. Without one, the length between the grips."),
    ] = None,
    offset: Annotated[
        str, Setting("Plastic strain for the proof strength.", "%", above=0)
    ] = "0.2 %",
    fit_from: Annotated[str | None, Setting("Stress where the modulus fit starts.", "MPa")] = None,
    fit_to: Annotated[str | None, Setting("Stress where the modulus fit ends.", "MPa")] = None,
    **reading: Unpack[TensileOptions],
) -> Result:
    """Find strength, modulus and elongation from tensile tests.

    Gives each specimen's tensile strength (Rm), proof strength (Rp0.2), yield strengths (ReH, ReL),
    modulus and elongations, and the mean and standard deviation of the batch. Dimensions that you
    do not give are read from the run file or from the file's header.

    Example:
      rig tensile data/steel-tensile.csv --width "20 mm" --thickness "6 mm"
    """
    sizes = (optional(text, "mm") for text in (diameter, width, thickness))
    section = cross_section(optional(area, "mm^2"), *sizes)
    length, plastic = optional(gauge_length, "mm"), quantity(offset, "mm/mm")
    low, high = fit_range(fit_from, fit_to, "MPa")
    specimens, sources = read_specimens(
        files, ("tensile",), lambda table: tensile_channels(table, reading), reading
    )
    for specimen in specimens:
        _settle_sizes(specimen, section, length)
    fits = evaluate(specimens, lambda specimen: fit_tensile(_curve(specimen), plastic, low, high))
    result = _result([_row(*pair) for pair in fits], 100 * plastic)
    for source in sources:
        source.notes = list(dict.fromkeys(source.notes))
    result.inputs, result.warnings = sources, _warn(fits)
    result.figures = tensile_plots(fits, plastic)
    return result


def _settle_sizes(specimen: SpecimenCurve, area: float | None, length: float | None) -> None:
    """Set the specimen's area and gauge length. The user's values replace the file's."""
    summary, table = specimen.summary, specimen.own_table()
    for key, given, stated in (
        ("area_mm2", area, stated_area),
        ("gauge_length_mm", length, stated_gauge_length),
    ):
        own = summary.get(key)
        if given and own and abs(given / own - 1) > 0.01:
            specimen.source.warnings.append(
                f"its {key} is {own:.5g}, but your {given:.5g} is used."
            )
        summary[key] = given or own or (stated(table) if table else None)
    if not summary["area_mm2"] and "stress" not in specimen.channels:
        raise InputError(
            f"{specimen.place}: the cross-section is missing. Give --area, --diameter, or "
            "--width and --thickness."
        )
    if area and "force" not in specimen.channels:
        specimen.source.warnings.append("it holds stress, so the cross-section given is not used.")


def _curve(specimen: SpecimenCurve) -> TensileCurve:
    channels, summary = specimen.channels, specimen.summary
    area, length = summary["area_mm2"], summary["gauge_length_mm"]
    stress = channels["force"] / area if area and "force" in channels else channels["stress"]
    strain = channels.get("strain", channels.get("crosshead_strain"))
    if "extension" in channels and length:
        strain = channels["extension"] / length
    travel = channels.get("displacement")
    return TensileCurve(stress, strain, travel, length, summary.get("free_length_mm"))


def _is_apparent(specimen: SpecimenCurve, fit: TensileFit) -> bool:
    return fit.apparent or "crosshead_strain" in specimen.channels


def _row(specimen: SpecimenCurve, fit: TensileFit) -> Row:
    line, area = fit.line, specimen.summary["area_mm2"]
    return {
        "name": specimen.name,
        "area_mm2": area,
        "gauge_length_mm": specimen.summary["gauge_length_mm"],
        "maximum_force_n": fit.strength * area if area else None,
        "tensile_strength_mpa": fit.strength,
        "yield_strength_mpa": _stress(fit.proof),
        "upper_yield_strength_mpa": _stress(fit.upper_yield),
        "lower_yield_strength_mpa": _stress(fit.lower_yield),
        "modulus_gpa": line.modulus / 1000 if line else None,
        "modulus_uncertainty_gpa": line.uncertainty / 1000 if line else None,
        "modulus_apparent": _is_apparent(specimen, fit) if line else None,
        "fit_from_mpa": line.low if line else None,
        "fit_to_mpa": line.high if line else None,
        "r_squared": line.r_squared if line else None,
        "toe_percent": _percent(line.toe if line else None),
        "uniform_elongation_percent": _percent(fit.at_maximum[0] if fit.at_maximum else None),
        "plastic_uniform_elongation_percent": _percent(fit.plastic(fit.at_maximum)),
        "total_elongation_percent": _percent(fit.at_break[0] if fit.at_break else None),
        "plastic_elongation_percent": _percent(fit.plastic(fit.at_break)),
        "extensometer_removed_percent": _percent(fit.removed_at),
        "broke": fit.broke,
    }


def _stress(point: Point | None) -> float | None:
    return point[1] if point else None


def _percent(ratio: float | None) -> float | None:
    return None if ratio is None else 100 * ratio


def _result(rows: list[Row], offset_percent: float) -> Result:
    apparent = measured(rows, "modulus_apparent")
    result = Result("Tensile test", {}, method=[_METHOD])
    values, columns, batch = result.values, {"name": "Specimen"}, []
    for name, unit, label, symbol in _PROPERTIES:
        key = f"{name}_{unit}"
        values |= statistics(rows, name, unit)
        symbol += f"{offset_percent:g}" * (symbol == "Rp")
        label = "Apparent modulus" if name == "modulus" and any(apparent) else label
        columns[key] = f"{symbol} ({_UNITS[unit]})"
        if found := measured(rows, key):
            result.headline.append(Value(f"{label} {symbol}", values[key], _UNITS[unit]))
            spread = values[f"{name}_sd_{unit}"]
            batch.append([columns[key], len(found), values[key], spread, min(found), max(found)])
    values |= {"modulus_apparent": any(apparent) if apparent else None}
    values |= {"offset_percent": offset_percent, "specimen_count": len(rows), "specimens": rows}
    result.headline.append(Value("Specimens", len(rows)))
    if len(rows) > 1:
        headings = ["Property", "Specimens", "Mean", "Sample sd", "Lowest", "Highest"]
        result.tables.append(Table("Batch", headings, batch))
        result.tables.append(specimen_table("Specimens", rows, columns))
    result.tables.append(specimen_table("Sizes and modulus fit", rows, _FIT_COLUMNS))
    return result


def _warn(fits: list[tuple[SpecimenCurve, TensileFit]]) -> list[str]:
    """Make one warning for each cause, however many specimens share it."""
    names: dict[str, list[str]] = {}
    for specimen, fit in fits:
        for cause in _doubts(specimen, fit):
            names.setdefault(cause, []).append(specimen.name)
    return [
        f"{'All specimens' if len(some) == len(fits) > 1 else ', '.join(some)}: {cause}."
        for cause, some in names.items()
    ]


def _doubts(specimen: SpecimenCurve, fit: TensileFit) -> list[str]:
    causes = list(fit.problems)
    if fit.strain is None:
        moved = fit.travel is not None or "extension" in specimen.channels
        lack = "no gauge length (--gauge-length)" if moved else "no travel or strain"
        causes.append(f"with {lack}, there is no yield strength, modulus or elongation")
    elif fit.line and _is_apparent(specimen, fit):
        causes.append(
            "the modulus is apparent: it comes from crosshead travel, which includes the "
            "deflection of the frame and grips"
        )
    if fit.removed_at is not None and fit.at_break:
        rough = "" if specimen.summary["gauge_length_mm"] else "; --gauge-length improves At and A"
        causes.append(
            f"the extensometer came off, so later strain is estimated from the crosshead{rough}"
        )
    if (ended := specimen.summary.get("ended_by", "break")) != "break":
        causes.append(f"it reached {ended} without a break, so Rm and At may be higher")
    elif fit.still_rising:
        causes.append("the record ends at its highest force. If it did not break, Rm is higher")
    elif not fit.broke and fit.at_break:
        causes.append("the record shows no break, so At and A are those of its last point")
    return causes


def tensile_plots(fits: Sequence[tuple[SpecimenCurve, TensileFit]], offset: float) -> list[Figure]:
    shown = fits[:MOST_CURVES]
    figures: list[Figure] = [_whole(shown)]
    if elastic := [(specimen, fit) for specimen, fit in shown if fit.line]:
        series = []
        for colour, (specimen, fit) in enumerate(elastic):
            drawn = _elastic(specimen.name, fit, offset)
            series += drawn if len(elastic) == 1 else _in_one_colour(drawn, colour)
        figures.append(Plot("Modulus and yield", _STRAIN, _STRESS, series))
    return figures


def _whole(fits: Sequence[tuple[SpecimenCurve, TensileFit]]) -> Plot:
    if all(fit.strain is not None for _, fit in fits):
        axis, along = _STRAIN, [100 * np.asarray(fit.strain) for _, fit in fits]
    elif all(fit.travel is not None for _, fit in fits):
        axis, along = Axis("Travel", "mm"), [np.asarray(fit.travel) for _, fit in fits]
    else:
        axis, along = Axis("Sample"), [np.arange(len(f.stress), dtype=float) for _, f in fits]
    series = []
    for colour, ((specimen, fit), x) in enumerate(zip(fits, along, strict=True)):
        drawn = [Series(specimen.name, *thinned(x, fit.stress[: len(x)]))]
        if (peak := int(np.argmax(fit.stress))) < len(x):
            drawn.append(Series("Rm", x[[peak]], [fit.strength], "points"))
        if axis is _STRAIN:
            drawn += _late_marks(fit)
        series += drawn if len(fits) == 1 else _in_one_colour(drawn, colour)
    return Plot("Stress against " + axis.label.lower(), axis, _STRESS, series)


def _late_marks(fit: TensileFit) -> list[Series]:
    marks = []
    for label, point in (("Ag", fit.at_maximum), ("A", fit.at_break)):
        if point and (plastic := fit.plastic(point)) is not None:
            x = [100 * plastic, 100 * point[0]]
            marks.append(Series(f"Elastic return to {label}", x, [0, point[1]], "dashed"))
    if fit.removed_at is not None and fit.strain is not None:
        stress = fit.stress[np.argmax(fit.strain >= fit.removed_at)]
        marks.append(Series("Extensometer off", [100 * fit.removed_at], [stress], "open-points"))
    return marks


def _elastic(name: str, fit: TensileFit, offset: float) -> list[Series]:
    assert fit.line and fit.strain is not None
    points = {f"Rp{100 * offset:g}": fit.proof, "ReH": fit.upper_yield, "ReL": fit.lower_yield}
    marked = {label: point for label, point in points.items() if point}
    reach = 1.4 * max((point[0] for point in marked.values()), default=np.inf)
    end = int(np.argmax(np.append(fit.strain > reach, True)))
    top = float(fit.stress[:end].max())
    series = [
        Series(name, *thinned(100 * fit.strain[:end], fit.stress[:end])),
        _line("Elastic line", fit.line, 0, 0, top),
        _line("Fitted range", fit.line, 0, fit.line.low, fit.line.high),
        _line(f"{100 * offset:g} % offset", fit.line, offset, 0, top),
    ]
    series[2].style = "open-points"
    return series + [Series(label, [100 * x], [y], "points") for label, (x, y) in marked.items()]


def _line(label: str, line: ElasticLine, offset: float, low: float, high: float) -> Series:
    stress = np.array([low, high])
    return Series(label, 100 * (offset + stress / line.modulus), stress, "dashed")


def _in_one_colour(drawn: list[Series], colour: int) -> list[Series]:
    """Colour one specimen's series alike. Only the first specimen's lines keep their labels."""
    for index, series in enumerate(drawn):
        series.colour = colour
        series.label = series.label if index == 0 or colour == 0 else ""
    return drawn
