"""Starts the twins of a bench's DAQ, controller and generator around one simulated shaker."""

import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from typing import Any

from numpy.typing import ArrayLike

from rig.config.shaker_bench import ControllerConfig, DaqConfig, GeneratorConfig
from rig.config.shaker_twin import ShakerTwinConfig
from simulators import keysight_33500, vibrationview
from simulators.clock import TwinClock, WallClock
from simulators.faults import Faults
from simulators.line import LINE_FAULTS, LineServer
from simulators.ni import sensors, server, tasks
from simulators.ni.chassis import Chassis
from simulators.shaker import plant, road
from simulators.shaker.lamp import POPULATIONS
from simulators.shaker.signals import Samples
from simulators.shaker.table import ShakerTable
from simulators.shaker.trace import DriveTrace

Measure = Callable[[Samples], ArrayLike]

# A simulated clock waits for the host, so a slow answer is no sign of a stalled link.
_PATIENT_S = 60.0


class SimulatedShaker:
    """`bridges` has, for "load-cell" and "extensometer", the N or mm at times on the clock."""

    KINDS = tuple(POPULATIONS)

    def __init__(
        self,
        daq: DaqConfig | None,
        controller: ControllerConfig | None,
        generator: GeneratorConfig | None,
        settings: ShakerTwinConfig,
        clock: TwinClock,
        faults: Faults,
        seed: int = 0,
        bridges: Mapping[str, Measure] | None = None,
    ) -> None:
        self._daq, self._controller, self._generator = daq, controller, generator
        self._settings, self._bridges, self._seed = settings, bridges or {}, seed
        self.table = ShakerTable(clock, faults, seed, settings.gain)
        self._traces: dict[str, DriveTrace] = {}
        self._profiles: dict[str, ArrayLike] = dict(settings.stored_profiles)
        self._servers = ExitStack()

    @property
    def faults(self) -> dict[str, str]:
        """The faults that these twins can rehearse, each with a line of description."""
        known: dict[str, str] = {}
        if self._daq:
            known |= sensors.FAULTS | tasks.FAULTS | server.FAULTS | plant.FAULTS
            if self._daq.output is None:
                del known["underflow"]
        if self._controller:
            known |= vibrationview.FAULTS
        if self._generator:
            own = LINE_FAULTS | keysight_33500.FAULTS
            known |= {f"generator-{name}": description for name, description in own.items()}
        return known

    def start(self) -> dict[str, dict[str, Any]]:
        """For each role, the fields of its config that point it at its twin."""
        changes: dict[str, dict[str, Any]] = {}
        if self._daq:
            chassis = Chassis(self.table, self._wiring(self._daq), self._daq.output)
            daq_server = server.DaqServer(chassis)
            self._servers.callback(daq_server.close)
            self._traces["daq"] = chassis.trace
            changes["daq"] = {"address": daq_server.address}
        if self._controller:
            controller = vibrationview.VibrationViewTwin(self.table, self._profiles)
            rest_server = vibrationview.RestServer(controller)
            self._servers.callback(rest_server.close)
            self._traces["controller"] = controller.test.trace
            changes["controller"] = {"address": rest_server.address, "api_key_variable": None}
        if self._generator:
            generator = keysight_33500.GeneratorTwin("generator", self.table, self._seed)
            line_server = LineServer(generator)
            self._servers.callback(line_server.close)
            self._traces["generator"] = generator.trace
            changes["generator"] = {"address": line_server.visa_address}
        for role, change in changes.items():
            if not isinstance(self.table.clock, WallClock) and not self._loses_replies(role):
                change["timeout"] = _PATIENT_S
        return changes

    def stop(self) -> None:
        self._servers.close()

    def mount(self, kind: str, names: Sequence[str]) -> None:
        self.table.mount(kind, names)

    def store_profile(self, name: str, breakpoints: ArrayLike) -> None:
        """Put a profile on the controller's disk, unless the bench file has put one there."""
        self._profiles.setdefault(name, breakpoints)

    def resistance(self, name: str | None = None) -> float:
        """Ohms through one lamp, or through all mounted lamps in series. Infinite once cracked."""
        return self.table.resistance_ohm(name)

    def output(self, role: str = "daq") -> DriveTrace:
        """The volts that an instrument has really put out, up to now."""
        self.table.catch_up()
        return self._traces[role]

    def truth(self) -> dict[str, Any]:
        lap = {"lap_s": road.LAP_S, "kurtosis": road.KURTOSIS}
        return self.table.truth() | {"road": lap | {"breakpoints": list(map(list, road.ROAD_PSD))}}

    def state(self) -> dict[str, Any]:
        return self.table.state()

    def restore(self, state: dict[str, Any]) -> None:
        self.table.restore(state)

    def _loses_replies(self, role: str) -> bool:
        """A fault on a plain socket is noticed only by waiting, in real time."""
        names = (f"{role}-{fault}" for fault in LINE_FAULTS if role == "generator")
        return any(self.table.faults.onset(name) is not None for name in names)

    def _wiring(self, daq: DaqConfig) -> dict[str, sensors.WiredSensor]:
        wiring: dict[str, sensors.WiredSensor] = {}
        for name, channel in daq.channels.items():
            if channel.kind == "accelerometer":
                point = self._settings.wiring.get(name) or _point_named(name)
                wiring[channel.input] = sensors.Accelerometer(point, channel.sensitivity)
            else:
                measure = self._bridges.get(channel.kind, lambda _: 0.0)
                wiring[channel.input] = sensors.Bridge(measure, channel.sensitivity / channel.range)
        return wiring


def _point_named(channel: str) -> str:
    """Where an accelerometer sits, going by its name."""
    if match := re.fullmatch(r"response(?:-([1-9]\d*))?", channel):
        return f"specimen-{match[1] or 1}"
    return {"control-2": "fixture", "x": "road", "y": "road", "z": "road"}.get(channel, "table")
