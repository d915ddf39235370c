"""Moves the stand while watching the force. Whatever happens, it leaves the stand stopped."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self, cast

from drivers.errors import InstrumentError
from drivers.roles import Stand
from rig.engine.context import Abort, Context
from rig.stand.sensors import ForceSensor, with_retries

WATCH_S = 0.05
_REST_WATCH_S = 0.5
_ARRIVED_MM = 0.025
_OFF_PATH_MM = 0.2
_SPEED_MARGIN = 1.5
_LATE_S = 5.0
_START_UP_S = 0.5


@dataclass(frozen=True)
class StandReading:
    """Force and displacement are positive in the direction of the test."""

    time_s: float
    force_n: float
    displacement_mm: float
    extension_mm: float


@dataclass(frozen=True)
class _Move:
    from_mm: float
    to_mm: float
    speed: float
    began_s: float


class ForceLimitReached(Abort):
    """The stand was stopped at the step's `max_force`."""


class Crosshead:
    """Moves the stand under a force limit. `sense` is 1 to pull up, and -1 to push down."""

    def __init__(
        self, context: Context, sensor: ForceSensor, sense: int, max_force_n: float
    ) -> None:
        self.sensor = sensor
        self.origin_mm = 0.0  # the stand's travel at zero displacement
        self._context = context
        self._stand = cast(Stand, context.instruments["stand"])
        self._sense = sense
        self._max_force_n = max_force_n
        self._driving = False

    def __enter__(self) -> Self:
        self.sensor.start()
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        try:
            self.stop()
        except InstrumentError:
            if failure is None:  # otherwise keep the cause: the runner tries the stop again
                raise
        finally:
            self.sensor.stop()

    def stop(self) -> None:
        self._driving = False
        self._stand.make_safe()

    def travel_mm(self) -> float:
        """Read the stand's own position."""
        return with_retries(self._context, self._stand.position_mm, self.stop)

    def displacement_at(self, travel_mm: float) -> float:
        return self._sense * (travel_mm - self.origin_mm)

    def sample(self, after_s: float = WATCH_S) -> StandReading:
        if self._context.paused:
            self.stop()
            self.sensor.stop()
            self._context.wait_while_paused()
            self.sensor.start()

        def read() -> StandReading:
            pull, extension = self.sensor.read(after_s)
            displacement = self.displacement_at(self._stand.position_mm())
            now = self._context.clock.now()
            return StandReading(now, self._sense * pull, displacement, self._sense * extension)

        return with_retries(self._context, read, self.stop)

    def rest(self, seconds: float) -> StandReading:
        """Stand still, still watching the force, and return the last sample."""
        end = self._context.clock.now() + seconds
        while True:
            sample = self.sample(min(max(end - self._context.clock.now(), 0.0), _REST_WATCH_S))
            if abs(sample.force_n) > self._max_force_n:
                raise self._force_limit(sample)
            if sample.time_s >= end - 1e-3:
                return sample

    def go(self, to_mm: float, speed: float) -> None:
        for _ in self.samples_to(to_mm, speed):
            pass

    def samples_to(
        self, to_mm: float, speed: float, every_s: float = WATCH_S
    ) -> Iterator[StandReading]:
        """Drive to a displacement. A caller that leaves the loop early calls `stop`."""
        last = self.sample(0.0)
        # A move that starts past the limit may still relieve the load.
        limit = max(self._max_force_n, 1.02 * abs(last.force_n))
        move = self._start_move(to_mm, speed)
        while True:
            sample = self.sample(every_s)
            rise = max(abs(sample.force_n) - abs(last.force_n), 0.0)
            if abs(sample.force_n) + rise > limit:  # the next sample would be too late
                self.stop()
                yield sample
                raise self._force_limit(sample)
            yield sample
            if not self._driving:  # a pause or a lost reply has stopped it
                move = self._start_move(to_mm, speed)
            elif self._has_arrived(move, sample, last):
                return
            last = sample

    def find_contact(self, force_n: float, within_mm: float, speed: float) -> None:
        """Advance until the force passes `force_n`, and count displacement from there."""
        self.origin_mm = self.travel_mm()
        for sample in self.samples_to(within_mm, speed):
            if sample.force_n > force_n:
                self.stop()
                self.origin_mm += self._sense * sample.displacement_mm
                return
        raise Abort(
            f"Nothing was touched within {within_mm:g} mm. Is the specimen fitted, and is "
            "`direction` right?",
            "specimen",
        )

    def _start_move(self, to_mm: float, speed: float) -> _Move:
        from_mm = self.displacement_at(self.travel_mm())
        move = _Move(from_mm, to_mm, speed, self._context.clock.now())
        target = self.origin_mm + self._sense * to_mm
        with_retries(self._context, lambda: self._stand.move_to(target, speed), self.stop)
        self._driving = True
        return move

    def _has_arrived(self, move: _Move, sample: StandReading, before: StandReading) -> bool:
        """Abort if the stand does anything but go to the end of the move at its speed."""
        length, elapsed = abs(move.to_mm - move.from_mm), sample.time_s - move.began_s
        gone = math.copysign(1, move.to_mm - move.from_mm) * (sample.displacement_mm - move.from_mm)
        left = length - gone
        if not -_OFF_PATH_MM < gone < length + _OFF_PATH_MM:
            raise Abort("The stand went the wrong way, or past its travel limit.", "limit")
        if gone > _SPEED_MARGIN * move.speed * elapsed + _OFF_PATH_MM:
            message = f"The stand goes at {gone / elapsed:.3g} mm/s, not {move.speed:.3g} mm/s."
            raise Abort(f"{message} Check that it can run at that speed.", "limit")
        still = sample.displacement_mm == before.displacement_mm and elapsed > _START_UP_S
        # Asking may lose a reply, and so stop the stand: that is no jam.
        halted = (left <= _ARRIVED_MM or still) and not self._moving() and self._driving
        late = self._driving and elapsed > _SPEED_MARGIN * length / move.speed + _LATE_S
        if (halted and left > _ARRIVED_MM) or (late and not halted):
            message = f"The stand is stuck {left:.2f} mm before its target."
            raise Abort(f"{message} Check its limit switches.", "limit")
        return halted

    def _moving(self) -> bool:
        return with_retries(self._context, self._stand.moving, self.stop)

    def _force_limit(self, sample: StandReading) -> ForceLimitReached:
        return ForceLimitReached(
            f"Stopped at {abs(sample.force_n):.4g} N: max_force is {self._max_force_n:.4g} N.",
            "limit",
        )
