"""Applies --channel, --unit, --rate, --start and --end to a recording."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import replace

from rig.errors import InputError
from rig.formats.datatable import same_unit
from rig.formats.headings import is_unit, plain_name
from rig.formats.options import RecordingOptions
from rig.recording import Channel, Recording
from rig.result import Source
from rig.units import quantity

_RATE_TOLERANCE = 0.005  # a step that is printed with three digits can be this far out


def apply_options(recording: Recording, options: RecordingOptions) -> None:
    source = recording.source
    if names := options.get("channel"):
        exact = {channel.name: channel for channel in recording.channels}
        names = [names] if isinstance(names, str) else names
        chosen = [exact.get(name) or _find(recording, name) for name in names]
        recording.channels = list({channel.name: channel for channel in chosen}.values())
    if unit := (options.get("unit") or "").strip():
        _apply_unit(recording.channels, unit, source)
    if (rate := options.get("rate")) is not None:
        _apply_rate(recording.channels, rate, source)
    _warn_of_timing(recording.channels, source)
    source.warnings[:] = dict.fromkeys(source.warnings)
    start, end = options.get("start"), options.get("end")
    if start or end:
        first = quantity(start, "s", "--start") if start else 0.0
        last = quantity(end, "s", "--end") if end else math.inf
        if not 0 <= first < last:
            raise InputError("--start must be 0 or more, and before --end.")
        recording.channels = [_window(c, first, last, source) for c in recording.channels]
        source.notes.append(f"from {start or 'the start'} to {end or 'the end'}")


def _find(recording: Recording, name: str) -> Channel:
    """Find a channel by the last part of its path, whatever its case and spacing."""
    channels, path = recording.channels, recording.source.path
    for matches in (
        lambda own: own.endswith("/" + name),
        lambda own: plain_name(name) in (plain_name(own), plain_name(own.rpartition("/")[2])),
    ):
        found = [channel for channel in channels if matches(channel.name)]
        if len(found) > 1:
            raise InputError(
                f"{path}: --channel {name} could be {listed(found)}. Give the full name."
            )
        if found:
            return found[0]
    return recording[name]  # which refuses it, and offers the nearest name


def _apply_unit(channels: list[Channel], unit: str, source: Source) -> None:
    open_ = [channel for channel in channels if not is_unit(channel.unit)]
    differing = [c for c in channels if is_unit(c.unit) and not same_unit(c.unit, unit)]
    if differing:
        said = f"the file gives {listed(differing[:1])} in {differing[0].unit}"
        if not open_:
            raise InputError(f"{source.path}: {said}, but --unit says {unit}. Leave --unit out.")
        source.warnings.append(f"{said}, so --unit {unit} applies only to {listed(open_)}.")
    for channel in open_:
        if channel.unit and not same_unit(channel.unit, unit):
            source.warnings.append(f"--unit {unit} replaces '{channel.unit}' in '{channel.name}'.")
        channel.unit = unit
    if open_:
        source.notes.append(f"unit: {unit}, from --unit")


def _apply_rate(channels: list[Channel], rate: float, source: Source) -> None:
    if not 1e-15 < rate < 1e15:
        raise InputError(f"--rate must be above 0 Hz, not {rate:g}.")
    for channel in channels:
        assumed = channel.metadata.pop("rate_assumed", None)
        own = channel.rate_hz
        if own and abs(rate / own - 1) > _RATE_TOLERANCE:
            if not assumed:
                raise InputError(
                    f"{source.path}: the file samples '{channel.name}' at {own:.6g} Hz, but --rate "
                    f"says {rate:g} Hz. Leave --rate out."
                )
            source.warnings.append(f"--rate replaces the assumed rate of {own:.6g} Hz.")
            channel.metadata.pop("start_s", None)
        problem = channel.metadata.pop("timing", "the time stamps are ignored")
        if channel.time:
            cause = problem.replace(", so there is no sample rate", "").partition("; the mean")[0]
            source.warnings.append(
                f"{cause}. The samples are taken as evenly spaced at --rate {rate:g} Hz."
            )
        channel.rate_hz, channel.time = float(rate), None
    source.notes.append(f"rate: {rate:g} Hz, from --rate")


def _warn_of_timing(channels: list[Channel], source: Source) -> None:
    affected: dict[str, list[Channel]] = {}
    for channel in channels:
        for key in ("rate_assumed", "timing"):
            if problem := channel.metadata.get(key):
                affected.setdefault(problem, []).append(channel)
    for problem, some in affected.items():
        source.warnings.append(
            f"{problem}." if len(some) == len(channels) else f"{listed(some)}: {problem}."
        )


def _window(channel: Channel, first: float, last: float, source: Source) -> Channel:
    """The samples from `first` up to `last`, in seconds from the channel's first sample."""
    where = f"{source.path}, channel '{channel.name}'"
    if time := channel.time:
        origin, indices = time.read(0, 1).sum(), range(channel.samples)
        start, stop = (
            bisect_left(indices, t - 1e-9, key=lambda i: time.read(i, i + 1)[0] - origin)
            for t in (first, last)
        )
    elif rate := channel.rate_hz:
        start, stop = (math.ceil(min(t * rate - 1e-6, channel.samples)) for t in (first, last))
    else:
        raise InputError(f"{where}: --start and --end need a sample rate. Give --rate HZ.")
    if stop <= start:
        raise InputError(f"{where}: no sample lies between --start and --end.")
    part = _part(channel, start, stop)
    if channel.rate_hz and not time and start:
        part.metadata["start_s"] = part.metadata.get("start_s", 0.0) + start / channel.rate_hz
    return part


def _part(channel: Channel, start: int, stop: int) -> Channel:
    return replace(
        channel,
        samples=stop - start,
        read=lambda a, b: channel.read(start + a, min(start + b, stop)),
        time=channel.time and _part(channel.time, start, stop),
        metadata=dict(channel.metadata),
    )


def listed(channels: Sequence[Channel]) -> str:
    more = f" and {len(channels) - 6} more" if len(channels) > 6 else ""
    return ", ".join(f"'{channel.name}'" for channel in channels[:6]) + more
