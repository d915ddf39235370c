"""Opens a recording in any format that rig reads."""

import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, nullcontext
from dataclasses import replace
from functools import partial
from importlib import import_module
from typing import Unpack, cast

import numpy as np

from rig.config.parameters import check_settings
from rig.errors import InputError
from rig.formats import limits, selection
from rig.formats.headings import unique_names
from rig.formats.options import RecordingOptions
from rig.formats.readers import run
from rig.formats.source import detect_format, hashing, refusing_damage
from rig.recording import BLOCK_SAMPLES, Channel, Recording, Samples
from rig.result import Source
from rig.store.reader import StoredSamples
from rig.units import factor

Reader = Callable[[Source, RecordingOptions, ExitStack], Recording]


def open_recording(path: str | os.PathLike[str], **options: Unpack[RecordingOptions]) -> Recording:
    """The channels of a run file or of another instrument's file. Use it in a `with` block."""
    checked = cast(RecordingOptions, check_settings(open_recording, options))
    return read_recording(os.fspath(path), checked)


def read_recording(
    path: str, options: RecordingOptions, reader: Reader | None = None, *, hashed: bool = True
) -> Recording:
    """Open a recording with its format's `read`, or `reader`. A drawing need not be `hashed`."""
    kind = detect_format(path)
    if options.get("step") and kind != "run":
        raise InputError(f"{path}: not a run file, so it has no steps. Leave --step out.")
    with ExitStack() as stack:
        about = hashing(path) if hashed and kind != "run" else nullcontext(Source(path, ""))
        with about as source, refusing_damage(path):
            reader = reader or import_module(f"rig.formats.readers.{kind}").read
            if kind == "run":
                reader = partial(run.read, hashed=hashed)
            recording = reader(source, options, stack)
        channels = recording.channels
        limits.check_limit(len(channels), limits.COLUMNS, "channels", path)
        if not channels and kind != "run":
            raise InputError(" ".join([f"{path}: holds no channel of samples.", *source.warnings]))
        names = unique_names([channel.name for channel in channels])
        recording.channels = [
            _guarded(c, name, path) for c, name in zip(channels, names, strict=True)
        ]
        selection.apply_options(recording, options)
        recording.close = stack.pop_all().close
    return recording


def need_rate(channel: Channel, source: Source) -> float:
    """The sample rate in Hz, or an error that names the flag."""
    _need_signal(channel, source)
    if channel.rate_hz is None:
        cause = "it has time stamps and no rate" if channel.time else "the file gives no rate"
        cause = channel.metadata.get("timing", cause)
        raise InputError(f"{source.path}, channel '{channel.name}': {cause}. Give --rate HZ.")
    return channel.rate_hz


def need_unit(channel: Channel, source: Source, unit: str) -> float:
    """What to multiply the samples by to have them in `unit`, or an error that names the flag."""
    where = f"{source.path}, channel '{channel.name}'"
    if channel.unit is None:
        raise InputError(f'{where}: the file gives no unit. Give one, like --unit "{unit}".')
    try:
        return factor(channel.unit, unit)
    except InputError as error:
        raise InputError(f"{where}: {error} Check --channel and --unit.") from None


def finite_blocks(channel: Channel, source: Source, size: int = BLOCK_SAMPLES) -> Iterator[Samples]:
    """The channel's blocks, or an error at its first sample that is empty or infinite."""
    _need_signal(channel, source)
    for index, block in enumerate(channel.blocks(size)):
        if not (finite := np.isfinite(block)).all():
            at = index * size + int(finite.argmin())
            when = f" (at {at / channel.rate_hz:.6g} s)" if channel.rate_hz else ""
            raise InputError(
                f"{source.path}, channel '{channel.name}': sample {at + 1}{when} is empty or not "
                "finite. Choose a part without gaps with --start and --end, or another --channel."
            )
        yield block


def unknowns(channels: list[Channel]) -> list[str]:
    """Warnings for work that can go on without a unit or a rate."""
    signals = [c for c in channels if not c.metadata.keys() & {"spectrum", "stamps"}]
    timeless = [c for c in signals if not (c.rate_hz or c.time)]
    lacking = {"unit": [c for c in channels if not c.unit], "rate": timeless}
    return [
        f"no {what} for {selection.listed(some)}. Give --{what} if it has one."
        for what, some in lacking.items()
        if some
    ]


def _need_signal(channel: Channel, source: Source) -> None:
    if channel.metadata.get("spectrum"):
        raise InputError(
            f"{source.path}, channel '{channel.name}': a spectrum, not a time history. "
            "To read a PSD, use rig profile."
        )


def _guarded(channel: Channel, name: str, path: str) -> Channel:
    """The channel, with reads that stay inside it and that fail as bad input."""
    if isinstance(channel.read, StoredSamples):  # does both itself
        return replace(channel, name=name)

    def read(start: int, stop: int) -> Samples:
        start, stop, _ = slice(start, stop).indices(channel.samples)
        if stop <= start:
            return np.empty(0)
        with refusing_damage(path):
            values = np.asarray(channel.read(start, stop), dtype=float)
            if values.shape != (stop - start,):
                raise EOFError(f"channel '{name}' has fewer samples than it declares")
        return values

    time = channel.time and _guarded(channel.time, channel.time.name, path)
    return replace(channel, name=name, read=read, time=time)
