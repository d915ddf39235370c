"""MTS RPC-III time histories: a header of keys and values, then each channel in turn by groups."""

from contextlib import ExitStack
from functools import partial

import numpy as np

from rig.config.encoding import decode
from rig.errors import InputError
from rig.formats import limits
from rig.formats.arrays import positive
from rig.formats.headings import clean_unit
from rig.formats.options import RecordingOptions
from rig.formats.source import cut_short, marks_simulated
from rig.formats.storage import BinaryFile, Read, joined, open_binary, scaled
from rig.formats.timebase import printed_rate
from rig.recording import Channel, Recording
from rig.result import Source

BLOCK_BYTES, KEY_BYTES, RECORD_BYTES = 512, 32, 128

_ORDERS = {"BINARY": "<", "BINARY_IEEE_LITTLE_END": "<", "BINARY_IEEE_BIG_END": ">"}
_TYPES = {"SHORT_INTEGER": "i2", "FLOATING_POINT": "f4"}


def read(source: Source, options: RecordingOptions, stack: ExitStack) -> Recording:
    source.notes.append("RPC-III")
    data = open_binary(source.path, stack)
    header = _header(data, source.path)
    stored = header.get("DATA_TYPE", "SHORT_INTEGER")
    content = header.get("FILE_TYPE", "TIME_HISTORY")
    if header["FORMAT"] not in _ORDERS or stored not in _TYPES or content != "TIME_HISTORY":
        raise InputError(
            f"{source.path}: rig reads only binary time histories. This is {content} as "
            f"{header['FORMAT']} {stored}."
        )
    kind = np.dtype(_ORDERS[header["FORMAT"]] + _TYPES[stored])
    count, group = _count(header, "CHANNELS"), _count(header, "PTS_PER_GROUP")
    limits.check_limit(count, limits.COLUMNS, "channels", source.path)
    declared = _count(header, "FRAMES") * _count(header, "PTS_PER_FRAME")
    if "SAMPLES" in header:  # the rest of the last frame is filling
        declared = min(declared, _count(header, "SAMPLES"))
    start, stride = _count(header, "NUM_HEADER_BLOCKS") * BLOCK_BYTES, count * group * kind.itemsize
    rate = printed_rate(positive(header.get("DELTA_T")), digits=7)
    channels = []
    for number in range(1, count + 1):
        name = header.get(f"DESC.CHAN_{number}") or f"channel {number}"
        offset = start + (number - 1) * group * kind.itemsize
        groups, rest = divmod(max(0, data.size - offset), stride)
        samples = min(declared, groups * group + min(group, rest // kind.itemsize))
        cut_short(source, name, samples, declared)
        # Floating-point data is in physical units already.
        scale = float(_value(header, f"SCALE.CHAN_{number}")) if kind.kind == "i" else 1.0
        values = scaled(_grouped(data, offset, kind, group, stride), scale)
        unit = clean_unit(header.get(f"UNITS.CHAN_{number}"))
        channels += [Channel(name, unit, samples, rate, values)] if samples else []
    source.simulated = marks_simulated(header.get("OPERATION"))
    return Recording(channels, source, {k: v for k, v in header.items() if "CHAN_" not in k})


def _header(data: BinaryFile, path: str) -> dict[str, str]:
    def records(count: int) -> dict[str, str]:
        limits.check_limit(count, 16 * limits.COLUMNS, "header records", path)
        raw = data.bytes_at(0, count * RECORD_BYTES)
        return {
            decode(raw[at : at + KEY_BYTES]): decode(raw[at + KEY_BYTES : at + RECORD_BYTES])
            for at in range(0, len(raw), RECORD_BYTES)
        }

    return records(max(3, _count(records(3), "NUM_PARAMS")))


def _value(header: dict[str, str], key: str) -> str:
    if key not in header:
        raise ValueError(f"its header has no {key}")
    return header[key]


def _count(header: dict[str, str], key: str) -> int:
    if not (text := _value(header, key)).isdecimal() or not int(text):
        raise ValueError(f"its header gives '{text}' for {key}")
    return int(text)


def _grouped(data: BinaryFile, offset: int, kind: np.dtype, group: int, stride: int) -> Read:
    starts = range(0, data.size, group)  # more groups than the file can hold
    return partial(joined, starts, lambda index: data.values(offset + index * stride, kind))
