"""Plotting positions, which assume no distribution, and rank regression through them."""

from dataclasses import replace

import numpy as np

from analysis.life.data import Array, Lives, NoEstimate
from analysis.life.distribution import Distribution
from analysis.life.models import WEIBULL, LifeModel

_MOST_POINTS = 2_000_000


def plotting_positions(lives: Lives) -> tuple[Array, Array]:
    """Return times, and the fraction that has failed by each."""
    return _turnbull(lives) if lives.has_intervals else _median_ranks(lives)


def rank_regression(
    lives: Lives, model: LifeModel, on_x: bool, shape: float | None = None
) -> tuple[Distribution, float]:
    """Fit a least-squares line on probability paper. Also return the points' correlation.

    On X it minimises the errors in time, on Y those in probability.
    """
    return _regress(*plotting_positions(lives), model, on_x, shape)


def regression_with_location(lives: Lives, on_x: bool) -> tuple[Distribution, float]:
    """Fit a three-parameter Weibull, with the location that makes the plot straightest."""
    from scipy.optimize import minimize_scalar

    times, fractions = plotting_positions(lives)
    first = lives.upper.min()

    def line(log_gap: float) -> tuple[Distribution, float]:
        location = -first * np.expm1(log_gap)
        found, correlation = _regress(times - location, fractions, WEIBULL, on_x, None)
        return replace(found, location=location), correlation

    best = minimize_scalar(lambda log_gap: -line(log_gap)[1], bounds=(-20, 0), method="bounded")
    return max(line(best.x), line(0.0), key=lambda pair: pair[1])


def _regress(
    times: Array, fractions: Array, model: LifeModel, on_x: bool, shape: float | None
) -> tuple[Distribution, float]:
    x = np.log(times) if model.logarithmic else times
    z = model.family.quantile(fractions)
    shape = model.fixed_shape or shape
    spread = len(x) > 1 and np.ptp(x) > 0
    if not len(x) or (shape is None and not spread):
        raise NoEstimate("rank regression needs failures at two different times or more")
    correlation = float(np.corrcoef(x, z)[0, 1]) if spread else np.nan
    if shape is None:
        sigma = x.std() / z.std() * (correlation if on_x else 1 / correlation)
    else:
        sigma = 1 / shape
    return Distribution(model, x.mean() - sigma * z.mean(), sigma), correlation


def _median_ranks(lives: Lives) -> tuple[Array, Array]:
    """Apply Bernard's formula to Johnson's adjusted ranks. At a tie, failures come first."""
    order = np.lexsort((~lives.failed, lives.lower))
    count, failed = lives.count[order], lives.failed[order]
    at_risk = np.cumsum(count[::-1])[::-1][failed]
    times, count = lives.lower[order][failed], count[failed]
    # Each row of failures takes its share of the ranks that are left.
    left_after = (lives.units + 1) * np.cumprod(1 - count / (at_risk + 1))
    increment = left_after / (at_risk + 1 - count)
    points = np.ceil(count / max(1.0, count.sum() / _MOST_POINTS)).astype(int)
    row = np.repeat(np.arange(len(points)), points)
    to_come = (np.cumsum(points)[row] - np.arange(len(row)) - 0.5) * (count / points)[row] - 0.5
    ranks = lives.units + 1 - left_after[row] - to_come * increment[row]
    return times[row], (ranks - 0.3) / (lives.units + 0.4)


def _turnbull(lives: Lives) -> tuple[Array, Array]:
    """Return Turnbull's self-consistent estimate, at the times where it steps up."""
    ends = np.unique(np.append(lives.upper, np.inf))
    first = np.searchsorted(ends, lives.lower, side="right") - lives.exact
    past = np.searchsorted(ends, lives.upper) + 1
    mass = np.full(len(ends), 1 / len(ends))
    for _ in range(max(20, min(5000, 20_000_000 // len(first)))):
        total = np.concatenate([[0.0], np.cumsum(mass)])
        share = lives.count / (total[past] - total[first]) / lives.units
        change = np.bincount(first, share, len(total)) - np.bincount(past, share, len(total))
        mass, before = mass * np.cumsum(change)[:-1], mass
        if np.abs(mass - before).max() < 1e-10:
            break
    fractions = np.cumsum(mass)
    shown = (mass > 1e-3 / lives.units) & (fractions < 1 - 1e-3 / lives.units) & (ends < np.inf)
    return ends[shown], fractions[shown]
