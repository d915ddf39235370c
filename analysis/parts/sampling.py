"""Checks FORM by sampling, which linearises nothing."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from analysis.parts.first_order import DesignPoint, Function
from analysis.parts.variables import Variables, scattering, values_at

_BLOCK = 50_000
_ENOUGH_FAILURES = 1000  # for plain Monte Carlo to be good to 3 %


@dataclass(frozen=True)
class SamplingResult:
    method: str
    sample_count: int
    failure_probability: float
    relative_error: float  # the standard error over the estimate
    beta: float
    undefined_count: int  # samples at which a margin was no number; they count as failures


def sample(
    margins: Sequence[Function],
    variables: Variables,
    points: Sequence[DesignPoint],
    samples: int,
    seed: int,
    progress: Callable[[int], None] = lambda done: None,
) -> SamplingResult:
    """Estimate by sampling the probability that any margin is below zero.

    Where failures are rare, samples are drawn around the design points and weighted back. An
    equal share stays around the origin, to show a way of failing that FORM did not see.
    """
    rare = samples * special.ndtr(-min(point.beta for point in points)) < _ENOUGH_FAILURES
    centres = np.zeros((1, len(scattering(variables))))
    centres = np.vstack([centres, *(p.u for p in points if rare and 0 < p.beta < math.inf)])
    rng = np.random.default_rng(seed)
    # Sums of weights and of their squares, as logarithms: 10⁻⁴⁴ is an ordinary answer here.
    total, squares, undefined = -math.inf, -math.inf, 0
    for start in range(0, samples, _BLOCK):
        count = min(_BLOCK, samples - start)
        u = rng.normal(size=(count, centres.shape[1])) + centres[np.arange(count) % len(centres)]
        with np.errstate(all="ignore"):
            values = values_at(variables, u)
            least = np.min([margin(values) for margin in margins], axis=0)
        undefined += int(np.isnan(least).sum())
        exponents = u[~(least >= 0)] @ centres.T - (centres**2).sum(axis=1) / 2
        weights = math.log(len(centres)) - np.logaddexp.reduce(exponents, axis=1)
        total = np.logaddexp.reduce(weights, initial=total)
        squares = np.logaddexp.reduce(2 * weights, initial=squares)
        progress(start + count)
    log_probability = min(total - math.log(samples), 0.0)
    spread = math.exp(squares - 2 * total) - 1 / samples if total > -math.inf else math.nan
    return SamplingResult(
        "importance sampling" if len(centres) > 1 else "Monte Carlo",
        samples,
        math.exp(log_probability),
        math.sqrt(abs(spread)),
        float(-special.ndtri_exp(log_probability)),
        undefined,
    )
