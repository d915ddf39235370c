"""Strength, modulus and elongation from tensile tests."""

from typing import Annotated, Unpack

from analysis.materials.tensile import Point, TensileCurve, TensileFit, fit_tensile
from rig.config.setting import Setting
from rig.errors import InputError
from rig.result import Result, Table, Value
from rig.studies.bench.batch import Row, measured, specimen_table, statistics
from rig.studies.bench.columns import tensile_channels
from rig.studies.bench.settings import Size, TensileOptions, fit_range, optional
from rig.studies.bench.sizes import cross_section, stated_area, stated_gauge_length
from rig.studies.bench.specimens import SpecimenCurve, evaluate, read_specimens
from rig.studies.bench.tensile_plots import tensile_plots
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
