"""A table of failure rates, from a handbook or the user, and what it gives for a part."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, PositiveFloat, model_validator

from analysis.prediction import stress
from analysis.prediction.stress import Factors, PartConditions
from rig.config.model import Model, load
from rig.config.prediction import ListedPart
from rig.errors import InputError, nearest
from rig.result import Result, Table

Row = list[PositiveFloat | Literal["-"]]  # a figure for each environment; "-" is none
DATA = Path(__file__).with_name("data")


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


@dataclass
class PartRate:
    basis: str  # stated, parts-count or part-stress
    factors: Factors  # their product is one part's rate
    environment: str | None = None
    source: str = ""
    warnings: list[str] = field(default_factory=list)


class RateCatalogue:
    """Rates parts from one table: a handbook's edition, or the user's own at `path`."""

    def __init__(self, edition: str | None, path: str | Path | None) -> None:
        if edition and path:
            raise InputError("Give an edition or your own rates, not both.")
        self.rates, source = load(path or DATA / f"{edition or '217F'}.toml", Rates)
        self.inputs = [source] if path else []
        self._counted = {name: f for f in self.rates.count.values() for name in f.types}
        self._stressed = {name: f for f in self.rates.stress.values() for name in f.types}
        self._types = {_key(name): name for name in (*self._counted, *self._stressed)}

    def rate(self, part: ListedPart, by_stress: bool) -> PartRate:
        conditions = PartConditions(vars(part))
        if part.failure_rate is not None:
            return PartRate("stated", {"base": part.failure_rate})
        if not part.type:
            raise InputError("it needs a type or a failure rate.")
        if (kind := self._types.get(_key(part.type))) is None:
            raise InputError(
                f"{self.rates.edition} has no part type '{part.type}'. "
                f"{nearest(part.type, self._types.values())} "
                "--list-types lists them, or you can state its failure rate."
            )
        environment = self.environment(part.environment)
        family: Family
        if by_stress and kind in self._stressed:
            family = stressed = self._stressed[kind]
            rate = PartRate("part-stress", stressed.types[kind].factors(conditions))
            rate.factors["environment"] = self._figure(stressed.environment, kind, environment)
        elif kind in self._counted:
            family = self._counted[kind]
            rate = self._count(family, kind, environment, part.years_in_production)
        else:
            raise InputError(f"'{kind}' has only a stress model. Use the method part-stress.")
        rate.factors["quality"] = _quality(family, part.quality)
        rate.environment, rate.source = environment, family.source
        if family.caveat and part.factor is None:
            rate.warnings.append(family.caveat)
        return rate

    def environment(self, given: str) -> str:
        known = self.rates.environments
        if not given and len(known) == 1:
            return known[0]
        if found := _match(given, known):
            return found
        cause = f"there is no environment '{given}'" if given else "it needs an --environment"
        raise InputError(f"{cause}. {self.rates.edition} has: {', '.join(known)}.")

    def listing(self) -> Result:
        """List every part type, with its quality levels under each method."""
        types = [
            {
                "type": name,
                "parts_count": getattr(self._counted.get(name), "quality", None),
                "part_stress": getattr(self._stressed.get(name), "quality", None),
            }
            for name in self._types.values()
        ]
        values = {"edition": self.rates.edition, "environments": self.rates.environments}
        result = Result(f"Part types of {self.rates.edition}", values | {"types": types})
        methods = ("Parts count", self.rates.count), ("Part stress", self.rates.stress)
        for title, families in methods:
            rows = [
                [", ".join(f.types), ", ".join(f"{k} {v:g}" for k, v in f.quality.items())]
                for f in families.values()
            ]
            result.tables += [Table(title, ["Types", "Quality factors"], rows)] * bool(rows)
        result.method.append(f"Environments: {', '.join(self.rates.environments)}.")
        result.inputs = self.inputs
        return result

    def _count(
        self, family: CountFamily, kind: str, environment: str, years: float | None
    ) -> PartRate:
        base = self._figure(family.types[kind], kind, environment)
        rate = PartRate("parts-count", {"base": base})
        if family.learning:
            rate.factors["learning"] = family.learning.factor(math.inf if years is None else years)
        if other := self.rates.doubtful.get(kind, {}).get(environment):
            rate.warnings.append(
                f"The rate of {kind} in {environment} is used as it was read, {base:g} fpmh, but "
                f"other evidence points to {other:g}. Check it in {self.rates.edition}, and "
                "state the part's failure rate if it differs."
            )
        return rate

    def _figure(self, row: Row, kind: str, environment: str) -> float:
        figure = row[self.rates.environments.index(environment)]
        if figure == "-":
            raise InputError(
                f"{self.rates.edition} has no value for {kind} in {environment}. "
                "State its failure rate."
            )
        return figure


def _quality(family: Family, given: str) -> float:
    if re.fullmatch(r"\d{0,9}\.?\d{1,9}", given) and float(given) > 0:
        return float(given)
    if not family.quality:
        return 1.0
    level = _match(given, family.quality)
    if level is None and _key(given) == "commercial":
        level = _match("Lower", family.quality)
    if level is None:
        cause = f"its type has no quality '{given}'" if given else "it needs a quality"
        raise InputError(f"{cause}. Give {', '.join([*family.quality, 'the factor itself'])}.")
    return family.quality[level]


def _match(given: str, names: Iterable[str]) -> str | None:
    return next((name for name in names if _key(name) == _key(given)), None)


def _key(name: str) -> str:
    """Normalise a name, so that G_M is GM and "Resistor, film" is resistor-film."""
    return re.sub(r"[\s_,-]", "", name.casefold())
