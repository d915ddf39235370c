"""The loop check: a weak burst of noise proves the loop, and measures volts to g."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rig.recording import Samples
from rig.shaker.control.frames import Spectrum, ac_rms, fade, lines_of, power
from rig.shaker.control.limits import Trip, amplitude_db

QUIET_S, BURST_S, DECAY_S = 0.5, 4.0, 1.0
CHECK_S = QUIET_S + BURST_S + DECAY_S
_FADE_S = 0.125
_ABOVE_NOISE = 2.0  # the least response, in multiples of the noise
_UNSTEADY_DB = 3.0  # between seconds of the burst; a Q = 50 mode at 12 Hz alone gives half of it
_SMOOTHING = 0.002  # of the frequency, either side: in all a fifth of a Q = 50 resonance


@dataclass(frozen=True)
class PlantModel:
    """The response of each channel in the loop, in g/V, and its noise in g rms."""

    frequency_hz: Samples
    transfer: Spectrum
    noise_g: Samples

    def at(self, frequency_hz: Samples, channel: int = 0) -> Spectrum:
        return np.interp(frequency_hz, self.frequency_hz, self.transfer[channel])


@dataclass(frozen=True)
class Burst:
    volts: Samples
    band_hz: tuple[float, float]


def make_burst(
    rate_hz: float,
    band_hz: tuple[float, float],
    random: np.random.Generator,
    volts_at: Callable[[Samples], Samples],
) -> Burst:
    """Make noise a little wider than the band. A constant `volts_at` is its rms."""
    band = (0.8 * band_hz[0], min(1.1 * band_hz[1], 0.49 * rate_hz))
    length = round(BURST_S * rate_hz)
    frequency = lines_of(length, rate_hz)
    inside = (frequency >= band[0]) & (frequency <= band[1])
    share = 1 / np.maximum(frequency[inside], 20.0)  # pink, but white below 20 Hz to spare stroke
    lines = np.zeros(len(frequency), complex)
    lines[inside] = length * np.sqrt(share / share.sum() / 2) * volts_at(frequency[inside])
    volts = np.fft.irfft(lines * np.exp(2j * np.pi * random.random(len(lines))), length)
    edge = fade(round(_FADE_S * rate_hz))
    volts[: len(edge)] *= edge
    volts[-len(edge) :] *= edge[::-1]
    return Burst(volts, band)


class LoopCheck:
    """Plays silence, a burst and silence, so that its transform has no leakage."""

    def __init__(self, names: list[str], rate_hz: float, burst: Burst, ceiling_g: float) -> None:
        self._names, self._rate, self._ceiling_g = names, rate_hz, ceiling_g
        self._band = burst.band_hz
        self._quiet = round(QUIET_S * rate_hz)
        self._steady = (self._quiet + _FADE_S * rate_hz, self._quiet + len(burst.volts))
        self._drive = np.pad(burst.volts, (self._quiet, round(DECAY_S * rate_hz)))
        self._inputs = np.zeros((len(names), len(self._drive)))
        self._sent = self._seen = 0
        self._was_silent = np.zeros(len(names), bool)

    @property
    def complete(self) -> bool:
        return self._seen >= len(self._drive)

    def drive(self, gain: Samples) -> Samples:
        """Return the next samples, scaled by `gain`."""
        block = self._drive[self._sent : self._sent + len(gain)]
        self._sent += len(gain)
        return np.pad(block, (0, len(gain) - len(block))) * gain

    def observe(self, inputs: Samples) -> None:
        start, self._seen = self._seen, self._seen + inputs.shape[1]
        self._inputs[:, start : self._seen] = inputs[:, : len(self._drive) - start]
        if start < self._quiet:
            return
        rms = inputs.std(axis=1)
        if not rms[0] <= self._ceiling_g:
            raise Trip(
                "level",
                f"The loop check alone gives {rms[0]:.3g} g rms, which is above the test's level. "
                "Turn the amplifier's gain down, and check the sensitivity.",
            )
        if start >= self._steady[0] and self._seen <= self._steady[1]:
            silent = ~(rms > _ABOVE_NOISE * self._noise())
            if (lost := silent & self._was_silent).any():
                raise Trip(
                    "open-loop",
                    f"Open loop: '{self._names[int(lost.argmax())]}' does not answer the loop "
                    "check. Check its cable, and that the amplifier is on.",
                )
            self._was_silent = silent

    def plant(self) -> PlantModel:
        """Estimate the plant. Trips if it has changed while it was measured."""
        length = round(16 * self._rate)
        frequency = lines_of(length, self._rate)
        drive = np.fft.rfft(self._drive, length)
        inputs = np.fft.rfft(self._inputs - self._inputs.mean(axis=1, keepdims=True), length)
        lines = np.flatnonzero((frequency >= self._band[0]) & (frequency <= self._band[1]))
        reach = np.maximum(2, (_SMOOTHING * lines).astype(int))
        top = lines[-1] + reach[-1] + 1
        transfer = _local_fit(
            inputs[:, :top] * drive[:top].conj(), power(drive[:top]), lines, reach
        )
        expected = np.zeros_like(drive)
        expected[lines] = transfer[0] * drive[lines]
        self._require_steady(np.fft.irfft(expected, length))
        return PlantModel(frequency[lines], transfer, self._noise())

    def _require_steady(self, expected: Samples) -> None:
        """Trip on a gain that changed midway, which spoils the estimate at every frequency."""
        second = round(self._rate)
        burst = slice(self._quiet, self._quiet + round(BURST_S) * second)
        got, wanted = (ac_rms(g[burst].reshape(-1, second)) for g in (self._inputs[0], expected))
        ratios = got / np.hypot(wanted, self._noise()[0])
        if not (change_db := amplitude_db(ratios.max() / ratios.min())) <= _UNSTEADY_DB:
            raise Trip(
                "level",
                f"The answer of '{self._names[0]}' changed by {change_db:.1f} dB during the loop "
                "check. Set the amplifier's gain before the step, and look for a loose cable.",
            )

    def _noise(self) -> Samples:
        """Measure the noise late in the silence, when earlier motion has died away."""
        return self._inputs[:, self._quiet // 2 : self._quiet].std(axis=1)


def _local_fit(cross: Spectrum, weight: Samples, lines: NDArray, reach: NDArray) -> Spectrum:
    """Fit the transfer function at each line, with a straight line through those in reach.

    A plain average would lean towards whichever side the burst happened to favour.
    """
    index = np.arange(len(weight))
    low, high = np.maximum(lines - reach - 1, 0), np.minimum(lines + reach, index[-1])

    def near(values: NDArray) -> NDArray:
        total = np.cumsum(values, axis=-1)
        return total[..., high] - total[..., low]

    w0, c0 = near(weight), near(cross)
    centre = near(weight * index) / w0
    slope = (near(cross * index) - centre * c0) / (near(weight * index**2) - centre**2 * w0)
    return c0 / w0 + slope * (lines - centre)
