"""Zeroes the gauges and the stand's travel."""

from typing import Annotated, Literal, cast, get_args

from drivers.roles import ForceGauge, HeightGauge, Stand
from rig.config.bench import Bench
from rig.config.setting import Setting
from rig.engine.context import Context
from rig.engine.step import Setup, Step, StepEstimate
from rig.errors import InputError
from rig.stand.sensors import patiently

_Zeroed = Literal["force_gauge", "height_gauge", "stand"]


class ZeroStep(Step):
    instruments: Annotated[list[_Zeroed] | None, Setting("What to zero. By default, all.")] = None

    outputs = ""

    def check(self, setup: Setup) -> StepEstimate:
        roles = self._roles(setup.bench)
        if not roles:
            raise InputError("there is no gauge and no stand to zero.")
        if missing := [role for role in roles if role not in setup.bench.instruments]:
            raise InputError(f"the bench has no [{missing[0]}].")
        return StepEstimate(set(roles))

    def run(self, context: Context) -> None:
        for role in self._roles(context.bench):
            instrument = cast(ForceGauge | HeightGauge | Stand, context.instruments[role])
            patiently(context, instrument.zero)
            context.log(f"Zeroed the {role.replace('_', ' ')}.")

    def _roles(self, bench: Bench) -> list[str]:
        if self.instruments is None:
            return [role for role in get_args(_Zeroed) if role in bench.instruments]
        return list(self.instruments)
