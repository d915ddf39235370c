"""Reads a mission file, a recording or a profile as the events of a product's life."""

import glob
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, StrictFloat, StrictInt, model_validator

from rig.config.fields import Acceleration, Hertz, Names, Rate, Seconds
from rig.config.model import Model, validate
from rig.config.profile import Profile, load_profile
from rig.config.setting import Setting
from rig.config.toml import read_toml
from rig.errors import InputError
from rig.result import Source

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


@dataclass
class LoadedEvent:
    """A mission's event, with its files found and its profile loaded."""

    label: str
    entry: MissionEvent
    files: list[str] = field(default_factory=list)
    profile: Profile | None = None

    def axes(self, chosen: list[str]) -> dict[str, str]:
        """Map each axis `chosen` with --channel to its channel. An empty map means all."""
        own = self.entry.channel or {name: name for name in chosen}
        return {axis: name for axis, name in own.items() if axis in chosen or not chosen}

    def reading(self, flags: dict[str, Any], chosen: list[str]) -> dict[str, Any]:
        """Give the settings for reading the event's files. Its keys replace the flags."""
        keys = self.entry.model_dump(include=READING_KEYS, exclude_none=True)
        return flags | keys | {"channel": list(self.axes(chosen).values())}


@dataclass
class LoadedMission:
    """The events of a mission file, or a lone recording or profile as one event."""

    name: str
    events: list[LoadedEvent]
    sources: list[Source] = field(default_factory=list)
    is_mission: bool = False


def read_mission(path: str, profile_s: float | None = None) -> LoadedMission:
    """Read the file as events. A lone profile lasts `profile_s`, or else its own duration."""
    name = Path(path).name
    if Path(path).suffix.lower() != ".toml":
        entry = MissionEvent(recording=[path], repeats=1)
        return LoadedMission(name, [LoadedEvent(name, entry, [path])])
    data, source = read_toml(path)
    if "breakpoints" in data:
        profile, source = load_profile(path)
        if not (seconds := profile_s or profile.duration_s):
            raise InputError(f'{path}: it has no duration. Add one, like duration = "1 h".')
        entry = validate({"profile": path, "duration": f"{seconds!r} s"}, MissionEvent, path)
        event = LoadedEvent(name, entry, profile=profile)
        return LoadedMission(profile.name or name, [event], [source])
    file = validate(data, Mission, path)
    mission = LoadedMission(file.name or name, [], [source], is_mission=True)
    for number, entry in enumerate(file.events, 1):
        where, folder = f"{path}: events[{number}]", Path(path).parent
        files = _files(entry.recording, folder, where)
        event = LoadedEvent(entry.name or f"event {number}", entry, files)
        if entry.profile:
            event.profile, source = load_profile(folder / entry.profile)
            mission.sources.append(source)
            if entry.repeats and not event.profile.duration_s:
                raise InputError(f"{where}: its profile has no duration. Give 'duration'.")
        mission.events.append(event)
    return mission


def _files(patterns: list[str], folder: Path, where: str) -> list[str]:
    """List each matching file once, in an order that does not depend on the file system."""
    files: dict[Path, str] = {}
    for pattern in patterns:
        if (folder / pattern).is_file():
            found = [pattern]
        else:  # unlike Path.glob, this takes absolute patterns
            found = glob.glob(pattern, root_dir=folder, recursive=True)  # noqa: PTH207
        paths = [folder / name for name in sorted(found) if not (folder / name).is_dir()]
        if not paths:
            raise InputError(f"{where}: no file matches '{pattern}' in {folder.absolute()}.")
        for path in paths:
            files.setdefault(path.resolve(), str(path))
    return list(files.values())
