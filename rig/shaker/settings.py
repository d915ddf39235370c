"""The keys that every shaker step takes."""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, StrictBool, StrictFloat, model_validator

from rig.config.exponent import Exponent
from rig.config.fields import Hertz, Names, Seconds
from rig.config.model import Model, in_unit
from rig.engine.step import Step
from rig.shaker.control.limits import Limits
from rig.shaker.profiles import ProfileName
from rig.shaker.sequencer import LevelSchedule

Percent = Annotated[float, in_unit("%"), Field(ge=0, le=50)]
Band = Annotated[StrictFloat, Field(gt=0, le=12)]  # dB either side


class Tolerance(Model):
    """Lines are those of a random test. The level is its Grms, or a sine's amplitude."""

    alarm_db: Band = Limits.line_alarm_db
    abort_db: Band = Limits.line_abort_db
    alarm_lines: Percent = 100 * Limits.alarm_share
    abort_lines: Percent = 100 * Limits.abort_share
    level_alarm_db: Band = Limits.level_alarm_db
    level_abort_db: Band = Limits.level_abort_db
    gain_abort_db: Band = Limits.gain_abort_db

    @model_validator(mode="after")
    def _alarm_comes_first(self) -> Self:
        if self.alarm_db > self.abort_db or self.level_alarm_db > self.level_abort_db:
            raise ValueError("an alarm band must not be wider than its abort band.")
        return self

    @property
    def limits(self) -> Limits:
        shares = self.alarm_lines / 100, self.abort_lines / 100
        levels = self.level_alarm_db, self.level_abort_db, self.gain_abort_db
        return Limits(self.alarm_db, self.abort_db, *shares, *levels)


class FailureSettings(Model):
    """What counts as a failure, besides the operator's word."""

    resonance_drop: Annotated[Percent, Field(gt=0)] | None = None
    response_change_db: Annotated[StrictFloat, Field(gt=0, le=30)] | None = None
    max_resistance: Annotated[float, in_unit("ohm"), Field(gt=0)] | None = None
    band: tuple[Hertz, Hertz] | None = None  # where to look for the resonance

    @property
    def needs_responses(self) -> bool:
        return bool(self.resonance_drop or self.response_change_db)


class DamageSettings(Model):
    mission: ProfileName | None = None  # a random step's own profile, before any scaling
    b: Exponent | None = None
    q: Annotated[StrictFloat, Field(ge=1, le=200)] = 10.0
    distance: Annotated[float, in_unit("km"), Field(gt=0)] | None = None  # of the whole mission
    until: Annotated[float, in_unit("%"), Field(gt=0)] | None = None


class SnapshotSettings(Model):
    every: Annotated[Seconds, Field(ge=10)]
    length: Annotated[Seconds, Field(ge=1, le=60)] = 10.0

    @model_validator(mode="after")
    def _leaves_gaps(self) -> Self:
        if self.length >= self.every:
            raise ValueError("'length' must be shorter than 'every'.")
        return self


class ShakerSettings(Step):
    payload: Annotated[float, in_unit("kg"), Field(ge=0)]  # fixture and specimens
    control: Annotated[Names, Field(min_length=1, max_length=1)] = ["control"]  # noqa: RUF012
    responses: Names = Field(default_factory=list)  # the specimens' own come first, in order
    levels_db: list[Annotated[StrictFloat, Field(ge=-40, lt=0)]] = Field(
        default_factory=lambda: list(LevelSchedule.levels_db), max_length=40
    )
    level_time: Annotated[Seconds, Field(ge=1, le=600)] = LevelSchedule.level_s
    tolerance: Tolerance = Field(default_factory=Tolerance)
    life_test: StrictBool = False
    failure: FailureSettings = Field(default_factory=FailureSettings)
    damage: DamageSettings | None = None
    snapshots: SnapshotSettings | None = None

    on_resume: ClassVar[Literal["continue", "repeat", "skip"]] = "continue"

    @model_validator(mode="after")
    def _levels_rise(self) -> Self:
        if self.levels_db != sorted(self.levels_db):
            raise ValueError("levels_db must rise.")
        return self

    @property
    def loop_channels(self) -> list[str]:
        return self.control

    @property
    def channels(self) -> list[str]:
        """Every input that the step reads, in the order of a block's rows."""
        return list(dict.fromkeys([*self.loop_channels, *self.responses]))

    @property
    def mission(self) -> ProfileName | None:
        return self.damage.mission if self.damage else None

    @property
    def resolution_hz(self) -> float:
        """Of the spectra that are kept with snapshots."""
        return 1.0

    def schedule(self, duration_s: float) -> LevelSchedule:
        return LevelSchedule(duration_s, self.levels_db, self.level_time)
