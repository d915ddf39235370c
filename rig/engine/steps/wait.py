"""Lets time pass, for a specimen to settle or cool."""

from typing import Annotated

from rig.config.fields import Seconds
from rig.config.setting import Setting
from rig.engine.context import Context
from rig.engine.step import CheckContext, Step, StepEstimate


class WaitStep(Step):
    duration: Annotated[Seconds, Setting("How long to wait.")]

    outputs = ""

    def check(self, setup: CheckContext) -> StepEstimate:
        return StepEstimate(duration_s=self.duration)

    def run(self, context: Context) -> None:
        start = context.clock.now()
        while (waited := context.clock.now() - start) < self.duration - 1e-6:
            context.progress(waited, self.duration)
            context.sleep(min(1.0, self.duration - waited))
