"""A swept sine."""

import math
from typing import Annotated, Self

from pydantic import Field, StrictInt, model_validator

from rig.config.fields import Acceleration, Hertz
from rig.config.setting import Setting
from rig.engine.context import Context
from rig.engine.step import CheckContext, StepEstimate, StoredRun
from rig.errors import InputError
from rig.shaker.control.loop import LoopSetup
from rig.shaker.control.plant import CHECK_S
from rig.shaker.drive_source import Capability
from rig.shaker.modes.sine.demand import SineDemand
from rig.shaker.modes.sine.judgement import SINE_OUTPUTS, SineJudgement
from rig.shaker.modes.sine.loop import SweptSine
from rig.shaker.step import LIFE_OUTPUTS, ShakerStep
from rig.units import converts, quantity, split_quantity


class SweepStep(ShakerStep):
    start: Annotated[Hertz, Setting("First frequency.")]
    end: Annotated[Hertz, Setting("Last frequency, higher or lower.")]
    amplitude: Annotated[Acceleration | None, Setting("Peak acceleration.")] = None
    breakpoints: Annotated[
        list[tuple[Hertz, Acceleration]] | None,
        Setting("Pairs of frequency and peak acceleration."),
    ] = Field(None, min_length=2)
    displacement: Annotated[float | None, Setting("Most travel, peak to peak.", "mm", above=0)] = (
        None
    )
    sweep_rate: Annotated[str, Setting('In oct/min, or like "2 Hz/s" if linear.')] = "1 oct/min"
    passes: Annotated[StrictInt, Setting("Number of sweeps. Up and back is 2.", min=1)] = 1

    outputs = f"{ShakerStep.outputs} {LIFE_OUTPUTS} {SINE_OUTPUTS}"

    @model_validator(mode="after")
    def _is_a_sweep(self) -> Self:
        if (self.amplitude is None) == (self.breakpoints is None):
            raise ValueError("give one of 'amplitude' and 'breakpoints'.")
        if self.start == self.end:
            raise ValueError("'start' and 'end' are the same. A dwell stays at one frequency.")
        low, high = self.sweep.band_hz
        corners = [hz for hz, _ in self.breakpoints or [(low, 0.0), (high, 0.0)]]
        if corners != sorted(set(corners)) or corners[0] > low or corners[-1] < high:
            raise ValueError("breakpoints must rise in frequency, and cover the whole sweep.")
        return self

    @property
    def sweep(self) -> SineDemand:
        logarithmic = not converts(split_quantity(self.sweep_rate)[1], "Hz/s")
        rate = quantity(self.sweep_rate, "oct/s" if logarithmic else "Hz/s", "sweep_rate")
        span = abs(math.log2(self.end / self.start) if logarithmic else self.end - self.start)
        if not 0 < rate <= span:
            raise InputError("sweep_rate: it must be above zero, and a pass must take 1 s or more.")
        amplitudes = self.breakpoints or [(self.start, self.amplitude or 0.0)]
        cap = self.displacement or math.inf
        return SineDemand(
            self.start, self.end, span / rate, amplitudes, self.passes, logarithmic, cap
        )

    def needs(self) -> tuple[str, Capability]:
        return "a sweep", Capability.WAVEFORM | Capability.STEPPED_SINE

    def check(self, setup: CheckContext) -> StepEstimate:
        if self.failure.needs_responses:
            raise InputError(
                "failure: a sweep passes a resonance too seldom to watch it. Use "
                "'max_resistance', or a search before and after."
            )
        # A sweep's loop check has a second burst.
        return self.estimate(setup, self.sweep.motion(), self.sweep.duration_s + CHECK_S)

    def judgement(self, source: Context | StoredRun, rate_hz: float) -> SineJudgement:
        return SineJudgement(self.sweep, self, source.bench, rate_hz)

    def loop(self, judgement: SineJudgement, setup: LoopSetup) -> SweptSine:
        return SweptSine(judgement.sweep, setup)
