"""Spring constants from force against travel."""

from collections.abc import Sequence
from typing import Annotated, Literal, Unpack

import numpy as np

from analysis.errors import AnalysisError
from analysis.materials import elasticity
from analysis.materials.lines import fit_line
from analysis.materials.spring import SpringFit, fit_spring, relaxation
from rig.config.setting import Setting
from rig.errors import InputError
from rig.figures import Axis, Figure, Plot, Series
from rig.result import Result, Value
from rig.studies.bench.columns import CurveOptions, Size, fit_range, optional, spring_channels
from rig.studies.bench.specimens import (
    MOST_CURVES,
    Row,
    SpecimenCurve,
    evaluate,
    headline,
    read_specimens,
    specimen_table,
    statistics,
    thinned,
)
from rig.studies.study import File, study
from rig.units import factor

_COLUMNS = {
    "name": "Specimen",
    "stiffness_n_per_mm": "K (N/mm)",
    "stiffness_uncertainty_n_per_mm": "± (N/mm)",
    "linear_start_mm": "From (mm)",
    "linear_limit_mm": "To (mm)",
    "point_count": "Points",
    "r_squared": "R²",
    "intercept_n": "Intercept (N)",
    "unloading_stiffness_n_per_mm": "Unloading K (N/mm)",
    "hysteresis_percent": "Hysteresis (%)",
}
_HOLD_COLUMNS = {
    "name": "Specimen",
    "duration_s": "Held (s)",
    "start_force_n": "Start (N)",
    "end_force_n": "End (N)",
    "relaxation_percent": "Relaxation (%)",
}
_METHOD = (
    "K is the least-squares slope of the loading stroke over its linear range, and ± the standard "
    "uncertainty of that fit alone, without the gauges' calibration. Hysteresis is the share of "
    "the loading work that unloading does not give back."
)


@study(
    outputs="""stiffness{,_sd}_n_per_mm {hysteresis,relaxation}{,_sd}_percent specimen_count
    {,shear_}modulus{,_sd}_gpa holds.{duration_s,start_force_n,end_force_n,relaxation_percent}
    specimens.stiffness{,_uncertainty}_n_per_mm specimens.{,shear_}modulus_gpa
    specimens.{linear_start_mm,linear_limit_mm,point_count,r_squared,intercept_n,
        unloading_stiffness_n_per_mm,hysteresis_percent}"""
)
def spring(
    *files: File,
    fit_from: Annotated[str | None, Setting("Travel at which the fit starts.", "mm")] = None,
    fit_to: Annotated[str | None, Setting("Travel at which the fit ends.", "mm")] = None,
    compliance: Annotated[
        str | None,
        Setting(
            'Deflection of the frame and gauge, such as "0.02 mm/N". It is subtracted.',
            "mm/N",
            min=0,
        ),
    ] = None,
    wire_diameter: Annotated[
        Size, Setting("Wire diameter. With --coil-diameter and --turns, gives the shear modulus.")
    ] = None,
    coil_diameter: Annotated[Size, Setting("Mean diameter of the spring's coils.")] = None,
    turns: Annotated[float | None, Setting("Number of active turns.", above=0)] = None,
    beam: Annotated[
        Literal["cantilever", "simply-supported"] | None,
        Setting("Kind of beam. With --length, --width and --thickness, gives the modulus."),
    ] = None,
    length: Annotated[Size, Setting("Length of the beam, or its span between supports.")] = None,
    width: Annotated[Size, Setting("Width of the beam.")] = None,
    thickness: Annotated[Size, Setting("Thickness of the beam.")] = None,
    **reading: Unpack[CurveOptions],
) -> Result:
    """Find spring constants from force against travel.

    Finds each specimen's linear range and spring constant, and the mean and standard deviation of
    the batch. Also gives the hysteresis, and the loss of force during a hold. With the dimensions
    of a helical spring or a beam, it gives the material's modulus too.

    Example:
      rig spring data/springs.csv --wire-diameter "0.23 mm" --coil-diameter "2.5 mm" --turns 12.25
    """
    start, limit = fit_range(fit_from, fit_to, "mm")
    give = optional(compliance, "mm/N") or 0.0
    shapes = _helical(wire_diameter, coil_diameter, turns) | _beam(beam, length, width, thickness)
    if len(shapes) > 1:
        raise InputError("Give the dimensions of a helical spring or of a beam, not of both.")
    specimens, sources = read_specimens(
        files, ("spring", "hold"), lambda table: spring_channels(table, reading), reading
    )
    fits = evaluate([s for s in specimens if not s.hold], lambda s: _fit(s, give, start, limit))
    result = Result("Spring constant" if fits else "Relaxation", {}, inputs=sources)
    _add_constants(result, fits, shapes)
    _add_holds(result, evaluate([s for s in specimens if s.hold], _hold))
    return result


def _helical(wire: str | None, coil: str | None, turns: float | None) -> dict[str, float]:
    if wire is None and coil is None and turns is None:
        return {}
    d, mean = optional(wire, "mm"), optional(coil, "mm")
    if d is None or mean is None or turns is None:
        raise InputError("Give all of --wire-diameter, --coil-diameter and --turns.")
    if mean <= d:
        raise InputError("--coil-diameter must be larger than --wire-diameter.")
    return {"shear_modulus": elasticity.helical(d, mean, turns)}


def _beam(kind: str | None, *texts: str | None) -> dict[str, float]:
    if not any((kind, *texts)):
        return {}
    if not all((kind, *texts)):
        raise InputError("Give all of --beam, --length, --width and --thickness.")
    shape = elasticity.cantilever if kind == "cantilever" else elasticity.simply_supported
    return {"modulus": shape(*(optional(text, "mm") for text in texts))}


def _fit(
    specimen: SpecimenCurve, give: float, start: float | None, limit: float | None
) -> SpringFit:
    channels = specimen.channels
    try:
        return fit_spring(channels["displacement"], channels["force"], give, start, limit)
    except AnalysisError as error:
        hint = ". To choose the range yourself, give --fit-from and --fit-to"
        raise AnalysisError(f"{error}{hint * ('linear range' in str(error))}") from None


def _row(specimen: SpecimenCurve, fit: SpringFit) -> Row:
    return {
        "name": specimen.name,
        "stiffness_n_per_mm": fit.line.slope,
        "stiffness_uncertainty_n_per_mm": fit.line.slope_error,
        "linear_start_mm": fit.start,
        "linear_limit_mm": fit.limit,
        "point_count": fit.line.points,
        "r_squared": fit.line.r_squared,
        "intercept_n": fit.line.intercept,
        "unloading_stiffness_n_per_mm": fit.unloading_line.slope if fit.unloading_line else None,
        "hysteresis_percent": None if fit.hysteresis is None else 100 * fit.hysteresis,
    }


def _add_constants(
    result: Result, fits: list[tuple[SpecimenCurve, SpringFit]], shapes: dict[str, float]
) -> None:
    rows = [_row(*pair) for pair in fits]
    values, columns = result.values, dict(_COLUMNS)
    values |= statistics(rows, "stiffness", "n_per_mm") | statistics(rows, "hysteresis", "percent")
    values |= {"specimen_count": len(rows), "specimens": rows}
    if not fits:
        return
    result.headline += headline(values, "Spring constant K", "stiffness", "n_per_mm", "N/mm")
    in_gf = values["stiffness_n_per_mm"] * factor("N", "gf")
    result.headline += [Value("  in gram-force", in_gf, "gf/mm"), Value("Specimens", len(rows))]
    result.headline += headline(values, "Hysteresis", "hysteresis", "percent", "%")
    for name, per_modulus in shapes.items():
        label = "Shear modulus G" if name == "shear_modulus" else "Modulus E"
        for row in rows:
            row[f"{name}_gpa"] = row["stiffness_n_per_mm"] / per_modulus / 1000
        values |= statistics(rows, name, "gpa")
        columns[f"{name}_gpa"] = f"{label[-1]} (GPa)"
        result.headline += headline(values, label, name, "gpa", "GPa")
    result.tables.append(specimen_table("Specimens", rows, columns))
    result.figures += _spring_plots(fits)
    result.method.append(_METHOD)
    result.warnings += [f"{one.place}: {doubt}." for one, fit in fits for doubt in _doubts(fit)]


def _doubts(fit: SpringFit) -> list[str]:
    loaded = fit.loading.travel[fit.loading.force > 0.02 * fit.loading.force.max()]
    doubts = [f"{fit.strays} stray reading(s) left out"] if fit.strays else []
    if fit.bend > 0.1:
        doubts.append(f"the slope changes by {fit.bend:.0%} across the fitted range")
    elif fit.hidden_bend > 0.3:
        doubts.append("its points are too few or too scattered to show that it is linear")
    if fit.limit - fit.start < 0.4 * np.ptp(loaded):
        doubts.append("the fitted range covers little of the travel, so check the plot")
    before = fit.loading.between(fit.loading.travel[0], fit.start)
    if len(before.travel) > 2 and np.ptp(before.travel) > 0.3 * (fit.limit - fit.start):
        line = fit_line(before.travel, before.force)
        ratio = line.slope / fit.line.slope
        if line.r_squared > 0.98 and (ratio > 1.3 or (0.01 < ratio < 0.5 and line.points > 4)):
            doubts.append(
                f"before the fitted range the force rises by {line.slope:.4g} N/mm. The fitted "
                f"range may be {'past a knee' if ratio > 1 else 'a hard stop'}. Check the plot, "
                "and choose the range with --fit-from and --fit-to"
            )
    return doubts


def _hold(specimen: SpecimenCurve) -> Row:
    start, end, duration = relaxation(specimen.channels["time"], specimen.channels["force"])
    return {
        "name": specimen.name,
        "duration_s": duration,
        "start_force_n": start,
        "end_force_n": end,
        "relaxation_percent": 100 * (1 - end / start),
    }


def _add_holds(result: Result, holds: list[tuple[SpecimenCurve, Row]]) -> None:
    rows = [row for _, row in holds]
    result.values |= statistics(rows, "relaxation", "percent") | {"holds": rows}
    if holds:
        result.headline += headline(result.values, "Relaxation", "relaxation", "percent", "%")
        result.tables.append(specimen_table("Holds", rows, _HOLD_COLUMNS))
        result.figures.append(_hold_plot([specimen for specimen, _ in holds]))
        result.method.append("Relaxation is the loss of force at a fixed travel, over the hold.")


def _spring_plots(fits: Sequence[tuple[SpecimenCurve, SpringFit]]) -> list[Figure]:
    curves, residuals = [], []
    for colour, (specimen, fit) in enumerate(fits[:MOST_CURVES]):
        first = colour == 0
        up = thinned(fit.loading.travel, fit.loading.force)
        curves.append(Series(specimen.name, *up, "points", colour=colour))
        if len(fit.unloading.travel) > 1:
            down = thinned(fit.unloading.travel, fit.unloading.force)
            curves.append(Series("Unloading" * first, *down, "open-points", colour=colour))
        ends = np.array([fit.start, fit.limit])
        ink = colour if len(fits) > 1 else 1
        curves.append(Series("Fitted range" * first, ends, fit.line.at(ends), colour=ink))
        whole = fit.loading.travel[[0, -1]]
        curves.append(Series("", whole, fit.line.at(whole), "dashed", colour=ink))
        fitted = fit.loading.between(fit.start, fit.limit)
        off = thinned(fitted.travel, fitted.force - fit.line.at(fitted.travel))
        residuals.append(Series(specimen.name, *off, "points", colour=colour))
    travel = Axis("Travel", "mm")
    return [
        Plot("Force against travel", travel, Axis("Force", "N"), curves),
        Plot("Residuals over the fitted range", travel, Axis("Force less line", "N"), residuals),
    ]


def _hold_plot(holds: Sequence[SpecimenCurve]) -> Plot:
    series = [
        Series(hold.name, *thinned(hold.channels["time"], np.abs(hold.channels["force"])))
        for hold in holds[:MOST_CURVES]
    ]
    return Plot("Relaxation", Axis("Time", "s"), Axis("Force", "N"), series)
