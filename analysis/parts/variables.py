"""Random variables, each held as a mean and an sd, so that any can be shifted or spread."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
from scipy import optimize, special

from analysis.errors import AnalysisError

DistributionName = Literal["normal", "lognormal", "weibull", "uniform"]
Numbers = Any  # a number or an array
Values = Mapping[str, Numbers]

_ROOT_3 = math.sqrt(3)


@dataclass(frozen=True)
class Variable:
    mean: float
    sd: float = 0.0
    distribution: DistributionName = "normal"
    specimen_count: int | None = None  # behind the mean and the sd; None takes both as known

    def at(self, u: Numbers) -> Numbers:
        """Convert a standard normal value `u` to this variable's value of equal probability."""
        if self.distribution == "normal" or not self.sd:
            return self.mean + self.sd * u
        if self.distribution == "uniform":
            return self.mean + self.sd * _ROOT_3 * special.erf(u / math.sqrt(2))
        shape, scale = self._shape_and_scale
        if self.distribution == "lognormal":
            return scale * np.exp(shape * u)
        return scale * (-special.log_ndtr(-u)) ** (1 / shape)

    def standard(self, x: Numbers) -> Numbers:
        """Invert `at`. The result is infinite outside the values that the variable can take."""
        with np.errstate(all="ignore"):
            z = np.divide(x - self.mean, self.sd)
            if self.distribution == "normal" or not self.sd:
                return np.where(np.isnan(z), 0.0, z)
            if self.distribution == "uniform":
                return math.sqrt(2) * special.erfinv(np.clip(z / _ROOT_3, -1, 1))
            shape, scale = self._shape_and_scale
            ratio = np.maximum(x, 0) / scale
            if self.distribution == "lognormal":
                return np.log(ratio) / shape
            return -special.ndtri_exp(-(ratio**shape))

    @cached_property
    def _shape_and_scale(self) -> tuple[float, float]:
        if self.mean <= 0:
            raise AnalysisError(f"a {self.distribution} variable needs a mean above zero")
        spread = math.log1p((self.sd / self.mean) ** 2)
        if self.distribution == "lognormal":
            return math.sqrt(spread), self.mean * math.exp(-spread / 2)

        def excess(inverse: float) -> float:
            return math.lgamma(1 + 2 * inverse) - 2 * math.lgamma(1 + inverse) - spread

        inverse = optimize.brentq(excess, 0, 100, xtol=1e-15)
        return 1 / inverse, self.mean / math.gamma(1 + inverse)


Variables = Mapping[str, Variable]


def weibull_moments(shape: float, scale: float) -> tuple[float, float]:
    mean = math.gamma(1 + 1 / shape)
    return scale * mean, scale * math.sqrt(math.gamma(1 + 2 / shape) - mean**2)


def uniform_moments(low: float, high: float) -> tuple[float, float]:
    return (low + high) / 2, (high - low) / 2 / _ROOT_3


def means(variables: Variables) -> dict[str, Numbers]:
    return {name: np.float64(variable.mean) for name, variable in variables.items()}


def scattering(variables: Variables) -> list[str]:
    return [name for name, variable in variables.items() if variable.sd]


def values_at(variables: Variables, u: Numbers) -> dict[str, Numbers]:
    """Convert `u`, with a row for each point and a column for each random variable, to values."""
    drawn = {name: variables[name].at(u[:, i]) for i, name in enumerate(scattering(variables))}
    return {name: np.full(len(u), v.mean) for name, v in variables.items()} | drawn
