"""Tracks the specimens' lives, and ends each on a failure that a sensor or the operator reports."""

from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, cast

from drivers.roles import Meter
from rig.engine.context import Abort, Context
from rig.figures import Axis, Figure, Plot, Series
from rig.result import Table
from rig.shaker.control.loop import ControlBlock
from rig.shaker.control.resonance import Resonance
from rig.shaker.plots import Trend
from rig.shaker.settings import ShakerSettings
from rig.shaker.specimens.detection import (
    BroadbandReader,
    FailureCriteria,
    FailureDetector,
    SpecimenLife,
)
from rig.shaker.states import State

_FIND_RESONANCE_S = 10.0
_LEAST_SHOWN = 0.05  # of a resonance, either side: on a finer scale noise looks like a crack
_METER_EVERY_S = 0.5


class SpecimenLives:
    """Tracks each specimen's life. `saved` is the `state` before a resume; `stress_g` a Grms."""

    def __init__(
        self, step: ShakerSettings, names: list[str], saved: list[dict] | None, stress_g: float
    ) -> None:
        self._step, self._stress = step, float(f"{stress_g:.6g}")
        self.lives = [SpecimenLife(**life) for life in saved or []] or list(
            map(SpecimenLife, names)
        )
        self.declared: list[dict[str, Any]] = []
        drop = step.failure.resonance_drop
        criteria = FailureCriteria(drop / 100 if drop else None, step.failure.response_change_db)
        self._detectors = [
            FailureDetector(life, criteria) for life in self.lives[: len(step.responses)]
        ]
        self._rows = [step.channels.index(name) for name in step.responses[: len(self.lives)]]
        self._trends = [Trend() for _ in self._detectors]
        self._reader: BroadbandReader | None = None
        self._shaken = False  # at full level, since the table was last still

    @property
    def all_ended(self) -> bool:
        return bool(self.lives) and not any(life.on_test for life in self.lives)

    @property
    def commands(self) -> dict[str, str]:
        names = [life.specimen for life in self.lives if life.on_test]
        return {f"fail {name}": f"{name} has failed" for name in names}

    def read_broadband(self, rate_hz: float, band_hz: tuple[float, float]) -> None:
        """Take each specimen's resonance from the blocks that follow."""
        if self._rows:
            band_hz = self._step.failure.band or band_hz
            self._reader = BroadbandReader(rate_hz, band_hz, len(self._rows))

    def read(self, index: int, time_s: float, gain: float, resonance: Resonance | None) -> None:
        if index >= len(self._detectors) or not (life := self.lives[index]).on_test:
            return
        self._detectors[index].read(time_s, gain, resonance)
        if resonance:
            self._trends[index].add(time_s, resonance.frequency_hz)
        if self._step.failure.resonance_drop and not life.first_hz and time_s > _FIND_RESONANCE_S:
            raise Abort(
                f"{life.specimen} shows no resonance on '{self._step.responses[index]}', "
                "so a failure would not be seen. Check that sensor, and failure.band.",
                "no-resonance",
            )

    def watch(self, block: ControlBlock, time_s: float) -> None:
        """Age the specimens to `time_s`, the time at level after the block, and check them."""
        for life in self.lives:
            if life.on_test:
                life.time_s = time_s
        if self._reader:
            self._watch_responses(self._reader, block, time_s)

    def declare(self, specimen: str, cause: str, record_s: float) -> None:
        """Record a failure that the samples do not show, at the end of the last block."""
        for life in self.lives:
            if life.on_test and life.specimen == specimen:
                life.failed, life.cause = True, cause
                self.declared.append({"specimen": specimen, "cause": cause, "record_s": record_s})

    def state(self) -> list[dict[str, Any]]:
        return [vars(life).copy() for life in self.lives]

    def summary(self) -> list[dict[str, Any]]:
        return [
            {"specimen": life.specimen, "time_s": life.time_s, "failed": life.failed}
            | {"cause": life.cause or None, "stress": self._stress, "stress_unit": "g"}
            | {"first_resonance_hz": life.first_hz, "last_resonance_hz": life.resonance_hz}
            for life in self.lives
        ]

    def states(self) -> dict[str, str]:
        return {life.specimen: _state(life) for life in self.lives}

    def tables(self) -> list[Table]:
        columns = ["Specimen", "Time at level (s)", "State", "First resonance (Hz)", "Last (Hz)"]
        rows = [[x.specimen, x.time_s, _state(x), x.first_hz, x.resonance_hz] for x in self.lives]
        shown = slice(None if any(life.first_hz for life in self.lives) else 3)
        return [Table("Specimens", columns[shown], [row[shown] for row in rows])] if rows else []

    def figures(self) -> list[Figure]:
        shown = [
            (life, trend) for life, trend in zip(self.lives, self._trends, strict=False) if trend
        ]
        if not shown:
            return []
        series = []
        for colour, (life, trend) in enumerate(shown):
            series.append(trace := trend.series(life.specimen, colour))
            if (drop := self._step.failure.resonance_drop) and life.first_hz:
                ends, limit = [trace.x[0], trace.x[-1]], [(1 - drop / 100) * life.first_hz] * 2
                label = "" if colour else "Failure limit"
                series.append(Series(label, ends, limit, "dashed", colour=colour))
        hz = [y for trace in series for y in trace.y]
        limits = (1 - _LEAST_SHOWN) * min(hz), (1 + _LEAST_SHOWN) * max(hz)
        axes = Axis("Time at level", "s"), Axis("Resonance", "Hz", limits=limits)
        return [Plot("Resonance against time", *axes, series)]

    def _watch_responses(self, reader: BroadbandReader, block: ControlBlock, time_s: float) -> None:
        moving = block.state in (State.RAMP_UP, State.FULL_LEVEL) or (
            block.state == State.RAMP_DOWN and self._shaken
        )
        ending, self._shaken = (
            self._shaken and not moving,
            moving and (self._shaken or block.at_level),
        )
        eager = any(detector.in_doubt for detector in self._detectors)
        rows = block.inputs[0], block.inputs[self._rows]
        if ending:
            reader.keep_latest()  # the averages lag, and would miss a crack in the last seconds
        elif not (moving and reader.feed(*rows, time_s, eager=eager) and block.at_level):
            return
        for index, detector in enumerate(self._detectors):
            if (life := detector.life).on_test:
                if ending:
                    detector.conclude(time_s, reader.resonance(index, life))
                else:
                    self.read(index, time_s, reader.gain(index), reader.resonance(index, life))
                if life.failed:
                    life.time_s = min(reader.onset_s(index) or life.time_s, life.time_s)


def _state(life: SpecimenLife) -> str:
    if life.on_test:
        return "intact"
    return f"{'failed' if life.failed else 'suspended'}: {life.cause}"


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
