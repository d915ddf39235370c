"""WAV in either byte order, RF64 and Wave64. SciPy can only load 24-bit samples all at once."""

import json
import struct
from collections.abc import Iterator
from contextlib import ExitStack, suppress

import numpy as np

from rig.errors import InputError
from rig.formats import limits
from rig.formats.options import RecordingOptions
from rig.formats.source import NOT_CLOSED, cut_short, marks_simulated
from rig.formats.storage import BinaryFile, Read, open_binary, scaled
from rig.recording import Channel, Recording, Samples
from rig.result import Source

PCM, FLOAT, _A_LAW, _MU_LAW, _EXTENSIBLE = 1, 3, 6, 7, 0xFFFE
# Each coding's name, and the sizes in bytes that a sample may have.
_CODINGS = {
    PCM: ("PCM, with full scale as 1", (1, 2, 3, 4, 8)),
    FLOAT: ("floating point", (4, 8)),
    _A_LAW: ("A-law, with full scale as 1", (1,)),
    _MU_LAW: ("µ-law, with full scale as 1", (1,)),
}


def read(source: Source, options: RecordingOptions, stack: ExitStack) -> Recording:
    data = open_binary(source.path, stack)
    order = ">" if data.bytes_at(0, 4) == b"RIFX" else "<"
    chunks = dict(_wave64_chunks(data) if data.bytes_at(0, 4) == b"riff" else _chunks(data, order))
    if b"fmt " not in chunks or b"data" not in chunks:
        raise ValueError("it has no format chunk or no data chunk")
    form = data.bytes_at(chunks[b"fmt "][0], min(chunks[b"fmt "][1], 40))
    coding, count, rate, _, frame, _ = struct.unpack_from(order + "HHIIHH", form)
    if coding == _EXTENSIBLE:
        coding = struct.unpack_from(order + "I", form, 24)[0]
    limits.check_limit(count, limits.COLUMNS, "channels", source.path)
    size = frame // max(count, 1)
    name, sizes = _CODINGS.get(coding, ("", ()))
    if size * count != frame or size not in sizes:
        raise InputError(
            f"{source.path}: rig cannot read WAV coding {coding} with {size}-byte samples. "
            "Save it as PCM or floating point."
        )
    start, length = chunks[b"data"]
    if not length:
        length = data.size - start
        source.warnings.append(NOT_CLOSED)
    samples = data.whole(start, length // frame, frame)
    cut_short(source, "each channel", samples, length // frame)
    source.notes.append(f"WAV, {8 * size}-bit {name}")
    channels = []
    for index in range(count if samples else 0):
        values = _values(data, start + index * size, coding, order, size, frame)
        channels.append(Channel(f"channel {index + 1}", None, samples, float(rate) or None, values))
    if b"LIST" in chunks:
        at, length = chunks[b"LIST"]
        _describe(channels, data.bytes_at(at, min(length, data.size - at, 1 << 22)), source)
    return Recording(channels, source)


def _chunks(data: BinaryFile, order: str) -> Iterator[tuple[bytes, tuple[int, int]]]:
    at, long_data = 12, 0
    for _ in range(1000):
        if at + 8 > data.size:
            return
        name, length = struct.unpack(order + "4sI", data.bytes_at(at, 8))
        if name == b"ds64":
            long_data = struct.unpack("<Q", data.bytes_at(at + 16, 8))[0]
        if name == b"data" and length == 0xFFFFFFFF:
            length = long_data
        yield name, (at + 8, length)
        if name == b"data" and not length:
            return
        at += 8 + length + length % 2


def _wave64_chunks(data: BinaryFile) -> Iterator[tuple[bytes, tuple[int, int]]]:
    """A name is the start of a GUID, and a length counts the chunk's own heading."""
    at = 40
    for _ in range(1000):
        if at + 24 > data.size:
            return
        name, length = struct.unpack("<4s12xQ", data.bytes_at(at, 24))
        yield name, (at + 24, max(0, length - 24))
        if length <= 24 and name == b"data":
            return
        at += max(24, length + -length % 8)


def _values(data: BinaryFile, offset: int, coding: int, order: str, size: int, frame: int) -> Read:
    if coding == FLOAT:
        return data.values(offset, f"{order}f{size}", frame)
    if size == 1:
        codes, levels = data.values(offset, "u1", frame), _levels(coding)
        return lambda start, stop: levels[codes(start, stop).astype(int)]
    if size == 3:
        top = data.values(offset + 2 * (order == "<"), "i1", frame)
        rest = data.values(offset + (order == ">"), f"{order}u2", frame)
        return lambda start, stop: top(start, stop) / 2**7 + rest(start, stop) / 2**23
    return scaled(data.values(offset, f"{order}i{size}", frame), 2.0 ** (1 - 8 * size))


def _levels(coding: int) -> Samples:
    """What each byte stands for. The two laws are those of ITU-T G.711."""
    if coding == PCM:
        return np.arange(256) / 128 - 1
    code = np.arange(256) ^ (0x7F if coding == _MU_LAW else 0x55)
    sign, segment, step = np.where(code & 0x80, 1, -1), code >> 4 & 7, code & 15
    if coding == _MU_LAW:
        return sign * (((2 * step + 33) << segment) - 33) / 8192
    return sign * np.where(segment, (2 * step + 33) * 2.0 ** (segment - 1), 2 * step + 1) / 4096


def _describe(channels: list[Channel], info: bytes, source: Source) -> None:
    """WAV has no place for names and units, so rig's own export keeps them in the comment."""
    comment = info.partition(b"ICMT")[2][4:].partition(b"\0")[0].decode("ascii", "replace")
    source.simulated = marks_simulated(comment)
    with suppress(ValueError, KeyError, TypeError):
        for channel, about in zip(channels, json.loads(comment)["channels"], strict=False):
            channel.name, channel.unit = str(about["name"]), about["unit"] and str(about["unit"])
