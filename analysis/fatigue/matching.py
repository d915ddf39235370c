"""How often one load history must run to match another's rainflow spectrum."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from analysis.fatigue.rainflow import Cycles
from analysis.fatigue.reversals import Array

_SMALLEST_SHARE = 0.2  # of the largest range: below it lie noise and ripple, which do no damage
_FEWEST_CYCLES = 5  # a count below this is mostly chance


@dataclass(frozen=True, eq=False)
class RangeSpectrum:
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
