"""Named arrays, as NumPy, MATLAB, HDF5 and Parquet files hold them, turned into channels."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import Any

from rig.formats import limits
from rig.formats.headings import clean_unit, names_match, plain_name, split_heading
from rig.formats.source import marks_simulated
from rig.formats.storage import Read
from rig.formats.timebase import TIME_NAMES, use_time_columns
from rig.recording import Channel
from rig.result import Source
from rig.units import converts, factor

_RATES = {
    "fs", "fs hz", "rate", "rate hz", "sample rate", "samplerate", "sample rate hz",
    "sampling rate", "samplingrate", "sampling rate hz", "sampling frequency", "sample frequency",
}  # fmt: skip
_STEPS = {"dt", "dt s", "delta t", "sample interval", "sampling interval", "wf increment"}
_UNITS = {"unit", "units", "unit string", "engineering units"}
_COLUMN_UNITS = _UNITS | {"channel units", "column units"}
_COLUMN_NAMES = {
    "names", "columns", "channels", "labels", "header", "headers", "colheaders", "items",
    "column names", "columnnames", "channel names", "channelnames", "signal names",
    "column labels", "channel labels",
}  # fmt: skip


def positive(value: Any) -> float | None:
    """The value, if it is a number that can be a rate or a step."""
    try:
        number = float(value)
    except (TypeError, ValueError):
        return None
    return number if 1e-15 < number < 1e15 else None


def stated_rate(properties: Mapping[str, Any]) -> float | None:
    """The sample rate among properties such as `fs` or `dt`."""
    for key, value in properties.items():
        if (name := plain_name(key)) not in _RATES | _STEPS:
            continue
        unit = properties.get(f"{key}_unit") or properties.get(f"{key}_units")
        if isinstance(value, str) and len(value.split()) == 2:
            value, unit = value.split()
        base = "Hz" if name in _RATES else "s"
        if (number := positive(value)) and (not unit or converts(str(unit), base)):
            number *= factor(str(unit), base) if unit else 1
            return number if name in _RATES else rate_of(number)
    return None


def rate_of(step: Any) -> float | None:
    """A step of 2e-5 s gives 50 kHz, and not 49999.99999999999 Hz."""
    return float(f"{1 / number:.14g}") if (number := positive(step)) else None


def stated_unit(properties: Mapping[str, Any]) -> str | None:
    for key, value in properties.items():
        if plain_name(key) in _UNITS and isinstance(value, str) and len(_items(value)) == 1:
            return clean_unit(value)
    return None


def nominal_rate(channel: Channel, step: Any) -> None:
    """NI's software writes a step of 1 where it was given none, so --rate may replace that one."""
    channel.rate_hz = rate_of(step)
    if channel.rate_hz == 1:
        channel.metadata["rate_assumed"] = (
            "the file's time step of 1 s may be only a default. If so, give --rate"
        )


def tree_channels(
    arrays: Mapping[str, list[Channel]], values: Mapping[str, Any], source: Source
) -> list[Channel]:
    """The channels of arrays at paths such as `run/accel`, with what single values say of them.

    A rate or a unit is the nearest on the path: `run/accel/fs`, `run/accel_fs`, `run/fs`, `fs`.
    """
    folders: dict[str, dict[str, Any]] = defaultdict(dict)
    for path, value in values.items():
        folder, _, key = path.rpartition("/")
        stems = (path[:at] for at in range(len(path) - 1, 0, -1) if path[at] == "_")
        owner = next((stem for stem in stems if stem in arrays), None)
        folders[owner or folder][path[len(owner) + 1 :] if owner else key] = value
    source.simulated |= any(map(marks_simulated, values.values()))
    groups: dict[str, list[Channel]] = defaultdict(list)
    for path, channels in arrays.items():
        parts = path.split("/")
        near = [folders.get("/".join(parts[:depth]), {}) for depth in range(len(parts), -1, -1)]
        for channel in channels:
            channel.metadata |= near[0]
            if len(channels) == 1 and isinstance(near[0].get("name"), str):
                channel.name = near[0]["name"]
        named = _label_columns(channels, near, path)
        for channel in channels:
            if not (named and _is_time(channel)):
                channel.unit = stated_unit(near[0]) or channel.unit
        if len(channels) > 1 and not named and channels[0].name.endswith(" 1"):
            channels = use_time_columns(channels, source, named=False)
        for channel in channels:
            if not _is_time(channel):
                channel.unit = channel.unit or next(filter(None, map(stated_unit, near)), None)
            if rate := next(filter(None, map(stated_rate, near)), None):
                channel.rate_hz = rate
                channel.metadata.pop("rate_assumed", None)
        groups[path.rpartition("/")[0]] += channels
    _join_timeless(groups)
    return [c for group in groups.values() for c in use_time_columns(group, source, ordered=False)]


def _label_columns(channels: list[Channel], near: list[dict[str, Any]], path: str) -> bool:
    """Applies the nearest lists that have a name or a unit for each column. True if names."""

    def listed(keys: set[str]) -> list[str]:
        found = (_items(v) for each in near for k, v in each.items() if plain_name(k) in keys)
        return next((items for items in found if len(items) == len(channels) > 1), [])

    folder = path[: path.rfind("/") + 1]
    for channel, heading in zip(channels, names := listed(_COLUMN_NAMES), strict=False):
        name, unit = split_heading(heading)
        channel.name, channel.unit = folder + name if name else channel.name, unit or channel.unit
    for channel, unit in zip(channels, listed(_COLUMN_UNITS), strict=False):
        channel.unit = clean_unit(unit) or channel.unit
    return bool(names)


def _items(value: Any) -> list[str]:
    """A list of texts, or one text such as `s, g, g`."""
    items = re.split(r"[,;\t]", value) if isinstance(value, str) else value
    return [str(item).strip() for item in items] if isinstance(items, list) else []


def _join_timeless(groups: dict[str, list[Channel]]) -> None:
    """A group without a time goes by one further up, as Simulink's `signals` do."""
    lengths = {path: {c.samples for c in group if _is_time(c)} for path, group in groups.items()}
    for path in [path for path in groups if not lengths[path]]:
        own, above = {channel.samples for channel in groups[path]}, path
        while above and not own <= lengths.get(above, set()):
            above = above.rpartition("/")[0]
        if own and own <= lengths.get(above, set()):
            groups[above] += groups.pop(path)


def _is_time(channel: Channel) -> bool:
    return names_match(channel.name.rpartition("/")[2], ("t", *TIME_NAMES))


def named_channel(heading: str, unit: str | None, samples: int, read: Read) -> Channel:
    """Without a stated unit, the name may hold one: `force_N`."""
    name, unit = (heading, unit) if unit else split_heading(heading)
    return Channel(name, unit, samples, None, read)


def matrix_channels(
    name: str, shape: tuple[int, ...], read: Callable[[int, int], Read], path: str
) -> list[Channel]:
    """A vector is one channel. In a matrix the longer side is time.

    `read(axis, index)` reads along `axis`, at `index` on the other.
    """
    if len(shape) not in (1, 2) or math.prod(shape) < 2:
        return []
    axis = int(len(shape) == 2 and shape[1] > shape[0])
    count = math.prod(shape) // shape[axis]
    limits.check_limit(count, limits.COLUMNS, "channels", path)
    if count == 1:
        return [named_channel(name or "column 1", None, shape[axis], read(axis, 0))]
    name, unit = split_heading(name)
    return [
        Channel(f"{name or 'column'} {index + 1}", unit, shape[axis], None, read(axis, index))
        for index in range(count)
    ]
