"""Local strain fatigue: Ramberg-Osgood loops with memory, and the Coffin-Manson curve."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from analysis.errors import AnalysisError
from analysis.fatigue.reversals import Array
from analysis.simd import kernel

Correction = Literal["none", "morrow", "smith-watson-topper"]


@dataclass(frozen=True, eq=False)
class Loops:
    """Holds the amplitudes and mean stresses of closed hysteresis loops."""

    strain_amplitude: Array
    stress_amplitude: Array
    mean_stress: Array


@dataclass(frozen=True)
class StrainLife:
    """Models ε = σ/E + (σ/K′)^(1/n′) and εₐ = σf′/E·(2N)^b + εf′·(2N)^c, in one stress unit."""

    modulus: float
    strength_coefficient: float  # σf′
    strength_exponent: float  # b
    ductility_coefficient: float  # εf′
    ductility_exponent: float  # c
    cyclic_coefficient: float  # K′
    cyclic_exponent: float  # n′

    def strain(self, stress: Array) -> Array:
        plastic = (stress / self.cyclic_coefficient) ** (1 / self.cyclic_exponent)
        return stress / self.modulus + plastic

    def stress(self, load: Array, neuber: bool) -> Array:
        """Solve the cyclic curve at a strain, or by Neuber's rule at an elastic stress."""
        power, log_load = 1 / self.cyclic_exponent, np.log(np.maximum(load, 1e-100))
        target = 2 * log_load - np.log(self.modulus) if neuber else log_load
        elastic = (-np.log(self.modulus), 1 + neuber)
        plastic = (-power * np.log(self.cyclic_coefficient), power + neuber)
        return np.exp(_solve(target, elastic, plastic))

    def damage(self, loops: Loops, correction: Correction) -> Array:
        """Return the damage 1/N of each loop."""
        b, c = -self.strength_exponent, -self.ductility_exponent
        strength: Any = self.strength_coefficient
        target, lead = loops.strain_amplitude, (0.0, 0.0)
        if correction == "morrow":
            strength = strength - loops.mean_stress
            if strength.min(initial=1) <= 0:
                raise AnalysisError("a mean stress reaches the fatigue strength coefficient.")
        elif correction == "smith-watson-topper":
            target = target * (loops.mean_stress + loops.stress_amplitude)
            lead = (np.log(strength), b)
        elastic = (lead[0] + np.log(strength / self.modulus), lead[1] + b)
        plastic = (lead[0] + np.log(self.ductility_coefficient), lead[1] + c)
        per_reversal = np.exp(_solve(np.log(np.maximum(target, 1e-300)), elastic, plastic))
        return np.where(target > 0, 2 * per_reversal, 0.0)

    def loops(self, residue: Array, reversals: Iterable[Array], neuber: bool) -> Iterator[Loops]:
        """Yield the loops of one pass through a repeating history, given its rainflow residue.

        The pass before leaves its residue in the material's memory, from the largest load on.
        """
        if len(residue) < 2:
            return
        memory = _MaterialMemory(self, neuber)
        memory.feed(residue[np.argmax(np.abs(residue)) :])
        yield from map(memory.feed, reversals)


class _MaterialMemory:
    """Remembers the reversals whose loops are still open, with their stresses."""

    def __init__(self, material: StrainLife, neuber: bool) -> None:
        self._material, self._neuber = material, neuber
        self._load, self._stress = np.empty((2, 0))

    def feed(self, reversals: Array) -> Loops:
        material, known = self._material, len(self._load)
        load = np.concatenate([self._load, reversals])
        origin, stack, first, second = np.empty((4, len(load)), np.int64)
        depth, closed = _trace(load, known, origin, stack, first, second)
        # From its origin a point follows the cyclic curve doubled (Masing); from none, the curve.
        doubled = np.where(origin[known:] < 0, 1, 2)
        change = reversals - np.where(origin[known:] < 0, 0, load[origin[known:]])
        rise = np.sign(change) * doubled * material.stress(np.abs(change) / doubled, self._neuber)
        stress = np.concatenate([self._stress, rise])
        _accumulate(stress, origin, known)
        self._load, self._stress = load[stack[:depth]], stress[stack[:depth]]
        first, second = first[:closed], second[:closed]
        amplitude = material.stress(np.abs(load[first] - load[second]) / 2, self._neuber)
        return Loops(material.strain(amplitude), amplitude, (stress[first] + stress[second]) / 2)


@kernel
def _trace(
    load: Any, known: int, origin: Any, stack: Any, first: Any, second: Any
) -> tuple[int, int]:
    """Close loops, and note for each new point the reversal whose branch it lies on."""
    for i in range(known):
        stack[i] = i
    depth, closed = known, 0
    for i in range(known, len(load)):
        if depth >= 2:  # where two passes join, the last point may turn out to be no reversal
            last = load[stack[depth - 1]]
            depth -= (load[i] - last) * (last - load[stack[depth - 2]]) >= 0
        while depth >= 2:
            last, before = stack[depth - 1], stack[depth - 2]
            if abs(load[i] - load[last]) < abs(load[last] - load[before]):
                break
            first[closed], second[closed] = before, last
            depth, closed = depth - 2, closed + 1
        origin[i] = stack[depth - 1] if depth else -1
        if not depth or load[i] != load[stack[depth - 1]]:
            stack[depth] = i
            depth += 1
    return depth, closed


@kernel
def _accumulate(stress: Any, origin: Any, known: int) -> None:
    for i in range(known, len(stress)):
        if origin[i] >= 0:
            stress[i] += stress[origin[i]]


def _solve(target: Array, first: tuple[Any, float], second: tuple[Any, float]) -> Array:
    """Solve ln(e^(a₁ + k₁x) + e^(a₂ + k₂x)) = target for x, given terms (a, k) with k > 0.

    The left side is convex, so Newton's method closes in from above.
    """
    (a1, k1), (a2, k2) = first, second
    x = np.minimum((target - a1) / k1, (target - a2) / k2)
    for _ in range(50):
        one, other = np.exp(a1 + k1 * x - target), np.exp(a2 + k2 * x - target)
        step = np.log(one + other) * (one + other) / (k1 * one + k2 * other)
        x = x - step
        if np.abs(step).max(initial=0) < 1e-11:
            break
    return x
