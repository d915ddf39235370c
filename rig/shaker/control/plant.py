"""Measures the plant in a loop check, from volts to g, and predicts the table's motion with it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rig.recording import Samples
from rig.shaker.control.frames import Spectrum, ac_rms, fade, lines_of, power
from rig.shaker.control.limits import Trip, amplitude_db
from rig.units import GRAVITY

QUIET_S, BURST_S, DECAY_S = 0.5, 4.0, 1.0
CHECK_S = QUIET_S + BURST_S + DECAY_S
_FADE_S = 0.125
_ABOVE_NOISE = 2.0  # the least response, in multiples of the noise
_UNSTEADY_DB = 3.0  # between seconds of the burst; a Q = 50 mode at 12 Hz alone gives half of it
_SMOOTHING = 0.002  # of the frequency, either side: in all a fifth of a Q = 50 resonance
_RINGING_BLOCKS = 32  # 4 s, in which a Q = 50 mode at 12 Hz dies away
_SUSPENSION_BELOW_HZ = 20.0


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


class MotionPredictor:
    """Filters the drive through the first control channel's plant, as the loop check measured it.

    The filter has the plant's gain and the least phase, so it needs no sample from the future.
    """

    def __init__(self, plant: PlantModel, rate_hz: float, block: int, lowest_hz: float) -> None:
        """`block` is the number of samples in a block, and `lowest_hz` the shaker's rated least."""
        length = _RINGING_BLOCKS * block
        hz = lines_of(length, rate_hz)
        # A mass on a spring carries the low frequencies, so that the rest is finite at 0 Hz.
        corner = np.pi * min(lowest_hz, plant.frequency_hz[0])
        s = 2j * np.pi * np.maximum(hz, hz[1] / 2)
        spring = s**2 + np.sqrt(2) * corner * s + corner**2
        gain = _extended_gain(plant, np.abs(s) / (2 * np.pi), corner / (2 * np.pi))
        cepstrum = np.fft.irfft(np.log(gain * np.abs(spring / s**2)))[: length // 2]
        cepstrum[1:] *= 2
        displacement = np.exp(np.fft.rfft(cepstrum, length)) / spring
        responses = np.fft.irfft(displacement * [s**2, GRAVITY * s, np.full_like(s, 1e3 * GRAVITY)])
        # Cut into blocks, so that each new block costs two short transforms.
        parts = np.fft.rfft(responses.reshape(3, _RINGING_BLOCKS, block), 2 * block)
        self._parts = parts.astype(np.complex64)
        self._spectra = np.zeros_like(self._parts[0])
        self._before = np.zeros(block)

    def feed(self, drive: Samples) -> Samples:
        """Return the acceleration (g), velocity (m/s) and displacement (mm) during this block."""
        self._spectra[1:] = self._spectra[:-1]
        self._spectra[0] = np.fft.rfft(np.concatenate([self._before, drive]))
        self._before = drive
        return np.fft.irfft((self._parts * self._spectra).sum(axis=1))[:, len(drive) :]


def _extended_gain(plant: PlantModel, hz: Samples, corner_hz: float) -> Samples:
    """The plant's g/V at these frequencies, with a cautious guess below the measured band.

    There the gain stays as at the band's edge, unless the loop check saw the suspension lower it.
    Under `corner_hz` the suspension is taken to hold the displacement.
    """
    edge_hz, measured = plant.frequency_hz[0], np.abs(plant.transfer[0])
    gain = np.maximum(np.interp(hz, plant.frequency_hz, measured), 1e-4 * measured.max())
    octave = plant.frequency_hz <= 2 * edge_hz
    slope, at_edge = 0.0, np.median(measured[octave])
    if edge_hz < _SUSPENSION_BELOW_HZ:
        x, y = np.log(plant.frequency_hz[octave] / edge_hz), np.log(measured[octave])
        slope = np.clip(np.polyfit(x, y, 1)[0], 0, 2)
        at_edge = np.exp(np.median(y - slope * x))
    below = (np.maximum(hz, corner_hz) / edge_hz) ** slope * np.minimum(hz / corner_hz, 1) ** 2
    return np.where(hz < edge_hz, at_edge * below, gain)
