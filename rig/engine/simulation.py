"""Starts a twin for each instrument of a bench, on loopback sockets in this process."""

import math
from abc import ABC, abstractmethod
from collections import ChainMap
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack
from pkgutil import resolve_name
from typing import Any, ClassVar, Self, TypeVar, cast

from drivers.registry import BUILT_IN
from rig import registry
from rig.config.bench import Bench
from rig.config.instrument import InstrumentConfig
from rig.errors import InputError, nearest
from simulators.clock import TwinClock
from simulators.faults import Faults


class Twins(ABC):
    """The twins of instruments that share their specimens. A Role names its subclass.

    Each simulation builds one as `Subclass(simulation, state)`, with the `state` of a checkpoint
    or an empty one. So that this stays quick, slow imports wait until they are needed.
    """

    KINDS: ClassVar[tuple[str, ...]]  # of specimen

    @abstractmethod
    def known_faults(self) -> dict[str, str]:
        """Return the faults that can be rehearsed, each with a description."""

    @abstractmethod
    def start(self, servers: ExitStack) -> dict[str, dict[str, Any]]:
        """Start the twins. Return, by role, the keys that point its table at its twin."""

    @abstractmethod
    def mount(self, kind: str, names: Sequence[str]) -> None:
        """Fit specimens. This is called for every kind, also those of other Twins."""

    @abstractmethod
    def resistance_ohm(self) -> float | None:
        """Return the resistance of the specimens fitted here, or None if there are none."""

    @abstractmethod
    def truth(self) -> dict[str, dict[str, Any]]:
        """Return each specimen's true properties, by name."""

    @abstractmethod
    def state(self) -> dict[str, Any]:
        """Return what a checkpoint keeps, under keys that no other Twins use."""


T = TypeVar("T", bound=Twins)


class Simulation:
    """A bench's twins. Inside `with`, `bench` has every address pointing at a twin.

    With `roles`, only the Twins of those roles start. `simulation[SomeTwins]` gives those twins.
    """

    def __init__(
        self,
        bench: Bench,
        *,
        seed: int,
        clock: TwinClock,
        faults: Iterable[tuple[str, float]] = (),
        state: dict[str, Any] | None = None,
        roles: Iterable[str] | None = None,
    ) -> None:
        schedule = list(faults)
        self.bench, self.seed, self.clock = bench, seed, clock
        self.faults = Faults(clock, schedule)
        self.roles = set(bench.instruments if roles is None else roles)
        # What a DAQ's sensor of each kind measures, at given times. The Twins fill it in.
        self.bridges: dict[str, Callable[[Any], Any]] = {}
        self._twins: dict[type, Twins] = {c: c(self, state or {}) for c in _twin_classes()}
        needed = {resolve_name(registry.roles[role].twins) for role in self.roles}
        self._needed = [twins for kind, twins in self._twins.items() if kind in needed]
        self._servers = ExitStack()
        for name, _ in schedule:
            self.require_fault(name)

    def __enter__(self) -> Self:
        with ExitStack() as servers:
            changes = ChainMap(*(twins.start(servers) for twins in self._needed))
            tables = {
                role: _pointed_at_twin(config, changes.get(role, {"address": "not started"}))
                for role, config in self.bench.instruments.items()
            }
            self.bench = self.bench.model_copy(update=tables | {"simulated": True})
            self._servers = servers.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._servers.close()

    def __getitem__(self, kind: type[T]) -> T:
        return cast(T, self._twins[kind])

    def known_faults(self) -> dict[str, str]:
        """Return the faults that the twins in use can rehearse, each with a description."""
        return {name: text for twins in self._needed for name, text in twins.known_faults().items()}

    def require_fault(self, name: str) -> None:
        if name not in (known := self.known_faults()):
            raise InputError(f"This simulation has no fault '{name}'. {nearest(name, known)}")

    def mount(self, kind: str, specimens: Sequence[str]) -> None:
        """Fit new specimens, or those that had these names before."""
        if kind not in (kinds := specimen_kinds()):
            raise InputError(f"No simulated specimen '{kind}'. {nearest(kind, kinds)}")
        for twins in self._twins.values():
            twins.mount(kind, specimens)

    def resistance_ohm(self) -> float:
        """Return what a meter reads. It is connected to whatever was mounted last."""
        readings = (twins.resistance_ohm() for twins in self._twins.values())
        return next((ohms for ohms in readings if ohms is not None), math.inf)

    def truth(self) -> dict[str, dict[str, Any]]:
        """Return the true properties of each specimen so far, by name."""
        return dict(ChainMap(*(twins.truth() for twins in self._twins.values())))

    def state(self) -> dict[str, Any]:
        """Return positions and wear as JSON, so that a resumed run finds them as they were."""
        return {key: v for twins in self._twins.values() for key, v in twins.state().items()}


def specimen_kinds() -> list[str]:
    return [kind for twins in _twin_classes() for kind in twins.KINDS]


def _twin_classes() -> list[Any]:
    return list(dict.fromkeys(resolve_name(role.twins) for role in registry.roles.values()))


def _pointed_at_twin(config: InstrumentConfig, change: dict[str, Any]) -> InstrumentConfig:
    """Point a table at its twin. Another package's driver is replaced by a built-in one."""
    built_in = BUILT_IN.get(config.role, [config.driver])
    driver = config.driver if config.driver in built_in else next(iter(built_in))
    stand_in: dict[str, Any] = {"driver": driver, "options": {}, "serial_number": None}
    return config.model_copy(update=stand_in | change)
