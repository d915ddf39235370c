"""Adds up a shaker step's time at level, damage and lives, and has its mode judge each block.

Both use only what the run file keeps, so `rig verify` can run them again.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Any

from rig.engine.context import Context
from rig.engine.link import LiveView
from rig.engine.step import StoredRun
from rig.figures import Axis, Figure, Plot, Series
from rig.recording import Samples
from rig.result import Result, Value
from rig.shaker.control.loop import ControlBlock
from rig.shaker.profiles import find_profile, mission_of
from rig.shaker.ratings import MotionDemand
from rig.shaker.settings import ShakerSettings
from rig.shaker.specimens.lives import SpecimenLives
from rig.shaker.specimens.odometer import Odometer
from rig.shaker.states import State


class Judgement(ABC):
    """Holds a test's demand, and compares the blocks that come back with it."""

    rate_hz: float
    duration_s: float
    rms_g: float  # the demand at full level
    broadband_hz: tuple[float, float] | None = None  # where it excites every resonance at once
    wears = True  # its time is part of a specimen's life

    @abstractmethod
    def motion(self) -> MotionDemand:
        """Return the motion that the test asks of the shaker."""

    @abstractmethod
    def observe(self, block: ControlBlock, time_s: float, specimens: SpecimenLives) -> None:
        """Take note of a valid block. `time_s` is the time at level after it."""

    @abstractmethod
    def live(self) -> LiveView:
        """Return the readouts and figures for the live view."""

    @abstractmethod
    def result(self) -> Result:
        """Say how well the demand was held. `passed` is None if that cannot be judged."""

    @abstractmethod
    def rule(self) -> str:
        """State the decision rule, in words that follow "the step passes if"."""

    def without_samples(self, spectra: Iterable[tuple[Samples, int]]) -> dict[str, Any]:
        """Return the values that follow from each interval's mean spectra and frame count."""
        return {}


class StepProgress:
    """Tracks a step's time at level, damage and lives. Pass `saved` to continue after a resume."""

    def __init__(
        self,
        step: ShakerSettings,
        context: Context | StoredRun,
        judgement: Judgement,
        specimens: list[str],
        saved: dict[str, Any] | None,
    ) -> None:
        self._step, self.judgement, saved = step, judgement, saved or {}
        self._resumed_at_s: float = saved.get("time_at_level_s", 0.0)
        self._samples, self._at_level = 0, round(self._resumed_at_s * judgement.rate_hz)
        self._states: list[dict[str, Any]] = []
        self.specimens = SpecimenLives(step, specimens, saved.get("lives"), judgement.rms_g)
        if judgement.broadband_hz:
            self.specimens.read_broadband(judgement.rate_hz, judgement.broadband_hz)
        self._odometer = None
        if step.damage and step.mission:
            mission = mission_of(find_profile(step.mission, context), step.damage.b, step.damage.q)
            self._odometer = Odometer(mission, judgement.rate_hz, saved.get("fds"))

    @property
    def time_s(self) -> float:
        """The time at level, over all of the step's records."""
        return self._at_level / self.judgement.rate_hz

    @property
    def record_s(self) -> float:
        """The time in this record at which the last valid block ends."""
        return self._samples / self.judgement.rate_hz

    @property
    def done(self) -> bool:
        """Whether the step has nothing left to do, whatever the clock says."""
        return self._reached_damage() or (self.judgement.wears and self.specimens.all_ended)

    @property
    def time_is_up(self) -> bool:
        return self.time_s >= self.judgement.duration_s - 1e-9

    def add(self, block: ControlBlock) -> None:
        """Count the next block. No fault may have come before it. May raise Abort."""
        if not self._states or self._states[-1]["state"] != block.state:
            self._states.append({"state": block.state, "start_s": self.record_s})
        self._samples += len(block.drive)
        self._at_level += block.at_level * len(block.drive)
        self._states[-1]["end_s"] = self.record_s
        if self._odometer and not block.state.silent:
            self._odometer.feed(block.inputs[0])
        self.specimens.watch(block, self.time_s)
        self.judgement.observe(block, self.time_s, self.specimens)

    def state(self) -> dict[str, Any]:
        """Return all that a resumed step needs."""
        self.update_damage()
        state = {"time_at_level_s": self.time_s, "lives": self.specimens.state()}
        return state | ({"fds": self._odometer.fds.tolist()} if self._odometer else {})

    def summary(self) -> dict[str, Any]:
        """Return the totals so far, and what is needed besides the samples to recompute them."""
        return self._totals() | {
            "full_level_s": full_level_spans(self._states),
            "rate_hz": self.judgement.rate_hz,
            "states": self._states,
            "specimens": [life.specimen for life in self.specimens.lives],
            "declared": self.specimens.declared,
        }

    def live(self, readouts: list[Value]) -> LiveView:
        """Build the live view, with `readouts` between the time at level and the test's own."""
        view = self.judgement.live()
        time_at_level, *damage = self._headline()
        view.readouts = [time_at_level, *readouts, *view.readouts, *damage]
        view.figures += self._figures()
        view.specimens, view.commands = self.specimens.states(), self.specimens.commands
        return view

    def result(self) -> Result:
        result, step = self.judgement.result(), self._step
        result.values = self._totals() | result.values | {"within_tolerance": result.passed}
        own = self._headline()
        result.headline = own + result.headline if self.judgement.wears else result.headline + own
        result.method.append(self._decision_rule())
        result.figures += self._figures()
        if self._odometer:
            frequency, fds = self._odometer.frequency_hz, self._odometer.fds
            result.values["damage"] = {"frequency_hz": frequency, "fds": fds}
        if self.judgement.wears:
            result.tables += self.specimens.tables()
        if self._resumed_at_s:
            result.method.append(
                f"The step was resumed after {self._resumed_at_s:.1f} s at level. Time, damage and "
                "lives cover all of it; control accuracy and plots cover the part since then."
            )
        if not step.life_test and not all(life.on_test for life in self.specimens.lives):
            result.passed = False
        if step.damage and step.damage.until and not self.done:
            result.warnings.append("The step's duration ran out before its damage was reached.")
            result.passed = False
        return result

    def update_damage(self) -> None:
        if self._odometer:
            self._odometer.update()

    def _reached_damage(self) -> bool:
        until = self._step.damage.until if self._step.damage else None
        return bool(until and self._odometer and 100 * self._odometer.share >= until)

    def _decision_rule(self) -> str:
        step, rules = self._step, [self.judgement.rule()]
        if self.specimens.lives and not step.life_test:
            rules.append("no specimen failed or was suspended")
        if step.damage and step.damage.until:
            rules.append(f"{step.damage.until:g} % of the mission's damage was done")
        return f"Decision rule: the step passes if {'; and '.join(rules)}. There is no guard band."

    def _totals(self) -> dict[str, Any]:
        self.update_damage()
        totals: dict[str, Any] = {"time_at_level_s": self.time_s}
        if self.judgement.wears:
            totals["lives"] = self.specimens.summary()
        if self._odometer and self._step.damage:
            totals["mission_share"] = self._odometer.share
            if distance := self._step.damage.distance:
                totals["distance_km"] = distance * self._odometer.share
        return totals

    def _headline(self) -> list[Value]:
        totals, values = self._totals(), [Value("Time at level", self.time_s, "s")]
        if "mission_share" in totals:
            values.append(Value("Damage", 100 * totals["mission_share"], "% of the mission"))
        if "distance_km" in totals:
            values.append(Value("Distance", totals["distance_km"], "km"))
        return values

    def _figures(self) -> list[Figure]:
        figures = self.specimens.figures()
        if (odometer := self._odometer) and odometer.share > 0:
            share = Series("", odometer.frequency_hz, 100 * odometer.fds / odometer.target)
            axes = Axis("Natural frequency", "Hz", log=True), Axis("Share of the mission", "%")
            figures.append(Plot("Damage received", *axes, [share]))
        return figures


def full_level_spans(states: list[dict[str, Any]]) -> list[list[float]]:
    return [
        [each["start_s"], each["end_s"]] for each in states if each["state"] == State.FULL_LEVEL
    ]
