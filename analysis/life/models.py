"""The life models: each distribution that lives can be fitted with, and its parameters.

Two standard families lie behind them. Log life is smallest-extreme-value under a Weibull, and
normal under a lognormal. Both densities are log-concave, which makes every fit a concave problem.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from analysis.life.data import Numbers

Derivatives = tuple[Numbers, Numbers, Numbers]  # a function of z, its slope and its curvature


class ExtremeValue:
    @staticmethod
    def log_density(z: Numbers) -> Derivatives:
        minus_hazard = -np.exp(z)
        return z + minus_hazard, 1 + minus_hazard, minus_hazard

    @staticmethod
    def log_survival(z: Numbers) -> Derivatives:
        minus_hazard = -np.exp(z)
        return minus_hazard, minus_hazard, minus_hazard

    @staticmethod
    def log_hazard(z: Numbers) -> Numbers:
        return z

    @staticmethod
    def quantile(fraction: Numbers) -> Numbers:
        return np.log(-np.log1p(-fraction))


class StandardNormal:
    @staticmethod
    def log_density(z: Numbers) -> Derivatives:
        return -0.5 * (z * z + math.log(2 * math.pi)), -z, -1.0

    @staticmethod
    def log_survival(z: Numbers) -> Derivatives:
        from scipy.special import log_ndtr

        value = log_ndtr(-z)
        hazard = np.exp(StandardNormal.log_density(z)[0] - value)
        return value, -hazard, hazard * (z - hazard)

    @staticmethod
    def log_hazard(z: Numbers) -> Numbers:
        from scipy.special import erfcx

        return 0.5 * math.log(2 / math.pi) - np.log(erfcx(z / math.sqrt(2)))

    @staticmethod
    def quantile(fraction: Numbers) -> Numbers:
        from scipy.special import ndtri

        return ndtri(fraction)


Family = type[ExtremeValue] | type[StandardNormal]


class LifeParameter(NamedTuple):
    key: str  # in a result, and the name of its attribute on a Distribution and on Bounds
    label: str
    is_time: bool = False


@dataclass(frozen=True)
class LifeModel:
    """A kind of life distribution, whose parameters are still to be fitted."""

    name: str
    label: str
    family: Family
    parameters: tuple[LifeParameter, ...]
    logarithmic: bool = True  # whether the family describes ln(life), and not life itself
    fixed_shape: float | None = None
    without_location: "LifeModel | None" = None  # set only if this model has a location

    @property
    def base(self) -> "LifeModel":
        """The model of the ages past the location, or this one if it has no location."""
        return self.without_location or self

    @property
    def has_location(self) -> bool:
        return self.without_location is not None

    @property
    def takes_shape(self) -> bool:
        """Whether its Weibull shape may be held at a given value, or corrected for bias."""
        return self.family is ExtremeValue and not (self.fixed_shape or self.has_location)

    @property
    def takes_law(self) -> bool:
        """Whether the coefficients of a life-stress law can be fitted with it."""
        return self.logarithmic and not self.has_location


_SHAPE_SCALE = LifeParameter("shape", "Shape β"), LifeParameter("scale", "Scale η", True)
_WITH_LOCATION = *_SHAPE_SCALE, LifeParameter("location", "Location γ", True)
_OF_LOG_LIFE = (
    LifeParameter("mu", "μ, mean of ln life"),
    LifeParameter("sigma", "σ, standard deviation of ln life"),
)
_OF_LIFE = LifeParameter("mu", "Mean μ", True), LifeParameter("sigma", "Standard deviation σ", True)

WEIBULL = LifeModel("weibull", "Weibull", ExtremeValue, _SHAPE_SCALE)
WEIBULL3 = LifeModel(
    "weibull3", "Three-parameter Weibull", ExtremeValue, _WITH_LOCATION, without_location=WEIBULL
)
LOGNORMAL = LifeModel("lognormal", "Lognormal", StandardNormal, _OF_LOG_LIFE)
EXPONENTIAL = LifeModel("exponential", "Exponential", ExtremeValue, _SHAPE_SCALE, fixed_shape=1.0)
NORMAL = LifeModel("normal", "Normal", StandardNormal, _OF_LIFE, logarithmic=False)
