"""Min-max summaries of signals: few points to draw, and every peak among them."""

import math
from dataclasses import dataclass, replace

import numpy as np

from rig.recording import Samples

COLUMNS = 1000  # pairs of extremes across one plot


def extremes(low: Samples, high: Samples, size: int) -> tuple[Samples, Samples]:
    """Return the minimum and maximum of each `size` values, ignoring NaN."""
    if size == 1 or not len(low):
        return low, high
    starts = np.arange(0, len(low), size)
    return np.fmin.reduceat(low, starts), np.fmax.reduceat(high, starts)


def zigzag(x: Samples, low: Samples, high: Samples) -> tuple[Samples, Samples]:
    """Join the minima and maxima into one line."""
    return np.repeat(x, 2), np.column_stack([low, high]).ravel()


@dataclass
class LiveTrace:
    """The latest seconds of a live channel, as minima and maxima."""

    name: str
    unit: str
    step_s: float  # of one pair of extremes
    end_s: float  # since the channel began
    low: Samples
    high: Samples


class TraceBuffer:
    """Keeps a little more than the last `span_s` of a channel, in constant memory."""

    def __init__(self, name: str, unit: str, rate_hz: float, span_s: float) -> None:
        self._size = max(1, round(span_s * rate_hz / COLUMNS))
        self._kept = math.ceil(1.25 * span_s * rate_hz / self._size)
        self._rest: Samples = np.empty(0, np.float32)
        self.trace = LiveTrace(name, unit, self._size / rate_hz, 0.0, self._rest, self._rest)

    def add(self, samples: Samples) -> None:
        samples, old = np.concatenate([self._rest, samples]), self.trace
        whole = len(samples) - len(samples) % self._size
        low, high = extremes(samples[:whole], samples[:whole], self._size)
        self._rest = samples[whole:]
        self.trace = replace(
            old,
            end_s=old.end_s + len(low) * old.step_s,
            low=np.concatenate([old.low, low])[-self._kept :],
            high=np.concatenate([old.high, high])[-self._kept :],
        )
