"""The bench file: which instrument plays which role, on which port, with which calibration."""

from dataclasses import dataclass
from functools import cache
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import Field, create_model, model_validator

from drivers.instrument import Instrument
from rig import registry
from rig.config.daq import DaqConfig
from rig.config.instrument import BenchTable, InstrumentConfig
from rig.config.model import Model
from rig.config.setting import Setting

T = TypeVar("T", bound=BenchTable)


@dataclass(frozen=True)
class Role:
    """One job on a bench. A package lists it in `ROLES`, under the name of its table."""

    label: str  # its name for people
    table: type[BenchTable]
    driver: type[Instrument] | None  # the base class of its drivers, if it has a connection
    stop_order: int  # the lowest is opened and stopped first: give what moves a low number
    twins: str  # "module:class" of the Twins that simulate it
    twin_table: type[Model] | None = None  # its table under [simulation]


class MeterConfig(InstrumentConfig):
    """The meter's table. `address` is a VISA resource name."""

    role = "meter"

    wires: Annotated[Literal[2, 4], Setting("Measure resistance with 2 or 4 wires.")] = 4

    def settings(self) -> dict[str, Any]:
        return super().settings() | {"wires": self.wires}


class Bench(Model):
    """What every bench has. Read a file with `bench_model()`, which adds each role's table."""

    name: Annotated[str, Setting("The bench's name, for reports.")]
    simulated: Annotated[bool, Setting("Its instruments are twins: runs are simulated.")] = False
    daq: DaqConfig | None = None
    meter: MeterConfig | None = None
    simulation: Any = None

    @model_validator(mode="after")
    def _wired(self) -> Self:
        for _, table in self:
            if isinstance(table, BenchTable):
                table.check_bench(self)
        users: dict[str, str] = {}
        for role, config in self.instruments.items():
            if (other := users.setdefault(config.address.lower(), role)) != role:
                raise ValueError(f"[{other}] and [{role}] share the address '{config.address}'.")
        return self

    def table(self, kind: type[T]) -> T | None:
        """Return this bench's table of that kind, if it has one."""
        return getattr(self, kind.role)

    @property
    def instruments(self) -> dict[str, InstrumentConfig]:
        """The instruments on this bench, by role, in their stopping order."""
        found = [(role, table) for role, table in self if isinstance(table, InstrumentConfig)]
        return dict(sorted(found, key=lambda each: registry.roles[each[0]].stop_order))


@cache
def bench_model() -> type[Bench]:
    """Build the model of a bench file, with one table for each registered role."""
    tables: dict[str, Any] = {}
    twin_tables: dict[str, Any] = {}
    for name, role in registry.roles.items():
        tables[name] = Annotated[role.table | None, Setting(f"The {role.label}.")], None
        if twin := role.twin_table:
            about = Setting(f"The simulated {role.label}.")
            twin_tables[name] = Annotated[twin, about], Field(default_factory=twin)
    twins = create_model("SimulationConfig", __base__=Model, **twin_tables)
    about = Setting("Settings that only --simulate uses.")
    tables["simulation"] = Annotated[twins, about], Field(default_factory=twins)
    return create_model("BenchFile", __base__=Bench, **tables)
