"""Zeroes the gauges and the stand's travel."""

from typing import Literal, cast

from drivers.roles import ForceGauge, HeightGauge, Stand
from rig.config.bench import Bench
from rig.engine.context import Context
from rig.engine.step import Setup, Step, StepEstimate
from rig.errors import InputError
from rig.stand.sensors import patiently

_ROLES = ("force_gauge", "height_gauge", "stand")


class ZeroStep(Step):
    instruments: list[Literal["force_gauge", "height_gauge", "stand"]] | None = None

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
            return [role for role in _ROLES if role in bench.instruments]
        return list(self.instruments)
