"""Predicts the table's motion from its drive, before the drive is sent."""

import numpy as np

from rig.recording import Samples
from rig.shaker.control.frames import lines_of
from rig.shaker.control.plant import PlantModel
from rig.units import GRAVITY

_RINGING_BLOCKS = 32  # 4 s, in which a Q = 50 mode at 12 Hz dies away
_SUSPENSION_BELOW_HZ = 20.0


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
