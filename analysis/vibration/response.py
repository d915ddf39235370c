"""Response spectra, and their values for a random or a sine vibration.

The FDS is Σ n·z^b, with z the amplitude of relative displacement in metres (K = C = 1).
The SRS is the peak absolute acceleration, and the ERS is ω² times the peak of z.
"""

import math
from collections.abc import Sequence
from dataclasses import astuple, dataclass, replace

import numpy as np

from analysis.vibration.psd import GRAVITY, Array, Psd


@dataclass(frozen=True, eq=False)
class Spectra:
    frequency_hz: Array
    fds: Array
    srs_positive_g: Array
    srs_negative_g: Array  # as a magnitude
    ers_g: Array

    @property
    def srs_g(self) -> Array:
        """The maximax SRS: the larger of the positive and the negative peak."""
        return np.maximum(self.srs_positive_g, self.srs_negative_g)

    def repeated(self, times: float) -> "Spectra":
        return replace(self, fds=self.fds * times)


def combine(events: Sequence[Spectra]) -> Spectra:
    """Add the events' damage and envelope their peaks, over the frequencies that all have."""
    count = min(len(event.fds) for event in events)
    rows = np.array([[row[:count] for row in astuple(event)[1:]] for event in events])
    return Spectra(events[0].frequency_hz[:count], rows[:, 0].sum(axis=0), *rows[:, 1:].max(axis=0))


def natural_frequencies(fmin: float, fmax: float, per_octave: int = 24) -> Array:
    """Space frequencies in equal ratios from `fmin` up to `fmax`."""
    count = math.floor(per_octave * math.log2(fmax / fmin) + 1e-9) + 1
    return np.minimum(fmin * 2 ** (np.arange(count) / per_octave), fmax)


class RandomResponse:
    """Prepares the response integrals of a set of oscillators, for any PSD on one band."""

    def __init__(self, frequency_hz: Array, q: float, knots_hz: Array) -> None:
        # Two-point Gauss on pieces that resolve a resonance and straddle no breakpoint.
        knots = np.log(knots_hz)
        edges = np.union1d(np.linspace(knots[0], knots[-1], _pieces(knots_hz, q) + 1), knots)
        middle, half = (edges[1:] + edges[:-1]) / 2, np.diff(edges) / 2
        self.nodes_hz = np.exp(np.concatenate([middle - half / 3**0.5, middle + half / 3**0.5]))
        self.frequency_hz, self.q = frequency_hz, q
        ratio = self.nodes_hz / frequency_hz[:, None]
        self._weights = np.tile(half, 2) * self.nodes_hz * _magnification(ratio, q) ** 2

    def spectra(self, psd: Psd, duration_s: float, b: float) -> Spectra:
        """Compute Rayleigh damage and the likeliest largest peak, at the up-crossing rate."""
        m0, m2, m4 = self._moments(psd)
        cycles = np.sqrt(m2 / m0) * duration_s
        rms_m = np.sqrt(m0) * GRAVITY / (2 * np.pi * self.frequency_hz) ** 2
        fds = cycles * (math.sqrt(2) * rms_m) ** b * math.gamma(1 + b / 2)
        damper = 1 / (self.q * self.frequency_hz) ** 2
        a0, a2 = m0 + damper * m2, m2 + damper * m4
        srs = np.sqrt(a0) * peak_factor(np.sqrt(a2 / a0) * duration_s)
        return Spectra(self.frequency_hz, fds, srs, srs, np.sqrt(m0) * peak_factor(cycles))

    def crossing_rate_hz(self, psd: Psd) -> Array:
        m0, m2, _ = self._moments(psd)
        return np.sqrt(m2 / m0)

    def sensitivity(self, psd: Psd, b: float) -> Array:
        """Return [oscillator, breakpoint]: dB of damage, in PSD terms, per dB of a breakpoint.

        `psd` must have its breakpoints at the knots.
        """
        power = self._weights * psd.at(self.nodes_hz)
        fast = power * self.nodes_hz**2
        share = (1 - 1 / b) * power / power.sum(axis=1, keepdims=True)
        share += fast / fast.sum(axis=1, keepdims=True) / b
        return share @ interpolation_matrix(self.nodes_hz, psd.frequency_hz)

    def _moments(self, psd: Psd) -> Array:
        """Return the moments 0, 2 and 4 of the response's PSD, as pseudo-acceleration."""
        return (psd.at(self.nodes_hz) * self.nodes_hz ** np.c_[[0, 2, 4]]) @ self._weights.T


def _pieces(knots_hz: Array, q: float) -> int:
    return math.ceil(np.ptp(np.log(knots_hz)) * max(3 * q, 48))


def interpolation_matrix(frequency_hz: Array, knots_hz: Array) -> Array:
    """Build the matrix that interpolates from the knots to the frequencies, on a log axis."""
    numbers = np.arange(len(knots_hz))
    place = np.interp(np.log(frequency_hz), np.log(knots_hz), numbers)
    return np.maximum(1 - np.abs(place[:, None] - numbers), 0)


def psd_spectra(
    psd: Psd, frequency_hz: Array, duration_s: float, *, b: float, q: float = 10.0
) -> Spectra:
    """Compute the spectra of Gaussian vibration with this PSD, by the full response integral."""
    hz = np.asarray(frequency_hz, float)
    # A measured or very wide PSD has thousands of pieces. Each takes memory for every oscillator.
    pieces = len(psd.frequency_hz) + _pieces(psd.frequency_hz, q)
    groups = np.array_split(hz, min(len(hz), 1 + len(hz) * pieces // 500_000))
    parts = [RandomResponse(few, q, psd.frequency_hz).spectra(psd, duration_s, b) for few in groups]
    return Spectra(*np.concatenate([astuple(part) for part in parts], axis=1))


@dataclass(frozen=True, eq=False)
class Sine:
    """Describes sine vibration by the time that it spends at each frequency."""

    frequency_hz: Array
    peak_g: Array
    seconds: Array

    @classmethod
    def through(
        cls, levels: list[tuple[float, float]], duration_s: float, q: float, linear: bool = False
    ) -> "Sine":
        """Build a dwell at one pair of Hz and peak g, or a sweep through several, log-log.

        A sweep is taken as slow enough for each resonance to build up fully, so only its total
        duration matters.
        """
        hz, peak_g = np.array(levels, float).T
        if len(levels) == 1:
            return cls(hz, peak_g, np.array([duration_s]))
        knots = np.log(hz)
        pieces = math.ceil((knots[-1] - knots[0]) * 40 * q) + 50
        log_hz = np.union1d(np.linspace(knots[0], knots[-1], pieces), knots)
        steps = np.diff(np.exp(log_hz) if linear else log_hz)
        seconds = duration_s * (np.r_[steps, 0] + np.r_[0, steps]) / (2 * steps.sum())
        return cls(np.exp(log_hz), np.exp(np.interp(log_hz, knots, np.log(peak_g))), seconds)

    def spectra(self, frequency_hz: Array, *, b: float, q: float) -> Spectra:
        rows, cycles = [], self.frequency_hz * self.seconds
        for natural in frequency_hz:
            pseudo_g = self.peak_g * _magnification(self.frequency_hz / natural, q)
            amplitude_m = pseudo_g * GRAVITY / (2 * np.pi * natural) ** 2
            absolute_g = pseudo_g * np.hypot(1, self.frequency_hz / natural / q)
            rows.append((np.sum(cycles * amplitude_m**b), absolute_g.max(), pseudo_g.max()))
        fds, srs, ers = np.array(rows).T
        return Spectra(frequency_hz, fds, srs, srs, ers)


def _magnification(ratio: Array, q: float) -> Array:
    return 1 / np.sqrt((1 - ratio**2) ** 2 + (ratio / q) ** 2)


def peak_factor(cycles: Array) -> Array:
    """Return the likeliest largest of so many Rayleigh peaks, over the rms."""
    return np.sqrt(2 * np.log(np.maximum(cycles, math.e)))
