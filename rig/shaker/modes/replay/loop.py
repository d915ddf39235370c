"""Time-waveform replication: the drive that makes the table repeat a recording."""

import math

import numpy as np
from numpy.typing import NDArray

from rig.recording import Samples
from rig.shaker.control.frames import FilteredSignal, Frames, Spectrum, power
from rig.shaker.control.limits import amplitude_db, judge_level, require_drive
from rig.shaker.control.loop import ControlBlock, Loop, LoopSetup, PlantTracker
from rig.shaker.control.plant import PlantModel

_SKIRT = 0.2  # the band's edges roll off inside it, over this share of their frequency
_RECENT_S = 10.0


def playable(
    samples: Samples, from_hz: float, to_hz: float, band_hz: tuple[float, float]
) -> Samples:
    """Resample a recording to the DAQ's rate, and remove what lies outside the band.

    The filter is circular, so the end runs smoothly into the start.
    """
    from scipy import fft

    length = round(len(samples) * to_hz / from_hz)
    spectrum = fft.rfft(samples - samples.mean())[: length // 2 + 1]
    frequency = np.arange(len(spectrum)) * from_hz / len(samples)
    inside = np.minimum(frequency / band_hz[0] - 1, 1 - frequency / band_hz[1]) / _SKIRT
    spectrum *= np.sin(np.pi / 2 * np.clip(inside, 0, 1)) ** 2
    return fft.irfft(spectrum, length) * (length / len(samples))


class ReplayLoop(Loop):
    """Filters the target through the inverse of the plant, which it keeps measuring."""

    def __init__(self, target_g: Samples, band_hz: tuple[float, float], setup: LoopSetup) -> None:
        super().__init__(setup, band_hz, float(target_g.std()))
        self.target, self._peak_g = target_g, np.abs(target_g).max()
        self._frames = Frames(self.rate_hz, min(0.25, band_hz[0] / 8), hops=4)
        self._demand = self._spectrum_of_target()
        self._recent = np.zeros(2)  # energy of the target and of the control

    def start(self, plant: PlantModel, time_s: float) -> None:
        self._plant = PlantTracker(self, plant, self._frames, self._demand)
        self._seen = round(time_s * self.rate_hz)
        self._signal = FilteredSignal(self._target_at, self._seen, self._inverse())
        gain = np.sqrt(power(self._signal.response) @ self._demand / self._demand.sum())
        require_drive(float(gain * self._peak_g), self._limit_v)

    def drive(self, gain: Samples) -> Samples:
        return self._signal.take(len(gain)) * gain

    def sent(self, drive: Samples) -> None:
        self._plant.sent(drive)

    def observe(self, block: ControlBlock) -> None:
        if self._plant.observe(block):
            self._signal.response = self._inverse()
        place, self._seen = self._seen, self._seen + len(block.gain)
        if block.at_level:
            control = block.inputs[0]
            energy = np.square([self._target_at(np.arange(place, self._seen)), control]).sum(axis=1)
            keep = math.exp(-len(control) / self.rate_hz / _RECENT_S)
            self._recent = keep * self._recent + energy
            # A second at a tenth of the rms, so that a standstill is not judged by its noise.
            wanted, got = self._recent + 0.01 * self.rms_g**2 * self.rate_hz
            self.alarms = judge_level(amplitude_db(math.sqrt(got / wanted)), self.limits)
            self.alarms |= self._plant.alarms

    def _inverse(self) -> Spectrum:
        transfer = self._plant.transfer[0]
        # The plant is not chased more than 40 dB below its median.
        floor = 1e-4 * np.median(power(transfer[self._plant.known]))
        return transfer.conj() / (power(transfer) + floor)

    def _target_at(self, indices: NDArray[np.int_]) -> Samples:
        return self.target[indices % len(self.target)]

    def _spectrum_of_target(self) -> Samples:
        length = self._frames.length
        starts = np.linspace(0, len(self.target), 32, endpoint=False).astype(int)
        spectra: list[Spectrum] = []
        for start in starts:
            spectra += self._frames.feed(self._target_at(start + np.arange(length))[None])
            self._frames.restart()
        return np.mean([power(spectrum[0]) for spectrum in spectra], axis=0)
