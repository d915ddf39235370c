"""Base classes for the steps on a stand: their shared keys, checks and first contact."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated, Any, Literal, Self

from pydantic import model_validator

from drivers.registry import load_driver
from rig.config.bench import Bench
from rig.config.setting import Setting
from rig.engine.context import Abort, Context
from rig.engine.step import CheckContext, Step, StepEstimate
from rig.errors import InputError, nearest
from rig.stand.bench import ForceGaugeConfig
from rig.stand.crosshead import WATCH_S, Crosshead
from rig.stand.sensors import BridgeSensor, ForceSensor, GaugeSensor
from rig.stand.twins import StandTwins

Length = Annotated[float, Setting(unit="mm", above=0)]
Force = Annotated[float, Setting(unit="N", above=0)]
Speed = Annotated[float, Setting("Speed of the crosshead.", "mm/s", above=0)]

ROW_BYTES = 40
_PRELOAD_SHARE = 0.05  # of the sensor's range
_CONTACT_SHARE = 0.002


class ForceStep(Step):
    """A step that can load something. `max_force` has no default: limits fail closed."""

    max_force: Annotated[Force, Setting("The stand stops before the force passes this.")]
    load_cell: Annotated[str | None, Setting("DAQ channel to read in place of the gauge.")] = None

    def sensor_range(self, bench: Bench) -> float:
        if self.load_cell:
            return bridge_range(bench, self.load_cell, "load-cell")
        if (gauge := bench.table(ForceGaugeConfig)) is None:
            raise InputError("the bench has no [force_gauge], and the step names no load_cell.")
        return gauge.capacity

    def needs(self, setup: CheckContext, speed: float | None) -> StepEstimate:
        """Check the sensor and the stand. Without a speed, the bench is turned by hand."""
        if self.max_force > (most := self.sensor_range(setup.bench)):
            raise InputError(
                f"max_force is {self.max_force:g} N, but the sensor takes only {most:g} N."
            )
        mover = "stand" if speed else "height_gauge"
        if (config := setup.bench.instruments.get(mover)) is None:
            raise InputError(f"the bench has no [{mover}].")
        if speed:
            slowest, fastest = load_driver("stand", config.driver).speeds_mm_per_s  # type: ignore[attr-defined]
            if not slowest <= speed <= fastest:
                raise InputError(
                    f"speed is {speed:g} mm/s, but the stand goes at {slowest:.3g} to "
                    f"{fastest:.3g} mm/s."
                )
        if self.load_cell:
            return StepEstimate({mover, "daq"}, channels=[self.load_cell])
        return StepEstimate({mover, "force_gauge"})

    def sensor(self, context: Context, extensometer: str | None = None) -> ForceSensor:
        if self.load_cell:
            return BridgeSensor(context, self.load_cell, extensometer)
        return GaugeSensor(context)

    def zero(self, context: Context, sensor: ForceSensor) -> float:
        """Zero the force, and return what it was."""
        before = sensor.zero()
        if abs(before) > _PRELOAD_SHARE * self.sensor_range(context.bench):
            message = f"The force was zeroed at {before:.4g} N. Was the specimen already loaded?"
            context.log(message, "warning", "specimen")
        return before


class ContactStep(ForceStep):
    """A step that finds the specimen, deflects it by `travel` from there, and lets go of it."""

    direction: Annotated[Literal["pull", "push"], Setting("Pull is up, and push is down.")]
    travel: Annotated[Length, Setting("Deflection past the first contact.")]
    approach: Annotated[Length, Setting("How far to move in search of the specimen.")] = 10.0
    contact_force: Annotated[
        Force | None, Setting("Force that counts as contact. By default, 0.2 % of the range.")
    ] = None

    on_resume = "continue"

    @model_validator(mode="after")
    def _contact_comes_first(self) -> Self:
        if self.contact_force and self.contact_force >= self.max_force:
            raise ValueError("contact_force must be under max_force.")
        return self

    @property
    def sense(self) -> int:
        return 1 if self.direction == "pull" else -1

    def contact_n(self, bench: Bench) -> float:
        return self.contact_force or _CONTACT_SHARE * self.sensor_range(bench)

    def needs(self, setup: CheckContext, speed: float | None) -> StepEstimate:
        estimate = super().needs(setup, speed)
        require_one_specimen(setup)
        if self.contact_n(setup.bench) >= self.max_force:
            raise InputError("max_force is too small for this sensor to detect contact below it.")
        if speed:
            reach_s = self.approach / self._approach_speed(speed)
            estimate.duration_s = reach_s + (self.approach + 2 * self.travel) / speed
        return estimate

    def fit_twin(self, context: Context) -> None:
        fit_twin(context, "tension-spring" if self.direction == "pull" else "contact-terminal")

    @contextmanager
    def in_contact(self, context: Context, speed: float) -> Iterator[tuple[Crosshead, Any]]:
        """Move to first contact, yield the crosshead and the state to save, then move back."""
        self.fit_twin(context)
        with Crosshead(context, self.sensor(context), self.sense, self.max_force) as crosshead:
            here = crosshead.travel_mm()
            state = context.saved or {"start_mm": here}
            if context.saved:
                if not -0.1 <= self.sense * (here - state["start_mm"]) <= self._reach_mm:
                    raise Abort("The stand has been moved since this step stopped.", "limit")
                crosshead.go(crosshead.displacement_at(state["start_mm"]), speed)
            context.save(state)
            self.zero(context, crosshead.sensor)
            contact_n = self.contact_n(context.bench)
            crosshead.find_contact(contact_n, self.approach, self._approach_speed(speed))
            yield crosshead, state
            crosshead.go(crosshead.displacement_at(state["start_mm"]), speed)

    @property
    def _reach_mm(self) -> float:
        return self.approach + self.travel + 0.1

    def _approach_speed(self, speed: float) -> float:
        """Return a speed that finds the contact within 2 % of the travel, or 0.01 mm."""
        return min(speed, max(0.02 * self.travel, 0.01) / WATCH_S)


def bridge_range(bench: Bench, name: str, kind: str) -> float:
    channels = bench.daq.channels if bench.daq else {}
    ranges = {key: channel.range for key, channel in channels.items() if channel.kind == kind}
    if name not in ranges:
        raise InputError(f"the bench's [daq] has no {kind} '{name}'. {nearest(name, ranges)}")
    return ranges[name]


def require_one_specimen(setup: CheckContext) -> None:
    if len(setup.specimens) > 1:
        raise InputError(
            f"it tests one specimen at a time, but {len(setup.specimens)} are mounted."
        )


def fit_twin(context: Context, kind: str) -> None:
    """Give a simulation a specimen that suits the step, where the sequence has named no kind."""
    name = context.specimens[0] if context.specimens else context.step
    if context.simulation and context.simulation[StandTwins].fitted != name:
        context.simulation.mount(kind, [name])
