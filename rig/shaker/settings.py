"""The settings that every shaker step takes."""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, StrictBool, StrictFloat, model_validator

from rig.config.exponent import Exponent
from rig.config.fields import Hertz, Names, Seconds
from rig.config.model import Model
from rig.config.setting import Setting
from rig.engine.step import Step
from rig.shaker.control.limits import Percent, Tolerance
from rig.shaker.profiles import ProfileName
from rig.shaker.sequencer import LevelSchedule

Controls = Annotated[Names, Field(min_length=1)]


class FailureSettings(Model):
    """What counts as a failure, besides the operator's word."""

    resonance_drop: Annotated[Percent | None, Setting("Fall of the resonance.", above=0)] = None
    response_change_db: Annotated[
        StrictFloat | None, Setting("Change of the response, up or down.", "dB", above=0, max=30)
    ] = None
    max_resistance: Annotated[float | None, Setting("Highest meter reading.", "ohm", above=0)] = (
        None
    )
    band: Annotated[tuple[Hertz, Hertz] | None, Setting("Where to look for the resonance.")] = None

    @property
    def needs_responses(self) -> bool:
        return bool(self.resonance_drop or self.response_change_db)


class DamageSettings(Model):
    mission: Annotated[ProfileName | None, Setting("The profile that counts as 100 %.")] = None
    b: Annotated[Exponent | None, Setting("Fatigue exponent, if not the mission's own.")] = None
    q: Annotated[StrictFloat, Setting("Q of the oscillators.", min=1, max=200)] = 10.0
    distance: Annotated[float | None, Setting("Distance of the whole mission.", "km", above=0)] = (
        None
    )
    until: Annotated[float | None, Setting("End the step at this damage.", "%", above=0)] = None


class SnapshotSettings(Model):
    every: Annotated[Seconds, Setting("Time at level between snapshots.", min=10)]
    length: Annotated[Seconds, Setting("Length of each snapshot.", min=1, max=60)] = 10.0

    @model_validator(mode="after")
    def _leaves_gaps(self) -> Self:
        if self.length >= self.every:
            raise ValueError("'length' must be shorter than 'every'.")
        return self


class ShakerSettings(Step):
    payload: Annotated[float, Setting("Mass of the fixture and specimens.", "kg", min=0)]
    control: Annotated[Controls, Setting("The control accelerometer."), Field(max_length=1)] = [  # noqa: RUF012
        "control"
    ]
    responses: Annotated[Names, Setting("More channels. Put the specimens' first, in order.")] = []  # noqa: RUF012
    levels_db: Annotated[
        list[StrictFloat], Setting("Levels on the way up.", "dB", min=-40, below=0)
    ] = Field(list(LevelSchedule.levels_db), max_length=40)
    level_time: Annotated[Seconds, Setting("Time at each level.", min=1, max=600)] = 2.0
    tolerance: Annotated[Tolerance, Setting("Alarm and abort limits.")] = Field(
        default_factory=Tolerance
    )
    life_test: Annotated[StrictBool, Setting("A failed specimen does not fail the step.")] = False
    failure: Annotated[FailureSettings, Setting("When a specimen has failed.")] = Field(
        default_factory=FailureSettings
    )
    damage: Annotated[DamageSettings | None, Setting("Count the damage against a mission.")] = None
    snapshots: Annotated[SnapshotSettings | None, Setting("Keep only spectra and snapshots.")] = (
        None
    )

    on_resume: ClassVar[Literal["continue", "repeat", "skip"]] = "continue"

    @model_validator(mode="after")
    def _levels_rise(self) -> Self:
        if self.levels_db != sorted(self.levels_db):
            raise ValueError("levels_db must rise: list the lowest level first.")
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
        """The resolution of the spectra that are kept with snapshots."""
        return 1.0

    def schedule(self, duration_s: float) -> LevelSchedule:
        return LevelSchedule(duration_s, self.levels_db, self.level_time)
