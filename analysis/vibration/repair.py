"""Finds missing samples and spikes in a stream, and bridges them with straight lines."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from analysis.vibration.psd import Array

_WIDEST = 3  # samples in a spike
_MARGIN = 2  # calm steps that must lie on each side of one
_JUMP = 12  # times the mean step, which for Gaussian steps is 9.6 standard deviations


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
