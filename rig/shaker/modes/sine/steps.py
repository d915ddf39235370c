"""The steps of the sine mode: sweep, resonance search and dwell."""

import math
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, StrictBool, StrictFloat, StrictInt, model_validator

from rig.config.fields import Acceleration, Hertz, Names, Seconds
from rig.config.setting import Setting
from rig.engine.context import Context
from rig.engine.step import CheckContext, StepEstimate, StoredRun
from rig.errors import InputError, nearest
from rig.shaker.control.loop import LoopSetup
from rig.shaker.control.plant import CHECK_S
from rig.shaker.drive_source import Capability
from rig.shaker.modes.sine.judgement import SINE_OUTPUTS, SearchJudgement, SineJudgement
from rig.shaker.modes.sine.loop import TRACKING_RANGE, SineDemand, SineLoop, SweptSine, TrackedDwell
from rig.shaker.profiles import earlier_result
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

    def judgement(self, context: Context | StoredRun, rate_hz: float) -> SineJudgement:
        return SineJudgement(self.sweep, self, context.bench, rate_hz, tracked=False)

    def loop(self, judgement: SineJudgement, setup: LoopSetup) -> SweptSine:
        return SweptSine(judgement.sweep, setup)


class SearchStep(SweepStep):
    responses: Annotated[Names, Setting("The channels to search, in order."), Field(min_length=1)]
    threshold: Annotated[StrictFloat, Setting("Least transmissibility that counts.", above=1)] = 2.0

    outputs = f"""{ShakerStep.outputs} {SINE_OUTPUTS} resonance_hz q
        resonances.{{frequency_hz,q,transmissibility}}"""

    # Half a sweep finds half the resonances.
    on_resume: ClassVar[Literal["continue", "repeat", "skip"]] = "repeat"

    def check(self, setup: CheckContext) -> StepEstimate:
        if self.life_test:
            raise InputError("life_test: a search does not count as life. Remove this key.")
        if self.sweep.band_hz[1] - self.sweep.band_hz[0] < 2:
            raise InputError("a search must span 2 Hz or more.")
        return super().check(setup)

    def judgement(self, context: Context | StoredRun, rate_hz: float) -> SearchJudgement:
        return SearchJudgement(self.sweep, self, context.bench, rate_hz, self.threshold)


class DwellStep(ShakerStep):
    frequency: Annotated[Hertz | None, Setting("The frequency to stay at.")] = None
    search: Annotated[str | None, Setting("An earlier search step."), Field(alias="from")] = None
    amplitude: Annotated[Acceleration, Setting("Peak acceleration.")]
    duration: Annotated[Seconds, Setting("Time at full level.")]
    track: Annotated[StrictBool, Setting("Follow the resonance of the first response.")] = False

    outputs = f"{ShakerStep.outputs} {LIFE_OUTPUTS} {SINE_OUTPUTS} resonance_hz q"

    @model_validator(mode="after")
    def _has_one_frequency(self) -> Self:
        if (self.frequency is None) == (self.search is None):
            raise ValueError("give one of 'frequency' and 'from'.")
        if self.track and not self.responses:
            raise ValueError("'track' needs the specimen's channel in 'responses'.")
        if self.failure.resonance_drop and not self.track:
            raise ValueError("failure.resonance_drop needs 'track = true'.")
        return self

    def needs(self) -> tuple[str, Capability]:
        if self.track:
            return "a tracked dwell", Capability.WAVEFORM
        return "a dwell", Capability.WAVEFORM | Capability.STEPPED_SINE

    def check(self, setup: CheckContext) -> StepEstimate:
        if self.track and len(setup.specimens) > 1:
            raise InputError("a dwell can track only one specimen.")
        searches = [name for name, step in setup.earlier.items() if step.do == "search"]
        if self.search is not None and self.search not in searches:
            hint = nearest(self.search, searches)
            raise InputError(f"from: no earlier search is named '{self.search}'. {hint}")
        reach = TRACKING_RANGE if self.track else (1.0, 1.0)
        motion = self._sweep(self.frequency).motion(reach) if self.frequency else None
        return self.estimate(setup, motion, self.duration)

    def judgement(self, context: Context | StoredRun, rate_hz: float) -> SineJudgement:
        sweep = self._sweep(self.frequency or self._found(context))
        return SineJudgement(sweep, self, context.bench, rate_hz, tracked=self.track)

    def loop(self, judgement: SineJudgement, setup: LoopSetup) -> SineLoop:
        return (TrackedDwell if self.track else SweptSine)(judgement.sweep, setup)

    def _found(self, context: Context | StoredRun) -> float:
        for found in earlier_result(context, str(self.search))["resonances"]:
            if not self.responses or found["channel"] == self.responses[0]:
                return found["frequency_hz"]
        raise InputError(f"the search '{self.search}' found no resonance to dwell at.")

    def _sweep(self, hz: float) -> SineDemand:
        return SineDemand(hz, hz, self.duration, [(hz, self.amplitude)])
