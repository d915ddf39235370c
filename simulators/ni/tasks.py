"""Input and output tasks: coerced rates, finite buffers, and NI's error codes."""

import math
from collections import deque
from collections.abc import Mapping

import numpy as np

from simulators.ni.sensors import Bridge, Sensors, WiredSensor
from simulators.shaker.plant import first_struck
from simulators.shaker.signals import Samples
from simulators.shaker.table import DriveTrace, Motion, ShakerTable

FAULTS = {
    "overrun": "the input buffer overflows, and the acquisition stops",
    "underflow": "the output runs out of samples, and holds its last voltage",
}


class NiError(Exception):
    def __init__(self, code: int, text: str) -> None:
        super().__init__(text)
        self.code = code


def delta_sigma_rate(wanted_hz: float, top_hz: float) -> float:
    """Round the rate up to the next of top/1 … top/31."""
    if not 0 < wanted_hz <= top_hz:
        raise NiError(-200077, f"Requested sample rate is not supported. Maximum: {top_hz:g}")
    return top_hz / min(math.floor(top_hz / wanted_hz + 1e-9), 31)


class SampleFifo:
    """Queues samples along the last axis, first in, first out."""

    def __init__(self) -> None:
        self.count = 0
        self._blocks: deque[Samples] = deque()

    def put(self, block: Samples) -> None:
        self._blocks.append(block)
        self.count += block.shape[-1]

    def take(self, count: int) -> Samples:
        self.count -= count
        parts = []
        while count:
            block = self._blocks.popleft()
            if block.shape[-1] > count:
                self._blocks.appendleft(block[..., count:])
            parts.append(block[..., :count])
            count -= parts[-1].shape[-1]
        return np.concatenate(parts, axis=-1) if parts else np.empty(0)


class Task:
    def __init__(self) -> None:
        self.terminals: list[str] = []
        self.rate_hz = 0.0
        self.capacity = 0
        self.buffer = SampleFifo()
        self.reserved = False
        self.running = False
        self.error: NiError | None = None

    def stop(self, error: NiError | None = None) -> None:
        self.running, self.error = False, error

    def check(self) -> None:
        if self.error:
            raise self.error


class InputTask(Task):
    def __init__(self, table: ShakerTable, wiring: Mapping[str, WiredSensor]) -> None:
        super().__init__()
        self._table, self._wiring = table, wiring
        self._scales: list[list[float]] = []
        self.overloaded: set[str] = set()

    def add(self, terminal: str, units_per_volt: float) -> None:
        self.terminals.append(terminal)
        self._scales.append([units_per_volt])

    def set_clock(self, wanted_hz: float) -> None:
        """Set the rate from the first module's timebase: NI 9237 for a bridge, else NI 9234."""
        bridge = isinstance(self._wiring[self.terminals[0]], Bridge)
        self.rate_hz = delta_sigma_rate(wanted_hz, 50_000 if bridge else 51_200)
        self.capacity = self.capacity or 10_000

    def start(self) -> None:
        # A shaker that something else is driving carries on undisturbed.
        drive = self._table.drive
        if self._table.rate_hz != self.rate_hz or not (drive and drive.running):
            self._table.set_rate(self.rate_hz)
        self._sensors = Sensors(self._table, self._wiring, self.terminals)
        self.buffer, self.running, self.error = SampleFifo(), True, None
        self._table.watchers.append(self._acquire)

    def stop(self, error: NiError | None = None) -> None:
        if self.running:
            self._table.watchers.remove(self._acquire)
        super().stop(error)

    def _acquire(self, motion: Motion) -> None:
        block, rails = self._sensors.sample(motion), self._sensors.rails
        peaks = np.maximum(block.max(axis=1), -block.min(axis=1))
        if (clipped := np.flatnonzero(peaks > rails[:, 0])).size:
            self.overloaded.update(self.terminals[index] for index in clipped)
            np.clip(block, -rails, rails, out=block)
        block *= self._scales
        struck = first_struck(self._table.faults, "overrun", motion.times_s)
        self.buffer.put(block[:, :struck])
        if self.buffer.count > self.capacity:
            self.buffer = SampleFifo()  # the oldest samples, which are next, have been overwritten
        elif struck is None or not self._table.faults.take("overrun"):
            return
        self.stop(NiError(-200279, "The application is not able to keep up with the acquisition."))


class OutputTask(Task):
    """Simulates an NI 9263, which can run on the inputs' clock, or else a delta-sigma module."""

    def __init__(self, table: ShakerTable, trace: DriveTrace, delta_sigma: bool) -> None:
        super().__init__()
        self._table, self.trace, self._delta_sigma = table, trace, delta_sigma
        self.generated = 0
        self.limit_v = 10.0
        self.finite = False
        self.regenerates = True
        self.triggered = False
        self.armed = False
        self._foreign_clock = False

    def set_clock(self, wanted_hz: float, source: str) -> None:
        self._foreign_clock = bool(source)
        if source:
            self.rate_hz = wanted_hz
        elif self._delta_sigma:
            self.rate_hz = delta_sigma_rate(wanted_hz, 51_200)
        else:
            self.rate_hz = 80e6 / math.floor(80e6 / wanted_hz + 1e-6)

    def verify(self) -> None:
        if self._foreign_clock and self._delta_sigma:
            raise NiError(-200077, "The sample clock source is not supported by this device.")
        if self.regenerates and not self.finite:
            raise NiError(-200077, "This twin does not regenerate a continuous output.")

    def put(self, volts: Samples) -> None:
        if not np.abs(volts).max() <= self.limit_v:
            raise NiError(-200561, "Attempted to write a sample that is too large or too small.")
        self.buffer.put(volts)

    def start(self) -> None:
        if not self.buffer.count:
            raise NiError(-200462, "Generation cannot be started: the output buffer is empty.")
        self.armed = True
        if not self.triggered:
            if not self._table.watchers:
                self._table.set_rate(self.rate_hz)
            self.trigger()

    def trigger(self) -> None:
        self.armed, self.running = False, True
        self._table.drive = self

    def stop(self, error: NiError | None = None) -> None:
        self.armed = False
        super().stop(error)

    def generate(self, times_s: Samples) -> Samples:
        count = min(len(times_s), self.buffer.count)
        struck = None if self.finite else first_struck(self._table.faults, "underflow", times_s)
        if struck is not None and self._table.faults.take("underflow"):
            count = min(count, struck)
        volts = self.buffer.take(count)
        self.trace.add(times_s[:count], volts)
        self.generated += count
        if self.finite and not self.buffer.count:
            self.stop()
        elif count < len(times_s):
            self.stop(NiError(-200290, "Generation stopped to prevent regenerating old samples."))
        return np.concatenate([volts, np.full(len(times_s) - count, self.trace.volts)])
