"""Rainflow damage of a batch of float32 turning points, without listing the cycles."""

from typing import Any

import numpy as np

from analysis.simd import binary_exponent, kernel, load, magnitude, pack, power_of_two, store

BATCH = 2048  # the most turning points at a time
ROOM = BATCH + 64  # a third of the scratch array


def _polynomial(function: Any, low: float, high: float, degree: int) -> Any:
    series = np.polynomial.Chebyshev.interpolate(function, degree, (low, high))
    return series.convert(kind=np.polynomial.Polynomial).coef[::-1].astype(np.float32)


_LOG2 = _polynomial(lambda x: np.log2(1.5 + x), -0.5, 0.5, 8)
_EXP2 = _polynomial(np.exp2, -0.5, 0.5, 5)
_ROUNDER = 1.5 * 2**23  # adding it leaves a float32 no fraction


@kernel
def count_batch(
    scratch: Any, count: int, stack: Any, depth: int, scale: float, b: float
) -> tuple[int, float]:
    """Count the points at `scratch[ROOM:]` onto the residue in `stack[:depth]`.

    Gives the new depth, and Σ (scale · amplitude)^b of the cycles that closed.
    """
    source: Any = np.int64(ROOM)  # for a plain constant, numba compiles each callee twice
    closed: Any = np.int64(0)
    damage = 0.0
    while count >= 32:
        target = 3 * ROOM - source
        kept, closed = _sweep(scratch, source, count, target, closed)
        stalled = kept > count - count // 16
        source, count = target, kept
        if stalled:
            break
    for point in scratch[source : source + count]:
        while depth >= 3:
            last, second = stack[depth - 1], stack[depth - 2]
            span = abs(last - second)
            if span > abs(point - last) or span > abs(second - stack[depth - 3]):
                break
            if closed == BATCH:  # a long residue is unwinding
                damage += _sum_of_powers(scratch, closed, scale / 2, b)
                closed = 0
            scratch[closed] = span
            closed, depth = closed + 1, depth - 2
        stack[depth] = point
        depth += 1
    return depth, damage + _sum_of_powers(scratch, closed, scale / 2, b)


@kernel
def _sweep(scratch: Any, source: int, count: int, target: int, closed: int) -> tuple[int, int]:
    """Move the ranges of cycles to `scratch[closed:]`, and the other points to `target`.

    A range inside both its neighbours is a cycle, in whatever order such ranges are taken out.
    So sweeps without a branch take out most, and the stack sees only what they leave.
    """
    scratch[target], kept, carry, i = scratch[source], target + 1, 0, source + 1
    while i + 10 <= source + count:
        point, following = load(scratch, i, 8), load(scratch, i + 1, 8)
        inner, left = magnitude(following - point), magnitude(point - load(scratch, i - 1, 8))
        cycles = (left >= inner) & (magnitude(load(scratch, i + 2, 8) - following) > inner)
        closed = pack(scratch, closed, inner, cycles)
        kept = pack(scratch, kept, point, ~(cycles | cycles << 1 | carry))
        carry, i = cycles >> 7, i + 8
    store(scratch, kept, load(scratch, i + carry, 16))
    return kept - target + source + count - i - carry, closed


@kernel
def _sum_of_powers(values: Any, count: int, scale: float, b: float) -> float:
    """Return Σ (scale · value)^b, summed relative to the largest so that float32 can hold it."""
    for i in range(count, count + 32):
        values[i] = 0
    spread = load(values, 0, 32)
    for i in range(32, count, 32):
        spread = max(spread, load(values, i, 32))
    store(values, count + 32, spread)
    largest = 0.0
    for i in range(count + 32, count + 64):
        largest = max(largest, values[i])
    if largest < 1e-30:
        return 0.0
    total = spread * 0.0
    for i in range(0, count, 32):
        x = max(load(values, i, 32) * (1 / largest), 1e-30)
        exponent = binary_exponent(x)
        mantissa = x * power_of_two(0.0 - exponent) - 1.5
        log2 = mantissa * _LOG2[0] + _LOG2[1]
        for k in range(2, len(_LOG2)):
            log2 = log2 * mantissa + _LOG2[k]
        y = max((exponent + log2) * b, -100.0)
        whole = (y + _ROUNDER) - _ROUNDER
        term = (y - whole) * _EXP2[0] + _EXP2[1]
        for k in range(2, len(_EXP2)):
            term = term * (y - whole) + _EXP2[k]
        total = total + term * power_of_two(whole)
    store(values, 0, total)
    result = 0.0
    for i in range(32):
        result += values[i]
    return result * (largest * scale) ** b
