"""The random test that a commercial controller runs by itself, on its own accelerometer."""

import math

import numpy as np
from numpy.typing import ArrayLike

from simulators.shaker.signals import Samples, ShapedNoise, on_log_axes
from simulators.shaker.table import DriveTrace, Motion, ShakerTable

_START_S, _CHANGE_S, _STOP_S = 2.0, 0.5, 0.25
_ABORT_DB = 6.0
_WATCH_S = 0.5


class RandomTest:
    """Simulates a controller's random test, equalised with the plant's true response."""

    def __init__(self, table: ShakerTable) -> None:
        self.trace = DriveTrace()
        self.state = "stopped"  # or starting, changing, running, stopping
        self.stop_code = "Stop Button Pressed"
        self.aborted = self.open_loop = False
        self._table, self._level = table, 1.0
        self._gain = self._target = self._per_s = 0.0

    @property
    def running(self) -> bool:
        return self.state != "stopped"

    def start(self, breakpoints: ArrayLike) -> None:
        self._breakpoints, self._rate_hz = breakpoints, 0.0
        self._energy = self._wanted = self._watched_s = 0.0
        self.aborted = self.open_loop = False
        self._table.drive = self
        self._table.watchers.append(self._watch)
        self._head_for(self._level, _START_S, "starting")

    def set_level(self, level_db: float) -> None:
        self._level = 10 ** (level_db / 20)
        if self.state in ("starting", "changing", "running"):
            self._head_for(self._level, _CHANGE_S, "changing")

    def stop(self, code: str, *, aborted: bool = False) -> None:
        if self.state not in ("stopped", "stopping"):
            self.stop_code, self.aborted = code, aborted
            self._head_for(0.0, _STOP_S, "stopping")

    def generate(self, times_s: Samples) -> Samples:
        if self._rate_hz != self._table.rate_hz:
            self._rate_hz = self._table.rate_hz
            self._noise = ShapedNoise(self._drive_density, self._rate_hz, self._table.rng)
        reach = self._per_s / self._rate_hz * np.arange(1, len(times_s) + 1)
        self._gains = self._target + np.sign(self._gain - self._target) * np.maximum(
            abs(self._gain - self._target) - reach, 0
        )
        self._gain = self._gains[-1]
        volts = np.clip(self._noise.take(len(times_s)) * self._gains, -10, 10)
        self.trace.add(times_s, volts)
        if self._gain == self._target:
            self.state = "running" if self._gain else "stopped"
        return volts

    def _head_for(self, target: float, seconds: float, state: str) -> None:
        self._target, self._per_s, self.state = target, abs(target - self._gain) / seconds, state

    def _drive_density(self, hz: Samples) -> Samples:
        demand = on_log_axes(hz, self._breakpoints)
        self._variance = float(demand.sum() * hz[1])
        return demand / np.maximum(np.abs(self._table.response(hz)) ** 2, 1e-9)

    def _watch(self, motion: Motion) -> None:
        if not self.running:
            self._table.watchers.remove(self._watch)
            return
        if self._table.faults.take("controller-abort"):
            self.stop("Emergency Stop", aborted=True)
        self._energy += float(motion.table @ motion.table)
        self._wanted += self._variance * float(self._gains @ self._gains)
        self._watched_s += len(motion.table) / self._rate_hz
        if self._watched_s >= _WATCH_S:
            error_db = 10 * math.log10((self._energy + 1e-9) / (self._wanted + 1e-9))
            if self.state == "running" and abs(error_db) > _ABORT_DB:
                self.open_loop = error_db < 0
                self.stop("Open Loop" if self.open_loop else "RMS Abort", aborted=True)
            self._energy = self._wanted = self._watched_s = 0.0
