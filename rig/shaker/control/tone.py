"""The tracking filter: the amplitude and phase of a tone whose phase is known."""

import math

import numpy as np

from rig.recording import Samples
from rig.shaker.control.frames import SampleBuffer, Spectrum

DRIVE_FREQUENCY = "drive-frequency"  # a block's setting, and the channel that keeps it
_MOST_CYCLES = 16.0  # in a fit of a stepped tone, which is then blind to a late setting


class ToneWindow:
    """Holds the latest samples that a tone is fitted to: a block, or a cycle if that is longer."""

    def __init__(self, rate_hz: float, lowest_hz: float, *, stepped: bool = False) -> None:
        """A `stepped` tone jumps at the start of a block, so the first half is left to settle."""
        self._rate, self._lowest_hz, self._stepped = rate_hz, lowest_hz, stepped
        self._seen: SampleBuffer | None = None

    def push(self, rows: Samples, frequency_hz: float) -> Samples:
        """Return the window that ends with these rows. Before the first block it holds zeros."""
        samples, cycle = rows.shape[1], self._rate / max(frequency_hz, self._lowest_hz)
        if self._seen is None:
            longest = max(samples, math.ceil(1.1 * self._rate / self._lowest_hz))
            self._seen = SampleBuffer(len(rows), longest)
        self._seen.push(rows)
        length = settled(samples, cycle) if self._stepped else max(samples, math.ceil(1.05 * cycle))
        return self._seen.samples[:, -length:]


def settled(samples: int, cycle: float) -> int:
    """Count the samples at one setting of a stepped tone that have settled."""
    return math.ceil(min(max(samples / 2, 1.05 * cycle), _MOST_CYCLES * cycle))


def fit_tone(inputs: Samples, phase: Samples) -> Spectrum:
    """Fit Re(a·exp(j·phase)) plus an offset to each row of `inputs`, and return each a.

    Only the last whole cycles are used, if there is one, so that harmonics cancel.
    """
    cycles = np.floor((phase[-1] - phase[0]) / (2 * np.pi))
    first = np.searchsorted(phase, phase[-1] - 2 * np.pi * cycles) if cycles else 0
    basis = np.array([np.cos(phase[first:]), -np.sin(phase[first:]), np.ones(len(phase) - first)])
    real, imaginary, _ = np.linalg.solve(basis @ basis.T, basis @ inputs[:, first:].T)
    return real + 1j * imaginary
