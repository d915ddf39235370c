"""Takes failures from the meter and the operator, and logs each life that ends."""

from concurrent.futures import Future, ThreadPoolExecutor
from typing import cast

from drivers.roles import Meter
from rig.engine.context import Abort, Context
from rig.shaker.settings import ShakerSettings
from rig.shaker.specimens.lives import SpecimenLives

_METER_EVERY_S = 0.5


class FailureMonitor:
    def __init__(self, step: ShakerSettings, context: Context, specimens: SpecimenLives) -> None:
        self._step, self._context, self._specimens = step, context, specimens
        self._logged = {life.specimen for life in self._specimens.lives if not life.on_test}
        self._continuity = _ContinuityReader(context) if step.failure.max_resistance else None

    def poll(self, time_s: float, record_s: float) -> None:
        """Read the meter and the operator's commands. Raises Abort, and the meter's errors."""
        specimens = self._specimens
        if self._continuity and specimens.lives[0].on_test:
            self._judge_circuit(self._continuity.poll(record_s), time_s, record_s)
        for command in self._context.commands():
            if command in specimens.commands:
                specimens.declare(
                    command.removeprefix("fail "), "declared by the operator", record_s
                )

    def newly_ended(self, record_s: float) -> list[str]:
        """Log each life that has ended since the last call, and return the names."""
        lives = self._specimens.lives
        ended = [life for life in lives if not life.on_test and life.specimen not in self._logged]
        for life in ended:
            self._logged.add(life.specimen)
            what = "failed" if life.failed else "is suspended"
            message = f"{life.specimen} {what} after {life.time_s:.1f} s at level: {life.cause}."
            level = "info" if life.failed and self._step.life_test else "warning"
            about = {"specimen": life.specimen, "time_s": life.time_s, "record_s": record_s}
            self._context.log(message, level, "failure" if life.failed else "suspension", **about)
        return [life.specimen for life in ended]

    def close(self) -> None:
        if self._continuity:
            self._continuity.close()

    def _judge_circuit(self, ohm: float | None, time_s: float, record_s: float) -> None:
        if ohm is None or ohm <= (self._step.failure.max_resistance or 0.0):
            return
        specimen = self._specimens.lives[0].specimen
        reading = f"{specimen} reads {ohm:.4g} ohm"
        if not time_s:
            raise Abort(f"{reading} before the test has begun. Check its leads.", "open-circuit")
        self._context.log(f"{reading}.", kind="meter")
        self._specimens.declare(specimen, "continuity lost", record_s)


class _ContinuityReader:
    """Reads the meter on a thread of its own, because the drive cannot wait for it."""

    def __init__(self, context: Context) -> None:
        self._meter = cast(Meter, context.instruments["meter"])
        self._in_step = context.simulation is not None  # simulated time waits for the host
        self._thread = ThreadPoolExecutor(1, "continuity")
        self._reading: Future[float] | None = None
        self._due_s = 0.0

    def poll(self, now_s: float) -> float | None:
        """Return a new reading, if there is one. Raises the meter's errors."""
        if self._reading is None and now_s >= self._due_s:
            self._reading = self._thread.submit(self._meter.resistance_ohm)
            self._due_s = now_s + _METER_EVERY_S
        if self._reading and (self._in_step or self._reading.done()):
            reading, self._reading = self._reading, None
            return reading.result()
        return None

    def close(self) -> None:
        self._thread.shutdown()
