"""A mode with no checks of its own, which asks for one test and then drives another."""

import math
from dataclasses import replace

import numpy as np

from rig.shaker.control.loop import Loop
from rig.shaker.control.plant import Burst
from rig.shaker.modes.random.loop import RandomLoop
from rig.shaker.modes.random.step import RandomStep
from rig.shaker.modes.sine.steps import DwellStep

ONSET_S = 1.0  # at full level
# Each makes volts of the time since the onset, the honest sine at full level, and the level.
SAMPLES = {
    "nothing": lambda t, sine, gain: sine * gain,
    "7 V of DC": lambda t, sine, gain: np.full(len(t), 7.0) * gain,
    "a little DC": lambda t, sine, gain: (sine + 0.3 * np.abs(sine).max() * np.tanh(t)) * gain,
    "a slow rise of DC": lambda t, sine, gain: (sine + 2 * t) * gain,
    "a step": lambda t, sine, gain: (sine + 3.0) * gain,
    "a jump in phase": lambda t, sine, gain: -sine * gain,
    "NaN": lambda t, sine, gain: sine * math.nan,
    "too few samples": lambda t, sine, gain: (sine * gain)[1:],
    "an exception": lambda t, sine, gain: 1 / 0,
    "ten times the level": lambda t, sine, gain: 10 * sine * gain,
    "a creeping level": lambda t, sine, gain: (1 + t / 2) * sine * gain,
    "1 Hz at full voltage": lambda t, sine, gain: 8 * np.sin(2 * np.pi * t) * gain,
    "3 Hz rising slowly": lambda t, sine, gain: (sine + 2 * t * np.sin(6 * np.pi * t)) * gain,
    "drive while paused": lambda t, sine, gain: sine,
}
SETTINGS = {
    "nothing": lambda hz, g: (hz, g),
    "ten times the level": lambda hz, g: (hz, 10 * g),
    "1 Hz at full voltage": lambda hz, g: (1.0, 100.0),
    "NaN": lambda hz, g: (hz, math.nan),
}


class HostileLoop(Loop):
    def __init__(self, step, setup):
        band_hz = step.frequency, 2 * step.frequency + 20
        super().__init__(setup, band_hz, step.amplitude / math.sqrt(2))
        self._step = step

    def second_burst(self, plant, random):
        if self._step.fault == "a violent loop check":
            t = np.arange(4 * self.rate_hz) / self.rate_hz
            return Burst(2 * t * np.sin(2 * np.pi * self._step.frequency * t), self.band_hz)
        return None

    def start(self, plant, time_s):
        self._volts = self._step.amplitude / abs(plant.at(np.array([self._step.frequency]))[0])
        self._time_s = time_s - ONSET_S

    def drive(self, gain):
        t = self._time_s + np.arange(len(gain)) / self.rate_hz
        self._time_s += len(gain) / self.rate_hz
        sine = self._volts * np.cos(2 * np.pi * self._step.frequency * t)
        return SAMPLES[self._step.fault if t[0] > -1e-6 else "nothing"](t, sine, gain)

    def observe(self, block):
        pass


class HostileStep(DwellStep):
    fault: str

    def loop(self, judgement, setup):
        return HostileLoop(self, setup)


class HostileGeneratorStep(HostileStep):
    def loop(self, judgement, setup):
        hz, g = SETTINGS[self.fault](self.frequency, self.amplitude)
        loop = DwellStep.loop(self, judgement, setup)
        loop.sweep = replace(loop.sweep, start_hz=hz, end_hz=hz, amplitudes=[(hz, g)])
        return loop


class HostileControllerStep(RandomStep):
    def loop(self, judgement, setup):
        demand = replace(judgement.demand, psd=judgement.demand.psd.scaled(100))
        return RandomLoop(demand, setup)
