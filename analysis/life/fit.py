"""Maximum-likelihood fits of a life distribution, alone or with stress terms."""

import math
from dataclasses import dataclass, replace

import numpy as np

from analysis.life.data import Array, Lives, NoEstimate
from analysis.life.distribution import Distribution
from analysis.life.likelihood import Likelihood, LikelihoodPoint
from analysis.life.models import WEIBULL, ExtremeValue, LifeModel


@dataclass(frozen=True)
class Fit:
    likelihood: Likelihood
    peak: LikelihoodPoint
    free: list[int]  # the entries of θ that were fitted
    covariance: Array  # of θ, from the observed information; zero where an entry was held
    location: float = 0.0

    @property
    def distribution(self) -> Distribution:
        return self.distribution_at(self.peak.theta)

    def distribution_at(self, theta: Array) -> Distribution:
        return replace(self.likelihood.distribution(theta), location=self.location)

    @property
    def coefficients(self) -> Array:
        terms = range(len(self.peak.theta) - 2)
        return np.array([self.likelihood.coefficient(self.peak.theta, term) for term in terms])

    @property
    def log_likelihood(self) -> float:
        return self.peak.value


def fit(
    lives: Lives, model: LifeModel = WEIBULL, shape: float | None = None, terms: Array | None = None
) -> Fit:
    """Fit by maximum likelihood, or raise NoEstimate. A given `shape` is held, not fitted."""
    shape = model.fixed_shape or shape
    has_terms = terms is not None and len(terms) > 0
    _check_information(lives, spread_needed=shape is None and not has_terms)
    likelihood = Likelihood(lives, model, terms)
    start = _start(likelihood, shape)
    free = list(range(0 if shape is None else 1, len(start)))
    peak = likelihood.maximise(start, free)
    return Fit(likelihood, peak, free, _covariance(peak, free))


def unbiasing_factor(failures: int, terms: int = 0) -> float | None:
    """Return the factor that unbiases a fitted Weibull shape, or None with too few failures.

    Ross's (n − 2)/(n − 0.68) for n complete lives, here with n the failures less the fitted terms.
    """
    left = failures - terms
    return (left - 2) / (left - 0.68) if left > 2 else None


def _check_information(lives: Lives, spread_needed: bool) -> None:
    first_failure, last_alive = lives.upper.min(), lives.lower.max()
    if first_failure == math.inf:
        raise NoEstimate("no unit failed")
    if last_alive == 0:
        raise NoEstimate("every unit had failed by its first inspection")
    if spread_needed and last_alive <= first_failure:
        raise NoEstimate(
            "no unit is known to have outlived the first failure, so the scatter of the lives "
            "cannot be estimated"
        )


def _start(likelihood: Likelihood, shape: float | None) -> Array:
    """Choose a first θ that puts no life far in the upper tail, where Newton's steps are short."""
    theta = np.zeros(len(likelihood.exact))
    plain = len(theta) == 2 and not len(likelihood.between_count)
    if plain and shape is None and likelihood.family is ExtremeValue:
        return _weibull_peak(likelihood)
    failures = np.hstack([likelihood.exact, likelihood.upper])
    everything = np.hstack([failures, likelihood.right])
    if len(theta) > 2:
        theta[1:] = np.linalg.lstsq(-everything[1:].T, everything[0])[0]
    theta[0] = 1.0
    z = theta @ everything
    steepness = 1 / max(np.ptp(z), 1e-6) if shape is None else shape * likelihood.spread
    counts = (likelihood.exact_count, likelihood.between_count, likelihood.right_count)
    count = np.concatenate(counts)
    exposure = count @ np.exp(steepness * (z - z.max())) / count[: failures.shape[1]].sum()
    theta[1] += z.max()
    theta *= steepness
    theta[1] += min(math.log(exposure), 3.0 if likelihood.family is not ExtremeValue else math.inf)
    return theta


def _weibull_peak(likelihood: Likelihood) -> Array:
    """Find the best θ for exact and right-censored lives, whose scale has a closed form."""
    y = np.concatenate([likelihood.exact[0], likelihood.right[0]])
    count = np.concatenate([likelihood.exact_count, likelihood.right_count])
    failures, latest = likelihood.exact_count.sum(), y.max()
    y -= latest
    failure_mean = likelihood.exact_count @ y[: len(likelihood.exact_count)] / failures
    steepness = -1 / failure_mean
    if len(y) > 50_000:  # a sample of the rows gets close, for a small part of the work
        some = np.append(np.arange(0, len(y), 61), y.argmax())
        steepness = _steepness(y[some], count[some], failure_mean, steepness)[0]
    steepness, log_exposure = _steepness(y, count, failure_mean, steepness)
    return np.array([steepness, steepness * latest + log_exposure - math.log(failures)])


def _steepness(y: Array, count: Array, failure_mean: float, guess: float) -> tuple[float, float]:
    """Return the θ₀ of the peak, and ln Σ count·exp(θ₀·y) there. No y may be above zero."""
    steepness, weights = guess, np.empty_like(y)
    for _ in range(100):
        np.exp(np.multiply(y, steepness, out=weights), out=weights)
        weights *= count
        total = weights.sum()
        weights *= y
        mean, square = weights.sum() / total, weights @ y / total
        # Newton's step on steepness × (mean − failure_mean) = 1, which is nearly straight.
        gap = mean - failure_mean
        step = (1 - steepness * gap) / (gap + steepness * (square - mean * mean))
        steepness = max(steepness + step, steepness / 2)
        if abs(step) < 1e-6 * steepness:  # what is left is of the order of its square
            break
    return steepness, math.log(total) + mean * step


def _covariance(peak: LikelihoodPoint, free: list[int]) -> Array:
    covariance, block = np.zeros_like(peak.hessian), np.ix_(free, free)
    covariance[block] = np.linalg.inv(-peak.hessian[block])
    variances = np.diag(covariance)[free]
    # A likelihood that levels off towards infinity stops Newton's method too, but flat.
    if variances.min() <= 0 or variances.max() > 1e10 * max(1.0, peak.theta[0]) ** 2:
        raise NoEstimate("the data do not fix the parameters: the likelihood levels off")
    return covariance
