"""A sweep that finds each specimen's resonances."""

from typing import Annotated, ClassVar, Literal

from pydantic import Field, StrictFloat

from rig.config.fields import Names
from rig.config.setting import Setting
from rig.engine.context import Context
from rig.engine.step import CheckContext, StepEstimate, StoredRun
from rig.errors import InputError
from rig.shaker.modes.sine.judgement import SINE_OUTPUTS, SearchJudgement
from rig.shaker.modes.sine.sweep import SweepStep
from rig.shaker.step import ShakerStep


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

    def judgement(self, source: Context | StoredRun, rate_hz: float) -> SearchJudgement:
        return SearchJudgement(self.sweep, self, source.bench, rate_hz, self.threshold)
