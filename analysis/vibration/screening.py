"""Screens a signal before it is counted, and bridges its missing samples and spikes."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from analysis.errors import AnalysisError
from analysis.vibration.psd import Array

_WIDEST = 3  # samples in a spike
_MARGIN = 2  # calm steps that must lie on each side of one
_JUMP = 12  # times the mean step, which for Gaussian steps is 9.6 standard deviations
MOST_MISSING = 0.05
_SEGMENTS = 32  # whose means show the baseline
_FLAT = 32  # equal samples in a row that make a dropout


@dataclass
class DefectTally:
    count: int = 0
    first: int = 0  # the index of the first

    def add(self, index: int, count: int = 1) -> None:
        self.first = self.first if self.count else int(index)
        self.count += int(count)


def bridge_missing(blocks: Iterable[Array], finds: DefectTally) -> Iterator[Array]:
    """Interpolate across NaN and infinity. Where a block ends in them, hold the last value."""
    position, waiting, last = 0, 0, None
    for block in blocks:
        good = np.isfinite(block)
        if not good.all():
            finds.add(position + int(good.argmin()), int(np.sum(~good)))
            index, values = np.flatnonzero(good), block[good]
            if last is not None:
                index, values = np.append(-1, index), np.append(last, values)
            if not index.size:
                position, waiting = position + len(block), waiting + len(block)
                continue
            block = np.interp(np.arange(len(block)), index, values)
        while waiting:
            held = min(waiting, 1 << 16)
            waiting -= held
            yield np.full(held, block[0])
        position, last = position + len(block), block[-1]
        yield block


def watch_spikes(blocks: Iterable[Array], finds: DefectTally, remove: bool) -> Iterator[Array]:
    """Count, and optionally remove, large jumps that return within three samples."""
    reach = _WIDEST + 2 * _MARGIN + 1  # samples held back, so that a spike is seen whole
    held, position, limit = np.empty(0), 0, 0.0
    for block in _padded(blocks, reach):
        samples = np.concatenate([held, block])
        steps = np.diff(samples)
        sizes = np.abs(steps)
        if len(steps) > (1000 if limit else 30):
            limit = max(_JUMP * sizes.mean(), 2 * samples.std())
        done = max(len(samples) - reach, 0)
        if limit:
            leaps = np.flatnonzero(sizes[_MARGIN : done + _MARGIN] > limit) + _MARGIN
            for start in leaps.tolist():
                if width := _spike_width(steps, start):
                    finds.add(position + start + 1 - reach)
                    if remove:
                        ends = samples[start], samples[start + width + 1]
                        samples[start : start + width + 2] = np.linspace(*ends, width + 2)
        if len(ready := samples[max(reach - position, 0) : done]):
            yield ready
        held, position = samples[done:], position + done


def _spike_width(steps: Array, start: int) -> int:
    """Count the samples of the spike that begins at step `start`, or return 0 if none does."""
    calm = abs(steps[start]) / 3
    for width in range(1, _WIDEST + 1):
        end = start + width + 1
        around = np.r_[steps[start - _MARGIN : start], steps[end : end + _MARGIN]]
        if abs(steps[start:end].sum()) < calm and np.abs(around).max() < calm:
            return width
    return 0


def _padded(blocks: Iterable[Array], count: int) -> Iterator[Array]:
    """Add a level stretch at each end, so that a wild first or last sample shows as a spike."""
    recent = np.empty(0)
    for block in blocks:
        lead = np.full(0 if recent.size else count, np.median(block[:3]))
        recent = np.append(recent, block[-3:])[-3:]
        yield np.append(lead, block) if lead.size else block
    if recent.size:
        yield np.full(count, np.median(recent))


class ScreenedSignal:
    """Finds a signal's faults and baseline. `read` must give its blocks afresh at each call.

    `offset` is the level at which the signal rests at one end, as a shock does; otherwise its mean.
    `drift` is the rise of a straight baseline from end to end, or 0 where none stands out.
    `wander` is the rms of the means over `wander_samples`, or 0 where it is small.
    """

    def __init__(self, read: Callable[[], Iterable[Array]], samples: int, despike: bool) -> None:
        self._read, self.samples, self._despike = read, samples, despike
        self.missing, self.spikes, self.dropouts = DefectTally(), DefectTally(), DefectTally()
        self.low, self.high = math.inf, -math.inf
        self._at_low = self._at_high = self._repeats = 0
        self._head = self._tail = np.empty(0)
        self._sums, self._squares = np.zeros(min(_SEGMENTS, samples)), 0.0
        self._edges = np.arange(len(self._sums) + 1) * samples // max(len(self._sums), 1)
        position = 0
        with np.errstate(over="ignore", invalid="ignore"):
            for block in watch_spikes(bridge_missing(read(), self.missing), self.spikes, despike):
                self._add(block, position)
                position += len(block)
        self._refuse_unusable()
        self._find_baseline()
        if self._repeats > samples / 5 or self.rests:  # coarse steps or silence, not dropouts
            self.dropouts = DefectTally()
        self.clipped = {
            level: count
            for level, count in ((self.low, self._at_low), (self.high, self._at_high))
            if self._is_a_limit(level, count)
        }

    def blocks(self) -> Iterator[Array]:
        """Yield the samples, with missing ones bridged and, if asked, spikes too."""
        blocks = iter(self._read())
        if self.missing.count:
            blocks = bridge_missing(blocks, DefectTally())
        if self._despike and self.spikes.count:
            blocks = watch_spikes(blocks, DefectTally(), True)
        return blocks

    def centred_blocks(self) -> Iterator[Array]:
        """Yield `blocks` with the offset and the drift removed."""
        position = 0
        for block in self.blocks():
            centred = block - self.offset
            if self.drift:
                centred -= self.drift * ((position + np.arange(len(block))) / self.samples - 0.5)
            position += len(block)
            yield centred

    def _add(self, block: Array, position: int) -> None:
        low, high = float(block.min()), float(block.max())
        if low <= self.low:
            self._at_low = self._at_low * (low == self.low) + int(np.sum(block == low))
        if high >= self.high:
            self._at_high = self._at_high * (high == self.high) + int(np.sum(block == high))
        self.low, self.high = min(self.low, low), max(self.high, high)
        end = min(max(16, self.samples // 200), 4096)
        self._head = np.append(self._head, block[: end - len(self._head)])
        self._tail = np.append(self._tail, block[-end:])[-end:]
        shifted = block - self._head[0]  # keeps a large offset out of the sum of squares
        self._squares += float(np.einsum("i,i", shifted, shifted))
        cuts = np.clip(self._edges - position, 0, len(block))
        inside = np.flatnonzero(np.diff(cuts))
        self._sums[inside] += np.add.reduceat(shifted, cuts[inside])
        equal = np.flatnonzero(block[1:] == block[:-1])
        starts = np.flatnonzero(np.diff(equal, prepend=-2) > 1)
        lengths = np.diff(starts, append=len(equal))
        long = lengths >= _FLAT - 1
        self._repeats += int(lengths[~long].sum())
        if long.any():
            self.dropouts.add(position + equal[starts[long][0]], (lengths[long] + 1).sum())

    def _refuse_unusable(self) -> None:
        if not self.samples:
            raise AnalysisError("it has no samples.")
        if self.missing.count > MOST_MISSING * self.samples:
            raise AnalysisError(
                f"{self.missing.count:,} of {self.samples:,} samples are empty or not finite, from "
                f"sample {self.missing.first + 1} on. At most {MOST_MISSING:.0%} can be filled in."
            )
        if max(-self.low, self.high) > 1e30:
            raise AnalysisError("a sample is beyond 1e30, which is how loggers mark an overload.")

    def _find_baseline(self) -> None:
        mean = float(self._sums.sum()) / self.samples
        variance = max(self._squares / self.samples - mean**2, 0.0)
        means = self._sums / np.diff(self._edges) - mean
        self.mean, self.sd = float(self._head[0]) + mean, math.sqrt(variance)
        first, last = self._rest_level(self._head), self._rest_level(self._tail)
        rest = last if first is None else first
        self.rests, self.ends_at_rest, self.offset = rest is not None, last is not None, self.mean
        # Zeros before a sensor came on are at rest too, but most of the record is then elsewhere.
        usual = self.mean + float(np.median(means))
        if rest is not None and abs(usual - rest) <= abs(usual - self.mean):
            self.offset = rest
        elif rest is not None and abs(rest - self.mean) > 0.05 * self.sd:
            self.rests = False
        if last is not None and abs(last - self.offset) > 0.05 * self.sd:
            self.ends_at_rest = False
        self.drift = self.wander = 0.0
        self.wander_samples = self.samples / _SEGMENTS
        if self.samples < 10 * _SEGMENTS or not self.sd:
            return
        time = (np.arange(_SEGMENTS) + 0.5) / _SEGMENTS - 0.5
        rise = float(time @ means / (time @ time))
        scatter = float(np.std(means - rise * time, ddof=2))
        if abs(rise) > max(8 * scatter / math.sqrt(time @ time), 0.02 * self.sd):
            self.drift, self.offset, self.ends_at_rest = rise, self.mean, False
        left = float(np.var(means - self.drift * time))
        if not self.rests and left > 0.04 * (variance - np.var(means)):
            self.wander = math.sqrt(left)

    def _rest_level(self, end: Array) -> float | None:
        still = np.ptp(end) <= 0.01 * (self.high - self.low) and np.std(end) <= 0.05 * self.sd
        return float(np.median(end)) if still and self.samples > 64 else None

    def _is_a_limit(self, level: float, count: int) -> bool:
        """Say whether the signal clips here: samples pile up on this extreme, not beside it."""
        if count < 2 or self.samples < 100 or abs(level - self.offset) <= 0.8 * self.sd:
            return False
        tolerance, counts = 1e-7 * (self.high - self.low), Counter[float]()
        for block in self.blocks():
            distance = np.rint(np.abs(block - level) / tolerance)
            farthest = max(counts) if len(counts) == 5 else math.inf
            values, found = np.unique(distance[distance <= farthest], return_counts=True)
            counts.update(dict(zip(values[:5].tolist(), found[:5].tolist(), strict=True)))
            counts = Counter(dict(sorted(counts.items())[:5]))
        at_level, *beside = counts.values()
        return len(beside) == 4 and (at_level > 3 * max(beside) or max(beside) == 1)
