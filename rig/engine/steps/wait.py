"""Lets time pass, for a specimen to settle or cool."""

from typing import Annotated

from pydantic import Field

from rig.config.model import in_unit
from rig.engine.context import Context
from rig.engine.step import Setup, Step, StepEstimate


class WaitStep(Step):
    duration: Annotated[float, Field(gt=0), in_unit("s")]

    outputs = ""

    def check(self, setup: Setup) -> StepEstimate:
        return StepEstimate(duration_s=self.duration)

    def run(self, context: Context) -> None:
        start = context.clock.now()
        while (waited := context.clock.now() - start) < self.duration - 1e-6:
            context.progress(waited, self.duration)
            context.sleep(min(1.0, self.duration - waited))
