"""Zeroes the gauges and the stand's travel."""

from typing import Annotated, Literal, cast, get_args

from drivers.roles import ForceGauge, HeightGauge, Stand
from rig.config.bench import Bench
from rig.config.setting import Setting
from rig.engine.context import Context
from rig.engine.instruments import role_name
from rig.engine.step import CheckContext, Step, StepEstimate
from rig.errors import InputError
from rig.stand.sensors import with_retries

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
