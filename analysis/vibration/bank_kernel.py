"""The compiled loops of the oscillator bank. `bank.py` owns the arrays that they work on.

A recursion cannot be vectorised along time, so a group of oscillators advances together, one to
a lane. Responses live only in a tile that fits the first-level cache. Their turning points queue
up for each oscillator and are counted a batch at a time, now with SIMD along time.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from analysis.fatigue.batch import BATCH, ROOM, count_batch
from analysis.simd import aligned_zeros, count_bits, gather, kernel, load, lowest_bit, store

LANES = 32  # oscillators in a group
_TWO_ROWS = 2 * LANES
CHUNK = 8192  # samples
TILE = 64  # steps
QUEUE = BATCH + TILE + 48
HALF_WIDTH = 64  # samples on each side of an interpolated one
HISTORY = 2 * HALF_WIDTH + 2  # samples that the next call needs again

_OFFSETS = np.arange(2 * HALF_WIDTH) - HALF_WIDTH + 0.5
_WINDOWED_SINC = np.sinc(_OFFSETS) * np.kaiser(2 * HALF_WIDTH, 8.0)
_TAPS = (_WINDOWED_SINC / _WINDOWED_SINC.sum()).astype(np.float32)

# A peak between samples lies above the middle one by curvature · (c₂s² + c₄s⁴), where s is the
# tilt of the three. A parabola has c₂ = 1/8 and c₄ = 0, and reads low at eight steps a cycle.
# These are exact for a sine of nine, which balances the error from eight steps upwards.
_ANGLE = 2 * math.pi / 9
_C2 = (1 - math.cos(_ANGLE)) / (4 * math.sin(_ANGLE) ** 2)
_C4 = (1 / math.cos(_ANGLE / 2) - 1) / (2 - 2 * math.cos(_ANGLE)) - _C2

# A damper passes on what lies near Nyquist, at four steps a cycle, so the steps around a peak of
# acceleration are halved first, by Lagrange's polynomial through REACH steps on each side.
REACH = 4
_HALFWAY = np.array([1225, -245, 49, -5], np.float32) / 2048
_AROUND = 2 * REACH * LANES
_NEAR_PEAK = 0.85  # a step below this share of the record is taken to lie beside no new one


class BankState(NamedTuple):
    """Carries the oscillators between calls. The first axis is the oscillator unless noted."""

    coefficients: Any  # [group, 6, lane]: see `bank._coefficients`
    motion: Any  # [group, 2, lane]: position and its last step
    displacement: Any  # [group, 2, lane]: the last two values
    acceleration: Any  # [group, 2 · REACH, lane]: likewise
    peaks: Any  # [group, 2, lane]: the highest acceleration, and minus the lowest
    queue: Any  # [group, lane · QUEUE + i]: turning points that wait to be counted
    ends: Any  # [group, lane]: where the next one goes
    metres: Any  # of one unit of displacement
    damage: Any  # of the closed cycles
    depth: Any  # of the residue


class Scratch(NamedTuple):
    """Holds work arrays, which carry nothing from one call to the next."""

    force: Any  # the samples at twice their rate, from index 2
    slope: Any  # their derivative
    z: Any  # [step, lane]: a tile of displacements, after the two before it
    a: Any  # likewise of accelerations, after 2 · REACH
    turns: Any  # where in `z` a lane turns
    tips: Any  # the peak or valley there
    counting: Any


def make_scratch() -> Scratch:
    steps, cells = 2 * CHUNK + 128, (TILE + 2 * REACH) * LANES
    force, slope, z, a, tips = map(aligned_zeros, (steps, steps, cells, cells, cells))
    turns = np.zeros(cells, np.uint32)
    return Scratch(force, slope, z, a, turns, tips, aligned_zeros(3 * ROOM))


@kernel
def advance(
    samples: Any, state: BankState, work: Scratch, residue: Any, b: float, drain: bool
) -> None:
    """Run every oscillator over up to CHUNK samples, which follow HISTORY that were seen before.

    `residue[level, oscillator]` needs room for every step to add a level.
    """
    steps = 2 * (len(samples) - HISTORY)
    _double_rate(samples, work.force, work.slope)
    for group in range(len(state.motion)):
        for start in range(0, steps, TILE):
            count = min(TILE, steps - start)
            _respond(work.force[start + 2 :], work.slope[start:], count, state, group, work)
            _raise_peaks(work.a, count, state.peaks[group])
            full = _queue_turns(work, count, state, group)
            least = 0 if drain and start + count == steps else BATCH
            if full or not least:
                _count_queues(state, group, least, residue, b, work.counting)


@kernel
def _double_rate(samples: Any, force: Any, slope: Any) -> None:
    """Interpolate to twice the rate, and differentiate. `samples` needs spare room behind it."""
    count = len(samples) - HISTORY + 2
    for i in range(0, count, 64):
        total = load(samples, i, 64) * _TAPS[0]
        for tap in range(1, 2 * HALF_WIDTH):
            total = total + load(samples, i + tap, 64) * _TAPS[tap]
        store(slope, i, total)
    for i in range(count):
        force[2 * i], force[2 * i + 1] = samples[i + HALF_WIDTH - 1], slope[i]
    for i in range(0, 2 * count - 4, 8):
        near = load(force, i + 3, 8) - load(force, i + 1, 8)
        far = load(force, i + 4, 8) - load(force, i, 8)
        store(slope, i, near * (2 / 3) - far * (1 / 12))


@kernel
def _respond(
    force: Any, slope: Any, count: int, state: BankState, group: int, work: Scratch
) -> None:
    """Fill the tiles of displacement and acceleration."""
    c, motion, z, a = state.coefficients[group], state.motion[group], work.z, work.a
    position, step = load(motion, 0, LANES), load(motion, LANES, LANES)
    store(z, 0, load(state.displacement[group], 0, _TWO_ROWS))
    store(a, 0, load(state.acceleration[group], 0, _AROUND))
    for n in range(count):
        x, here = force[n], n * LANES
        store(z, here + _TWO_ROWS, position + load(c, 2 * LANES, LANES) * x)
        acceleration = position + load(c, 3 * LANES, LANES) * step + load(c, 4 * LANES, LANES) * x
        store(a, here + _AROUND, acceleration + load(c, 5 * LANES, LANES) * slope[n])
        step = step + x - load(c, LANES, LANES) * step - load(c, 0, LANES) * position
        position = position + step
    store(motion, 0, position)
    store(motion, LANES, step)
    store(state.displacement[group], 0, load(z, count * LANES, _TWO_ROWS))
    store(state.acceleration[group], 0, load(a, count * LANES, _AROUND))


@kernel
def _raise_peaks(a: Any, count: int, peaks: Any) -> None:
    """Update the peaks, REACH steps late. Only a lane near its record is searched in detail."""
    highest = lowest = load(a, REACH * LANES, LANES)
    for n in range(REACH + 1, REACH + count):
        row = load(a, n * LANES, LANES)
        highest, lowest = max(highest, row), min(lowest, row)
    for side in range(2):
        reach, sign = highest if side == 0 else 0.0 - lowest, np.float32(1 - 2 * side)
        near = reach > load(peaks, side * LANES, LANES) * _NEAR_PEAK
        while near:
            lane = lowest_bit(near)
            near &= near - 1
            peak = peaks[side, lane]
            for i in range(REACH * LANES + lane, (REACH + count) * LANES, LANES):
                y = sign * a[i]
                high = y > peak * np.float32(_NEAR_PEAK)
                if high and y > sign * a[i - LANES] and y >= sign * a[i + LANES]:
                    peak = max(peak, np.float32(_fine_tip(a, i, sign)))
            peaks[side, lane] = peak


@kernel
def _fine_tip(a: Any, i: int, sign: float) -> float:
    """Interpolate the peak of `sign * a` beside `a[i]`, which is above its neighbours in time."""
    y, early, late = sign * a[i], np.float32(0), np.float32(0)
    for k in range(REACH):
        early += sign * _HALFWAY[k] * (a[i + k * LANES] + a[i - (k + 1) * LANES])
        late += sign * _HALFWAY[k] * (a[i - k * LANES] + a[i + (k + 1) * LANES])
    if late > max(y, early):
        return _tip(y, late, sign * a[i + LANES])
    if early > y:
        return _tip(sign * a[i - LANES], early, y)
    return _tip(early, y, late) if y > min(early, late) else y


@kernel
def _queue_turns(work: Scratch, count: int, state: BankState, group: int) -> bool:
    """Queue the turning points of the tile, and say whether that fills a batch."""
    z, turns, tips, found = work.z, work.turns, work.tips, 0
    last = load(z, LANES, LANES)
    was_rising = last > load(z, 0, LANES)
    for n in range(0, count, 2):  # two steps fill a word
        one, two = load(z, (n + 2) * LANES, LANES), load(z, (n + 3) * LANES, LANES)
        rising = (one > last) | (two > one) << LANES
        turned = rising ^ (rising << LANES | was_rising)
        last, was_rising = two, (rising >> LANES) & 0xFFFFFFFF
        place, found = found, found + count_bits(turned)
        while True:  # several at a time, wanted or not, so that the branch is predictable
            for k in range(7):
                turns[np.uint64(place + k)] = n * LANES + lowest_bit(turned)
                turned &= turned - 1
            place += 7
            if not turned:
                break
    for i in range(0, found, 8):
        before, after = gather(z, 0, turns, i), gather(z, _TWO_ROWS, turns, i)
        store(tips, i, _tip(before, gather(z, LANES, turns, i), after))
    queue, ends, longest = state.queue[group], state.ends[group], 0
    for i in range(found):
        lane = np.uint64(turns[i] & (LANES - 1))
        end = ends[lane]
        queue[end], ends[lane] = tips[i], end + 1
    for i in range(LANES):
        longest |= ends[i] - i * QUEUE
    return longest >= BATCH


@kernel
def _tip(before: Any, middle: Any, after: Any) -> Any:
    """Interpolate the peak or valley of three samples, of which the middle one is the extreme."""
    curvature = (middle - before) + (middle - after)
    tilt = (after - before) / curvature
    square = tilt * tilt
    return middle + curvature * square * (square * _C4 + _C2)


@kernel
def _count_queues(
    state: BankState, group: int, batch: int, residue: Any, b: float, scratch: Any
) -> None:
    """Count a batch from each queue that holds one, or with `batch` 0, all that is there."""
    queue, ends = state.queue[group], state.ends[group]
    for lane in range(LANES):
        start = lane * QUEUE
        count = batch or ends[lane] - start
        if ends[lane] >= start + count:
            for i in range(0, count, LANES):
                store(scratch, ROOM + i, load(queue, start + i, LANES))
            ends[lane] -= count
            for i in range(start, ends[lane]):
                queue[i] = queue[i + count]
            number = group * LANES + lane
            state.depth[number], damage = count_batch(
                scratch, count, residue[:, number], state.depth[number], state.metres[number], b
            )
            state.damage[number] += damage
