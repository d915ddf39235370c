"""Filters and noise that carry their state from block to block."""

import cmath
import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.signal import lfilter

Samples = NDArray[np.float64]


def mode(hz: float, q: float, rate_hz: float) -> Samples:
    """Return the polynomial in 1/z whose roots have exactly this frequency and damping."""
    zeta, angle = 1 / (2 * q), 2 * math.pi * hz / rate_hz
    root = cmath.exp(angle * complex(-zeta, math.sqrt(1 - zeta**2)))
    return np.array([1.0, -2 * root.real, abs(root) ** 2])


def tustin(s2: float, s1: float, s0: float, hz: float, rate_hz: float) -> Samples:
    """Map s2·s² + s1·s + s0, with s in units of `hz`, to 1/z. It is exact at that frequency."""
    k = 1 / math.tan(math.pi * hz / rate_hz)
    return np.array([s2 * k * k + s1 * k + s0, 2 * (s0 - s2 * k * k), s2 * k * k - s1 * k + s0])


class Biquad:
    """Filters blocks. It keeps past samples, not a state, so it can be retuned without a jump."""

    def __init__(self, top: ArrayLike = (1, 0, 0), bottom: ArrayLike = (1, 0, 0)) -> None:
        self._past = (0.0, 0.0, 0.0, 0.0)
        self.tune(top, bottom)

    def tune(self, top: ArrayLike, bottom: ArrayLike) -> None:
        a = np.asarray(bottom, float)
        self._b, self._a = np.asarray(top, float) / a[0], a / a[0]

    def __call__(self, x: Samples) -> Samples:
        (_, b1, b2), (_, a1, a2) = self._b.tolist(), self._a.tolist()
        x1, x2, y1, y2 = self._past
        state = (b1 * x1 + b2 * x2 - a1 * y1 - a2 * y2, b2 * x1 - a2 * y1)
        y, _ = lfilter(self._b, self._a, x, zi=state)
        if len(x) > 1:
            x1, y1 = x.item(-2), y.item(-2)
        self._past = (x.item(-1), x1, y.item(-1), y1)
        return y

    def response(self, hz: ArrayLike, rate_hz: float) -> NDArray[np.complex128]:
        delay = np.exp(-2j * np.pi * np.asarray(hz) / rate_hz)
        (b0, b1, b2), (_, a1, a2) = self._b, self._a
        return (b0 + delay * (b1 + delay * b2)) / (1 + delay * (a1 + delay * a2))


def mode_pair(peak_hz: float, dip_hz: float, q: float, rate_hz: float) -> Biquad:
    """Build a filter with a resonance and an antiresonance, and unit gain below them."""
    if max(peak_hz, dip_hz) >= rate_hz / 2:
        return Biquad()
    top, bottom = mode(dip_hz, q, rate_hz), mode(peak_hz, q, rate_hz)
    return Biquad(top * bottom.sum() / top.sum(), bottom)


class ShapedNoise:
    """Generates endless Gaussian noise. It calls `density(hz)` afresh for each frame."""

    def __init__(
        self, density: Callable[[Samples], Samples], rate_hz: float, rng: np.random.Generator
    ) -> None:
        self._density, self._rate_hz, self._rng = density, rate_hz, rng
        self._half = max(round(rate_hz), 8)  # of a frame of two seconds
        self._hz = np.linspace(0, rate_hz / 2, self._half + 1)
        # The squares of overlapping sine windows add up to one.
        self._window = np.sin(np.pi * (np.arange(2 * self._half) + 0.5) / (2 * self._half))
        self._ready = np.empty(0)
        self._tail = self._frame()[self._half :]

    def take(self, count: int) -> Samples:
        while len(self._ready) < count:
            frame = self._frame()
            self._ready = np.concatenate([self._ready, self._tail + frame[: self._half]])
            self._tail = frame[self._half :]
        block, self._ready = self._ready[:count], self._ready[count:]
        return block

    def _frame(self) -> Samples:
        white = np.fft.rfft(self._rng.standard_normal(2 * self._half))
        gain = np.sqrt(self._density(self._hz) * self._rate_hz / 2)
        return np.fft.irfft(white * gain) * self._window


def on_log_axes(hz: ArrayLike, breakpoints: ArrayLike) -> Samples:
    """Interpolate between breakpoints on log-log axes, with zero outside them."""
    corners, levels = np.log(np.asarray(breakpoints, float)).T
    at = np.log(np.maximum(hz, 1e-9))
    return np.exp(np.interp(at, corners, levels, left=-np.inf, right=-np.inf))
