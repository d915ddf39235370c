"""A mission: the events of a product's life, and how much of each it sees."""

from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, StrictFloat, StrictInt, model_validator

from rig.config.fields import Acceleration, Hertz, Names, Rate, Seconds
from rig.config.model import Model
from rig.config.setting import Setting

Metres = Annotated[float, Setting(unit="m", above=0)]
Speed = Annotated[float, Setting(unit="m/s", above=0)]

READING_KEYS = {"unit", "rate", "start", "end", "step"}
READING_KEYS |= {"encoding", "delimiter", "decimal", "sheet", "header"}


def _by_axis(channel: Any) -> Any:
    names = [channel] if isinstance(channel, str) else channel
    return {str(name): name for name in names} if isinstance(names, list) else names


class MissionEvent(Model):
    """A recording, a profile or a sine, with how often, how long or how far it is applied."""

    name: str = ""
    recording: Names = Field(default_factory=list)  # files or patterns
    profile: str | None = None
    sine: list[tuple[Hertz, Acceleration]] = Field(default_factory=list)
    sweep: Literal["logarithmic", "linear"] = "logarithmic"
    # The channel of the files that each axis is read from. Empty means all, by their own names.
    channel: Annotated[dict[str, str], BeforeValidator(_by_axis)] = Field(default_factory=dict)

    repeats: Annotated[StrictFloat, Setting(above=0)] | None = None
    duration_s: Seconds | None = Field(None, alias="duration")
    distance_m: Metres | None = Field(None, alias="distance")
    recorded_m: Metres | None = Field(None, alias="recorded_distance")
    speed_m_per_s: Speed | None = Field(None, alias="speed")

    unit: str | None = None
    rate: Rate | None = None
    start: str | None = None
    end: str | None = None
    step: Names | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: Literal["point", "comma"] | None = None
    sheet: str | None = None
    header: Annotated[StrictInt, Setting(min=0)] | None = None

    one_of = ("recording", "profile", "sine")

    @model_validator(mode="after")
    def _check_source(self) -> Self:
        if not self.recording and (keys := self.model_fields_set & READING_KEYS):
            raise ValueError(f"'{min(keys)}' applies only to a recording.")
        if any(low[0] >= high[0] for low, high in pairwise(self.sine)):
            raise ValueError("the frequencies of 'sine' must rise.")
        if len(set(self.channel.values())) < len(self.channel):
            raise ValueError("'channel' names one channel for two axes.")
        return self

    @model_validator(mode="after")
    def _check_amount(self) -> Self:
        if sum(map(bool, (self.repeats, self.duration_s, self.distance_m))) != 1:
            raise ValueError("give one of 'repeats', 'duration' and 'distance'.")
        if bool(self.recorded_m) + bool(self.speed_m_per_s) != bool(self.distance_m):
            raise ValueError("'distance' goes with one of 'speed' and 'recorded_distance'.")
        if self.recorded_m and not self.recording:
            raise ValueError("'recorded_distance' applies only to a recording. Give 'speed'.")
        if self.sine and self.repeats:
            raise ValueError("a sine needs a 'duration': the time of all its sweeps together.")
        return self

    def passes(self, once_s: float) -> float:
        """Return how many times the event's source, which lasts `once_s`, is applied."""
        if self.distance_m and self.speed_m_per_s:
            return self.distance_m / self.speed_m_per_s / once_s
        if self.distance_m and self.recorded_m:
            return self.distance_m / self.recorded_m
        return self.duration_s / once_s if self.duration_s else self.repeats or 1.0


class Mission(Model):
    name: str = ""
    events: list[MissionEvent] = Field(min_length=1)
