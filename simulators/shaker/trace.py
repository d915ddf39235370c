"""What an oscilloscope on the amplifier's input would have shown."""

from collections import deque

import numpy as np

from simulators.shaker.signals import Samples

_KEPT_SAMPLES = 1_000_000


class DriveTrace:
    """Records the drive's last million samples. Between outputs, the last voltage is held."""

    def __init__(self) -> None:
        self.volts = 0.0  # now
        self.peak_v = 0.0
        self.last_live_s: float | None = None  # the last moment at which it was not 0 V
        self._blocks: deque[tuple[Samples, Samples]] = deque()
        self._kept = 0

    def add(self, times_s: Samples, volts: Samples) -> None:
        if not len(volts):
            return
        if (live := np.flatnonzero(volts)).size:
            self.last_live_s = float(times_s[live[-1]])
            self.peak_v = max(self.peak_v, float(np.abs(volts).max()))
        elif self.volts:
            self.last_live_s = float(times_s[0])
        self.volts = float(volts[-1])
        self._blocks.append((times_s, volts))
        self._kept += len(volts)
        while self._kept - len(self._blocks[0][1]) >= _KEPT_SAMPLES:
            self._kept -= len(self._blocks.popleft()[1])

    def samples(self) -> tuple[Samples, Samples]:
        """Return the times on the bench's clock, and the volts."""
        times, volts = zip((np.empty(0), np.empty(0)), *self._blocks, strict=True)
        return np.concatenate(times), np.concatenate(volts)
