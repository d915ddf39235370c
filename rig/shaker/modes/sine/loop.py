"""Sine control: the demand of a sweep or a dwell, and the loops that hold it."""

import math
from abc import abstractmethod
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rig.recording import Samples
from rig.result import Value
from rig.shaker.control.frames import FilteredSignal, Spectrum, frame_length, lines_of
from rig.shaker.control.limits import LevelGuard, Trip, judge_gain, judge_sine, require_drive
from rig.shaker.control.loop import ControlBlock, Loop, LoopSetup
from rig.shaker.control.plant import Burst, PlantModel, make_burst
from rig.shaker.control.resonance import resonance_from_tone
from rig.shaker.control.tone import DRIVE_FREQUENCY, ToneWindow, fit_tone
from rig.shaker.ratings import MotionDemand, sine_peaks
from rig.units import GRAVITY

TRACKING_RANGE = (0.7, 1.15)  # of the starting frequency: specimens soften
_SECOND_BURST = 0.2  # of the demand
_CORRECTION_S = 0.25
_FASTEST_TRACKING = 0.01  # of the frequency, each second


@dataclass(frozen=True)
class SineDemand:
    """Passes go back and forth between two frequencies. With the same one twice, it is a dwell."""

    start_hz: float
    end_hz: float
    pass_s: float
    amplitudes: Sequence[tuple[float, float]]  # Hz and g peak, joined on log-log axes
    passes: int = 1
    logarithmic: bool = True
    displacement_mm: float = math.inf  # peak to peak; caps the amplitude at low frequencies

    @property
    def duration_s(self) -> float:
        return self.passes * self.pass_s

    @property
    def band_hz(self) -> tuple[float, float]:
        return min(self.start_hz, self.end_hz), max(self.start_hz, self.end_hz)

    @property
    def rms_g(self) -> float:
        """The rms where the amplitude is highest."""
        return float(self.amplitude(np.geomspace(*self.band_hz, 4000)).max()) / math.sqrt(2)

    def frequency(self, time_s: Any) -> Any:
        """Return the Hz at a time or times. It is constant before the start and after the end."""
        share = 1 - np.abs(np.clip(time_s, 0, self.duration_s) / self.pass_s % 2 - 1)
        if self.logarithmic:
            return self.start_hz * (self.end_hz / self.start_hz) ** share
        return self.start_hz + (self.end_hz - self.start_hz) * share

    def phase(self, time_s: Any) -> Any:
        """Return the phase in radians, which is the integral of the frequency."""
        inside = np.clip(time_s, 0, self.duration_s)
        passes, share = np.divmod(inside / self.pass_s, 1)
        backwards, whole = passes % 2, self._cycles(1.0)
        partial = self._cycles(np.abs(backwards - share))
        cycles = passes * whole + np.where(backwards, whole - partial, partial)
        resting_hz = np.where(time_s < 0, self.start_hz, self.frequency(self.duration_s))
        return 2 * np.pi * (cycles + (time_s - inside) * resting_hz)

    def amplitude(self, frequency_hz: Any) -> Any:
        """Return the g peak at a frequency, or at an array of them."""
        table = np.exp(np.interp(np.log(frequency_hz), *np.log(self.amplitudes).T))
        cap = self.displacement_mm / 2000 * (2 * np.pi * frequency_hz) ** 2 / GRAVITY
        return np.minimum(table, cap)

    def motion(self, reach: tuple[float, float] = (1.0, 1.0)) -> MotionDemand:
        """Return the highest peaks. `reach` has the factors by which a tracked dwell may move."""
        band = (reach[0] * self.band_hz[0], reach[1] * self.band_hz[1])
        corners = np.clip([hz for hz, _ in self.amplitudes], *band)
        hz = np.concatenate([np.geomspace(*band, 4000), corners])
        g, velocity, displacement = sine_peaks(hz, self.amplitude(hz)).max(axis=1)
        return MotionDemand(band, g, velocity, 2 * displacement, g)

    def _cycles(self, share: Any) -> Any:
        """Count the cycles from the start of a forward pass to a share of it."""
        if self.logarithmic and (growth := math.log(self.end_hz / self.start_hz)):
            return self.pass_s * self.start_hz * np.expm1(growth * share) / growth
        return self.pass_s * share * (self.start_hz + (self.end_hz - self.start_hz) * share / 2)


@dataclass(frozen=True)
class ToneReading:
    """The tracking filter's view of one block."""

    frequency_hz: float
    demand_g: float
    drive_v: float
    tones: Spectrum  # g peak, for every input


class SineLoop(Loop):
    """Holds the amplitude of a tone by feedback, on top of what the loop check predicts."""

    def __init__(self, sweep: SineDemand, setup: LoopSetup) -> None:
        low, high = sweep.band_hz
        # A loop check needs some bandwidth.
        super().__init__(setup, (low, max(high, 2 * low + 20)), sweep.rms_g)
        self.sweep, self._lines = sweep, np.geomspace(low, high, 4000)
        self.reading: ToneReading | None = None

    def start(self, plant: PlantModel, time_s: float) -> None:
        self._plant = plant
        self._guard = LevelGuard(self.names[0], self.limits.level_abort_db)
        self._trim = self._applied_trim = 1.0
        self._unvouched: float | None = None
        self._queued: deque[Samples] = deque()
        self._window = ToneWindow(self.rate_hz, self.band_hz[0])

    def readouts(self) -> list[Value]:
        if not (reading := self.reading):
            return []
        return [
            Value("Demand", reading.demand_g, "g peak"),
            Value("Control", abs(reading.tones[0]), "g peak"),
            Value("Drive", reading.drive_v, "V peak"),
            Value("Frequency", reading.frequency_hz, "Hz"),
        ]

    def drive(self, gain: Samples) -> Samples:
        phase, frequency, volts, peak_v = self._tone(len(gain))
        scale = gain * np.linspace(self._applied_trim, self._trim, len(gain))
        self._applied_trim = self._trim
        amplitude = self.sweep.amplitude(frequency)
        sent = [phase, frequency, amplitude * gain, amplitude * scale, peak_v * scale]
        self._queued.append(np.array(sent))
        return volts * scale

    def observe(self, block: ControlBlock) -> None:
        sent = self._queued.popleft()
        window = self._window.push(np.vstack([sent, block.inputs]), sent[1, 0])
        if not window[1, 0]:  # less than a cycle so far
            return
        frequency, demand, trimmed, volts = window[1:5].mean(axis=1)
        self.reading = ToneReading(frequency, demand, volts, fit_tone(window[5:], window[0]))
        # While the level changes fast, the plant and the filter both lag.
        steady = window[2].min() > 0.8 * window[2].max()
        measured = abs(self.reading.tones[0])
        floor = 3 * self._plant.noise_g[0] + (0 if steady else 0.5 * window[2].max())
        self._guard.check(measured, demand, floor)
        # A signal lost late in a block only looks low, so each waits for the next to vouch for it.
        vouched, self._unvouched = self._unvouched, None
        if steady and not self._guard.suspect:
            self._unvouched = trimmed / max(measured, 1e-15)
            fading = self._correct(vouched or self._trim, len(block.drive) / self.rate_hz)
            self._follow(self.reading, len(block.drive) / self.rate_hz)
            if block.at_level:
                self.alarms = judge_sine(measured, demand, window[5].std(), self.limits) | fading

    def _correct(self, wanted: float, seconds: float) -> dict[str, str]:
        """Move the trim towards `wanted`, which allows for its block's trim so as not to ring."""
        trim = self._trim * (wanted / self._trim) ** (1 - math.exp(-seconds / _CORRECTION_S))
        alarms = judge_gain(1 / trim, self.names[0], self.limits.gain_abort_db)
        self._trim = trim  # only now, or the abort's ramp would play a trim that tripped
        return alarms

    @abstractmethod
    def _tone(self, samples: int) -> tuple[Samples, Samples, Samples, Samples]:
        """Return the next phases, frequencies, drive samples and amplitudes, before any trim."""

    def _follow(self, reading: ToneReading, seconds: float) -> None:
        """Steer the frequency by a reading. Only a tracked dwell does."""


class SweptSine(SineLoop):
    """Sends the sweep through the inverse of the plant.

    Feedback alone would be late: the drive is queued half a second ahead, and in that time a
    sweep at an octave a minute moves the gain of a Q = 20 resonance by a tenth.
    """

    def second_burst(self, plant: PlantModel, random: np.random.Generator) -> Burst | None:
        """Make the loop check's second burst, equalised so that antiresonances are measured too."""
        if self.sweep.start_hz == self.sweep.end_hz:
            return None

        def volts_at(hz: Samples) -> Samples:
            gain = np.abs(plant.at(hz))
            wanted = _SECOND_BURST * self.sweep.amplitude(hz) / math.sqrt(2)
            # Where the first burst was lost in noise, its estimate may be far too low.
            return wanted / np.maximum(gain, 0.03 * np.median(gain))

        burst = make_burst(self.rate_hz, self.sweep.band_hz, random, volts_at)
        fits = min(0.5 * self._limit_v / np.abs(burst.volts).max(), 1.0)
        return Burst(fits * burst.volts, burst.band_hz)

    def start(self, plant: PlantModel, time_s: float) -> None:
        super().start(plant, time_s)
        require_drive(float(self._volts(self._lines).max()), self._limit_v)
        self._next = round(time_s * self.rate_hz)
        lines = lines_of(frame_length(self.rate_hz, 0.125), self.rate_hz)
        self._signal = FilteredSignal(self._demand_at, self._next, 1 / plant.at(lines))

    def _tone(self, samples: int) -> tuple[Samples, Samples, Samples, Samples]:
        times = (self._next + np.arange(samples)) / self.rate_hz
        self._next += samples
        frequency = self.sweep.frequency(times)
        volts = self._signal.take(samples)
        return self.sweep.phase(times), frequency, volts, self._volts(frequency)

    def _demand_at(self, indices: NDArray[np.int_]) -> Samples:
        times = indices / self.rate_hz
        return self.sweep.amplitude(self.sweep.frequency(times)) * np.cos(self.sweep.phase(times))

    def _volts(self, frequency_hz: Samples) -> Samples:
        return self.sweep.amplitude(frequency_hz) / np.abs(self._plant.at(frequency_hz))


class TrackedDwell(SineLoop):
    """Stays where a specimen's motion relative to the table lags the table by a right angle."""

    def __init__(self, sweep: SineDemand, setup: LoopSetup) -> None:
        """The specimen is the second input."""
        super().__init__(sweep, setup)
        resume_hz = (setup.saved.get("lives") or [{}])[0].get("resonance_hz")
        # The last estimate may lie far out, where the shaker's ratings have not been checked.
        low, high = (share * sweep.start_hz for share in TRACKING_RANGE)
        self.frequency_hz = resume_hz if resume_hz and low < resume_hz < high else sweep.start_hz
        self._applied_hz = self.frequency_hz
        self.band_hz = (low, self.band_hz[1])

    def start(self, plant: PlantModel, time_s: float) -> None:
        super().start(plant, time_s)
        # The plant's own notch moves with the specimen, so its shape is of no use here.
        gain = abs(plant.at(np.array([self.frequency_hz]))[0])
        self._peak, self._phase = self.sweep.amplitude(self.frequency_hz) / gain, 0.0
        require_drive(self._peak, self._limit_v)

    def settings(self) -> dict[str, float]:
        return {DRIVE_FREQUENCY: self._applied_hz}

    def _tone(self, samples: int) -> tuple[Samples, Samples, Samples, Samples]:
        frequency = np.linspace(self._applied_hz, self.frequency_hz, samples)
        phase = self._phase + 2 * np.pi * np.cumsum(frequency) / self.rate_hz
        self._applied_hz, self._phase = self.frequency_hz, phase[-1]
        return phase, frequency, self._peak * np.cos(phase), np.full(samples, self._peak)

    def _follow(self, reading: ToneReading, seconds: float) -> None:
        resonance = resonance_from_tone(reading.frequency_hz, *reading.tones[:2])
        ring_s = resonance.q / (math.pi * reading.frequency_hz)
        speed = (resonance.frequency_hz / self.frequency_hz - 1) / max(0.5, 4 * ring_s)
        self.frequency_hz *= 1 + seconds * np.clip(speed, -_FASTEST_TRACKING, _FASTEST_TRACKING)
        if not TRACKING_RANGE[0] < self.frequency_hz / self.sweep.start_hz < TRACKING_RANGE[1]:
            lost = f"The resonance was lost at {self.frequency_hz:.4g} Hz."
            raise Trip("resonance-lost", f"{lost} Look at the specimen and its accelerometer.")
