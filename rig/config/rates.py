"""A table of part failure rates: one edition of a handbook, or the user's own."""

from typing import Annotated, Literal, Self

from pydantic import Field, PositiveFloat, model_validator

from analysis.prediction import stress
from rig.config.model import Model

Row = list[PositiveFloat | Literal["-"]]  # a figure for each environment; "-" is none


class Family(Model):
    source: str = Field(min_length=1)  # where its figures were read
    caveat: str = ""  # a warning for parts that have no factor of their own
    quality: dict[str, PositiveFloat] = Field(default_factory=dict)


class CountFamily(Family):
    learning: stress.LearningFactor | None = None
    types: dict[str, Row]


class _Stressed(Family):
    environment: Row


class _Diodes(_Stressed):
    model: Literal["diode"]
    types: dict[str, stress.DiodeModel]


class _Bipolars(_Stressed):
    model: Literal["bipolar"]
    types: dict[str, stress.Bipolar]


class _Fets(_Stressed):
    model: Literal["fet"]
    types: dict[str, stress.Fet]


class _Resistors(_Stressed):
    model: Literal["resistor"]
    types: dict[str, stress.Resistor]


class _Capacitors(_Stressed):
    model: Literal["capacitor"]
    types: dict[str, stress.Capacitor]


class _Group1Transistors(_Stressed):
    model: Literal["group-1-transistor"]
    types: dict[str, stress.Group1Transistor]


StressFamily = _Diodes | _Bipolars | _Fets | _Resistors | _Capacitors | _Group1Transistors


class Rates(Model):
    edition: str = Field(min_length=1)
    environments: list[str] = Field(min_length=1)
    count: dict[str, CountFamily] = Field(default_factory=dict)
    stress: dict[str, Annotated[StressFamily, Field(discriminator="model")]] = Field(
        default_factory=dict
    )
    # By type and environment: what other evidence points to, where a count rate looks wrong.
    doubtful: dict[str, dict[str, PositiveFloat]] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        rows = [item for family in self.count.values() for item in family.types.items()]
        rows += [(name, family.environment) for name, family in self.stress.items()]
        for name, row in rows:
            if len(row) != len(self.environments):
                raise ValueError(
                    f"'{name}' has {len(row)} figures for {len(self.environments)} environments."
                )
        counted = [name for family in self.count.values() for name in family.types]
        stressed = [name for family in self.stress.values() for name in family.types]
        for names in (counted, stressed, self.environments):
            seen = set()
            for name in names:
                if name.casefold() in seen:
                    raise ValueError(f"'{name}' is listed twice.")
                seen.add(name.casefold())
        return self
