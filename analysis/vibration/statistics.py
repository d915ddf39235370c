"""The PSD and the moments of a stream of samples."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from analysis.vibration.psd import Array


class Welch:
    """Averages a one-sided PSD over half-overlapping Hann windows, each with its mean removed."""

    def __init__(self, rate_hz: float, segment: int) -> None:
        self.frequency_hz = np.arange(segment // 2 + 1, dtype=float) * rate_hz / segment
        self.averages = 0
        self._rate_hz, self._window = rate_hz, np.hanning(segment + 1)[:-1]
        self._power, self._waiting = np.zeros(len(self.frequency_hz)), np.empty(0)

    def feed(self, block: Array) -> None:
        samples, size = np.concatenate([self._waiting, block]), len(self._window)
        hop = size - size // 2
        starts = range(0, len(samples) - size + 1, hop)
        if starts:
            segments = np.lib.stride_tricks.sliding_window_view(samples, size)[::hop]
            lines = np.fft.rfft((segments - segments.mean(axis=1, keepdims=True)) * self._window)
            self._power += np.sum(lines.real**2 + lines.imag**2, axis=0)
            self.averages += len(starts)
        self._waiting = samples[len(starts) * hop :]

    @property
    def density(self) -> Array:
        density = self._power / (self.averages * self._rate_hz * np.sum(self._window**2))
        density[1 : (len(self._window) + 1) // 2] *= 2
        return density


def band_means(frequency_hz: Array, density: Array, centres_hz: Array, per_octave: int) -> Array:
    """Average a PSD of evenly spaced lines over 1/`per_octave` octave around each centre."""
    spacing = frequency_hz[1]
    edges = np.append(frequency_hz, frequency_hz[-1] + spacing) - spacing / 2
    area = np.append(0, np.cumsum(density) * spacing)
    low, high = (centres_hz * 2 ** (side / per_octave) for side in (-0.5, 0.5))
    return (np.interp(high, edges, area) - np.interp(low, edges, area)) / (high - low)


@dataclass(frozen=True)
class Moments:
    """Holds the time integrals of the second and fourth power, so that events simply add up."""

    duration_s: float = 0.0
    second: float = 0.0
    fourth: float = 0.0

    @classmethod
    def of_samples(cls, block: Array, rate_hz: float) -> "Moments":
        squares = block * block
        fourth = float(np.einsum("i,i", squares, squares))
        return cls(len(block) / rate_hz, float(squares.sum()) / rate_hz, fourth / rate_hz)

    @classmethod
    def total(cls, parts: Sequence["Moments"]) -> "Moments":
        return cls(*np.sum([(p.duration_s, p.second, p.fourth) for p in parts], axis=0).tolist())

    def repeated(self, times: float) -> "Moments":
        return Moments(self.duration_s * times, self.second * times, self.fourth * times)

    @property
    def rms(self) -> float:
        return (self.second / self.duration_s) ** 0.5

    @property
    def kurtosis(self) -> float | None:
        """Pearson's kurtosis, which is 3 for Gaussian noise and 1.5 for a sine."""
        return self.fourth * self.duration_s / self.second**2 if self.second**2 else None
