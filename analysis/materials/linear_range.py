"""Finds the straight part of a spring's curve, between its corners and bends."""

from itertools import combinations

import numpy as np

from analysis.errors import AnalysisError
from analysis.materials.lines import Array, bins, fit_line, fit_windows, group_means, noise

FEWEST_POINTS = 4
TOLERANCE = 0.01  # of the force at the top of the range
SHORTEST = 0.2  # of the travel under load
NEARLY_ALL = 0.9  # of the travel

_NONE = "the curve has no linear range"


def broken_line(x: Array, y: Array, corners: int) -> tuple[float, Array]:
    """Fit lines that meet at so many corners. Return the squared misfit and the corners' x."""
    places = np.linspace(x[1], x[-2], {1: 60, 2: 21}[corners])
    choices = np.array(list(combinations(places, corners)))
    kinks = np.abs(x[:, None] - choices[:, None, :])
    straight = np.broadcast_to(np.vander(x - x.mean(), 2), (*kinks.shape[:2], 2))
    basis = np.linalg.qr(np.concatenate([straight, kinks], axis=2)).Q
    misfits = np.sum((y - (basis @ (y @ basis)[..., None])[..., 0]) ** 2, axis=1)
    return float(misfits.min()), choices[np.argmin(misfits)]


def smooth_misfit(x: Array, y: Array, degree: int) -> float:
    """Return the squared misfit of the best polynomial."""
    basis = np.linalg.qr(np.vander((x - x.mean()) / np.ptp(x), degree + 1)).Q
    return float(np.sum((y - basis @ (y @ basis)) ** 2))


def scatter_of(x: Array, y: Array) -> float:
    """Estimate a curve's noise. For few points, use the misfit of a simple shape if one fits."""
    local = noise(y, x)
    if not 8 <= len(x) <= 60:
        return local
    shapes = [(smooth_misfit(x, y, degree), degree + 1) for degree in (1, 3)]
    shapes += [(broken_line(x, y, corners)[0], 2 + 2 * corners) for corners in (1, 2)]
    overall = min(misfit / (len(x) - used) for misfit, used in shapes) ** 0.5
    fits = overall < max(local, min(2.5 * local, 0.007 * np.abs(y).max()))
    return overall if fits else local


def is_power_law(x: Array, y: Array, scatter: float) -> bool:
    """Say whether a power of the travel fits the whole curve, far better than a corner does."""
    laws = ((x - x[0]) / np.ptp(x)) ** np.geomspace(0.25, 4, 161)[:, None]
    laws -= laws.mean(axis=1, keepdims=True)
    smooth = float(len(y) * y.var() - np.max((laws @ y) ** 2 / np.sum(laws**2, axis=1)))
    fits = len(x) >= 8 and smooth < 1.5 * len(x) * scatter**2
    return fits and broken_line(x, y, 1)[0] > 4 * smooth


def bends_throughout(x: Array, y: Array, first: int, last: int, scatter: float) -> bool:
    """Say whether the stretch is only a chord of a smooth bend that goes on past its ends."""
    reach = (x[last] - x[first]) / 3
    wider = (x >= x[first] - reach) & (x <= x[last] + reach)
    inner = slice(first, last + 1)
    bend, gained, _ = _bend(x[inner], y[inner])
    wider_bend, wider_gained, left = _bend(x[wider], y[wider])
    slope_change = abs(2 * bend * (x[last] - x[first]) / fit_line(x[inner], y[inner]).slope)
    smooth = left <= 0.1 * wider_gained + 1.5 * wider.sum() * scatter**2
    alike = bend * wider_bend >= 0.5 * wider_bend**2
    if not (slope_change > 0.1 and gained > 4 * scatter**2 and smooth and alike):
        return False
    return not _has_corner(x, y, first, last, scatter)


def _has_corner(x: Array, y: Array, first: int, last: int, scatter: float) -> bool:
    """Say whether two lines that meet in the stretch fit around it better than a cubic."""
    length = x[last] - x[first]
    near = np.abs(x - x[first] - length / 2) <= 1.5 * length
    misfit, (corner,) = broken_line(x[near], y[near], 1)
    smooth = smooth_misfit(x[near], y[near], 3)
    inside = abs(corner - x[first] - length / 2) <= 0.6 * length
    return inside and misfit < min(0.85 * smooth, smooth - scatter**2)


def _bend(x: Array, y: Array) -> tuple[float, float, float]:
    """Fit a parabola. Return its x² coefficient, its gain over a line, and its squared misfit."""
    x = x - x.mean()
    parabola = np.polyfit(x, y, 2)
    left = float(np.sum((y - np.polyval(parabola, x)) ** 2))
    return float(parabola[0]), float(np.sum((y - fit_line(x, y).at(x)) ** 2)) - left, left


def linear_range(x: Array, y: Array) -> tuple[float, float]:
    """Return the travel at each end of the linear range. `x` must rise, and `y` mostly rise."""
    group = bins(x, 100) if len(x) > 100 else np.arange(len(x))
    starts = np.flatnonzero(np.diff(group, prepend=-1))
    lowest, highest = x[starts], x[np.append(starts[1:], len(x)) - 1]
    x, y = group_means(group, x, y)
    scatter = scatter_of(x, y)
    first, last = _candidate(x, y, scatter)
    everything = x[last] - x[first] >= NEARLY_ALL * np.ptp(x)
    if not everything and (
        is_power_law(x, y, scatter) or bends_throughout(x, y, first, last, scatter)
    ):
        raise AnalysisError(f"{_NONE}: its slope changes all the way")
    first, last = _trim(x, y, *_short_of_corner(x, y, first, last, scatter), scatter)
    return float(lowest[first]), float(highest[last])


def _candidate(x: Array, y: Array, scatter: float) -> tuple[int, int]:
    """Pick the longest straight stretch, or a good earlier one that ends in a knee."""
    lines = fit_windows(x, y, FEWEST_POINTS)
    length = x[lines.last] - x[lines.first]
    rise = lines.slope * length
    rising = rise > max(10 * scatter, 1e-4 * np.abs(y).max())
    rising &= rise > 8 * lines.worst
    if not rising.any():
        raise AnalysisError(f"{_NONE}: the force does not rise steadily with the travel")
    straight = rising & (lines.worst <= np.maximum(TOLERANCE * y[lines.last], 3.5 * scatter))
    loaded = x[-1] - x[np.argmax(y > y.min() + 0.02 * np.ptp(y))]
    best = int(np.argmax(length * straight))
    if not straight[best] or length[best] < SHORTEST * loaded:
        raise AnalysisError(
            f"{_NONE}: no {SHORTEST:.0%} of its travel lies within {TOLERANCE:.0%} of a line"
        )
    longest = int(lines.first[best]), int(lines.last[best])
    first = _short_of_corner(x, y, *longest, scatter)[0]
    earlier = straight & (lines.first < first) & (x[lines.last] - x[first] <= 0.25 * length)
    earlier &= (length >= 0.2 * length[best]) & (rise >= 0.1 * rise[best])
    # A short, very steep start is the rig taking up a preload, and not the spring.
    earlier &= (lines.slope < 15 * lines.slope[best]) | (length >= 0.5 * length[best])
    # Nor is the short tail of that take-up, which is only a little steeper.
    earlier &= (length >= 0.3 * length[best]) | (np.abs(lines.slope / lines.slope[best] - 1) > 0.5)
    index = int(np.argmax(length * earlier))
    start, end = int(lines.first[index]), int(lines.last[index])
    # A bend there is a toe or a take-up, unless it is both long and stiffer than what follows.
    may_be_toe = lines.slope[index] < lines.slope[best] or length[index] < 0.4 * length[best]
    if not earlier[index] or (may_be_toe and bends_throughout(x, y, start, end, scatter)):
        return longest
    around = straight & (lines.first <= start + (end - start) // 4) & (lines.last >= end)
    best = int(np.argmax(length * around))
    return int(lines.first[best]), int(lines.last[best])


def _short_of_corner(x: Array, y: Array, first: int, last: int, scatter: float) -> tuple[int, int]:
    """Cut the stretch at a corner, if the allowance for noise has hidden one in it."""
    part = x[first : last + 1], y[first : last + 1]
    if last - first < FEWEST_POINTS or 3.5 * scatter < TOLERANCE * y[last]:
        return first, last
    misfit, (corner,) = broken_line(*part, 1)
    if smooth_misfit(*part, 1) - misfit < 12 * scatter**2:
        return first, last
    after = int(np.clip(np.searchsorted(x, corner), first + 1, last))
    before, beyond = (
        fit_line(x[s], y[s]).slope for s in (slice(first, after + 1), slice(after - 1, last + 1))
    )
    if abs(beyond - before) < 0.1 * abs(before):
        return first, last
    if after - first >= max(FEWEST_POINTS, (last - first) / 4):
        return first, after - 1
    return (after, last) if last - after + 1 >= FEWEST_POINTS else (first, last)


def _trim(x: Array, y: Array, first: int, last: int, scatter: float) -> tuple[int, int]:
    """Drop the ends that leave the line of the middle by more than the middle's own scatter."""
    x, y = x[first : last + 1], y[first : last + 1]
    margin = min(max(1, len(x) // 6), (len(x) - FEWEST_POINTS) // 2)
    low, high = margin, len(x) - 1 - margin
    line = fit_line(x[low : high + 1], y[low : high + 1])
    off = np.abs(y - line.at(x))
    spread = max(scatter, float(np.sqrt(np.mean(off[low : high + 1] ** 2))), 7e-4 * y[-1])
    reach = np.hypot(spread, line.slope_error * (x - x[low : high + 1].mean()))
    near = np.flatnonzero(off <= 3 * reach)
    return first + min(low, int(near[0])), first + max(high, int(near[-1]))
