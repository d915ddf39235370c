"""A sine from a generator, stepped in frequency, with its level closed through the DAQ."""

import math
from contextlib import suppress
from typing import cast

import numpy as np

from drivers.errors import InstrumentError
from drivers.shaker import Generator
from rig.recording import Samples
from rig.shaker.control.limits import LevelGuard, Trip, judge_gain, judge_sine, require_drive
from rig.shaker.control.tone import DRIVE_FREQUENCY, fit_tone, settled
from rig.shaker.drive_source import Capability, DriveTask
from rig.shaker.modes.sine.loop import SineLoop, ToneReading
from rig.shaker.sequencer import BLOCK_S
from rig.shaker.sources.external import ExternalSource
from rig.shaker.states import State

_LEAST_CYCLES = 2.0  # at each setting: the first lets the table settle
_RISE = 10 ** (1.5 / 20)  # at each reading on the way up
_ABOVE_NOISE = 5.0
# If the drive limit gives the shaker's rated acceleration, the loop check gives up at half level.
_CHECK_SHARE, _LEAST_CHECK_SHARE = 0.5, 0.005
# A filter that follows the plant's gain and its trend, in nepers for each reading.
_GAIN_WEIGHT, _TREND_WEIGHT = 0.7, 0.25
_MOST_TREND = 0.1
_PLACES_TO_AN_OCTAVE = 200  # at which the gain is kept: a sixth of a Q = 50 resonance
_RAMP = (0.8, 0.55, 0.3, 0.1)  # two steps to a block


class GeneratorSource(ExternalSource):
    can = Capability.STEPPED_SINE

    def __init__(self, task: DriveTask) -> None:
        super().__init__(task)
        loop, shaker = cast(SineLoop, task.loop), task.gate.shaker
        self._step, self._loop, self._limits, self._name = (
            task.step,
            loop,
            loop.limits,
            loop.names[0],
        )
        self._generator = cast(Generator, task.context.instruments["generator"])
        self.setting_units = {DRIVE_FREQUENCY: "Hz", "drive-peak": "V"}
        share = _CHECK_SHARE * math.sqrt(2) * loop.rms_g / shaker.acceleration
        self._limit_v = shaker.drive_limit
        self._check_v = max(share, _LEAST_CHECK_SHARE) * self._limit_v
        self._hz = self._volts = 0.0
        self._ramp: list[tuple[float, float]] = []  # played, and not yet read
        self._first_gains: dict[int, float] = {}  # by place in frequency; they outlast a pause
        self._first_gain = 0.0  # at the latest place
        # If a killed run left it on, its tone would be taken for the table's noise.
        self._generator.adopt()
        self._generator.make_safe()

    def _played_settings(self) -> dict[str, float]:
        settings = self._ramp.pop(0) if self._ramp else (self._hz, self._volts)
        return dict(zip(self.setting_units, settings, strict=True))

    def _begin(self, time_s: float) -> None:
        self._guard = LevelGuard(self._name, self._limits.level_abort_db)
        self._stages = [10 ** (level_db / 20) for level_db in self._step.levels_db] + [1.0]
        self._held_s = self._trend = 0.0
        self._seen: list[Samples] = []
        self._gain: float = 0.0  # in g/V; zero until the table has answered
        hz, volts = float(self._loop.sweep.frequency(time_s)), self._generator.least_peak_v
        self.task.gate.check_sine(self.state, hz, volts, 0.0, 0.0)
        self._generator.start(hz, self._limit_v)
        self._hz, self._volts = hz, volts

    def _follow(self, inputs: Samples, time_s: float) -> None:
        self._seen.append(inputs)
        seconds = len(self._seen) * inputs.shape[1] / self._loop.rate_hz
        if seconds * self._hz < _LEAST_CYCLES:
            return
        reading, rms = self._read_tone()
        measured = abs(reading.tones[0])
        if self.state == State.LOOP_CHECK:
            self._check_loop(measured, reading.demand_g)
            return
        self._guard.check(measured, self._gain * self._volts, _ABOVE_NOISE * self._noise_g)
        self._loop.reading = reading
        if self._guard.suspect:
            return  # nothing is learnt from it, and the drive stays as it is
        fading = self._learn(measured / self._volts)
        if self.state == State.FULL_LEVEL:
            self._loop.alarms = judge_sine(measured, reading.demand_g, rms, self._limits) | fading
            hz = float(self._loop.sweep.frequency(time_s + seconds / 2))
            self._set(hz, float(self._loop.sweep.amplitude(hz)) / self._gain)
        else:
            self._climb(reading.demand_g, seconds)

    def _halt(self) -> None:
        hz, volts = self._hz, self._volts
        with suppress(InstrumentError, Trip):  # with no ramp, switching off is still right
            for step, share in enumerate(_RAMP if volts else ()):
                self._set(hz, share * volts)
                if step % 2 == 0:
                    self._ramp.append((hz, share * volts))
                self.task.context.clock.sleep(BLOCK_S / 2)
        self._hz = self._volts = 0.0
        self._generator.make_safe()

    def method(self) -> list[str]:
        return [
            f"A generator made the sine. Its frequency and voltage were set every {BLOCK_S:g} s, "
            f"or every {_LEAST_CYCLES:g} cycles if that is longer."
        ]

    def _read_tone(self) -> tuple[ToneReading, float]:
        """Return the tones at the end of this setting, and the control channel's rms there."""
        inputs, self._seen = np.concatenate(self._seen, axis=1), []
        cycle = self._loop.rate_hz / self._hz
        length = settled(inputs.shape[1], cycle)
        window = inputs[:, -length:]
        tones = fit_tone(window, np.arange(length, dtype=float) * (2 * np.pi / cycle))
        demand = float(self._loop.sweep.amplitude(self._hz))
        whole = round(math.floor(length / cycle) * cycle)
        return ToneReading(self._hz, demand, self._volts, tones), float(window[0, -whole:].std())

    def _check_loop(self, measured: float, demand: float) -> None:
        if measured > demand:
            raise Trip(
                "level",
                f"The loop check alone gives {measured:.3g} g, which is above the test's level. "
                "Turn the amplifier's gain down, and check the sensitivity.",
            )
        if measured > _ABOVE_NOISE * self._noise_g:
            self._move(State.RAMP_UP)
            self._gain = measured / self._volts
        elif self._volts < self._check_v:
            self._set(self._hz, min(2 * self._volts, self._check_v))
        else:
            raise Trip(
                "open-loop",
                f"Open loop: '{self._name}' does not answer the loop check. "
                "Check its cable, and that the amplifier is on.",
            )

    def _learn(self, gain: float) -> dict[str, str]:
        """Predict the next reading's gain, so as not to lag a sweep. Return any alarm."""
        surprise, sweep = math.log(gain / self._gain), self._loop.sweep
        sweeping = self.state == State.FULL_LEVEL and sweep.start_hz != sweep.end_hz
        if sweeping:
            self._trend = min(
                max(self._trend + _TREND_WEIGHT * surprise, -_MOST_TREND), _MOST_TREND
            )
        self._gain *= math.exp(_GAIN_WEIGHT * surprise + self._trend)
        # Where a sweep has not been, a fading sensor cannot be told from an antiresonance.
        usual = gain if sweeping else self._first_gain or gain
        place = round(_PLACES_TO_AN_OCTAVE * math.log2(self._hz))
        self._first_gain = self._first_gains.setdefault(place, usual)
        when = f"at first, at {self._hz:.4g} Hz"
        return judge_gain(gain / self._first_gain, self._name, self._limits.gain_abort_db, when)

    def _climb(self, demand: float, seconds: float) -> None:
        wanted_v = self._stages[0] * demand / self._gain
        if wanted_v <= _RISE * self._volts:
            require_drive(demand / self._gain, self._limit_v)
            self._held_s += seconds
        self._set(self._hz, min(wanted_v, _RISE * self._volts))
        if self._held_s >= (self._step.level_time if len(self._stages) > 1 else 4 * BLOCK_S):
            self._stages.pop(0)
            self._held_s = 0.0
            self._move(State.RAMP_UP if self._stages else State.FULL_LEVEL)

    def _set(self, hz: float, volts: float) -> None:
        level = self._stages[0] if self._stages else 1.0
        self.task.gate.check_sine(self.state, hz, volts, self._gain, level)
        self._generator.set_sine(hz, volts)
        self._hz, self._volts = hz, max(volts, self._generator.least_peak_v)
