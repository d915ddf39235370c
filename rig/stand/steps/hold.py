"""Holds a deflection and records how the force relaxes."""

from typing import Annotated

from rig.config.fields import Seconds
from rig.config.setting import Setting
from rig.engine.context import Context
from rig.engine.step import CheckContext, StepEstimate
from rig.stand.curve import CurveRecorder
from rig.stand.step import ROW_BYTES, ContactStep, Speed


class HoldStep(ContactStep):
    speed: Speed
    duration: Annotated[Seconds, Setting("How long to hold the deflection.")]
    interval: Annotated[Seconds, Setting("Time between readings.")] = 1.0

    outputs = ""

    def check(self, setup: CheckContext) -> StepEstimate:
        estimate = self.needs(setup, self.speed)
        estimate.duration_s += self.duration
        estimate.disk_bytes = self.duration / self.interval * ROW_BYTES
        return estimate

    def run(self, context: Context) -> None:
        if context.saved:
            context.log("The hold starts again, on a specimen that has relaxed.", "warning")
        with self.in_contact(context, self.speed) as (crosshead, _):
            crosshead.go(self.travel, self.speed)
            with context.record("hold") as record:
                curve = CurveRecorder(context, record, x="time")
                began = context.clock.now()
                curve.add(crosshead.sample(0.0))
                while (left := began + self.duration - context.clock.now()) > 1e-3:
                    sample = crosshead.rest(min(self.interval, left))
                    curve.add(sample)
                    curve.show(sample)
                    context.progress(sample.time_s - began, self.duration)
