"""A sine at one frequency, which may follow a resonance as it drifts."""

from typing import Annotated, Self

from pydantic import Field, StrictBool, model_validator

from rig.config.fields import Acceleration, Hertz, Seconds
from rig.config.setting import Setting
from rig.engine.context import Context
from rig.engine.step import CheckContext, StepEstimate, StoredRun
from rig.errors import InputError, nearest
from rig.shaker.control.loop import LoopSetup
from rig.shaker.drive_source import Capability
from rig.shaker.modes.sine.demand import SineDemand
from rig.shaker.modes.sine.judgement import SINE_OUTPUTS, SineJudgement
from rig.shaker.modes.sine.loop import TRACKING_RANGE, SineLoop, SweptSine, TrackedDwell
from rig.shaker.profiles import earlier_result
from rig.shaker.step import LIFE_OUTPUTS, ShakerStep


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

    def judgement(self, source: Context | StoredRun, rate_hz: float) -> SineJudgement:
        sweep = self._sweep(self.frequency or self._found(source))
        return SineJudgement(sweep, self, source.bench, rate_hz, tracked=self.track)

    def loop(self, judgement: SineJudgement, setup: LoopSetup) -> SineLoop:
        return (TrackedDwell if self.track else SweptSine)(judgement.sweep, setup)

    def _found(self, source: Context | StoredRun) -> float:
        for found in earlier_result(source, str(self.search))["resonances"]:
            if not self.responses or found["channel"] == self.responses[0]:
                return found["frequency_hz"]
        raise InputError(f"the search '{self.search}' found no resonance to dwell at.")

    def _sweep(self, hz: float) -> SineDemand:
        return SineDemand(hz, hz, self.duration, [(hz, self.amplitude)])
