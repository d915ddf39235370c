"""Starts a twin for each instrument of a bench, on loopback sockets in this process."""

from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from dataclasses import asdict
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

from drivers.registry import BUILT_IN
from rig.config.bench import Bench
from rig.config.instrument import InstrumentConfig
from rig.errors import InputError, nearest
from simulators import digimatic, esm303, force_gauges, keysight_34461a
from simulators.clock import TwinClock
from simulators.faults import Faults
from simulators.frame import HandWheel, LoadFrame
from simulators.line import LINE_FAULTS, LineServer, LineTwin
from simulators.specimens import KINDS, SpecimenTwin, SpecimenWear, make_specimen

if TYPE_CHECKING:
    from rig.engine.simulated_shaker import SimulatedShaker

SPECIMEN_KINDS = (*KINDS, "lamp", "demo-lamp")

_GAUGE_TWINS: dict[str, type[force_gauges.GaugeTwin]] = {
    "imada": force_gauges.ImadaTwin,
    "imada-zts": force_gauges.ImadaZtsTwin,
    "mark10": force_gauges.Mark10Twin,
}
_OWN_FAULTS = {
    "force_gauge": force_gauges.FAULTS,
    "height_gauge": digimatic.FAULTS,
    "stand": esm303.FAULTS,
    "meter": keysight_34461a.FAULTS,
}
# A simulated clock waits for the host, so a slow answer is no sign of a lost one.
_PATIENT_S = 20.0


class Simulation:
    """Inside `with`, `bench` is the same bench with every address pointing at a twin.

    With `roles`, the shaker's twins, which are slow to load, start only if one of them is needed.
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
        schedule, state = list(faults), state or {}
        self.bench = bench
        self.faults = Faults(clock, schedule)
        self.frame = LoadFrame(clock, state.get("position_mm", 0.0))
        self.hand = HandWheel(self.frame, seed)
        self.fitted: str | None = None  # the specimen in the frame
        self._seed, self._clock = seed, clock
        self._roles = set(bench.instruments if roles is None else roles)
        self._scheduled = [name for name, _ in schedule]
        self._specimens: dict[str, tuple[str, SpecimenTwin]] = {}
        self._stand = esm303.Esm303Twin("stand", self.faults, self.frame, state.get("zero_mm", 0.0))
        self._servers = ExitStack()
        self._restore(state)
        for name in self._scheduled:
            self.require_fault(name)

    def __enter__(self) -> Self:
        with ExitStack() as servers:
            changes = {
                role: self._serve(role, servers)
                for role in self.bench.instruments
                if role in _OWN_FAULTS
            }
            if self._has_shaker_side():
                servers.callback(self.shaker.stop)
                changes |= self.shaker.start()
            twins = {
                role: _pointed_at_twin(config, changes.get(role, {"address": "not started"}))
                for role, config in self.bench.instruments.items()
            }
            self.bench = self.bench.model_copy(update=twins | {"simulated": True})
            self._servers = servers.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._servers.close()

    @cached_property
    def shaker(self) -> "SimulatedShaker":
        from rig.engine.simulated_shaker import SimulatedShaker  # slow to import

        bench = self.bench
        bridges = {"load-cell": self.frame.pull_n, "extensometer": self.frame.extension_mm}
        return SimulatedShaker(
            bench.daq,
            bench.controller,
            bench.generator,
            bench.simulation.shaker,
            self._clock,
            self.faults,
            self._seed,
            bridges,
        )

    def known_faults(self) -> dict[str, str]:
        """The faults that the twins in use can rehearse, each with a line of description."""
        known = {
            f"{_twin_name(role)}-{fault}": description
            for role, own in _OWN_FAULTS.items()
            if role in self._roles
            for fault, description in (LINE_FAULTS | own).items()
        }
        return known | (self.shaker.faults if self._has_shaker_side() else {})

    def require_fault(self, name: str) -> None:
        if name not in (known := self.known_faults()):
            raise InputError(f"The twins in use have no fault '{name}'. {nearest(name, known)}")

    def mount(self, kind: str, specimens: Sequence[str]) -> None:
        """Fit fresh specimens, or those that had these names before. The frame holds the first."""
        if kind not in SPECIMEN_KINDS:
            raise InputError(f"No simulated specimen '{kind}'. {nearest(kind, SPECIMEN_KINDS)}")
        if kind not in KINDS:
            self.shaker.mount(kind, specimens)
        self.fitted = specimens[0] if specimens and kind in KINDS else None
        self.frame.fit(self._specimen(kind, self.fitted) if self.fitted else None)

    def truth(self) -> dict[str, dict[str, Any]]:
        """What each specimen so far really is, by name."""
        lamps = self.shaker.truth()["lamps"] if self._shaker_in_use() else {}
        return lamps | {name: dict(made.truth) for name, (_, made) in self._specimens.items()}

    def state(self) -> dict[str, Any]:
        """As JSON, so that a resumed run finds everything where, and as worn as, it was."""
        return {
            "position_mm": self.frame.position_mm(),
            "zero_mm": self._stand.zero_mm,
            "fitted": self.fitted,
            "fitted_at_mm": self.frame.fitted_at_mm,
            "specimens": {
                name: {"kind": kind, "history": asdict(made.history)}
                for name, (kind, made) in self._specimens.items()
            },
            "shaker": self.shaker.state() if self._shaker_in_use() else None,
        }

    def _restore(self, state: dict[str, Any]) -> None:
        for name, saved in state.get("specimens", {}).items():
            specimen = self._specimen(saved["kind"], name)
            if name == state["fitted"]:
                self.fitted = name
                self.frame.fit(specimen, state["fitted_at_mm"])
            specimen.history = SpecimenWear(**saved["history"])
        if state.get("shaker"):
            self.shaker.restore(state["shaker"])

    def _specimen(self, kind: str, name: str) -> SpecimenTwin:
        if name not in self._specimens or self._specimens[name][0] != kind:
            self._specimens[name] = (kind, make_specimen(kind, name, self._seed))
        return self._specimens[name][1]

    def _has_shaker_side(self) -> bool:
        return not self._roles <= set(_OWN_FAULTS)

    def _shaker_in_use(self) -> bool:
        return "shaker" in self.__dict__

    def _serve(self, role: str, servers: ExitStack) -> dict[str, Any]:
        twin = self._twin(role)
        server = LineServer(twin)
        servers.callback(server.close)
        address = server.visa_address if role == "meter" else server.serial_address
        timeout = self.bench.instruments[role].timeout
        if not any(name.startswith(twin.name) for name in self._scheduled):
            timeout = timeout or _PATIENT_S
        return {"address": address, "timeout": timeout}

    def _twin(self, role: str) -> LineTwin:
        name, bench = _twin_name(role), self.bench
        if role == "force_gauge" and bench.force_gauge:
            twin = _GAUGE_TWINS.get(bench.force_gauge.driver, force_gauges.ImadaTwin)
            return twin(name, self.faults, self._seed, self.frame, bench.force_gauge.capacity)
        if role == "height_gauge" and (gauge := bench.height_gauge):
            inches = gauge.unit == "in"
            return digimatic.DigimaticTwin(name, self.faults, self.frame, inches, gauge.decimals)
        if role == "meter":
            return keysight_34461a.MeterTwin(name, self.faults, self._seed, self._resistance_ohm)
        return self._stand

    def _resistance_ohm(self) -> float:
        """The meter is clipped to whatever was mounted last."""
        if self.fitted is None and self._shaker_in_use():
            return self.shaker.resistance()
        return self.frame.resistance_ohm()


def _twin_name(role: str) -> str:
    return role.replace("_", "-")


def _pointed_at_twin(config: InstrumentConfig, change: dict[str, Any]) -> InstrumentConfig:
    """Another package's driver has no twin, so the first of its role stands in for it."""
    built_in = BUILT_IN[config.role]
    driver = config.driver if config.driver in built_in else next(iter(built_in))
    stand_in: dict[str, Any] = {"driver": driver, "options": {}, "serial_number": None}
    return config.model_copy(update=stand_in | change)
