"""Guides an operator who turns the wheel, and takes a point whenever both gauges have settled."""

import math
from collections import deque
from dataclasses import dataclass
from itertools import pairwise
from typing import cast

from drivers.roles import HeightGauge
from rig.engine.context import Abort, Context
from rig.stand.crosshead import StandReading
from rig.stand.curve import SpringRecorder
from rig.stand.sensors import ForceSensor, with_retries
from rig.stand.twins import StandTwins
from rig.store.writer import RecordWriter

_COMMANDS = {"take": "Take a point", "undo": "Undo", "next": "Next specimen"}
_STEADY_MM = 0.015
_WARN_SHARE = 0.9  # of max_force


@dataclass(frozen=True)
class HandSettings:
    """The settings of a spring test by hand, in mm, N and s."""

    sense: int
    travel: float
    increment: float
    unload: bool
    approach: float
    contact_force: float
    max_force: float
    steady_force: float
    settle: float
    interval: float


class HandTest:
    def __init__(
        self, context: Context, record: RecordWriter, sensor: ForceSensor, settings: HandSettings
    ) -> None:
        self._context = context
        self._record = record
        self._sensor = sensor
        self._settings = settings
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
                back = max(sample.displacement_mm, 0.0) + self._settings.increment / 2
                self._guide(sample, -back, "until the specimen is free")

    def _find_contact(self) -> None:
        settings = self._settings
        self._origin_mm = with_retries(self._context, self._gauge.position_mm)
        while (sample := self._read()).force_n <= settings.contact_force:
            if "next" in self._context.commands():
                self._ending = 2
                return
            if self._context.simulation and sample.displacement_mm > settings.approach:
                raise Abort(f"Nothing was touched within {settings.approach:g} mm.", "specimen")
            self._guide(sample, settings.increment / 2, "slowly, until the gauge shows a force")
        self._origin_mm += settings.sense * sample.displacement_mm
        self._recent.clear()
        self._context.log("Found first contact, and zeroed the travel there.")
        self._take(StandReading(sample.time_s, sample.force_n, 0.0, math.nan))

    def _read(self) -> StandReading:
        settings, context = self._settings, self._context
        context.wait_while_paused()
        pull, position = with_retries(
            context, lambda: (self._sensor.read(settings.interval)[0], self._gauge.position_mm())
        )
        displacement = settings.sense * (position - self._origin_mm)
        sample = StandReading(context.clock.now(), settings.sense * pull, displacement, math.nan)
        if self._recent and abs(displacement - self._recent[-1].displacement_mm) > _STEADY_MM:
            self._may_take = True
        self._recent.append(sample)
        while len(self._recent) > 2 and self._recent[1].time_s <= sample.time_s - settings.settle:
            self._recent.popleft()
        return sample

    def _settled(self) -> bool:
        forces = [sample.force_n for sample in self._recent]
        places = [sample.displacement_mm for sample in self._recent]
        return (
            self._recent[-1].time_s - self._recent[0].time_s >= self._settings.settle - 1e-6
            and max(forces) - min(forces) <= self._settings.steady_force
            and max(places) - min(places) <= _STEADY_MM
        )

    def _is_free(self, sample: StandReading) -> bool:
        return sample.force_n <= self._settings.contact_force

    def _is_new(self, sample: StandReading) -> bool:
        last = self._last_mm()
        apart = abs(sample.displacement_mm - last) >= self._settings.increment / 2
        return self._may_take and apart

    def _is_near(self, sample: StandReading, target: float) -> bool:
        near = abs(target - sample.displacement_mm) < self._settings.increment / 3
        return near and not self._near_overload(sample)

    def _near_overload(self, sample: StandReading) -> bool:
        return abs(sample.force_n) > _WARN_SHARE * self._settings.max_force

    def _last_mm(self) -> float:
        return next(reversed(self._points.values())).displacement_mm if self._points else 0.0

    def _target(self) -> float | None:
        """Return where to take the next point. It follows the kept points, so undo goes back."""
        settings, last = self._settings, self._last_mm()
        if self._ending:
            return None
        if not self._turned_back():
            return min(last + settings.increment, settings.travel)
        if settings.unload and last > 1.5 * settings.increment:
            return last - settings.increment
        return None

    def _turned_back(self) -> bool:
        """Whether the loading has reached its travel, or one more point would overload."""
        settings, points = self._settings, list(self._points.values())
        for before, point in pairwise(points):
            run = point.displacement_mm - before.displacement_mm
            # The first stretch holds a spring's initial tension, so its slope says nothing.
            slope = (point.force_n - before.force_n) / run if run and before is not points[0] else 0
            if point.displacement_mm > settings.travel - 0.6 * settings.increment:
                return True
            if point.force_n + slope * settings.increment > _WARN_SHARE * settings.max_force:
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
        settings = self._settings
        points = settings.travel / settings.increment * (2 if settings.unload else 1) + 1
        self._context.progress(min(len(self._points), points), points)

    def _guide(self, sample: StandReading, by_mm: float, how: str) -> None:
        settings, context = self._settings, self._context
        near_overload = self._near_overload(sample)
        if near_overload:
            by_mm = -math.copysign(settings.increment, sample.force_n)
            how = f"now: the force is close to the {settings.max_force:.3g} N allowed"
            if not self._warned:
                context.log(
                    f"Close to overload, at {abs(sample.force_n):.3g} N.", "warning", "limit"
                )
        self._warned |= near_overload
        way = "up" if settings.sense * by_mm > 0 else "down"
        self._curve.show(sample, f"Turn the wheel {way} {how}.", _COMMANDS)
        if context.simulation and self._recent and self._settled():
            # Back where a point was undone, the simulated hand has to move before it can go on.
            hand = context.simulation[StandTwins].hand
            hand.turn(settings.sense * math.copysign(max(abs(by_mm), 0.05), by_mm))
            self._may_take = True
            self._recent.clear()
