"""The interface of a control loop, and the plant tracking that the broadband loops share."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from rig.recording import Samples
from rig.result import Value
from rig.shaker.control.frames import (
    CrossSpectra,
    Frames,
    SampleBuffer,
    Spectrum,
    ac_rms,
    fade,
    power,
)
from rig.shaker.control.limits import LevelGuard, ShapeGuard, Tolerance, judge_gain
from rig.shaker.control.plant import Burst, PlantModel
from rig.shaker.states import State

_TAPER_S = 0.25
_LIMIT_CHANNEL_DB = 12.0
_QUIETEST = 0.003  # of the usual drive power: a standstill in a recording teaches nothing
MEMORY_S = 5.0  # long enough to average, short enough to follow a softening specimen


@dataclass(frozen=True)
class ControlBlock:
    """A stretch of the test: what was sent, and what came back while it played."""

    drive: Samples  # V
    inputs: Samples  # g, shaped (channels, samples); the loop's own channels come first
    gain: Samples  # the level of each sample, as a share of full level
    state: State
    # What the drive was set to at the block's end, where its samples do not say. By channel name.
    settings: Mapping[str, float] = field(default_factory=dict)

    @property
    def at_level(self) -> bool:
        return self.state == State.FULL_LEVEL


@dataclass(frozen=True)
class LoopSetup:
    """All that a loop is given of the bench and the run. It holds no instrument."""

    control: str  # the first control channel
    rate_hz: float
    limit_v: float
    limits: Tolerance
    random: np.random.Generator = field(default_factory=np.random.default_rng)
    saved: Mapping[str, Any] = field(default_factory=dict)  # the step's progress before a resume


class Loop(ABC):
    """Makes a mode's drive, and corrects it by the table's answer."""

    controls: int = 1  # how many of `names` are control channels; the rest are limit channels
    may_clip = False  # whether the gate cuts off peaks at the drive limit, and does not abort

    def __init__(self, setup: LoopSetup, band_hz: tuple[float, float], rms_g: float) -> None:
        """`band_hz` is what the loop check must measure, and `rms_g` the demand at full level."""
        self.band_hz, self.rms_g, self._limit_v = band_hz, rms_g, setup.limit_v
        self.names, self.rate_hz, self.limits = [setup.control], setup.rate_hz, setup.limits
        self.alarms: dict[str, str] = {}  # the message of each that is raised now, by kind

    def settings(self) -> dict[str, float]:
        """Return the settings of the block that `drive` made last, by channel name."""
        return {}

    def readouts(self) -> list[Value]:
        """Return the live values that only the loop knows."""
        return []

    def second_burst(self, plant: PlantModel, random: np.random.Generator) -> Burst | None:
        """Make a second burst for the loop check, if the first cannot measure enough."""
        return None

    def sent(self, drive: Samples) -> None:  # noqa: B027
        """Take note of the block that the gate let out, which it may have clipped."""

    @abstractmethod
    def start(self, plant: PlantModel, time_s: float) -> None:
        """Begin after a loop check, at this time of the test. The ramp up comes before zero."""

    @abstractmethod
    def drive(self, gain: Samples) -> Samples:
        """Return the next samples, in volts and already scaled by `gain`."""

    @abstractmethod
    def observe(self, block: ControlBlock) -> None:
        """Learn from the oldest block not yet seen, or raise Trip."""


class PlantTracker:
    """Keeps the plant up to date from the test itself, and checks each block against it."""

    def __init__(self, loop: Loop, plant: PlantModel, frames: Frames, demand: Samples) -> None:
        """`demand` is the PSD that the control channels should have, on the lines of `frames`."""
        self._names, self._frames, self._noise = loop.names, frames, plant.noise_g
        self._controls, limits = loop.controls, loop.limits
        # A limit channel may sit on a specimen, whose response is free to change.
        others = [_LIMIT_CHANNEL_DB] * (len(loop.names) - loop.controls)
        quick_db, self._slow_db = (
            [db] * loop.controls + others for db in (limits.level_abort_db, limits.gain_abort_db)
        )
        self._guards = list(map(LevelGuard, loop.names, quick_db))
        self._sent = SampleBuffer(1, frames.length)
        self.alarms: dict[str, str] = {}
        self._unseen = 0
        self._response: Samples | None = None
        edge = fade(round(_TAPER_S * loop.rate_hz))
        self._taper = np.concatenate([edge, np.ones(frames.length - 2 * len(edge)), edge[::-1]])
        lines = frames.frequency_hz
        self.known = (lines >= plant.frequency_hz[0]) & (lines <= plant.frequency_hz[-1])
        transfer = np.array([plant.at(lines, channel) for channel in range(len(loop.names))])
        gain = power(transfer[: loop.controls]).mean(axis=0)
        self._first_gain = np.maximum(power(transfer[0]), 1e-30)
        self._first_drive = demand / np.maximum(gain, 1e-30)
        self._first_power = power(transfer) @ self._first_drive
        self._quietest = _QUIETEST * self._first_drive.sum()
        self._rms = np.sqrt(self._first_power * lines[1])
        usual = self._first_drive * power(transfer[0]) * self.known
        self._shape = ShapeGuard(loop.rate_hz, lines, usual, limits)
        # The loop check counts for as much as one frame at -20 dB, so the test soon outweighs it.
        self.spectra = CrossSpectra(len(loop.names), len(lines), np.exp(-frames.hop_s / MEMORY_S))
        prior = np.sqrt(0.01 * self._first_drive + 1e-6 * self._first_drive.mean())
        self.spectra.add(prior, prior * transfer)
        self.transfer: Spectrum = self.known * self.spectra.transfer
        frames.restart()

    def sent(self, drive: Samples) -> None:
        self._sent.push(drive)
        self._unseen += len(drive)
        self._response = None

    def observe(self, block: ControlBlock) -> bool:
        """Check the block against the plant and learn from it. Return whether it was used."""
        inputs = block.inputs[: len(self._names)]
        expected, gain = self._expected(len(block.drive)), float(block.gain.max())
        floors = 3 * self._noise + 0.1 * self._rms * gain
        levels = zip(ac_rms(inputs), ac_rms(expected), floors, strict=True)
        for guard, level in zip(self._guards, levels, strict=True):
            guard.check(*level)
        self._shape.check(inputs[0], expected[0], gain, self._noise[0])
        if self._shape.suspect or any(guard.suspect for guard in self._guards):
            self._frames.restart()
            return False
        frames = list(self._frames.feed(np.vstack([block.drive, inputs])))
        frames = [f for f in frames if power(f[0]).sum() > self._quietest * gain**2]
        for frame in frames:
            self.spectra.add(frame[0], frame[1:])
        if frames:
            self.transfer = self.known * self.spectra.transfer
            # Not a matrix product: at this size BLAS wakes its threads, which then spin.
            answer = (self.spectra.power_gain * self._first_drive).sum(axis=1)
            ratios = np.sqrt(answer / self._first_power)
            ratios[0] = min(ratios[0], self._gain_left(frames[-1][0]))
            alarms = list(map(judge_gain, ratios, self._names, self._slow_db))
            # A limit channel on a specimen that cracks is no cause for alarm.
            self.alarms = next(filter(None, alarms[: self._controls]), {})
        return bool(frames)

    def _gain_left(self, drive: Spectrum) -> float:
        """Return the share of the first channel's gain that is left on this frame's lines.

        A recording may idle on a few lines, which count for nothing in the whole test's demand.
        """
        gain = power(self.transfer[0])
        asked = gain * power(drive)
        return float(np.sqrt(np.average(np.minimum(gain / self._first_gain, 1), weights=asked)))

    def _expected(self, samples: int) -> Samples:
        """Predict the inputs of the oldest block not yet seen, from the drive around it."""
        if self._response is None:
            sent = np.fft.rfft(self._sent.samples[0] * self._taper)
            self._response = np.fft.irfft(self.transfer * sent)
        start = self._frames.length - self._unseen
        self._unseen -= samples
        return self._response[:, start : start + samples]
