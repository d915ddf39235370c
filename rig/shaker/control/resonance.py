"""Resonances in a transmissibility: the response of a specimen over that of the table."""

import math
from dataclasses import dataclass

import numpy as np

from rig.recording import Samples
from rig.shaker.control.frames import CrossSpectra, Frames, Spectrum


@dataclass(frozen=True)
class Resonance:
    frequency_hz: float  # undamped
    q: float
    transmissibility: float  # at the peak


class Transmissibility:
    """Measures response over control from a sweep's cross-spectra, which do not lag behind it."""

    def __init__(self, rate_hz: float, band_hz: tuple[float, float], responses: int) -> None:
        self._frames = Frames(rate_hz, 0.125, hops=4)
        self._inside = slice(*np.searchsorted(self._frames.frequency_hz, band_hz))
        self.frequency_hz = self._frames.frequency_hz[self._inside]
        self._spectra = CrossSpectra(responses, len(self.frequency_hz), keep=1.0)
        self.settle()

    def feed(self, inputs: Samples) -> None:
        """Add a block, whose first row is the table and whose others are the responses."""
        for frame in self._frames.feed(inputs):
            self._spectra.add(frame[0, self._inside], frame[1:, self._inside])

    def settle(self) -> None:
        """Feed a frame of silence, so that the samples next to it count in full."""
        self.feed(np.zeros((1 + len(self._spectra.cross), self._frames.length)))

    @property
    def transfer(self) -> Spectrum:
        """The ratio at each line. It is zero where the sweep has not been."""
        swept = self._spectra.reference > 1e-8 * self._spectra.reference.max()
        return self._spectra.transfer * swept


def resonance_from_tone(frequency_hz: float, table: complex, specimen: complex) -> Resonance:
    """Return the one mode that would answer the table's tone with the specimen's."""
    # The real part of 1 / (T − 1) is (natural frequency / frequency)² − 1.
    inverse = table / (specimen - table)
    ratio = math.sqrt(np.clip(1 + inverse.real, 0.25, 4))
    q = ratio / max(abs(inverse.imag), 0.002)
    return Resonance(ratio * frequency_hz, q, abs(specimen / table))


def find_resonances(
    frequency_hz: Samples, transfer: Spectrum, threshold: float = 2.0, most: int = 10
) -> list[Resonance]:
    """Find peaks above `threshold` that fall to half power on both sides, the highest first."""
    size = np.abs(transfer)
    unclaimed = size.copy()
    found: list[Resonance] = []
    for _ in range(10 * most):
        if len(found) == most or not unclaimed.max(initial=0.0) >= threshold:
            break
        peak = int(unclaimed.argmax())
        below = np.flatnonzero(size < size[peak] / np.sqrt(2))
        left, right = (
            below[below < peak].max(initial=-1),
            below[below > peak].min(initial=len(size)),
        )
        unclaimed[left + 1 : right] = 0
        if left < 0 or right == len(size) or size[left:right].max() > size[peak]:
            continue
        reach = max(right - left, 3)
        near = slice(max(peak - reach, 0), peak + reach + 1)
        if pole := _fit_pole(frequency_hz[near] / frequency_hz[peak], transfer[near]):
            found.append(Resonance(pole[0] * float(frequency_hz[peak]), pole[1], float(size[peak])))
    return found


def _fit_pole(ratio: Samples, transfer: Spectrum) -> tuple[float, float] | None:
    """Fit the frequency ratio and Q of one mode, on a background that stands for the others.

    Fits a complex polynomial over 1 − a·r² + j·b·r. Multiplying out makes that linear,
    and reweighting undoes the bias of doing so (Sanathanan and Koerner).
    """
    square = ratio**2
    offset = (square - 1) / np.ptp(square)
    powers = [offset**n for n in range(3 if len(ratio) > 20 else 2)]  # a slope needs more lines
    columns = [transfer * square, -1j * transfer * ratio, *powers, *(1j * each for each in powers)]
    design, weight = np.column_stack(columns), np.abs(transfer)
    for _ in range(3):
        adjoint = design.conj().T * weight**2
        normal = (adjoint @ design).real
        normal += 1e-14 * np.trace(normal) * np.eye(len(columns))  # never singular
        a, b, *_ = np.linalg.solve(normal, (adjoint @ transfer).real)
        weight = 1 / np.maximum(np.abs(1 - a * square + 1j * b * ratio), 1e-6)
    if not (a > 0 and b > 0 and ratio[0] < a**-0.5 < ratio[-1]):
        return None
    return float(a**-0.5), float(np.sqrt(a) / b)
