"""The load frame that gauges, stand and hand share: a crosshead, and the specimen under it."""

import math
import threading
from collections import deque

import numpy as np
from numpy.typing import NDArray

from simulators.clock import TwinClock
from simulators.specimens import FREE_LENGTH_MM, GAUGE_LENGTH_MM, SpecimenTwin


class LoadFrame:
    """Simulates a crosshead and its specimen, updated whenever it is read. Up is positive."""

    def __init__(self, clock: TwinClock, position_mm: float = 0.0) -> None:
        self._clock = clock
        self._lock = threading.RLock()
        self._specimen: SpecimenTwin | None = None
        self._position = self._target = self.fitted_at_mm = position_mm
        self._speed = 0.0
        # (time, load, extension), for a DAQ that samples a little in the past
        self._trace = deque([(clock.now(), 0.0, 0.0)], maxlen=64)

    def fit(self, specimen: SpecimenTwin | None, at_mm: float | None = None) -> None:
        """Mount a specimen, slightly slack, at `at_mm` or else where the crosshead stands."""
        with self._lock:
            self._catch_up()
            if specimen is not self._specimen:
                self._specimen = specimen
                self.fitted_at_mm = self._position if at_mm is None else at_mm
                self._catch_up()

    def move(self, target_mm: float, speed_mm_per_s: float) -> None:
        with self._lock:
            self._catch_up()
            self._target, self._speed = target_mm, speed_mm_per_s

    def stop(self) -> None:
        with self._lock:
            self._target = self.position_mm()

    def position_mm(self) -> float:
        self._catch_up()
        return self._position

    def heading(self) -> int:
        """Return 1 while moving up, -1 while moving down, and 0 at rest."""
        return int(np.sign(self._target - self.position_mm()))

    def push_n(self) -> float:
        """Return the force on a gauge on the crosshead. A pull is negative."""
        self._catch_up()
        return -self._specimen.sense * self._specimen.force_n if self._specimen else 0.0

    def resistance_ohm(self) -> float:
        self._catch_up()
        return self._specimen.resistance_ohm() if self._specimen else math.inf

    def pull_n(self, times_s: NDArray[np.float64]) -> NDArray[np.float64]:
        return self._traced(times_s, 1)

    def extension_mm(self, times_s: NDArray[np.float64]) -> NDArray[np.float64]:
        return self._traced(times_s, 2)

    def _traced(self, times_s: NDArray[np.float64], column: int) -> NDArray[np.float64]:
        with self._lock:
            self._catch_up()
            trace = np.array(self._trace)
        return np.interp(times_s, trace[:, 0], trace[:, column])

    def _catch_up(self) -> None:
        with self._lock:
            now = self._clock.now()
            elapsed = max(now - self._trace[-1][0], 0.0)
            left, step = self._target - self._position, self._speed * elapsed
            arrived = abs(left) <= step + 1e-9
            self._position = self._target if arrived else self._position + math.copysign(step, left)
            pull = extension = 0.0
            if specimen := self._specimen:
                specimen.load(self._position - self.fitted_at_mm, elapsed)
                pull = specimen.sense * specimen.force_n
                extension = specimen.stretch_mm * GAUGE_LENGTH_MM / FREE_LENGTH_MM
            if not elapsed:
                self._trace.pop()
            self._trace.append((now, pull, extension))


class HandWheel:
    """Simulates an operator's turns of the wheel, which take time and are up to 10 % off."""

    def __init__(self, frame: LoadFrame, seed: int) -> None:
        self._frame = frame
        self._rng = np.random.default_rng([seed, *b"hand"])

    def turn(self, by_mm: float) -> None:
        by_mm *= self._rng.uniform(0.9, 1.1)
        seconds = self._rng.uniform(0.4, 0.9)
        self._frame.move(self._frame.position_mm() + by_mm, abs(by_mm) / seconds)
