"""The three-parameter Weibull, whose location is a time before which nothing fails.

With an exact first failure its likelihood always grows without limit as the location nears that
failure. The estimate is the local maximum before that, where there is one.
"""

from dataclasses import replace

import numpy as np

from analysis.life.bounds import Confidence, contour
from analysis.life.data import Array, Lives, NoEstimate
from analysis.life.distribution import Distribution
from analysis.life.fit import Fit, fit
from analysis.life.models import WEIBULL

_MOST_ROWS = 20_000  # the search for a location fits some sixty times


def fit_with_location(lives: Lives) -> Fit:
    fit(lives)  # its reasons for having no estimate come first
    if len(np.unique(lives.upper[lives.failed])) < 3:
        raise NoEstimate("three parameters need failures at three different times or more")
    return _fit_at(lives, _best_location(_pooled(lives)))


def _best_location(lives: Lives) -> float:
    from scipy.optimize import minimize_scalar

    grid, values = _profile(lives)
    falling = np.flatnonzero(values[1:] < values[:-1] - 1e-9)
    if not len(falling):
        unbounded = "is unbounded, and " * bool(lives.exact[lives.upper.argmin()])
        raise NoEstimate(
            f"the likelihood {unbounded}keeps growing as the location nears the first failure"
        )
    top = falling[np.argmax(values[falling])]
    low, high = grid[max(top - 1, 0)], grid[top + 1]
    best = minimize_scalar(
        lambda location: -_value(lives, location),
        bounds=(low, high),
        method="bounded",
        options={"xatol": 1e-8 * (high - low)},
    )
    return float(best.x if -best.fun > values[top] else grid[top])


def _pooled(lives: Lives) -> Lives:
    """Shorten a long table: merge rows whose ages since the first failure agree within 0.2 %."""
    if len(lives.count) <= _MOST_ROWS:
        return lives
    first = lives.upper.min()
    lower, upper = (
        np.rint(500 * np.arcsinh(1e9 * (np.minimum(end, 1e200) / first - 1)))
        for end in (lives.lower, lives.upper)
    )
    group = np.unique((lower * 1e6 + upper) * 2 + lives.exact, return_inverse=True)[1]
    count = np.bincount(group, lives.count).astype(float)
    ends = (np.bincount(group, end * lives.count) / count for end in (lives.lower, lives.upper))
    return Lives(next(ends), next(ends), count)


def edge_with_location(lives: Lives, best: Fit, confidence: Confidence) -> Distribution:
    """Trace the edge of the likelihood-ratio region, in slices at fixed locations."""
    floor = best.log_likelihood - confidence.z**2 / 2
    slices = []
    for location in [best.location, *np.linspace(*_plausible(lives, best, floor), 21)]:
        if _value(lives, location) > floor + 1e-6:
            one = _fit_at(lives, location)
            edge = one.distribution_at(contour(one, one.log_likelihood - floor))
            points = np.array(np.broadcast_arrays(edge.mu, edge.sigma, location))
            slices.append(points[:, :: max(1, points.shape[1] // 512)])
    return Distribution(WEIBULL, *np.hstack(slices))


def _plausible(lives: Lives, best: Fit, floor: float) -> tuple[float, float]:
    """Return the range of locations in the region, short of the final climb to infinity."""
    from scipy.optimize import brentq

    grid, values = _profile(_pooled(lives))
    later = grid > best.location
    ends = []
    for far in (0.0, grid[later][np.argmin(values[later])]):
        if _value(lives, far) < floor:
            root = brentq(lambda x: max(_value(lives, x) - floor, -1e6), far, best.location)
            far = root + 1e-3 * (best.location - root)
        ends.append(far)
    return ends[0], ends[1]


def _profile(lives: Lives) -> tuple[Array, Array]:
    """Return locations from zero towards the first failure, and the log-likelihood at each."""
    grid = lives.upper.min() * (1 - np.geomspace(1, 1e-7, 36))
    return grid, np.array([_value(lives, location) for location in grid])


def _fit_at(lives: Lives, location: float) -> Fit:
    return replace(fit(lives.after(location)), location=location)


def _value(lives: Lives, location: float) -> float:
    try:
        return _fit_at(lives, location).log_likelihood
    except NoEstimate:
        return -np.inf
