"""A swept sine."""

import math
from typing import Annotated, Self

from pydantic import Field, StrictInt, model_validator

from rig.config.fields import Acceleration, Hertz
from rig.config.model import in_unit
from rig.engine.context import Context
from rig.engine.step import CheckContext, StepEstimate, StoredRun
from rig.errors import InputError
from rig.shaker.bench import shaker_of
from rig.shaker.control.plant import CHECK_S
from rig.shaker.modes.sine.demand import SineDemand
from rig.shaker.modes.sine.judgement import SineJudgement
from rig.shaker.modes.sine.loop import SweptSine
from rig.shaker.source import Capability
from rig.shaker.step import ShakerStep
from rig.units import converts, quantity, split_quantity


class SweepStep(ShakerStep):
    start: Hertz
    end: Hertz
    amplitude: Acceleration | None = None  # peak
    breakpoints: Annotated[list[tuple[Hertz, Acceleration]], Field(min_length=2)] | None = None
    displacement: Annotated[float, in_unit("mm"), Field(gt=0)] | None = None  # peak to peak
    sweep_rate: str = "1 oct/min"  # or, for a linear sweep, like "2 Hz/s"
    passes: Annotated[StrictInt, Field(ge=1)] = 1  # up and back is two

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

    def loop(self, context: Context, judgement: SineJudgement) -> SweptSine:
        limit_v = shaker_of(context.bench)[0].drive_limit
        return SweptSine(
            judgement.sweep, self.control[0], judgement.rate_hz, limit_v, self.tolerance.limits
        )
