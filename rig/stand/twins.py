"""Starts the twins of a bench's gauges, stand and meter around one simulated load frame."""

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import asdict
from typing import Any

from rig.config.instrument import InstrumentConfig
from rig.engine.simulation import Simulation, Twins
from rig.stand.bench import ForceGaugeConfig, HeightGaugeConfig
from simulators import digimatic, esm303, force_gauges, keysight_34461a
from simulators.frame import HandWheel, LoadFrame
from simulators.line import LINE_FAULTS, LineServer, LineTwin
from simulators.specimens import KINDS, SpecimenTwin, SpecimenWear, make_specimen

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


class StandTwins(Twins):
    KINDS = tuple(KINDS)

    def __init__(self, simulation: Simulation, state: dict[str, Any]) -> None:
        self.frame = frame = LoadFrame(simulation.clock, state.get("position_mm", 0.0))
        self.hand = HandWheel(frame, simulation.seed)
        self.fitted: str | None = None  # the specimen in the frame
        self._simulation = simulation
        self._specimens: dict[str, tuple[str, SpecimenTwin]] = {}
        zero_mm = state.get("zero_mm", 0.0)
        self._stand = esm303.Esm303Twin("stand", simulation.faults, frame, zero_mm)
        simulation.bridges |= {"load-cell": frame.pull_n, "extensometer": frame.extension_mm}
        for name, saved in state.get("specimens", {}).items():
            specimen = self._specimen(saved["kind"], name)
            if name == state["fitted"]:
                self.fitted = name
                frame.fit(specimen, state["fitted_at_mm"])
            specimen.history = SpecimenWear(**saved["history"])

    def known_faults(self) -> dict[str, str]:
        return {
            f"{role.replace('_', '-')}-{fault}": description
            for role, own in _OWN_FAULTS.items()
            if role in self._simulation.roles
            for fault, description in (LINE_FAULTS | own).items()
        }

    def start(self, servers: ExitStack) -> dict[str, dict[str, Any]]:
        tables = self._simulation.bench.instruments
        return {role: self._serve(tables[role], servers) for role in _OWN_FAULTS if role in tables}

    def mount(self, kind: str, names: Sequence[str]) -> None:
        """The frame holds the first specimen. Mounting one on the shaker empties it."""
        self.fitted = names[0] if names and kind in KINDS else None
        self.frame.fit(self._specimen(kind, self.fitted) if self.fitted else None)

    def resistance_ohm(self) -> float | None:
        return self.frame.resistance_ohm() if self.fitted else None

    def truth(self) -> dict[str, dict[str, Any]]:
        return {name: dict(made.truth) for name, (_, made) in self._specimens.items()}

    def state(self) -> dict[str, Any]:
        return {
            "position_mm": self.frame.position_mm(),
            "zero_mm": self._stand.zero_mm,
            "fitted": self.fitted,
            "fitted_at_mm": self.frame.fitted_at_mm,
            "specimens": {
                name: {"kind": kind, "history": asdict(made.history)}
                for name, (kind, made) in self._specimens.items()
            },
        }

    def _specimen(self, kind: str, name: str) -> SpecimenTwin:
        if name not in self._specimens or self._specimens[name][0] != kind:
            self._specimens[name] = (kind, make_specimen(kind, name, self._simulation.seed))
        return self._specimens[name][1]

    def _serve(self, config: InstrumentConfig, servers: ExitStack) -> dict[str, Any]:
        twin = self._twin(config)
        server = LineServer(twin)
        servers.callback(server.close)
        address = server.visa_address if config.role == "meter" else server.serial_address
        names = (f"{twin.name}-{fault}" for fault in LINE_FAULTS | _OWN_FAULTS[config.role])
        faulty = any(self._simulation.faults.onset(name) is not None for name in names)
        return {"address": address, "timeout": config.timeout or (None if faulty else _PATIENT_S)}

    def _twin(self, config: InstrumentConfig) -> LineTwin:
        name, simulation = config.role.replace("_", "-"), self._simulation
        faults, seed = simulation.faults, simulation.seed
        if isinstance(config, ForceGaugeConfig):
            twin = _GAUGE_TWINS.get(config.driver, force_gauges.ImadaTwin)
            return twin(name, faults, seed, self.frame, config.capacity)
        if isinstance(config, HeightGaugeConfig):
            inches = config.unit == "in"
            return digimatic.DigimaticTwin(name, faults, self.frame, inches, config.decimals)
        if config.role == "meter":
            return keysight_34461a.MeterTwin(name, faults, seed, simulation.resistance_ohm)
        return self._stand
