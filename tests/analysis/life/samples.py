"""Seeded life data, and SciPy's view of it."""

import numpy as np
from scipy import stats

from analysis.life.data import Lives
from analysis.life.models import LOGNORMAL, NORMAL


def frozen(distribution):
    """The same distribution in SciPy."""
    mu, sigma, location = distribution.mu, distribution.sigma, distribution.location
    if distribution.model == NORMAL:
        return stats.norm(mu, sigma)
    if distribution.model == LOGNORMAL:
        return stats.lognorm(sigma, location, np.exp(mu))
    return stats.weibull_min(1 / sigma, location, np.exp(mu))


def log_likelihood(lives, law):
    """By SciPy, whose `law` may have a scale for each row."""
    with np.errstate(all="ignore"):
        entered = np.where(lives.lower > 0, law.sf(lives.lower), 1.0)
        each = np.select(
            [lives.exact, ~lives.failed],
            [law.logpdf(lives.lower), law.logsf(lives.lower)],
            np.log(entered - law.sf(lives.upper)),
        )
    return float(lives.count @ each)


def mixed(seed, units=30):
    """Exact, right-, left- and interval-censored lives, some of them grouped."""
    random = np.random.default_rng(seed)
    time = 100 * random.weibull(random.uniform(1, 4), units)
    kind = np.arange(units) % 4
    lower = time * np.choose(kind, [1, 0.8, 0, 0.7])
    upper = time * np.choose(kind, [1, np.inf, 1.5, 1.2])
    return Lives(lower, upper, random.integers(1, 4, units).astype(float))
