"""Miner's sum of one channel, by the stress-life or the strain-life method."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from analysis.fatigue.counting import count_cycles, find_reversals
from analysis.fatigue.rainflow import Rainflow, Residue
from analysis.fatigue.strain_life import StrainLife
from analysis.fatigue.stress_life import SnCurve, equivalent_amplitude
from analysis.vibration.screening import ScreenedSignal
from rig.recording import Samples

_BINS = 32
# Each cycle's amplitude and damage, and the count that they share.
Damaged = tuple[Samples, Samples, float]


@dataclass
class HotSpotStress:
    """A channel as the stress in MPa that the hot spot would have if it stayed elastic."""

    signal: ScreenedSignal
    mpa_per_unit: float
    gate: float
    is_local_strain: bool  # measured where it matters, so that it holds any plastic part

    def reversals(self, divisor: float = 1.0) -> Iterator[Samples]:
        scale = self.mpa_per_unit / divisor
        return (points * scale for points in find_reversals(self.signal.blocks(), self.gate))

    @property
    def extremes_mpa(self) -> tuple[float, float]:
        low, high = sorted(v * self.mpa_per_unit for v in (self.signal.low, self.signal.high))
        return low, high


def by_stress(
    load: HotSpotStress, curve: SnCurve, residue: Residue, correction: Any, strength: float | None
) -> Iterator[Damaged]:
    for cycles in count_cycles(load.reversals(), residue=residue):
        amplitude = reversed_ = cycles.amplitude
        if strength:
            reversed_ = equivalent_amplitude(amplitude, cycles.mean, correction, strength)
        yield amplitude, curve.damage(reversed_), cycles.count


def by_strain(load: HotSpotStress, curve: StrainLife, correction: Any) -> Iterator[Damaged]:
    """Yield the strain-life damage of each loop, with its local stress amplitude."""
    divisor, counter = curve.modulus if load.is_local_strain else 1.0, Rainflow()
    for points in load.reversals(divisor):
        counter.feed(points)
    _, residue = counter.finish()
    for loops in curve.loops(residue, load.reversals(divisor), not load.is_local_strain):
        yield loops.stress_amplitude, curve.damage(loops, correction), 1.0


def add_up(damaged: Iterator[Damaged], highest_mpa: float) -> dict[str, Any]:
    """Sum cycles and damage, in total and in classes of amplitude up to `highest_mpa`."""
    edges = np.linspace(0, highest_mpa or 1.0, _BINS + 1)
    cycles, damage, largest = np.zeros(_BINS), np.zeros(_BINS), 0.0
    for amplitude, each, count in damaged:
        classes = np.minimum((amplitude / edges[1]).astype(int), _BINS - 1)
        cycles += count * np.bincount(classes, minlength=_BINS)
        damage += count * np.bincount(classes, each, minlength=_BINS)
        largest = max(largest, float(amplitude.max(initial=0)))
    return {
        "damage": float(damage.sum()),
        "cycle_count": float(cycles.sum()),
        "amplitude_max_mpa": largest,
        "amplitude_edges_mpa": edges,
        "cycles_by_amplitude": cycles,
        "damage_by_amplitude": damage,
    }
