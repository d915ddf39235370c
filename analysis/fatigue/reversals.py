"""The peaks and valleys of a stream of samples."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from analysis.simd import kernel, load, pack

Array = NDArray[np.float64]


class Reversals:
    """Finds a stream's peaks and valleys. Both end samples count, and a plateau counts once.

    A `gate` is a hysteresis: no reversal is kept that a range of at least the gate does not follow.
    """

    def __init__(self, gate: float = 0.0) -> None:
        self._gate = gate
        self._last: float | None = None  # the candidate for the next reversal
        self._other = 0.0  # until the signal first moves: the lowest sample; `_last` is the highest
        self._rising: bool | None = None

    def feed(self, block: ArrayLike) -> Array:
        """Return the reversals that this block confirms. Every sample must be finite."""
        samples = np.ascontiguousarray(block, float)
        points, count = np.empty(len(samples) + 5), 0
        if self._rising is None:
            samples = self._skip_rest(samples)
            if self._rising is None:
                return points[:0]
            points[0], count = self._other, 1
        if self._gate:
            found = _beyond_gate(samples, self._last, self._rising, self._gate, points, count)
        else:
            found = _turns(samples, self._last, self._rising, points, count)
        count, self._last, self._rising = found
        return points[:count]

    def last(self) -> Array:
        """Return the final reversal, as if the stream ended here."""
        return np.array([] if self._rising is None else [self._last])

    def _skip_rest(self, samples: Array) -> Array:
        """Find the first reversal, and return the samples after the signal first moves."""
        for start in range(0, len(samples), 1024):
            part = samples[start : start + 1024]
            if self._last is None:
                self._last = self._other = part[0]
            high = np.maximum(np.maximum.accumulate(part), self._last)
            low = np.minimum(np.minimum.accumulate(part), self._other)
            moved = np.flatnonzero((high > low) & (high - low >= self._gate))
            if moved.size:
                at = moved[0]
                self._rising = bool(part[at] == high[at])
                self._last, self._other = part[at], low[at] if self._rising else high[at]
                return samples[start + at + 1 :]
            self._last, self._other = high[-1], low[-1]
        return samples[:0]


@kernel
def _turns(x: Any, last: float, rising: bool, points: Any, count: int) -> tuple[int, float, bool]:
    i, direction = 0, np.int64(rising)
    while i < len(x):
        if i == 0 or i + 16 > len(x):
            if x[i] != last and (x[i] > last) != direction:
                points[count] = last
                count, direction = count + 1, 1 - direction
            last, i = x[i], i + 1
            continue
        while i + 16 <= len(x):
            after, before = load(x, i, 16), load(x, i - 1, 16)
            up, not_down = after > before, after >= before
            # A rise starts a carry and a plateau passes it on, so the carries of this sum say
            # which way the signal was heading before each step.
            heading = (up + not_down + direction) ^ up ^ not_down
            turned = heading ^ (heading >> 1)
            for k in range(0, 16, 4):
                count = pack(points, count, load(x, i - 1 + k, 4), turned >> k)
            direction, i = heading >> 16, i + 16
        last = x[i - 1]
    return count, last, direction == 1


@kernel
def _beyond_gate(
    x: Any, last: float, rising: bool, gate: float, points: Any, count: int
) -> tuple[int, float, bool]:
    for value in x:
        retreat = last - value if rising else value - last
        if retreat >= gate:
            points[count] = last
            count, last, rising = count + 1, value, not rising
        elif retreat < 0:
            last = value
    return count, last, rising
