"""The first-order second-moment method: a function linearised at the means."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from analysis.parts.variables import Numbers, Values, Variables, scattering, values_at

Function = Callable[[Values], Numbers]

_STEP = 1e-3  # in standard deviations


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
