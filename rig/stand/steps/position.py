"""The steps that set the stand up: `zero`, and `move` under a force limit."""

from typing import Annotated, Literal, Self, cast, get_args

from pydantic import model_validator

from drivers.roles import ForceGauge, HeightGauge, Stand
from rig.config.bench import Bench
from rig.config.setting import Setting
from rig.engine.context import Context
from rig.engine.instruments import role_name
from rig.engine.link import LiveView
from rig.engine.step import CheckContext, Step, StepEstimate
from rig.errors import InputError
from rig.stand.crosshead import Crosshead
from rig.stand.curve import readouts
from rig.stand.sensors import with_retries
from rig.stand.step import ForceStep, Speed

_Zeroed = Literal["force_gauge", "height_gauge", "stand"]


class ZeroStep(Step):
    instruments: Annotated[list[_Zeroed] | None, Setting("What to zero. By default, all.")] = None

    outputs = ""

    def check(self, setup: CheckContext) -> StepEstimate:
        roles = self._roles(setup.bench)
        if not roles:
            raise InputError("there is no gauge and no stand to zero.")
        return StepEstimate(set(roles))

    def run(self, context: Context) -> None:
        for role in self._roles(context.bench):
            instrument = cast(ForceGauge | HeightGauge | Stand, context.instruments[role])
            with_retries(context, instrument.zero)
            context.log(f"Zeroed the {role_name(role)}.")

    def _roles(self, bench: Bench) -> list[str]:
        if self.instruments is None:
            return [role for role in get_args(_Zeroed) if role in bench.instruments]
        return list(self.instruments)


class MoveStep(ForceStep):
    to: Annotated[float | None, Setting("Position to go to, from the stand's zero.", "mm")] = None
    by: Annotated[float | None, Setting("Distance to go. Up is positive.", "mm")] = None
    speed: Speed

    outputs = ""
    on_resume = "continue"

    @model_validator(mode="after")
    def _one_target(self) -> Self:
        if (self.to is None) == (self.by is None):
            raise ValueError("give either 'to' or 'by'.")
        return self

    def check(self, setup: CheckContext) -> StepEstimate:
        estimate = self.needs(setup, self.speed)
        estimate.duration_s = abs(self.to or self.by or 0.0) / self.speed
        return estimate

    def run(self, context: Context) -> None:
        with Crosshead(context, self.sensor(context), 1, self.max_force) as crosshead:
            start = crosshead.travel_mm()
            target = start + (self.by or 0.0) if self.to is None else self.to
            if context.saved:
                target = context.saved["target_mm"]  # or `by` would be gone twice
            context.save({"target_mm": target})
            for sample in crosshead.samples_to(target, self.speed):
                context.progress(abs(sample.displacement_mm - start), abs(target - start))
                context.show(lambda: LiveView(readouts(sample)))  # noqa: B023
