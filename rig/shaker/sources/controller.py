"""A random test on a commercial controller: start it, level it, and check it through the DAQ."""

import math
from collections import deque
from contextlib import suppress
from typing import cast

import numpy as np

from analysis.vibration.psd import Psd
from drivers.errors import InstrumentError
from drivers.shaker import Controller, Demand
from rig.recording import Samples
from rig.shaker.control.limits import LevelGuard, Trip, amplitude_db, power_db
from rig.shaker.drive_source import Capability, DriveTask
from rig.shaker.modes.random.loop import RandomLoop, combine
from rig.shaker.modes.random.step import RandomStep
from rig.shaker.profiles import find_profile
from rig.shaker.sequencer import BLOCK_S
from rig.shaker.sources.external import ExternalSource
from rig.shaker.states import State
from rig.shaker.twins import ShakerTwins
from rig.units import converts, factor

_SHAPE_DB, _LEVEL_DB = 0.5, 0.2  # how far the controller's demand may lie from the profile
_STRAY_SHARE = 0.01  # of its power, outside the profile's band
_POLL_BLOCKS = 4
_STARTING_S = 2.0  # it may not say at once that it is running
_LONGEST_WAIT_S = 180.0  # for a level: the controller has a loop check and schedule of its own
_AVERAGED = 120  # bandwidth times time: chance alone then never moves an rms by 3 dB
_LOST_DB = 30.0


def demand_offset_db(demand: Demand, psd: Psd) -> float:
    """Return how far a controller's demand lies above a profile. Trips if shapes differ."""
    if not converts(demand.unit, "g^2/Hz"):
        raise Trip("demand", f"The controller's demand is no PSD: its unit is '{demand.unit}'.")
    hz, density = demand.frequency_hz, demand.density * factor(demand.unit, "g^2/Hz")
    (low, high), line = psd.band_hz, float(np.diff(hz).max())
    inside = (hz >= low + line / 2) & (hz <= high - line / 2)
    if hz[0] > low + line or hz[-1] < high - line or not inside.any():
        raise Trip("demand", f"The controller's lines do not cover {low:g} to {high:g} Hz.")
    error = power_db(density[inside] / psd.at(hz[inside]))
    offset = float(np.median(error))
    worst = int(np.abs(error - offset).argmax())
    if abs(error[worst] - offset) > _SHAPE_DB:
        raise Trip(
            "demand",
            f"The controller's stored profile is not this step's: at {hz[inside][worst]:g} Hz it "
            f"differs in shape by {error[worst] - offset:+.1f} dB.",
        )
    if density[(hz < low - line) | (hz > high + line)].sum() > _STRAY_SHARE * density.sum():
        raise Trip("demand", f"The controller's stored profile goes past {low:g} to {high:g} Hz.")
    return offset


class ControllerSource(ExternalSource):
    """Opens the stored profile and compares it with the step's, before anything moves."""

    can = Capability.STORED_RANDOM

    def __init__(self, task: DriveTask) -> None:
        super().__init__(task)
        step, loop, context = cast(RandomStep, task.step), cast(RandomLoop, task.loop), task.context
        self._step, self._context, self._loop = step, context, loop
        self._controller = cast(Controller, context.instruments["controller"])
        self._limits, self._name = loop.limits, str(step.stored_profile)
        self._unscaled = find_profile(step.profile, context).psd
        self._base_db = amplitude_db(loop.rms_g / self._unscaled.grms)
        psd = loop.demand.psd
        bandwidth_hz = psd.moment(0) ** 2 / Psd(psd.frequency_hz, psd.g2_per_hz**2).moment(0)
        self._powers: deque[float] = deque(maxlen=math.ceil(_AVERAGED / bandwidth_hz / BLOCK_S))
        if context.simulation:
            context.simulation[ShakerTwins].store_profile(self._name, self._unscaled.breakpoints)
        self._controller.load(self._name)
        self._can_level = self._controller.set_level(0.0)
        self._check_stored_profile()

    def _begin(self, time_s: float) -> None:
        self._blocks, self._settled = 0, False
        self._guard = LevelGuard(self._loop.names[0], self._limits.level_abort_db)
        self._stages = [*self._step.levels_db, 0.0] if self._can_level else [0.0]
        self._next_stage()
        self._controller.start()
        self._move(State.RAMP_UP)

    def _follow(self, inputs: Samples, time_s: float) -> None:
        loop, count = self._loop, len(self._loop.names)
        self._powers.append(float(combine(inputs[:count].var(axis=1), loop.demand.strategy)))
        self._blocks += 1
        try:
            if self.state == State.FULL_LEVEL:
                self._judge_level(inputs)
            else:
                self._climb()
        except Trip:
            self._poll()  # if it has stopped by itself, its own reason says more
            raise
        if self._blocks % _POLL_BLOCKS == 0:
            self._poll()

    def _halt(self) -> None:
        self._controller.make_safe()
        if self._can_level:
            with suppress(InstrumentError):  # leave no surprise for whoever uses it next
                self._controller.set_level(0.0)

    def method(self) -> list[str]:
        return [
            f"The controller ran its own '{self._name}' at {self._base_db:+.2f} dB, and its demand "
            f"matched the profile within {_SHAPE_DB:g} dB. All figures are from the DAQ's samples."
        ]

    def _check_stored_profile(self) -> None:
        """Trip unless the controller holds the profile, as written or as the step scales it."""
        if demand := self._controller.demand():
            offset = demand_offset_db(demand, self._unscaled)
            if abs(offset - self._base_db) <= _LEVEL_DB:
                self._unscaled, self._base_db = self._loop.demand.psd, 0.0
            elif abs(offset) > _LEVEL_DB:
                raise Trip("demand", f"'{self._name}' is {offset:+.1f} dB from the step's profile.")
        if not self._can_level:
            if abs(self._base_db) > _LEVEL_DB:
                cause = "The controller's level cannot be set, so store the scaled profile on it."
                raise Trip("demand", cause)
            self._context.log("The controller follows its own level schedule.", kind="shaker")

    def _check_running_demand(self) -> None:
        """Trip on a wrong demand. What the controller shows may or may not include our level."""
        if (demand := self._controller.demand()) is None:
            raise Trip("demand", "The controller shows no demand, so it cannot be checked.")
        offset = demand_offset_db(demand, self._unscaled)
        if offset > max(self._base_db, 0) + _LEVEL_DB or (
            self.state == State.FULL_LEVEL
            and min(abs(offset), abs(offset - self._base_db)) > _LEVEL_DB
        ):
            raise Trip("demand", f"'{self._name}' is {offset:+.1f} dB from the step's profile.")

    def _next_stage(self) -> None:
        level = 10 ** ((level_db := self._stages.pop(0)) / 20)
        self.task.gate.check_motion(self.state, level * self._loop.demand.motion().peaks, level)
        if self._can_level and not self._controller.set_level(self._base_db + level_db):
            raise Trip("controller", "The controller no longer lets its level be set.")
        self._held_s = self._waited_s = 0.0

    def _climb(self) -> None:
        name, rms = self._loop.names[0], math.sqrt(np.mean(self._powers))
        error_db = amplitude_db(rms / self._loop.rms_g)
        averaged = len(self._powers) == self._powers.maxlen
        if averaged and error_db > self._limits.level_abort_db:
            raise Trip("level", f"'{name}' is {error_db:+.1f} dB past full level on the way up.")
        self._waited_s += BLOCK_S
        self._held_s += BLOCK_S * self._settled
        if self._waited_s > _LONGEST_WAIT_S + self._step.level_time:
            cause = f"'{name}' stays {error_db:+.1f} dB from the level."
            raise Trip("level", f"{cause} Check its sensitivity.")
        if self._held_s > BLOCK_S and self._powers[-1] < (2 * self._noise_g) ** 2:
            raise Trip("open-loop", f"Open loop: the controller runs, and '{name}' reads nothing.")
        steady = averaged and self._held_s >= BLOCK_S * (len(self._powers) + _POLL_BLOCKS)
        if self._stages and self._held_s >= self._step.level_time:
            self._check_running_demand()
            self._next_stage()
        elif not self._stages and steady and abs(error_db) <= self._limits.level_alarm_db:
            self._move(State.FULL_LEVEL)
            self._check_running_demand()
            self._loop.measured.restart()

    def _judge_level(self, inputs: Samples) -> None:
        loop = self._loop
        # A long average would be slow to notice a sensor that has fallen off.
        latest = math.sqrt(np.mean(list(self._powers)[-2:]))
        lost = amplitude_db(latest / loop.rms_g) < -_LOST_DB
        self._guard.check(latest if lost else math.sqrt(np.mean(self._powers)), loop.rms_g)
        if loop.measured.feed(inputs):
            loop.alarms = loop.measured.judge()

    def _poll(self) -> None:
        status = self._controller.status()
        self._settled = status.running and status.settled
        if status.open_loop and status.running:
            raise Trip("open-loop", f"The controller is running open loop: {status.text}.")
        if not status.running and self._blocks * BLOCK_S > _STARTING_S:
            raise Trip("controller", f"The controller has stopped: {status.text}.")
