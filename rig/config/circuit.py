"""A circuit's file: a netlist, and what each load is meant to do."""

from collections import Counter
from typing import Annotated, Self

from pydantic import Field, model_validator

from rig.config.model import Model
from rig.config.setting import Setting
from rig.errors import nearest

Pair = tuple[str, str]
Conditions = list[dict[str, str]]  # any one of these sets of switch positions


class Supply(Model):
    plus: str
    minus: str
    voltage: Annotated[float, Setting(unit="V", above=0)] | None = None


class Switch(Model):
    between: Pair | None = None
    positions: (
        Annotated[dict[Annotated[str, Field(min_length=1)], list[Pair]], Field(min_length=1)] | None
    ) = None

    one_of = ("between", "positions")

    @property
    def contacts(self) -> dict[str, list[Pair]]:
        """The pairs of nodes that each position joins."""
        return {"open": [], "closed": [self.between]} if self.between else self.positions or {}


class Diode(Model):
    anode: str
    cathode: str


class CircuitLoad(Model):
    between: Pair
    on_when: Conditions | None = None
    either_when: Conditions = Field(default_factory=list)


class CircuitFile(Model):
    name: str = ""
    impossible: Conditions = Field(default_factory=list)
    sources: Annotated[dict[str, Supply], Field(min_length=1)]
    switches: dict[str, Switch] = Field(default_factory=dict)
    diodes: dict[str, Diode] = Field(default_factory=dict)
    loads: Annotated[dict[str, CircuitLoad], Field(min_length=1)]

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        names = Counter([*self.sources, *self.switches, *self.diodes, *self.loads])
        if doubled := [name for name, count in names.items() if count > 1]:
            raise ValueError(f"two parts are called '{doubled[0]}'.")
        if len({source.voltage is None for source in self.sources.values()}) > 1:
            raise ValueError("sources: give a voltage for all of them, or for none.")
        if all(load.on_when is None for load in self.loads.values()):
            raise ValueError("loads: add 'on_when' to at least one, to say when it should be on.")
        self._check("impossible", self.impossible)
        for name, load in self.loads.items():
            self._check(f"loads.{name}.on_when", load.on_when or [])
            self._check(f"loads.{name}.either_when", load.either_when)
        return self

    def _check(self, place: str, conditions: Conditions) -> None:
        for name, position in (pair for condition in conditions for pair in condition.items()):
            if name not in self.switches:
                hint = nearest(name, self.switches)
                raise ValueError(f"{place}: '{name}' is not a switch. {hint}")
            if position not in (known := self.switches[name].contacts):
                hint = nearest(position, known)
                raise ValueError(f"{place}: '{name}' has no position '{position}'. {hint}")
