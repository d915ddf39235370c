"""The first-order methods, which linearise a margin.

The second-moment method does so at the means, and FORM at the likeliest point of failure.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from analysis.errors import AnalysisError
from analysis.parts.variables import Numbers, Values, Variables, scattering, values_at

Function = Callable[[Values], Numbers]

_STEP = 1e-3  # in standard deviations
_FAR = 1000.0  # standard deviations, beyond which there is no failure to find


def value_and_gradient(
    function: Function, variables: Variables, u: Numbers
) -> tuple[float, Numbers]:
    """Evaluate both at the point `u` of standard normal space. NaN where they are undefined."""
    steps = _STEP * np.eye(len(u))
    with np.errstate(all="ignore"):
        found = function(values_at(variables, np.vstack([u, u + steps, u - steps])))
        return float(found[0]), (found[1 : len(u) + 1] - found[len(u) + 1 :]) / (2 * _STEP)


def moments(function: Function, variables: Variables) -> tuple[float, float]:
    """Return the linearised function's mean and sd, whatever the variables' distributions."""
    normal = {name: replace(v, distribution="normal") for name, v in variables.items()}
    mean, gradient = value_and_gradient(function, normal, np.zeros(len(scattering(variables))))
    return mean, float(np.linalg.norm(gradient))


def ratio(mean: float, sd: float) -> float:
    with np.errstate(all="ignore"):
        return float(np.divide(mean, sd))


def index(margin: Function, variables: Variables) -> float:
    """Return β: the margin's mean over its sd."""
    return ratio(*moments(margin, variables))


@dataclass(frozen=True)
class DesignPoint:
    beta: float  # infinite where the margin never changes its sign
    u: Numbers  # in standard normal space
    shares: Numbers  # each scattering variable's part of the margin's variance


def form(margin: Function, variables: Variables) -> DesignPoint:
    """Find the design point of a margin, where failure is a margin below zero."""
    origin = np.zeros(len(scattering(variables)))
    centre, gradient = value_and_gradient(margin, variables, origin)
    if not np.isfinite([centre, *gradient]).all():
        raise AnalysisError("the limit state is not a finite number at the variables' medians")
    found = _search(margin, variables, origin, centre)
    if found is None or not math.isfinite(found.beta):
        # The centre may be a ridge, as it is for the square of a deviation.
        starts = np.random.default_rng(0).normal(size=(4, len(origin)))
        tries = [found, *(_search(margin, variables, start, centre) for start in starts)]
        found = min(filter(None, tries), key=lambda point: abs(point.beta), default=None)
    if found is None:
        raise AnalysisError("FORM does not converge: the limit state is not smooth where it fails")
    return found


def _search(
    margin: Function, variables: Variables, u: Numbers, centre: float
) -> DesignPoint | None:
    """Run the Hasofer-Lind-Rackwitz-Fiessler iteration, halving steps until the merit falls."""
    sign = math.copysign(1, centre)
    value, gradient = value_and_gradient(margin, variables, u)
    scale = max(abs(centre), float(np.linalg.norm(gradient)))
    crossed = False
    for _ in range(200):
        norm = float(np.linalg.norm(gradient))
        crossed |= value * sign <= 1e-6 * scale
        if not norm > 1e-9 * scale or np.linalg.norm(u) > _FAR:
            break
        step = (gradient @ u - value) / norm**2 * gradient - u
        beta = sign * float(np.linalg.norm(u + step))
        point = DesignPoint(beta, u + step, (gradient / norm) ** 2)
        if np.linalg.norm(step) < 1e-5:
            return point
        weight = 2 * max(np.linalg.norm(u), np.linalg.norm(u + step)) / norm
        merit = u @ u / 2 + weight * abs(value)
        longest = min(1, 5 * (1 + np.linalg.norm(u)) / np.linalg.norm(step))
        for length in longest / 2 ** np.arange(25):
            trial = u + length * step
            there, slope = value_and_gradient(margin, variables, trial)
            if trial @ trial / 2 + weight * abs(there) < merit and np.isfinite(slope).all():
                u, value, gradient = trial, there, slope
                break
        else:
            if np.linalg.norm(step) < 1e-2:
                return point
            break
    return None if crossed else DesignPoint(sign * math.inf, u, np.full(len(u), np.nan))
