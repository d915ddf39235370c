"""Reads a recording, a profile or a mission file as a list of events with their files."""

import glob
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from rig.config.mission import READING_KEYS, Mission, MissionEvent
from rig.config.model import validate
from rig.config.profile import Profile, load_profile
from rig.config.toml import read_toml
from rig.errors import InputError
from rig.result import Source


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
