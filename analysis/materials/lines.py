"""Straight lines through parts of a curve, and the noise that they are judged against."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class LineFit:
    slope: float
    intercept: float
    slope_error: float  # standard uncertainty
    r_squared: float
    points: int

    def at(self, x: Array) -> Array:
        return self.intercept + self.slope * x


def fit_line(x: Array, y: Array) -> LineFit:
    """Fit by least squares. Correlated residuals count as fewer points in the uncertainty."""
    dx, dy = x - x.mean(), y - y.mean()
    slope = float(dx @ dy / (dx @ dx))
    residual = dy - slope * dx
    misfit = float(residual @ residual)
    lag = np.clip(residual[1:] @ residual[:-1] / misfit, 0, 1 - 2 / len(x)) if misfit else 0.0
    variance = misfit / max(len(x) - 2, 1) / (dx @ dx) * (1 + lag) / (1 - lag)
    r_squared = 1 - misfit / float(dy @ dy) if misfit else 1.0
    intercept = float(y.mean() - slope * x.mean())
    return LineFit(slope, intercept, float(variance**0.5), r_squared, len(x))


@dataclass(frozen=True)
class WindowFits:
    """Holds the fitted line of every run of consecutive points, `first` to `last` inclusive."""

    first: Indices
    last: Indices
    slope: Array
    scatter: Array  # the sd of the points about the line
    leverage: Array  # the slope's uncertainty for each unit of scatter
    worst: Array  # the largest distance of a point from the line


def fit_windows(x: Array, y: Array, fewest: int) -> WindowFits:
    """Fit a line to every run of points. Memory grows as n³, so pass about 100 at most."""
    first, last = np.triu_indices(len(x), fewest - 1)
    index = np.arange(len(x))
    inside = (index >= first[:, None]) & (index <= last[:, None])
    count = last - first + 1
    dx, dy = ((v - ((inside * v).sum(axis=1) / count)[:, None]) * inside for v in (x, y))
    spread = np.maximum((dx * dx).sum(axis=1), 1e-300)
    slope = (dx * dy).sum(axis=1) / spread
    residual = dy - slope[:, None] * dx
    scatter = np.sqrt((residual**2).sum(axis=1) / (count - 2))
    worst = np.abs(residual).max(axis=1, initial=0)
    return WindowFits(first, last, slope, scatter, spread**-0.5, worst)


def group_means(key: NDArray[np.generic], *values: Array) -> list[Array]:
    """Average each of `values` over the points that share a key, in the order of the keys."""
    _, group, count = np.unique(key, return_inverse=True, return_counts=True)
    return [np.bincount(group, value) / count for value in values]


def bins(values: Array, count: int) -> Indices:
    """Return the index of each value's bin, among `count` equal bins."""
    span = float(np.ptp(values)) or 1.0
    return np.rint((values - values.min()) / span * (count - 1)).astype(np.intp)


def off_neighbours(x: Array, y: Array) -> Array:
    """Return each inner point's distance from the chord of its two neighbours. x must rise."""
    share = (x[1:-1] - x[:-2]) / (x[2:] - x[:-2])
    return y[1:-1] - (1 - share) * y[:-2] - share * y[2:]


def noise(y: Array, x: Array | None = None) -> float:
    """Estimate the standard deviation of the scatter about a smooth curve, ignoring corners."""
    if len(y) < 3:
        return 0.0
    off = np.diff(y, 2) / 2 if x is None else off_neighbours(x, y)
    # Each sd is a median over 0.6745, less the variance that the neighbours add. On a coarse
    # curve a steady bend passes for noise in the first, but drops out of the second.
    spread = np.median(np.abs(off)) / 1.5**0.5
    if len(off) > 5:
        spread = min(spread, 1.5 * np.median(np.abs(np.diff(off))) / 5**0.5)
    return float(spread / 0.6745)
