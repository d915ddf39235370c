"""What is plugged into the chassis, and the volts that it gives."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from simulators.shaker.plant import first_struck
from simulators.shaker.road import Road
from simulators.shaker.signals import Samples
from simulators.shaker.table import Motion, ShakerTable

FAULTS = {
    "sensor-off": "the control accelerometer falls off the table",
    "overload": "the control accelerometer overloads its input",
    "nan": "the control sensor sends invalid values",
}
IEPE_RAIL_V = 5.1
_BRIDGE_RAIL_MV_PER_V = 25.0
_IEPE_NOISE_V = 50e-6
_BRIDGE_NOISE_MV_PER_V = 2e-4


@dataclass(frozen=True)
class Accelerometer:
    point: str  # "table", "fixture", "road", or "specimen-1" and so on
    mv_per_g: float


@dataclass(frozen=True)
class Bridge:
    measure: Callable[[Samples], ArrayLike]  # from times on the clock, in the sensor's unit
    mv_per_v_per_unit: float


WiredSensor = Accelerometer | Bridge


class Sensors:
    """Simulates one acquisition's inputs. Faults strike the first accelerometer on the table."""

    def __init__(
        self, table: ShakerTable, wiring: Mapping[str, WiredSensor], terminals: list[str]
    ) -> None:
        self._table = table
        self._sensors = [wiring[terminal] for terminal in terminals]
        on_table = [t for t, sensor in wiring.items() if getattr(sensor, "point", "") == "table"]
        self._victim = next((terminals.index(t) for t in on_table if t in terminals), None)
        if self._victim is None and isinstance(self._sensors[0], Accelerometer):
            self._victim = 0
        iepe = np.array([[isinstance(sensor, Accelerometer)] for sensor in self._sensors])
        self.rails = np.where(iepe, IEPE_RAIL_V, _BRIDGE_RAIL_MV_PER_V)
        self._noise = np.where(iepe, _IEPE_NOISE_V, _BRIDGE_NOISE_MV_PER_V)
        self._road: Road | None = None

    def sample(self, motion: Motion) -> Samples:
        """Return volts, or mV/V from a bridge, shaped (inputs, samples) and not yet clipped."""
        block = self._table.rng.standard_normal((len(self._sensors), len(motion.times_s)))
        block *= self._noise
        at_point: dict[str, Samples] = {}
        for index, sensor in enumerate(self._sensors):
            if isinstance(sensor, Bridge):
                signal = sensor.mv_per_v_per_unit * np.asarray(sensor.measure(motion.times_s))
            else:
                if sensor.point not in at_point:
                    at_point[sensor.point] = self._acceleration(sensor.point, motion)
                signal = sensor.mv_per_g / 1000 * at_point[sensor.point]
            if index == self._victim:
                self._spoil(signal, motion.times_s)
            block[index] += signal
        return block

    def _acceleration(self, point: str, motion: Motion) -> Samples:
        if point == "road":
            self._road = self._road or Road(self._table.rate_hz, self._table.rng)
            return self._road.drive(motion.times_s)
        if point == "fixture":
            return self._table.plant.far_corner(motion.table)
        position = int(point.removeprefix("specimen-")) if point != "table" else 0
        # With no lamp there, the accelerometer sits on the bare fixture.
        mounted = 0 < position <= len(motion.specimens)
        return motion.specimens[position - 1] if mounted else motion.table

    def _spoil(self, volts: Samples, times_s: Samples) -> None:
        for fault, value in (("sensor-off", 0.0), ("overload", 2 * IEPE_RAIL_V), ("nan", np.nan)):
            if (at := first_struck(self._table.faults, fault, times_s)) is not None:
                volts[at:] = value
