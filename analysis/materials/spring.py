"""A spring's constant, hysteresis and relaxation. Force in N, travel in mm."""

from dataclasses import dataclass, replace

import numpy as np

from analysis.errors import AnalysisError
from analysis.materials.linear_range import (
    FEWEST_POINTS,
    NEARLY_ALL,
    linear_range,
    scatter_of,
    smooth_misfit,
)
from analysis.materials.lines import Array, LineFit, fit_line, group_means, noise, off_neighbours

_MOST_HIDDEN_BEND = 0.7


@dataclass(frozen=True)
class Stroke:
    """Holds one direction of a test: the mean force at each distinct travel, in rising order."""

    travel: Array
    force: Array

    def between(self, low: float, high: float) -> "Stroke":
        margin = 1e-9 * (high - low)  # a limit converted from inches must still hold its point
        inside = (self.travel >= low - margin) & (self.travel <= high + margin)
        return Stroke(self.travel[inside], self.force[inside])


@dataclass(frozen=True)
class SpringFit:
    loading: Stroke
    unloading: Stroke
    line: LineFit
    start: float  # of the linear range
    limit: float
    unloading_line: LineFit | None
    hysteresis: float | None  # the share of the loading work that is not given back
    bend: float  # the change of slope across the range, over the slope; 0 if noise could be it
    hidden_bend: float  # the most that the scatter could hide
    strays: int  # isolated readings that were left out


def fit_spring(
    travel: Array,
    force: Array,
    compliance: float = 0.0,
    start: float | None = None,
    limit: float | None = None,
) -> SpringFit:
    """Fit a spring's line. `compliance` is the frame's, in mm/N. `start`, `limit` fix the range."""
    whole = np.isfinite(travel) & np.isfinite(force)
    _need_points(len(np.unique(travel[whole])), "the curve")
    travel, force = _positive(travel[whole], force[whole])
    loading, unloading = _strokes(travel, force)
    _need_points(len(loading.travel), "the loading stroke")
    kept, searched = _without_strays(loading), start is None and limit is None
    given = f"the range given (of a travel from {kept.travel[0]:g} to {kept.travel[-1]:g} mm)"
    if start is None or limit is None:
        part = kept.between(
            kept.travel[0] if start is None else start, kept.travel[-1] if limit is None else limit
        )
        _need_points(len(part.travel), given)
        found = linear_range(part.travel, part.force)
        start, limit = found[0] if start is None else start, found[1] if limit is None else limit
    fitted, back = kept.between(start, limit), unloading.between(start, limit)
    _need_points(len(fitted.travel), given, fewest=3)
    slope = fit_line(fitted.travel, fitted.force).slope
    if slope <= 0:
        raise AnalysisError("the force does not rise with the travel in the range given")
    if slope * compliance >= 0.95:
        raise AnalysisError("the frame compliance explains all of the travel; check its value")
    picked = searched and limit - start < NEARLY_ALL * np.ptp(kept.travel)
    fitted, back = _less_frame(fitted, compliance), _less_frame(back, compliance)
    line, bend, hidden_bend = _line(fitted, scatter_of(kept.travel, kept.force))
    # Some part of any noisy bend passes for a line, so a part must show that it is one.
    if picked and hidden_bend > _MOST_HIDDEN_BEND:
        raise AnalysisError(
            "the curve shows no linear range: across its straightest part the slope may change "
            f"by {hidden_bend:.0%}"
        )
    returned = len(back.travel) >= 3 and np.ptp(back.travel) >= 0.5 * np.ptp(fitted.travel)
    return SpringFit(
        loading=_less_frame(loading, compliance),
        unloading=_less_frame(unloading, compliance),
        line=line,
        start=float(fitted.travel[0]),
        limit=float(fitted.travel[-1]),
        unloading_line=fit_line(back.travel, back.force) if returned else None,
        hysteresis=_hysteresis(loading, unloading) if returned else None,
        bend=bend,
        hidden_bend=hidden_bend,
        strays=len(loading.travel) - len(kept.travel),
    )


def relaxation(time: Array, force: Array) -> tuple[float, float, float]:
    """Return the force at the start and at the end of a hold, and the time between them."""
    whole = np.isfinite(time) & np.isfinite(force)
    time, force = time[whole], np.abs(force[whole])
    _need_points(len(force), "the hold", fewest=2)
    # The hold starts once the approach has ended, which is where the force first peaks.
    top = int(np.argmax(force >= force.max() - 5 * noise(force)))
    top = top if top < len(force) // 2 else 0
    if force[top] == 0:
        raise AnalysisError("the hold starts with no force; check the force channel")
    end = float(force[-max(1, len(force) // 50) :].mean())
    if end < 0.05 * force[top]:
        raise AnalysisError("the hold ends with almost no force: cut the release off the record")
    return float(force[top]), end, float(time[-1] - time[top])


def _need_points(count: int, what: str, fewest: int = FEWEST_POINTS) -> None:
    if count < fewest:
        raise AnalysisError(f"too few points: {what} has {count}, and {fewest} are needed")


def _positive(travel: Array, force: Array) -> tuple[Array, Array]:
    """Set the signs so that load is positive and grows with travel, for a push or a pull."""
    force = force if force.max() >= -force.min() else -force
    # Past its highest force a spring may break or slip off, and so mislead.
    peak = int(np.argmax(force))
    rise = slice(0, peak + 1 if force[peak] - force[0] > 0.5 * np.ptp(force) else None)
    with_load = (travel[rise] - travel[rise].mean()) @ (force[rise] - force[rise].mean())
    travel = travel if with_load >= 0 else -travel
    # A gauge that was never zeroed reads a height; travel then counts from the first reading.
    unzeroed = travel.min() > 3 * np.ptp(travel) or travel.min() < -np.ptp(travel)
    return travel - travel.min() * unzeroed, force


def _strokes(travel: Array, force: Array) -> tuple[Stroke, Stroke]:
    """Extract the first loading that goes nearly all the way, and the unloading after it."""
    span = np.ptp(travel)
    near_top = int(np.argmax(travel >= travel.max() - 0.05 * span))
    turn = near_top + _until_reversal(travel[near_top:], 0.1 * span)
    if turn == 0:  # the rows run from full load down
        return _stroke(travel, force), _stroke(travel[:0], force[:0])
    begin = turn - _until_reversal(-travel[turn::-1], 0.1 * span)
    # Readings that dwell at the turn belong to neither stroke.
    leave = turn + int(np.argmax(np.append(travel[turn:] < travel[turn], True)))
    end = turn + _until_reversal(-travel[turn:], 0.1 * span)
    up, down = slice(begin, turn + 1), slice(leave - 1, end + 1 if end >= leave else 0)
    return _stroke(travel[up], force[up]), _stroke(travel[down], force[down])


def _until_reversal(values: Array, depth: float) -> int:
    """Return the index of the highest value before the first fall by `depth`."""
    fallen = np.append(np.maximum.accumulate(values) - values > depth, True)
    return int(np.argmax(values[: np.argmax(fallen)]))


def _stroke(travel: Array, force: Array) -> Stroke:
    return Stroke(*group_means(travel, travel, force))


def _without_strays(stroke: Stroke) -> Stroke:
    """Leave out a single reading far off the line that its four neighbours agree on."""
    x, y = stroke.travel, stroke.force
    off = off_neighbours(x, y)
    far = max(8 * noise(y, x), 0.01 * np.ptp(y))
    keep = np.ones(len(x), dtype=bool)
    for index in np.flatnonzero(np.abs(off[1:-1]) > far) + 2:
        around = index + np.array([-2, -1, 1, 2])
        misfit = np.abs(y[around] - fit_line(x[around], y[around]).at(x[around])).max()
        keep[index] = misfit > 0.1 * abs(off[index - 1])
    return Stroke(x[keep], y[keep])


def _line(stroke: Stroke, scatter: float) -> tuple[LineFit, float, float]:
    """Fit the line. Also return the clear change of slope along it, and the largest possible.

    A few points can lie in line by luck, so none counts as surer than the whole curve's `scatter`.
    """
    x, y = stroke.travel - stroke.travel.mean(), stroke.force
    line = fit_line(stroke.travel, y)
    line = replace(line, slope_error=max(line.slope_error, scatter / float(x @ x) ** 0.5))
    (curvature, _, _), covariance = np.polyfit(x, y, 2, cov="unscaled")
    own = (smooth_misfit(x, y, 2) / max(len(x) - 3, 1)) ** 0.5
    error = max(scatter, own) * covariance[0, 0] ** 0.5
    change, doubt = (float(2 * v * np.ptp(x) / line.slope) for v in (abs(curvature), error))
    return line, change if change > 3 * doubt else 0.0, change + 2 * doubt


def _less_frame(stroke: Stroke, compliance: float) -> Stroke:
    return Stroke(stroke.travel - compliance * stroke.force, stroke.force)


def _hysteresis(loading: Stroke, unloading: Stroke) -> float:
    """Return the share of the loading work that is lost, over the travel of both strokes."""
    x = np.union1d(loading.travel, unloading.travel)
    x = x[x >= max(loading.travel[0], unloading.travel[0])]
    up, down = (np.trapezoid(np.interp(x, s.travel, s.force), x) for s in (loading, unloading))
    return float(1 - down / up)
