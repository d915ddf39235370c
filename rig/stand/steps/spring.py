"""Measures force against displacement point by point, on the stand or by hand."""

import math
from typing import Annotated, Self

from pydantic import model_validator

from rig.config.bench import Bench
from rig.config.fields import Seconds
from rig.config.setting import Setting
from rig.engine.context import Abort, Context
from rig.engine.step import CheckContext, StepEstimate
from rig.errors import InputError
from rig.stand.by_hand import HandSettings, HandTest
from rig.stand.crosshead import Crosshead, ForceLimitReached
from rig.stand.curve import CurveRecorder, SpringRecorder
from rig.stand.step import ROW_BYTES, ContactStep, Length, Speed

_FINEST_MM = 0.04  # two counts of a stand's travel
_MOST_INCREMENTS = 10_000
_STEADY_SHARE = 0.002  # of the sensor's range


class SpringStep(ContactStep):
    increment: Annotated[Length, Setting("Distance between points.", min=_FINEST_MM)]
    speed: Annotated[Speed | None, Setting("Speed of the crosshead. Not needed by hand.")] = None
    unload: Annotated[bool, Setting("Take points on the way back too.")] = False
    settle: Annotated[Seconds, Setting("Rest before each point.")] = 0.5
    by_hand: Annotated[bool | None, Setting("Turn by hand. Default if there is no stand.")] = None
    interval: Annotated[Seconds, Setting("Time between readings by hand.")] = 0.1

    outputs = ""

    @model_validator(mode="after")
    def _enough_points(self) -> Self:
        if self.increment > self.travel / 3:
            raise ValueError("increment must be a third of travel or less.")
        if self.travel > _MOST_INCREMENTS * self.increment:
            raise ValueError(f"travel may be {_MOST_INCREMENTS:,} increments at most.")
        return self

    def check(self, setup: CheckContext) -> StepEstimate:
        by_hand = self._by_hand(setup.bench)
        if not by_hand and self.speed is None:
            raise InputError("the key 'speed' is missing, which a motorised stand needs.")
        if by_hand and self.load_cell:
            raise InputError("a test by hand reads the force gauge, not a load_cell.")
        estimate = self.needs(setup, None if by_hand else self.speed)
        points = len(self._stops()) * (2 if self.unload else 1)
        estimate.duration_s += points * (self.settle + (1.0 if by_hand else 0.1))
        estimate.disk_bytes = points * ROW_BYTES
        return estimate

    def run(self, context: Context) -> None:
        if self._by_hand(context.bench):
            self._guide(context)
            return
        assert self.speed
        with (
            self.in_contact(context, self.speed) as (crosshead, _),
            context.record("spring") as record,
        ):
            self._measure(context, crosshead, SpringRecorder(context, record), self.speed)

    def _by_hand(self, bench: Bench) -> bool:
        return "stand" not in bench.instruments if self.by_hand is None else self.by_hand

    def _stops(self) -> list[float]:
        count = math.ceil(self.travel / self.increment - 1e-6)
        return [min(n * self.increment, self.travel) for n in range(count + 1)]

    def _measure(
        self, context: Context, crosshead: Crosshead, curve: CurveRecorder, speed: float
    ) -> None:
        stops = self._stops()

        def take(stop: float) -> None:
            crosshead.go(stop, speed)
            sample = crosshead.rest(self.settle)
            curve.add(sample)
            curve.show(sample)
            context.progress(curve.rows, len(stops) * (2 if self.unload else 1))

        try:
            for stop in stops:
                take(stop)
        except ForceLimitReached as limit:
            context.log(f"{limit} The test ends before its full travel.", "warning", "limit")
        if self.unload:
            for stop in reversed(stops[: max(curve.rows - 1, 0)]):
                take(stop)

    def _guide(self, context: Context) -> None:
        if not context.attended and not context.simulation:
            raise Abort("This run has no operator to turn the wheel.", "operator")
        self.fit_twin(context)
        sensor = self.sensor(context)
        self.zero(context, sensor)
        settings = HandSettings(
            sense=self.sense,
            travel=self.travel,
            increment=self.increment,
            unload=self.unload,
            approach=self.approach,
            contact_force=self.contact_n(context.bench),
            max_force=self.max_force,
            steady_force=_STEADY_SHARE * self.sensor_range(context.bench),
            settle=self.settle,
            interval=self.interval,
        )
        with context.record("spring") as record:
            HandTest(context, record, sensor, settings).run()
