"""HBM catman's binary format: every channel's description, then each channel's values in turn."""

import struct
from contextlib import ExitStack, suppress
from dataclasses import replace
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from rig.config.encoding import decode
from rig.formats import limits
from rig.formats.arrays import rate_of
from rig.formats.headings import clean_unit, names_match
from rig.formats.options import RecordingOptions
from rig.formats.source import cut_short, left_out
from rig.formats.storage import BinaryFile, emptied, open_binary, scaled
from rig.formats.timebase import TIME_NAMES, examine, stamp
from rig.recording import Channel, Recording
from rig.result import Source

_NO_READING = -1e6  # what catman stores on overflow, or without a sensor
_STORED = {0: "<f8", 1: "<f4", 2: "<u2"}
_STORED_AT = 140  # in the extended header
_DAY_ZERO = datetime(1899, 12, 30)


class _Cursor:
    def __init__(self, data: BinaryFile) -> None:
        self._data, self._at = data, 0

    def take(self, count: int) -> bytes:
        self._at += count
        return self._data.bytes_at(self._at - count, count)

    def number(self, code: str) -> Any:
        return struct.unpack("<" + code, self.take(struct.calcsize(code)))[0]

    def text(self, length_code: str = "H") -> str:
        return decode(self.take(self.number(length_code)))


def read(source: Source, options: RecordingOptions, stack: ExitStack) -> Recording:
    source.notes.append("HBM catman")
    data = open_binary(source.path, stack)
    cursor = _Cursor(data)
    version, offset, comment = cursor.number("h"), cursor.number("I"), cursor.text()
    for _ in range(32):
        cursor.text()
    count = cursor.number("H")
    limits.check_limit(count, limits.COLUMNS, "channels", source.path)
    cursor.take(4 * count + 8)
    channels = []
    for _ in range(count):
        channel, offset = _channel(cursor, version, data, offset, source)
        channels += [channel] if channel and channel.samples else []
    clocks = [c for c in channels if c.unit == "s" and names_match(c.name, TIME_NAMES)]
    signals = [_timed(c, clocks, source) for c in channels if not any(c is t for t in clocks)]
    return Recording(signals, source, {"comment": comment} if comment else {})


def _channel(
    cursor: _Cursor, version: int, data: BinaryFile, offset: int, source: Source
) -> tuple[Channel | None, int]:
    """The next channel, and where the values of the one after it start."""
    _, declared = cursor.number("h"), cursor.number("I")
    name, unit, comment = cursor.text(), clean_unit(cursor.text()), cursor.text()
    content, width, day = cursor.number("h"), cursor.number("H"), cursor.number("d")
    extended = cursor.take(cursor.number("I"))
    cursor.take(2)
    cursor.take(8 * cursor.number("B") + 2)  # the linearisation, which is applied already
    cursor.text()
    if version >= 5012:
        cursor.take(cursor.number("I"))
    if content or not declared:
        left_out(source, [name] if declared else [], "not numbers")
        return None, offset + declared * width
    code = extended[_STORED_AT] if len(extended) > _STORED_AT else 0
    if code not in _STORED:
        raise ValueError(f"'{name}' has the unknown storage type {code}")
    kind = np.dtype(_STORED[code])
    offset += 16 * (kind.kind == "u")  # the least and the greatest value come first
    samples = data.whole(offset, declared, kind.itemsize)
    cut_short(source, name, samples, declared)
    values = data.values(offset, kind)
    if kind.kind == "u" and samples:
        low, high = struct.unpack("<2d", data.bytes_at(offset - 16, 16))
        values = scaled(values, (high - low) / 32767, low)
    metadata = {"comment": comment} if comment else {}
    channel = Channel(name, unit, samples, None, values, None, metadata)
    if len(extended) >= 16:
        day, step_ms = struct.unpack_from("<2d", extended)
        channel.rate_hz = rate_of(step_ms / 1000)
    with suppress(ValueError, OverflowError):
        channel.metadata["start_time"] = (_DAY_ZERO + timedelta(day)).isoformat()
    return channel, offset + declared * kind.itemsize


def _timed(channel: Channel, clocks: list[Channel], source: Source) -> Channel:
    """The stated rate holds unless the time channel of the same length says otherwise."""
    if empty := sum(np.count_nonzero(block == _NO_READING) for block in channel.blocks()):
        source.warnings.append(f"'{channel.name}' has no valid reading in {empty:,} samples.")
        channel = replace(channel, read=emptied(channel.read, _NO_READING))
    for time in clocks:
        if time.samples == channel.samples > 1:
            span = float(time.read(time.samples - 1, time.samples)[0] - time.read(0, 1)[0])
            steps = span * (channel.rate_hz or 0)
            if not abs(steps - (time.samples - 1)) < 0.5 + 1e-4 * time.samples:
                return stamp(channel, time, examine(time))
            break
    return channel
