"""What a count of failures proves, and how large a test must be to prove a claim."""

import math
from bisect import bisect_left

from analysis.errors import AnalysisError
from analysis.life.bounds import Confidence, Estimate
from analysis.life.data import Lives
from analysis.life.distribution import Distribution
from analysis.life.models import WEIBULL

_MOST_SPECIMENS = 10**12


def binomial_bounds(specimens: int, failures: int, confidence: Confidence) -> Estimate:
    """Return Clopper and Pearson's exact bounds on the fraction that passes."""
    from scipy.special import betaincinv

    passed, tail = specimens - failures, confidence.tail
    lower = betaincinv(passed, failures + 1, tail) if passed else 0.0
    upper = betaincinv(passed + 1, failures, 1 - tail) if failures else 1.0
    return Estimate(passed / specimens, float(lower), float(upper))


def mtbf_bounds(
    time: float, failures: int, confidence: Confidence, ended_at_failure: bool = False
) -> Estimate:
    """Return chi-squared bounds on a constant MTBF, from the total time on test."""
    from scipy.special import gammaincinv

    tail = confidence.tail
    lower = time / float(gammaincinv(failures + (not ended_at_failure), 1 - tail))
    if not failures:
        return Estimate(math.inf, lower, math.inf)
    return Estimate(time / failures, lower, time / float(gammaincinv(failures, tail)))


def weibayes_lower(lives: Lives, shape: float, confidence: Confidence) -> Distribution:
    """Return the Weibull of this shape at the lower bound of its scale. It needs no failure.

    Life to the power of the shape is exponential, so the MTBF's bound applies to it.
    """
    longest = lives.lower.max()
    exposure = float(lives.count @ (lives.lower / longest) ** shape)
    bound = mtbf_bounds(exposure, lives.failures, confidence).lower
    return Distribution(WEIBULL, math.log(longest) + math.log(bound) / shape, 1 / shape)


def chance_to_pass(specimens: int, failures: int, unreliability: float) -> float:
    """Return the chance of at most `failures`, if each specimen fails with `unreliability`."""
    from scipy.special import betaincc

    return float(betaincc(failures + 1, specimens - failures, unreliability))


def unreliability_in_test(reliability: float, lives: float, shape: float) -> float:
    """Return the chance that a unit of just this reliability fails in `lives` missions."""
    return -math.expm1(math.log(reliability) * math.exp(min(shape * math.log(lives), 700)))


def specimens_needed(unreliability: float, confidence: float, failures: int) -> int:
    """Return the fewest specimens that show the claim at `confidence`, allowing `failures`."""
    risk = (1 - confidence) * (1 + 1e-12)
    if chance_to_pass(_MOST_SPECIMENS, failures, unreliability) > risk:
        raise AnalysisError("no number of specimens can show this: test each for longer.")
    counts = range(failures + 1, _MOST_SPECIMENS + 1)
    first = bisect_left(counts, -risk, key=lambda n: -chance_to_pass(n, failures, unreliability))
    return counts[first]


def lives_needed(
    reliability: float, confidence: float, failures: int, specimens: int, shape: float
) -> float:
    """Return the number of missions for which each specimen must be tested."""
    shown = binomial_bounds(specimens, failures, Confidence(confidence)).lower
    return (math.log(shown) / math.log(reliability)) ** (1 / shape)
