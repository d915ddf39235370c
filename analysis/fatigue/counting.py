"""The counting methods of ASTM E1049 on a stream, and what is tallied from their cycles."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from analysis.fatigue.rainflow import Cycles, Rainflow, Residue, residue_cycles
from analysis.fatigue.reversals import Array, Reversals

Method = Literal["rainflow", "range-pair", "simple-range"]
_PIECE = 1 << 16  # samples whose reversals stay in the processor's cache
_SMALLEST_SHARE = 0.2  # of the largest range: below it lie noise and ripple, which do no damage
_FEWEST_CYCLES = 5  # a count below this is mostly chance


def find_reversals(blocks: Iterable[ArrayLike], gate: float = 0.0) -> Iterator[Array]:
    reversals = Reversals(gate)
    for block in map(np.asarray, blocks):
        for start in range(0, len(block), _PIECE):
            yield reversals.feed(block[start : start + _PIECE])
    yield reversals.last()


def count_cycles(
    reversals: Iterable[Array], method: Method = "rainflow", residue: Residue = "half"
) -> Iterator[Cycles]:
    """Count the cycles in blocks of reversals. Only the rainflow method uses `residue`."""
    if method == "simple-range":
        points = np.empty(0)
        for block in reversals:
            points = np.concatenate([points[-1:], block])
            yield Cycles(points[:-1], points[1:], 0.5)
        return
    counter = Rainflow()
    yield from map(counter.feed, reversals)
    last, unclosed = counter.finish()
    yield last
    if method == "rainflow":
        yield residue_cycles(unclosed, residue)
    else:
        forward, left = _pair_ranges(unclosed)
        backward, left = _pair_ranges(left[::-1])
        yield forward
        yield Cycles(backward.end, backward.start)
        yield residue_cycles(left[::-1], "half")


def _pair_ranges(points: Array) -> tuple[Cycles, Array]:
    """Count a range as a cycle once the next is as large. Also return the points left over."""
    stack: list[float] = []
    pairs = []
    for point in points:
        while len(stack) >= 2 and abs(point - stack[-1]) >= abs(stack[-1] - stack[-2]):
            pairs.append(stack[-2:])
            del stack[-2:]
        stack.append(point)
    start, end = np.reshape(pairs, (-1, 2)).T
    return Cycles(start, end), np.array(stack)


class CycleTally:
    """Sums cycles into range-mean and from-to matrices, for a signal from `low` to `high`."""

    def __init__(self, low: float, high: float, bins: int) -> None:
        top = high if high > low else low + max(1, abs(low))
        self.level_edges = np.linspace(low, top, bins + 1)
        self.range_edges = self.level_edges - low
        self.range_mean = np.zeros((bins, bins))  # [range, mean]
        self.from_to = np.zeros((bins, bins))  # [from, to]
        self.total = self.range_max = 0.0

    def add(self, cycles: Cycles) -> None:
        low, ranges = self.level_edges[0], cycles.range
        self.total += cycles.total
        self.range_max = max(self.range_max, float(ranges.max(initial=0)))
        self.range_mean += cycles.count * self._histogram(ranges, cycles.mean - low)
        self.from_to += cycles.count * self._histogram(cycles.start - low, cycles.end - low)

    def _histogram(self, rows: Array, columns: Array) -> NDArray[np.intp]:
        bins = len(self.from_to)
        row, column = (
            np.minimum((values * bins / self.range_edges[-1]).astype(int), bins - 1)
            for values in (rows, columns)
        )
        return np.bincount(row * bins + column, minlength=bins**2).reshape(bins, bins)


class LevelTally:
    """Counts up-crossings and peaks above `reference`, down-crossings and valleys below it."""

    def __init__(self, levels: Array, reference: float) -> None:
        self.levels, self.reference = levels, reference
        self.crossings = np.zeros(len(levels), int)  # of each level
        self.peaks = np.zeros(len(levels) - 1, int)  # between neighbouring levels
        self._points = np.empty(0)

    def watch(self, reversals: Iterable[Array]) -> Iterator[Array]:
        """Tally the reversals as they pass."""
        for block in reversals:
            self._add(block)
            yield block

    def _add(self, block: Array) -> None:
        seen = max(len(self._points) - 1, 0)
        points = np.concatenate([self._points, block])
        start, end = points[seen:-1], points[seen + 1 :]
        up = end > start
        upwards = self._reaching(end[up], 1) - self._reaching(start[up], 1)
        downwards = self._reaching(end[~up], -1) - self._reaching(start[~up], -1)
        self.crossings += np.where(self.levels >= self.reference, upwards, downwards)
        inner = points[1:-1]  # the ends of a record are neither peak nor valley
        counted = np.where(inner > points[:-2], inner > self.reference, inner < self.reference)
        self.peaks += np.histogram(inner[counted], self.levels)[0]
        self._points = points[-2:]

    def _reaching(self, values: Array, sign: int) -> NDArray[np.intp]:
        """Count the values at or beyond each level."""
        return len(values) - np.searchsorted(np.sort(sign * values), sign * self.levels)


@dataclass(frozen=True, eq=False)
class RangeSpectrum:
    """Holds a history's cycle counts, to find how often it must run to match another."""

    ranges: Array
    exceeding: Array  # the cycles of at least each range
    range_max: float
    relative_damage: float  # Σ n · (range / ranges[-1])^b

    @classmethod
    def of(cls, counted: Iterable[Cycles], ranges: Array, b: float) -> "RangeSpectrum":
        exceeding, largest, damage = np.zeros(len(ranges)), 0.0, 0.0
        for cycles in counted:
            sizes = np.sort(cycles.range)
            exceeding += cycles.count * (len(sizes) - np.searchsorted(sizes, ranges))
            largest = max(largest, float(sizes.max(initial=0)))
            damage += cycles.count * float(np.sum((sizes / ranges[-1]) ** b))
        return cls(ranges, exceeding, largest, damage)


def overlay_factor(track: RangeSpectrum, field: RangeSpectrum) -> float | None:
    """Return the factor on the track's cycle counts that best matches the field's spectrum."""
    fewest = np.minimum(track.exceeding, field.exceeding)
    large = track.ranges >= _SMALLEST_SHARE * min(track.range_max, field.range_max)
    for shared in (large & (fewest >= _FEWEST_CYCLES), large & (fewest > 0)):
        if shared.any():
            return float(np.exp(np.log(field.exceeding[shared] / track.exceeding[shared]).mean()))
    return None
