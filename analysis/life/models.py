"""The life models: each distribution that lives can be fitted with, and its parameters."""

from dataclasses import dataclass
from typing import NamedTuple

from analysis.life.families import ExtremeValue, Family, StandardNormal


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
