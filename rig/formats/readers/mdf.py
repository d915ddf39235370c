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
from rig.formats.extras import need_extra
from rig.formats.headings import clean_unit
from rig.formats.options import RecordingOptions
from rig.formats.source import left_out
from rig.formats.storage import open_binary
from rig.formats.timebase import examine, stamp
from rig.progress import report_progress
from rig.recording import Channel, Recording, Samples
from rig.result import Source

_TIME_MASTER = 1
_LOCK = threading.Lock()


@contextmanager
def _quietly() -> Iterator[None]:
    """One call at a time, and with no output: asammdf prints its tracebacks on standard output."""
    with _LOCK, redirect_stdout(io.StringIO()):
        yield


class _MdfFile:
    def __init__(self, mdf: Any) -> None:
        self._mdf = mdf

    def signal(self, group: int, index: int, start: int, stop: int) -> Any:
        with _quietly():
            return self._mdf.get(
                group=group,
                index=index,
                record_offset=start,
                record_count=stop - start,
                raw=True,
                ignore_invalidation_bits=True,
            )

    def channel(self, group: int, index: int, name: str, samples: int) -> Channel | None:
        def read(start: int, stop: int) -> Samples:
            return _physical(self.signal(group, index, start, stop))

        first = self.signal(group, index, 0, 1)
        if first.samples.ndim != 1 or first.samples.dtype.kind not in "biuf":
            return None
        unit = clean_unit(_unit(self._mdf.groups[group].channels[index]))
        metadata = {"start_time": self._mdf.header.start_time.isoformat()}
        return Channel(name, unit, samples, None, read, None, metadata)

    def time(self, group: int, samples: int) -> Channel:
        def read(start: int, stop: int) -> Samples:
            with _quietly():
                return self._mdf.get_master(group, record_offset=start, record_count=stop - start)

        return Channel("time", "s", samples, None, read)


def read(source: Source, options: RecordingOptions, stack: ExitStack) -> Recording:
    need_extra("asammdf", "ASAM MDF", source.path)
    asammdf = import_module("asammdf")
    logging.getLogger("asammdf").setLevel(logging.CRITICAL)
    if open_binary(source.path, stack).bytes_at(0, 7) == b"UnFinMF":
        source.warnings.append("the recorder did not close the file, so its end may be missing.")
    with _quietly():
        mdf = stack.enter_context(asammdf.MDF(source.path, process_bus_logging=False))
    source.notes.append(f"ASAM MDF {mdf.version}")
    names = Counter(each.name for group in mdf.groups for each in group.channels)
    limits.check_limit(names.total(), limits.COLUMNS, "channels", source.path)
    limits.check_declared(sum(group.channel_group.cycles_nr for group in mdf.groups), source.path)
    file, channels, skipped = _MdfFile(mdf), [], []
    for number, group in enumerate(mdf.groups):
        report_progress("Reading an MDF file", number, len(mdf.groups))
        if not (samples := group.channel_group.cycles_nr):
            continue
        master = mdf.masters_db.get(number)
        timed = (
            master is not None and getattr(group.channels[master], "sync_type", 1) == _TIME_MASTER
        )
        time = file.time(number, samples)
        timing = examine(time) if timed else None
        label = getattr(group.channel_group, "acq_name", "") or f"group {number + 1}"
        for index, stored in enumerate(group.channels):
            if timed and index == master:
                continue
            name = stored.name if names[stored.name] == 1 else f"{label}/{stored.name}"
            if channel := file.channel(number, index, name, samples):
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
