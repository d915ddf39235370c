"""Exact, unbinned rainflow counting (ASTM E1049) of a stream, by the four-point rule."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from analysis.fatigue.reversals import Array, Reversals
from analysis.simd import kernel, load, magnitude, pack

Residue = Literal["half", "repeat", "drop"]
_BATCH = 2048  # reversals
_ROOM = _BATCH + 8
_SWEEPS = 8  # each takes out about a third of what is left


@dataclass(frozen=True, eq=False)
class Cycles:
    """Holds cycles from `start` to `end`. All have one count: 1, or 0.5 for half cycles."""

    start: Array
    end: Array
    count: float = 1.0

    @property
    def range(self) -> Array:
        return np.abs(self.end - self.start)

    @property
    def amplitude(self) -> Array:
        return self.range / 2

    @property
    def mean(self) -> Array:
        return (self.start + self.end) / 2

    @property
    def total(self) -> float:
        return len(self.start) * self.count

    def pseudo_damage(self, b: float) -> float:
        """Return Σ n · amplitude^b."""
        return float(self.count * np.sum(self.amplitude**b))


class Rainflow:
    """Counts rainflow cycles in blocks of reversals. The blocks' size changes no result.

    For that it counts in batches of a fixed size, so some reversals wait until `finish`.
    """

    def __init__(self) -> None:
        self._waiting, self._stack, self._depth = np.empty(0), np.empty(0), 0
        self._scratch = np.empty(2 * _ROOM)

    def feed(self, reversals: Array) -> Cycles:
        """Take more reversals, and return the full cycles that have closed."""
        self._waiting = np.concatenate([self._waiting, reversals])
        return self._count(len(self._waiting) // _BATCH * _BATCH)

    def finish(self) -> tuple[Cycles, Array]:
        """Return the last full cycles, and the residue: the reversals that close no cycle."""
        return self._count(len(self._waiting)), self._stack[: self._depth]

    def _count(self, count: int) -> Cycles:
        points, self._waiting = self._waiting[:count], self._waiting[count:]
        most = self._depth + count
        if len(self._stack) < most:
            self._stack = np.concatenate([self._stack[: self._depth], np.empty(2 * most)])
        start, end = np.empty((2, most // 2 + 4))
        self._depth, closed = _close(points, self._stack, self._depth, start, end, self._scratch)
        return Cycles(start[:closed], end[:closed])


def residue_cycles(residue: Array, treatment: Residue) -> Cycles:
    """Count the residue: as half cycles (ASTM), as if the history repeats, or not at all."""
    if treatment == "drop" or len(residue) < 2:
        return Cycles(np.empty(0), np.empty(0))
    if treatment == "half":
        return Cycles(residue[:-1], residue[1:], 0.5)
    top = int(np.argmax(residue))
    reversals, counter = Reversals(), Rainflow()
    loop = reversals.feed(np.concatenate([residue[top:], residue[: top + 1]]))
    most, rest = counter.feed(np.concatenate([loop, reversals.last()])), counter.finish()[0]
    return Cycles(
        np.r_[most.start, rest.start, residue[top]], np.r_[most.end, rest.end, residue.min()]
    )


@kernel
def _close(
    points: Any, stack: Any, depth: int, start: Any, end: Any, scratch: Any
) -> tuple[int, int]:
    closed: Any = np.int64(0)  # for a plain constant, numba compiles the sweep twice
    for first in range(0, len(points), _BATCH):
        left = points[first : first + _BATCH]
        for sweep in range(_SWEEPS if len(left) == _BATCH else 0):
            kept = scratch[sweep % 2 * _ROOM :]
            count, closed = _sweep(left, kept, start, end, closed)
            left = kept[:count]
        for point in left:
            while depth >= 3:
                last, second = stack[depth - 1], stack[depth - 2]
                if abs(last - second) > min(abs(point - last), abs(second - stack[depth - 3])):
                    break
                start[closed], end[closed] = second, last
                closed, depth = closed + 1, depth - 2
            stack[depth] = point
            depth += 1
    return depth, closed


@kernel
def _sweep(points: Any, kept: Any, start: Any, end: Any, closed: int) -> tuple[int, int]:
    """Take out each range that lies inside both its neighbours, without a branch to mispredict."""
    kept[0], count, carry, i = points[0], 1, 0, 1
    while i + 6 <= len(points):
        here, after = load(points, i, 4), load(points, i + 1, 4)
        inner, before = magnitude(after - here), magnitude(here - load(points, i - 1, 4))
        cycles = (before >= inner) & (magnitude(load(points, i + 2, 4) - after) > inner)
        pack(start, closed, here, cycles)
        closed = pack(end, closed, after, cycles)
        count = pack(kept, count, here, ~(cycles | cycles << 1 | carry))
        carry, i = cycles >> 3, i + 4
    for point in points[i + carry :]:
        kept[count] = point
        count += 1
    return count, closed
