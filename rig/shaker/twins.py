"""Starts the twins of a bench's DAQ, controller and generator around one simulated shaker."""

import re
from collections.abc import Sequence
from contextlib import ExitStack
from functools import cached_property
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from rig.config.daq import DaqConfig
from rig.engine.simulation import Simulation, Twins
from rig.shaker.bench import ShakerTwinConfig
from simulators.clock import WallClock
from simulators.line import LINE_FAULTS, LineServer

if TYPE_CHECKING:  # the shaker's simulators are slow to import
    from simulators.shaker.table import DriveTrace, ShakerTable

# A simulated clock waits for the host, so a slow answer is no sign of a stalled link.
_PATIENT_S = 60.0


class ShakerTwins(Twins):
    KINDS = ("lamp", "demo-lamp")

    def __init__(self, simulation: Simulation, state: dict[str, Any]) -> None:
        self._simulation, self._daq = simulation, simulation.bench.daq
        self._settings: ShakerTwinConfig = simulation.bench.simulation.shaker
        self._traces: dict[str, DriveTrace] = {}
        self._profiles: dict[str, ArrayLike] = dict(self._settings.stored_profiles)
        if state.get("shaker"):
            self.table.restore(state["shaker"])

    @cached_property
    def table(self) -> "ShakerTable":
        from simulators.shaker.table import ShakerTable

        simulation = self._simulation
        return ShakerTable(
            simulation.clock, simulation.faults, simulation.seed, self._settings.gain
        )

    def known_faults(self) -> dict[str, str]:
        from simulators import keysight_33500, vibrationview
        from simulators.ni import sensors, server, tasks
        from simulators.shaker import plant

        known: dict[str, str] = {}
        if self._daq:
            known |= sensors.FAULTS | tasks.FAULTS | server.FAULTS | plant.FAULTS
            if self._daq.output is None:
                del known["underflow"]
        if "controller" in self._simulation.bench.instruments:
            known |= vibrationview.FAULTS
        if "generator" in self._simulation.bench.instruments:
            own = LINE_FAULTS | keysight_33500.FAULTS
            known |= {f"generator-{name}": description for name, description in own.items()}
        return known

    def start(self, servers: ExitStack) -> dict[str, dict[str, Any]]:
        from simulators import keysight_33500, vibrationview
        from simulators.ni import chassis, server

        changes: dict[str, dict[str, Any]] = {}
        if self._daq:
            daq = chassis.Chassis(self.table, self._wiring(self._daq), self._daq.output)
            daq_server = server.DaqServer(daq)
            servers.callback(daq_server.close)
            self._traces["daq"] = daq.trace
            changes["daq"] = {"address": daq_server.address}
        if "controller" in self._simulation.bench.instruments:
            controller = vibrationview.VibrationViewTwin(self.table, self._profiles)
            rest_server = vibrationview.RestServer(controller)
            servers.callback(rest_server.close)
            self._traces["controller"] = controller.test.trace
            changes["controller"] = {"address": rest_server.address, "api_key_variable": None}
        if "generator" in self._simulation.bench.instruments:
            generator = keysight_33500.GeneratorTwin("generator", self.table, self._simulation.seed)
            line_server = LineServer(generator)
            servers.callback(line_server.close)
            self._traces["generator"] = generator.trace
            changes["generator"] = {"address": line_server.visa_address}
        for role, change in changes.items():
            if not isinstance(self.table.clock, WallClock) and not self._loses_replies(role):
                change["timeout"] = _PATIENT_S
        return changes

    def mount(self, kind: str, names: Sequence[str]) -> None:
        if kind in self.KINDS:
            self.table.mount(kind, names)

    def resistance_ohm(self) -> float | None:
        """The mounted lamps are in series, so one crack makes it infinite."""
        return self.table.resistance_ohm() if "table" in vars(self) else None

    def truth(self) -> dict[str, dict[str, Any]]:
        return self.table.truth()["lamps"] if "table" in vars(self) else {}

    def state(self) -> dict[str, Any]:
        return {"shaker": self.table.state() if "table" in vars(self) else None}

    def store_profile(self, name: str, breakpoints: ArrayLike) -> None:
        """Put a profile on the controller's disk, unless the bench file has put one there."""
        self._profiles.setdefault(name, breakpoints)

    def output(self, role: str = "daq") -> "DriveTrace":
        """Return the volts that an instrument has really put out, up to now."""
        self.table.catch_up()
        return self._traces[role]

    def _loses_replies(self, role: str) -> bool:
        """A fault on a plain socket is noticed only by waiting, in real time."""
        names = (f"{role}-{fault}" for fault in LINE_FAULTS if role == "generator")
        return any(self.table.faults.onset(name) is not None for name in names)

    def _wiring(self, daq: DaqConfig) -> dict[str, Any]:
        from simulators.ni import sensors

        wiring: dict[str, sensors.WiredSensor] = {}
        for name, channel in daq.channels.items():
            if channel.kind == "accelerometer":
                point = self._settings.wiring.get(name) or _point_named(name)
                wiring[channel.input] = sensors.Accelerometer(point, channel.sensitivity)
            else:
                measure = self._simulation.bridges[channel.kind]
                wiring[channel.input] = sensors.Bridge(measure, channel.sensitivity / channel.range)
        return wiring


def _point_named(channel: str) -> str:
    """Where an accelerometer sits, going by its name."""
    if match := re.fullmatch(r"response(?:-([1-9]\d*))?", channel):
        return f"specimen-{match[1] or 1}"
    return {"control-2": "fixture", "x": "road", "y": "road", "z": "road"}.get(channel, "table")
