"""Plots a part's model: its Goodman diagram, or the distributions that decide it."""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtr

from analysis.parts.design import PartDesign
from analysis.parts.goodman import GoodmanModel
from analysis.parts.models import Specification, StressStrength
from analysis.parts.variables import Variable, means, scattering, values_at
from rig.figures import Axis, Figure, Plot, Series
from rig.recording import Samples

_DENSITY = Axis("Probability density")


def model_plots(part: PartDesign, unit: str) -> list[Figure]:
    """Plot the part's model. `unit` is that of the stress, or of the specified value."""
    model, variables = part.model, part.variables
    if isinstance(model, GoodmanModel):
        goodman = model.line(variables) == "goodman"
        names = ("Equivalent amplitude", "Endurance limit") if goodman else ("Peak", "Yield")
        pair = model.interference(variables)
        # A mean stress above the ultimate strength has no equivalent amplitude.
        overlap = [_interference(pair, names, "MPa")] if np.isfinite(pair[0].sd) else []
        return [_goodman(part, model), *overlap]
    if isinstance(model, StressStrength):
        pair = variables["stress"], variables["strength"]
        return [_interference(pair, ("Stress", "Strength"), unit)]
    if isinstance(model, Specification):
        return [_specification(variables["value"], model, unit)]
    return [_margins(part)]


def _draws(part: PartDesign, count: int) -> Samples:
    return np.random.default_rng(0).normal(size=(count, len(scattering(part.variables))))


def _goodman(part: PartDesign, model: GoodmanModel) -> Plot:
    state = model.state(means(part.variables))
    cloud = model.state(values_at(part.variables, _draws(part, 300)))
    reach = max(1.0, state.safety_factor(model.line(part.variables)))
    series = [
        Series("Goodman line", [0, state.ultimate], [state.endurance, 0]),
        Series("Yield line", [0, state.yielding], [state.yielding, 0]),
        Series("Load line", [0, reach * state.mean], [0, reach * state.amplitude], "dashed"),
        Series("300 drawn parts", cloud.mean, cloud.amplitude, "open-points"),
        Series("Mean working point", [state.mean], [state.amplitude], "points"),
    ]
    amplitude = Axis(
        "Stress amplitude", "MPa", limits=(0, 1.6 * max(state.endurance, state.amplitude))
    )
    return Plot("Goodman diagram", Axis("Mean stress", "MPa"), amplitude, series)


def _density(variable: Variable, edges: Samples) -> Samples:
    return np.diff(ndtr(variable.standard(edges))) / np.diff(edges)


def _grid(variables: Sequence[Variable], *marks: float) -> tuple[Samples, Samples]:
    """Give the edges of cells that are fine across each variable, and their middles."""
    spans = [v.at(np.array([-3.5, 3.5])) + v.sd * np.array([-0.5, 0.5]) for v in variables if v.sd]
    whole = [*marks, *np.concatenate(spans), *(variable.mean for variable in variables)]
    grids = [np.linspace(low, high, 120) for low, high in [*spans, (min(whole), max(whole))]]
    edges = np.unique(np.concatenate(grids))
    edges = edges[np.diff(edges, prepend=-np.inf) > 1e-9 * np.ptp(edges)]
    return edges, (edges[1:] + edges[:-1]) / 2


def _interference(pair: Sequence[Variable], names: Sequence[str], unit: str) -> Plot:
    edges, x = _grid(pair)
    curves = [_density(variable, edges) if variable.sd else np.zeros(len(x)) for variable in pair]
    top = float(np.nanmax(curves))
    series = [
        Series(name, x, curve) if variable.sd else _upright(name, variable.mean, top)
        for name, variable, curve in zip(names, pair, curves, strict=True)
    ]
    series.append(Series("Interference", x, np.zeros(len(x)), "band", np.min(curves, axis=0)))
    return Plot("Stress against strength", Axis("Stress", unit), _DENSITY, series)


def _specification(value: Variable, model: Specification, unit: str) -> Plot:
    both = (("Lower limit", model.lower), ("Upper limit", model.upper))
    limits = {name: limit for name, limit in both if limit is not None}
    edges, x = _grid([value], *limits.values())
    density = _density(value, edges)
    lines = [_upright(name, limit, float(density.max())) for name, limit in limits.items()]
    series = [Series("Value", x, density), *lines]
    return Plot("Value against its limits", Axis("Value", unit), _DENSITY, series)


def _margins(part: PartDesign) -> Plot:
    values, series = values_at(part.variables, _draws(part, 20_000)), []
    for number, margin in enumerate(part.model.margins(), start=1):
        with np.errstate(all="ignore"):
            drawn = margin(values)
        drawn = drawn[np.isfinite(drawn)] / (np.std(drawn[np.isfinite(drawn)]) or 1)
        density, edges = np.histogram(drawn, 50, density=True)
        series.append(Series(f"Limit state {number}", (edges[1:] + edges[:-1]) / 2, density))
    series.append(_upright("Failure below", 0, max(float(s.y.max()) for s in series)))
    return Plot("Margin of drawn parts", Axis("Margin over its sd"), _DENSITY, series)


def _upright(label: str, x: float, top: float) -> Series:
    return Series(label, [x, x], [0, top], "dashed")
