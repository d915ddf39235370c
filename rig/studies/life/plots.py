"""The life study's figures."""

import math
from dataclasses import replace

import numpy as np

from analysis.life.bounds import Estimate, likelihood_edge
from analysis.life.competing import CompetingModes
from analysis.life.data import Array, Lives
from analysis.life.distribution import Distribution
from analysis.life.ranks import plotting_positions
from rig.figures import Axis, Plot, Series
from rig.studies.life.fitting import FitRequest, LifeSolution
from rig.studies.life.stresses import AccelerationModel

_PERCENTS = (1e-8, 1e-6, 1e-4, 1e-3, 0.01, 0.1, 1, 2, 5, 10, 20, 30, 50, 70, 90, 99, 99.9)
_MOST_POINTS = 500
_MOST_LEVELS = 10


def at_use(solution: LifeSolution, request: FitRequest, where: str) -> list[Plot]:
    """Plot probability paper, reliability, hazard and the contour. `where` ends each title."""
    bounds, fitted = solution.bounds, solution.distribution
    times = np.linspace(0, max(fitted.quantile(0.99), 1.05 * (request.at or 0)), 161)[1:]
    if fitted.model.logarithmic:
        times = np.union1d(times, np.geomspace(times[0] / 10, times[-1], 60))
    unit = request.time_unit or ""
    hazard = bounds.hazard(times)
    visible = hazard.value[np.isfinite(hazard.value) & (hazard.value > 0)]
    limits = None
    if len(visible):
        limits = (max(visible.min() / 10, visible.max() / 1e6), visible.max() * 10)
        hazard = hazard._replace(lower=np.maximum(hazard.lower, limits[0]))  # a log axis has no 0
    plots = [
        _probability(solution, request, where),
        Plot(
            f"Reliability{where}",
            Axis("Time", unit),
            Axis("Reliability", limits=(0, 1.02)),
            _with_band("Reliability", times, bounds.reliability(times), request),
        ),
        Plot(
            f"Hazard{where}",
            Axis("Time", unit),
            Axis("Hazard", unit and f"1/{unit}", log=True, limits=limits),
            _with_band("Hazard", times, hazard, request),
        ),
    ]
    return plots + ([_contour(solution, request, where)] if 0 in solution.fit.free else [])


def competing_modes(
    each: dict[str, Distribution], together: CompetingModes, request: FitRequest
) -> Plot:
    times = np.linspace(0, min(mode.quantile(0.99) for mode in each.values()), 161)[1:]
    series = _with_band("All modes", times, together.reliability(times), request)
    for colour, (name, mode) in enumerate(each.items(), start=1):
        series.append(Series(name, times, mode.reliability(times), "dashed", colour=colour))
    axes = Axis("Time", request.time_unit or ""), Axis("Reliability", limits=(0, 1.02))
    return Plot("Competing modes", *axes, series)


def by_level(
    solution: LifeSolution, acceleration: AccelerationModel, request: FitRequest
) -> list[Plot]:
    """Plot each level on probability paper, and life against each stress."""
    test, fitted = solution.test, solution.distribution
    level, factors = test.level_of_rows(), test.acceleration(solution.fit.coefficients)
    plots = [_life_stress(solution, acceleration, request, role) for role in acceleration.stresses]
    if not 0 < level.max() < _MOST_LEVELS:
        return plots
    series, heights = [], []
    for index in range(level.max() + 1):
        row = int(np.argmax(level == index))
        points = _points(test.lives.rows(level == index), fitted, acceleration.of_row(row), index)
        modelled = fitted.stretched(1 / factors[row])
        times = modelled.quantile(np.geomspace(min(0.02, 0.3 / test.lives.units), 0.99, 30))
        series += [points, Series("", times, modelled.standardised(times), colour=index)]
        heights += [*points.y, *series[-1].y]
    title = f"{solution.model.label} paper, by level"
    return [Plot(title, *_paper(fitted, request, min(heights), max(heights)), series), *plots]


def _with_band(label: str, times: Array, found: Estimate, request: FitRequest) -> list[Series]:
    value, lower, upper = (np.where(np.isfinite(part), part, np.nan) for part in found)
    band = Series(f"Bounds, {request.confidence}", times, lower, "band", upper, colour=0)
    return [band, Series(label, times, value, colour=0)]


def _points(lives: Lives, fitted: Distribution, label: str, colour: int) -> Series:
    times, fractions = plotting_positions(lives)
    shown = np.arange(len(times))
    if len(times) > _MOST_POINTS:  # keep both tails whole, where the paper stretches them
        half = np.geomspace(1, len(times) / 2, _MOST_POINTS // 2).astype(int)
        shown = np.union1d(half - 1, len(times) - half)
    heights = fitted.family.quantile(fractions[shown])
    return Series(label, times[shown], heights, "points", colour=colour)


def _paper(fitted: Distribution, request: FitRequest, low: float, high: float) -> tuple[Axis, Axis]:
    ticks: list[tuple[float, str]] = []
    for percent in _PERCENTS:
        height = float(fitted.family.quantile(percent / 100))
        if low - 0.2 <= height <= high + 0.2 and (
            not ticks or height - ticks[-1][0] > (high - low) / 20
        ):
            ticks.append((height, f"{percent:g}"))
    return (
        Axis("Time", request.time_unit or "", log=fitted.model.logarithmic),
        Axis("Failed", "%", limits=(low - 0.2, high + 0.2), ticks=ticks),
    )


def _probability(solution: LifeSolution, request: FitRequest, where: str) -> Plot:
    fitted, lives = solution.distribution, solution.test.moved(solution.fit.coefficients)
    points = _points(lives, fitted, "Failures, moved to this level" if where else "Failures", 1)
    least = min(0.01, 0.3 / lives.units)
    ends = [*fitted.quantile(np.array([least, 0.99])), *points.x]
    if request.at is not None and fitted.unreliability(request.at) > 1e-10:
        ends.append(request.at)
    times = (np.geomspace if fitted.model.logarithmic else np.linspace)(min(ends), max(ends), 120)
    line = solution.bounds.standardised(times)
    low = min(fitted.family.quantile(least), max(line.value[0], fitted.family.quantile(1e-10)))
    high = max([fitted.family.quantile(0.99), *points.y])
    series = [*_with_band("Fit", times, line, request), points]
    title = f"{solution.model.label} paper{where}"
    return Plot(title, *_paper(fitted, request, low, high), series)


def _contour(solution: LifeSolution, request: FitRequest, where: str) -> Plot:
    fit, unit = solution.fit, request.time_unit or ""
    around = solution.bounds.edge
    if around is None or solution.model.has_location:
        around = likelihood_edge(fit, request.confidence)
        where += ", location held" if solution.model.has_location else ""
    if around.has_shape:
        names, axes = ("scale", "shape"), (Axis("Scale η", unit, log=True), Axis("Shape β"))
    else:
        names, axes = ("mu", "sigma"), (Axis("μ"), Axis("σ"))
    closed = np.append(np.arange(0, len(around.mu), math.ceil(len(around.mu) / 256)), 0)
    with np.errstate(over="ignore"):
        x, y = (getattr(around, name)[closed] for name in names)
    best_x, best_y = ([getattr(solution.distribution, name)] for name in names)
    series = [
        Series(f"Likelihood-ratio edge, {request.confidence}", np.where(x < 1e100, x, np.nan), y),
        Series("Estimate", best_x, best_y, "points"),
    ]
    return Plot(f"Likelihood contour{where}", *axes, series)


def _life_stress(
    solution: LifeSolution, acceleration: AccelerationModel, request: FitRequest, role: str
) -> Plot:
    """Plot life against one stress, with the lives moved to the use level of any other."""
    test, fitted, stress = solution.test, solution.distribution, acceleration.stresses[role]
    index = list(acceleration.stresses).index(role)
    known = replace(stress, coefficient=test.coefficients(solution.fit.coefficients)[index])
    seen = test.moved(solution.fit.coefficients).last_seen / np.exp(known.log_acceleration())
    tested = np.append(stress.levels, stress.use)
    grid = np.linspace(tested.min(), tested.max(), 40)
    factors = np.exp(replace(known, levels=grid).log_acceleration())
    offset, unit = (273.15, "°C") if role == "temperature" else (0.0, acceleration.units[role])
    series = []
    for percent in (90, 50, 10):
        line = Series(f"B{percent}", grid - offset, fitted.quantile(percent / 100) / factors)
        series.append(replace(line, style="line" if percent == 50 else "dashed", colour=0))
    for label, failed in (("Failed", True), ("Suspended", False)):
        if len(rows := np.flatnonzero((test.lives.failed == failed) & (seen > 0))):
            rows = rows[:: math.ceil(len(rows) / _MOST_POINTS)]
            points = Series(label, stress.levels[rows] - offset, seen[rows], colour=1)
            series.append(replace(points, style="points" if failed else "open-points"))
    if not acceleration.unstated:
        b10, use = solution.bounds.quantile(0.1), [stress.use - offset] * 2
        label = f"Bounds on B10 in use, {request.confidence}"
        series.append(Series(label, use, [b10.lower, b10.upper], colour=2))
    others = [acceleration.named(r, s.use) for r, s in acceleration.stresses.items() if r != role]
    return Plot(
        f"Life against {role}" + "".join(f", at {other}" for other in others),
        Axis(role.capitalize(), unit or "", log=stress.form == "power"),
        Axis("Life", request.time_unit or "", log=True),
        series,
    )
