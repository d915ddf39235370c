"""Random control: Gaussian noise, shaped so that the control channels see the demanded PSD."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from analysis.vibration.psd import Psd
from rig.recording import Samples
from rig.shaker.control.frames import Frames, OverlapAdd, power, sine_window
from rig.shaker.control.limits import (
    CREST,
    Tolerance,
    judge_level,
    judge_lines,
    power_db,
    require_drive,
    share_outside,
)
from rig.shaker.control.loop import MEMORY_S, ControlBlock, Loop, LoopSetup, PlantTracker
from rig.shaker.control.plant import PlantModel
from rig.shaker.ratings import MotionDemand, random_motion

Strategy = Literal["average", "maximum", "minimum"]

JUDGED_DOF = 120  # fewer, and lines leave a 3 dB band by chance alone
_RECENT_FRAMES = 32  # the live PSD has about JUDGED_DOF
_FIRST_JUDGED_FRAME = 24


@dataclass(frozen=True)
class RandomDemand:
    psd: Psd
    control: Sequence[str] = ("control",)
    strategy: Strategy = "average"
    notches: dict[str, Psd] = field(default_factory=dict)  # the most that each channel may see
    sigma_clip: float = 5.0
    resolution_hz: float = 1.0
    limits: Tolerance = field(default_factory=Tolerance)

    def motion(self) -> MotionDemand:
        return random_motion(self.psd, _skirt_hz(self.resolution_hz))


class RandomLoop(Loop):
    """Shapes Gaussian noise to the demand, on lines twice as fine as those it is judged on."""

    may_clip = True

    def __init__(self, demand: RandomDemand, setup: LoopSetup) -> None:
        super().__init__(setup, demand.psd.band_hz, demand.psd.grms)
        self.demand, self._random, rate_hz = demand, setup.random, setup.rate_hz
        self.names, self.controls = [*demand.control, *demand.notches], len(demand.control)
        self._frames = Frames(rate_hz, _control_lines_hz(demand.resolution_hz), hops=4)
        self._window = sine_window(self._frames.length)
        lines = self._frames.frequency_hz
        self._target = _with_skirts(demand.psd, lines, 1.5 * lines[1])
        self._ceilings = [_ceiling(psd, lines, 1.5 * lines[1]) for psd in demand.notches.values()]
        self.measured = ControlPsd(demand, rate_hz)

    def start(self, plant: PlantModel, time_s: float) -> None:
        self._plant = PlantTracker(self, plant, self._frames, self._target)
        self._equalise()
        self._noise = OverlapAdd(self._frames.length, self._next_frame)
        self.measured.restart()

    def drive(self, gain: Samples) -> Samples:
        peak = self.demand.sigma_clip * self.drive_rms_v
        return np.clip(self._noise.take(len(gain)), -peak, peak) * gain

    def sent(self, drive: Samples) -> None:
        self._plant.sent(drive)

    def observe(self, block: ControlBlock) -> None:
        if self._plant.observe(block):
            self._equalise()
        if block.at_level and self.measured.feed(block.inputs):
            self.alarms = self.measured.judge() | self._plant.alarms
            if 4 * self.drive_rms_v > self._limit_v:
                self.alarms["drive-limit"] = "The drive limit cuts off peaks below 4 sigma."

    def _equalise(self) -> None:
        gain = np.maximum(self._plant.spectra.power_gain, 1e-30)
        count = self.controls
        drive = self._target / combine(gain[:count], self.demand.strategy)
        for ceiling, channel_gain in zip(self._ceilings, gain[count:], strict=True):
            drive = np.minimum(drive, ceiling / channel_gain)
        rms = float(np.sqrt(drive.sum() * self._frames.frequency_hz[1]))
        require_drive(min(CREST, self.demand.sigma_clip) * rms, self._limit_v)
        self.drive_rms_v = rms
        self._amplitude = np.sqrt(drive * self.rate_hz * self._frames.length / 4)

    def _next_frame(self) -> Samples:
        # Random amplitudes as well as phases, or a narrow resonance would miss its high peaks.
        lines = self._random.standard_normal(2 * len(self._amplitude)).view(complex)
        return np.fft.irfft(self._amplitude * lines) * self._window


class ControlPsd:
    """Averages each channel's PSD at full level: lately, and over the whole test."""

    def __init__(self, demand: RandomDemand, rate_hz: float) -> None:
        self._demand = demand
        self._frames = Frames(rate_hz, demand.resolution_hz)
        lines, (low, high) = self._frames.frequency_hz, demand.psd.band_hz
        self._inside = (lines >= low) & (lines <= high)
        self.frequency_hz = lines[self._inside]
        self.profile = demand.psd.at(self.frequency_hz)
        reach_hz = _skirt_hz(demand.resolution_hz)
        self._ceilings = [_ceiling(p, self.frequency_hz, reach_hz) for p in demand.notches.values()]
        # A row for each channel, and a last one for the demand after notching.
        rows = len(demand.control) + len(demand.notches) + 1
        self.total = np.zeros((rows, len(self.frequency_hz)))
        self.count = 0
        self.restart()

    def restart(self) -> None:
        """Start the recent average afresh, after a gap."""
        self._frames.restart()
        self.recent = np.zeros_like(self.total)
        self.recent_count = 0
        self._fading = np.zeros_like(self.total[:-1])

    def feed(self, inputs: Samples) -> bool:
        """Add a block of inputs. Return whether it completed a frame."""
        before = self.count
        for frame in self._frames.feed(inputs[: len(self.total) - 1]):
            seen = power(frame[:, self._inside])
            rows = np.vstack([seen, self._notched(seen)])
            self.count += 1
            self.recent_count += 1
            self.total += rows
            self.recent += (rows - self.recent) / min(self.recent_count, _RECENT_FRAMES)
        return self.count > before

    def add_average(self, spectra: Samples, frames: int) -> None:
        """Add each channel's mean over some frames, in place of samples. It shows no notch."""
        self.count += frames
        self.total += frames * np.vstack(
            [spectra[: len(self.total) - 1, self._inside], self.profile]
        )

    def _notched(self, seen: Samples) -> Samples:
        """The profile, lowered to where each limit channel would just reach its ceiling."""
        self._fading = math.exp(-self._frames.hop_s / MEMORY_S) * self._fading + seen
        demand, limited = self.profile, self._fading[len(self._demand.control) :]
        for ceiling, row in zip(self._ceilings, limited, strict=True):
            ratio = np.maximum(self.control(self._fading), 1e-30) / np.maximum(row, 1e-30)
            demand = np.minimum(demand, ceiling * ratio)
        return demand

    @property
    def overall(self) -> Samples:
        return self.total / max(self.count, 1)

    @property
    def dof(self) -> float:
        """The degrees of freedom. Hann frames that overlap by half are not quite independent."""
        return 1.9 * self.count

    def control(self, rows: Samples) -> Samples:
        """The control PSD in `recent` or `overall`."""
        return combine(rows[: len(self._demand.control)], self._demand.strategy)

    def error_db(self, rows: Samples) -> Samples:
        return power_db(self.control(rows) / np.maximum(rows[-1], 1e-30))

    def grms(self, psd: Samples) -> float:
        """Integrate a PSD over the profile's band, holding the outermost lines to its edges."""
        middles = (self.frequency_hz[1:] + self.frequency_hz[:-1]) / 2
        low, high = self._demand.psd.band_hz
        return float(np.sqrt(psd @ np.diff(np.concatenate([[low], middles, [high]]))))

    def accuracy(self) -> dict[str, float]:
        """Compare the control PSD with the demand, over all the time at level so far."""
        error = self.error_db(self.overall)
        return {
            "grms": self.grms(self.control(self.overall)),
            "line_count": len(error),
            "lines_out_count": round(
                len(error) * share_outside(error, self._demand.limits.alarm_db)
            ),
            "worst_line_db": float(error[np.abs(error).argmax()]),
            "degrees_of_freedom": self.dof,
        }

    def judge(self) -> dict[str, str]:
        if self.recent_count < _FIRST_JUDGED_FRAME:
            return {}
        limits = self._demand.limits
        level = power_db(self.control(self.recent).sum() / self.recent[-1].sum())
        return judge_level(float(level), limits) | judge_lines(self.error_db(self.recent), limits)


def _control_lines_hz(resolution_hz: float) -> float:
    return min(resolution_hz / 2, 0.5)


def _skirt_hz(resolution_hz: float) -> float:
    """How far the drive reaches past each end of the profile."""
    return 1.5 * _control_lines_hz(resolution_hz)


def _with_skirts(psd: Psd, lines_hz: Samples, reach_hz: float) -> Samples:
    """The PSD, held for a line past each end: an analyser would read a sharp edge 3 dB low."""
    low, high = psd.band_hz
    inside = (lines_hz > max(low - reach_hz, 0)) & (lines_hz < high + reach_hz)
    return inside * psd.at(np.clip(lines_hz, low, high))


def _ceiling(limit: Psd, lines_hz: Samples, reach_hz: float) -> Samples:
    """Return a limit channel's profile on these lines. Outside its band it is infinite."""
    held = _with_skirts(limit, lines_hz, reach_hz)
    return np.where(held > 0, held, np.inf)


def combine(rows: Samples, strategy: str) -> Samples:
    if strategy == "average":
        return rows.mean(axis=0)
    return rows.max(axis=0) if strategy == "maximum" else rows.min(axis=0)
