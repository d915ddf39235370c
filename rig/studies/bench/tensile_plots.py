"""The figures of a tensile test, with the lines that each value is read from."""

from collections.abc import Sequence

import numpy as np

from analysis.materials.elastic_line import ElasticLine
from analysis.materials.tensile import TensileFit
from rig.figures import Axis, Figure, Plot, Series
from rig.studies.bench.batch import MOST_CURVES, thinned
from rig.studies.bench.specimens import SpecimenCurve

_STRESS = Axis("Stress", "MPa")
_STRAIN = Axis("Strain", "%")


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
