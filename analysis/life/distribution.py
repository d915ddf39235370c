"""A life distribution with known parameters: reliability, hazard, B-lives and mean life."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from analysis.life.data import Numbers
from analysis.life.models import WEIBULL, ExtremeValue, Family, LifeModel


@dataclass(frozen=True)
class Distribution:
    """A life model with values for its parameters.

    `mu` and `sigma` place and spread ln(life - location), or life itself in the normal model.
    Times are in any one unit. Times and parameters may be arrays, and broadcast.
    """

    model: LifeModel
    mu: Numbers
    sigma: Numbers
    location: Numbers = 0.0

    @classmethod
    def weibull(cls, shape: float, scale: float, location: float = 0.0) -> Self:
        return cls(WEIBULL, math.log(scale), 1 / shape, location)

    @property
    def family(self) -> Family:
        return self.model.family

    @property
    def has_shape(self) -> bool:
        return self.family is ExtremeValue

    @property
    def shape(self) -> Numbers:
        return 1 / self.sigma

    @property
    def scale(self) -> Numbers:
        return np.exp(self.mu)

    def stretched(self, factor: float) -> Self:
        """Multiply every life by `factor`, to change the time unit or the stress."""
        if not self.model.logarithmic:
            return replace(self, mu=self.mu * factor, sigma=self.sigma * factor)
        return replace(self, mu=self.mu + math.log(factor), location=self.location * factor)

    def standardised(self, time: Numbers) -> Numbers:
        """Convert a time to the family's standard scale, which is probability paper's axis."""
        if not self.model.logarithmic:
            return (time - self.mu) / self.sigma
        with np.errstate(divide="ignore"):
            return (np.log(np.maximum(time - self.location, 0.0)) - self.mu) / self.sigma

    def cumulative_hazard(self, time: Numbers) -> Numbers:
        with np.errstate(all="ignore"):
            return -self.family.log_survival(self.standardised(time))[0]

    def reliability(self, time: Numbers) -> Numbers:
        return np.exp(-self.cumulative_hazard(time))

    def unreliability(self, time: Numbers) -> Numbers:
        return -np.expm1(-self.cumulative_hazard(time))

    def log_hazard(self, time: Numbers) -> Numbers:
        with np.errstate(all="ignore"):
            standard = self.family.log_hazard(self.standardised(time)) - np.log(self.sigma)
            if not self.model.logarithmic:
                return standard
            age = time - self.location
            return np.where(age > 0, standard - np.log(age), -np.inf)[()]

    def hazard(self, time: Numbers) -> Numbers:
        with np.errstate(over="ignore"):
            return np.exp(self.log_hazard(time))

    def quantile(self, fraction: Numbers) -> Numbers:
        """Return the time by which this fraction has failed: 0.1 gives B10."""
        place = self.mu + self.sigma * self.family.quantile(fraction)
        with np.errstate(over="ignore"):
            return self.location + np.exp(place) if self.model.logarithmic else place

    def mean(self) -> Numbers:
        from scipy.special import gammaln

        if not self.model.logarithmic:
            return self.mu
        excess = gammaln(1 + self.sigma) if self.has_shape else self.sigma**2 / 2
        with np.errstate(over="ignore"):
            return self.location + np.exp(self.mu + excess)
