"""ASAM MDF 3 and 4, through asammdf."""

import io
import logging
import threading
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout
from importlib import import_module
from typing import Any

import numpy as np

from rig.formats import limits
from rig.formats.headings import clean_unit
from rig.formats.libraries import need_extra
from rig.formats.options import RecordingOptions
from rig.formats.source import NOT_CLOSED, left_out
from rig.formats.storage import open_binary
from rig.formats.timebase import examine, stamp
from rig.progress import report_progress
from rig.recording import Channel, Recording, Samples
from rig.result import Source

_TIME_MASTER = 1
_LOCK = threading.Lock()


@contextmanager
def _quietly() -> Iterator[None]:
    """Run one call at a time with no output, as asammdf prints its tracebacks there."""
    with _LOCK, redirect_stdout(io.StringIO()):
        yield


def _channel(mdf: Any, group: int, index: int, name: str, samples: int) -> Channel | None:
    def signal(start: int, stop: int) -> Any:
        span = {"record_offset": start, "record_count": stop - start}
        with _quietly():
            return mdf.get(None, group, index, raw=True, ignore_invalidation_bits=True, **span)

    first = signal(0, 1)
    if first.samples.ndim != 1 or first.samples.dtype.kind not in "biuf":
        return None
    unit = clean_unit(_unit(mdf.groups[group].channels[index]))
    metadata = {"start_time": mdf.header.start_time.isoformat()}
    return Channel(name, unit, samples, None, lambda a, b: _physical(signal(a, b)), None, metadata)


def _time(mdf: Any, group: int, samples: int) -> Channel:
    def read(start: int, stop: int) -> Samples:
        with _quietly():
            return mdf.get_master(group, record_offset=start, record_count=stop - start)

    return Channel("time", "s", samples, None, read)


def read(source: Source, options: RecordingOptions, stack: ExitStack) -> Recording:
    need_extra("asammdf", "ASAM MDF", source.path)
    asammdf = import_module("asammdf")
    logging.getLogger("asammdf").setLevel(logging.CRITICAL)
    if open_binary(source.path, stack).bytes_at(0, 7) == b"UnFinMF":
        source.warnings.append(NOT_CLOSED)
    with _quietly():
        mdf = stack.enter_context(asammdf.MDF(source.path, process_bus_logging=False))
    source.notes.append(f"ASAM MDF {mdf.version}")
    names = Counter(each.name for group in mdf.groups for each in group.channels)
    limits.check_limit(names.total(), limits.COLUMNS, "channels", source.path)
    limits.check_declared(sum(group.channel_group.cycles_nr for group in mdf.groups), source.path)
    channels, skipped = [], []
    for number, group in enumerate(mdf.groups):
        report_progress("Reading an MDF file", number, len(mdf.groups))
        if not (samples := group.channel_group.cycles_nr):
            continue
        master = mdf.masters_db.get(number)
        timed = (
            master is not None and getattr(group.channels[master], "sync_type", 1) == _TIME_MASTER
        )
        time = _time(mdf, number, samples)
        timing = examine(time) if timed else None
        label = getattr(group.channel_group, "acq_name", "") or f"group {number + 1}"
        for index, stored in enumerate(group.channels):
            if timed and index == master:
                continue
            name = stored.name if names[stored.name] == 1 else f"{label}/{stored.name}"
            if channel := _channel(mdf, number, index, name, samples):
                channels.append(stamp(channel, time, timing) if timing else channel)
            else:
                skipped.append(name)
    left_out(source, skipped, "each sample must be one number")
    about = {key: getattr(mdf.header, key, "") for key in ("author", "project", "subject")}
    return Recording(channels, source, {key: text for key, text in about.items() if text})


def _unit(stored: Any) -> str | None:
    """A conversion to words has no unit, but may fall back on a numeric one that has."""
    conversion = stored.conversion
    if words := getattr(conversion, "referenced_blocks", None):
        conversion = words.get("default_addr")
    return stored.unit or getattr(conversion, "unit", None)


def _physical(signal: Any) -> Samples:
    """Where the conversion is to words, as for a gear's name, the raw code is kept."""
    values = signal.samples
    if signal.conversion:
        converted = signal.conversion.convert(values, ignore_value2text_conversions=True)
        values = converted if converted.dtype.kind in "biuf" else values
    values = values.astype(float)
    if signal.invalidation_bits is not None:
        values[np.asarray(signal.invalidation_bits, bool)] = np.nan
    return values
