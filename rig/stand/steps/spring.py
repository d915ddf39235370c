"""Measures force against displacement point by point, on the stand or by hand."""

import math
from collections import deque
from itertools import pairwise
from typing import Annotated, Self, cast

from pydantic import model_validator

from drivers.roles import HeightGauge
from rig.config.bench import Bench
from rig.config.fields import Seconds
from rig.config.setting import Setting
from rig.engine.context import Abort, Context
from rig.engine.step import CheckContext, StepEstimate
from rig.errors import InputError
from rig.stand.crosshead import Crosshead, ForceLimitReached, StandReading
from rig.stand.curve import CurveRecorder, SpringRecorder
from rig.stand.sensors import ForceSensor, with_retries
from rig.stand.step import ROW_BYTES, ContactStep, Length, Speed
from rig.stand.twins import StandTwins
from rig.store.writer import RecordWriter

_FINEST_MM = 0.04  # two counts of a stand's travel
_MOST_INCREMENTS = 10_000
_STEADY_SHARE = 0.002  # of the sensor's range
_COMMANDS = {"take": "Take a point", "undo": "Undo", "next": "Next specimen"}
_STEADY_MM = 0.015
_WARN_SHARE = 0.9  # of max_force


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
        with context.record("spring") as record:
            _HandTest(context, record, sensor, self).run()


class _HandTest:
    """Guides an operator who turns the wheel, and takes a point whenever both gauges are steady."""

    def __init__(
        self, context: Context, record: RecordWriter, sensor: ForceSensor, step: SpringStep
    ) -> None:
        self._context = context
        self._record = record
        self._sensor = sensor
        self._step = step
        self._contact_n = step.contact_n(context.bench)
        self._steady_n = _STEADY_SHARE * step.sensor_range(context.bench)
        self._gauge = cast(HeightGauge, context.instruments["height_gauge"])
        self._curve = SpringRecorder(context, record)
        self._origin_mm = 0.0
        self._recent: deque[StandReading] = deque()
        self._points: dict[int, StandReading] = {}  # by row, without those undone
        self._undone: list[int] = []
        self._may_take = True  # false after an undo, until the wheel has been turned
        self._warned = False
        self._ending = 0  # how often the operator has asked for the next specimen

    def run(self) -> None:
        self._find_contact()
        while True:
            sample = self._read()
            self._obey(sample)
            target = self._target()
            if target is not None and self._is_new(sample) and self._settled():
                self._take(sample)
            elif target is not None and self._is_new(sample) and self._is_near(sample, target):
                self._curve.show(sample, "Hold still.", _COMMANDS)
            elif target is not None:
                self._guide(sample, target - sample.displacement_mm, f"to {target:.2f} mm")
            elif self._ending > 1 or (self._settled() and self._is_free(sample)):
                return
            else:
                back = max(sample.displacement_mm, 0.0) + self._step.increment / 2
                self._guide(sample, -back, "until the specimen is free")

    def _find_contact(self) -> None:
        step = self._step
        self._origin_mm = with_retries(self._context, self._gauge.position_mm)
        while (sample := self._read()).force_n <= self._contact_n:
            if "next" in self._context.commands():
                self._ending = 2
                return
            if self._context.simulation and sample.displacement_mm > step.approach:
                raise Abort(f"Nothing was touched within {step.approach:g} mm.", "specimen")
            self._guide(sample, step.increment / 2, "slowly, until the gauge shows a force")
        self._origin_mm += step.sense * sample.displacement_mm
        self._recent.clear()
        self._context.log("Found first contact, and zeroed the travel there.")
        self._take(StandReading(sample.time_s, sample.force_n, 0.0, math.nan))

    def _read(self) -> StandReading:
        step, context = self._step, self._context
        context.wait_while_paused()
        pull, position = with_retries(
            context, lambda: (self._sensor.read(step.interval)[0], self._gauge.position_mm())
        )
        displacement = step.sense * (position - self._origin_mm)
        sample = StandReading(context.clock.now(), step.sense * pull, displacement, math.nan)
        if self._recent and abs(displacement - self._recent[-1].displacement_mm) > _STEADY_MM:
            self._may_take = True
        self._recent.append(sample)
        while len(self._recent) > 2 and self._recent[1].time_s <= sample.time_s - step.settle:
            self._recent.popleft()
        return sample

    def _settled(self) -> bool:
        forces = [sample.force_n for sample in self._recent]
        places = [sample.displacement_mm for sample in self._recent]
        return (
            self._recent[-1].time_s - self._recent[0].time_s >= self._step.settle - 1e-6
            and max(forces) - min(forces) <= self._steady_n
            and max(places) - min(places) <= _STEADY_MM
        )

    def _is_free(self, sample: StandReading) -> bool:
        return sample.force_n <= self._contact_n

    def _is_new(self, sample: StandReading) -> bool:
        last = self._last_mm()
        apart = abs(sample.displacement_mm - last) >= self._step.increment / 2
        return self._may_take and apart

    def _is_near(self, sample: StandReading, target: float) -> bool:
        near = abs(target - sample.displacement_mm) < self._step.increment / 3
        return near and not self._near_overload(sample)

    def _near_overload(self, sample: StandReading) -> bool:
        return abs(sample.force_n) > _WARN_SHARE * self._step.max_force

    def _last_mm(self) -> float:
        return next(reversed(self._points.values())).displacement_mm if self._points else 0.0

    def _target(self) -> float | None:
        """Return where to take the next point. It follows the kept points, so undo goes back."""
        step, last = self._step, self._last_mm()
        if self._ending:
            return None
        if not self._turned_back():
            return min(last + step.increment, step.travel)
        if step.unload and last > 1.5 * step.increment:
            return last - step.increment
        return None

    def _turned_back(self) -> bool:
        """Whether the loading has reached its travel, or one more point would overload."""
        step, points = self._step, list(self._points.values())
        for before, point in pairwise(points):
            run = point.displacement_mm - before.displacement_mm
            # The first stretch holds a spring's initial tension, so its slope says nothing.
            slope = (point.force_n - before.force_n) / run if run and before is not points[0] else 0
            if point.displacement_mm > step.travel - 0.6 * step.increment:
                return True
            if point.force_n + slope * step.increment > _WARN_SHARE * step.max_force:
                return True
        return False

    def _obey(self, sample: StandReading) -> None:
        for command in self._context.commands():
            if command == "take":
                self._take(sample)
            elif command == "undo" and self._points:
                row, point = self._points.popitem()
                self._undone.append(row)
                self._curve.hide(row)
                self._record.summarise({"undone": sorted(self._undone)})
                self._context.log(f"Undid the point at {point.displacement_mm:.2f} mm.")
                self._may_take, self._ending = False, 0
            elif command == "next":
                self._ending += 1

    def _take(self, sample: StandReading) -> None:
        self._points[self._curve.rows] = sample
        self._curve.add(sample)
        step = self._step
        points = step.travel / step.increment * (2 if step.unload else 1) + 1
        self._context.progress(min(len(self._points), points), points)

    def _guide(self, sample: StandReading, by_mm: float, how: str) -> None:
        step, context = self._step, self._context
        near_overload = self._near_overload(sample)
        if near_overload:
            by_mm = -math.copysign(step.increment, sample.force_n)
            how = f"now: the force is close to the {step.max_force:.3g} N allowed"
            if not self._warned:
                context.log(
                    f"Close to overload, at {abs(sample.force_n):.3g} N.", "warning", "limit"
                )
        self._warned |= near_overload
        way = "up" if step.sense * by_mm > 0 else "down"
        self._curve.show(sample, f"Turn the wheel {way} {how}.", _COMMANDS)
        if context.simulation and self._recent and self._settled():
            # Back where a point was undone, the simulated hand has to move before it can go on.
            hand = context.simulation[StandTwins].hand
            hand.turn(step.sense * math.copysign(max(abs(by_mm), 0.05), by_mm))
            self._may_take = True
            self._recent.clear()
