"""imc raw and FAMOS files (format 2): keys of the form `|XX,version,length,fields;`."""

import re
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta

import numpy as np

from rig.config.encoding import decode
from rig.errors import InputError
from rig.formats import limits
from rig.formats.arrays import rate_of
from rig.formats.headings import clean_unit
from rig.formats.options import RecordingOptions
from rig.formats.source import NOT_CLOSED, cut_short, left_out
from rig.formats.storage import BinaryFile, Read, SegmentedSignal, open_binary, scaled
from rig.formats.timebase import examine, stamp
from rig.recording import Channel, Recording
from rig.result import Source
from rig.units import converts, factor

_KEY = re.compile(rb"[\s\0]*\|(\w\w), *(\d+), *(\d+),")
_TYPES = {
    1: "u1", 2: "i1", 3: "<u2", 4: "<i2", 5: "<u4", 6: "<i4", 7: "<f4", 8: "<f8",
    11: "<u2", 12: "<u8", 13: "<u4", 14: "<i8"
}  # fmt: skip
_SIX_BYTES = 13


class _Fields:
    """A key's fields in order. Text comes after its length, since it may hold commas."""

    def __init__(self, body: bytes) -> None:
        self._rest = body

    def number(self) -> float:
        text, _, self._rest = self._rest.partition(b",")
        return float(text)

    def integers(self, count: int) -> list[int]:
        return [int(self.number()) for _ in range(count)]

    def take(self, size: int) -> bytes:
        quoted = self._rest[:1] == b'"' and self._rest[size + 1 : size + 2] == b'"'
        taken = self._rest[quoted : quoted + size]
        self._rest = self._rest[size + 2 * quoted + 1 :]
        return taken

    def text(self) -> str:
        return decode(self.take(int(self.number())))


@dataclass
class _Buffer:
    block: int  # the number of the CS key that holds it
    offset: int
    length: int
    first: int  # a ring buffer's first sample need not be at its start
    filled: int
    x0: float
    trigger_s: float


@dataclass
class _ImcComponent:
    step: float = 0.0
    x_unit: str | None = None
    x0: float | None = None  # None: the buffer's
    trigger: datetime | None = None
    digital: bool = False
    packing: list[int] = field(default_factory=list)
    scale: float = 1.0
    offset: float = 0.0
    unit: str | None = None
    names: list[tuple[int, str, str]] = field(default_factory=list)  # bit, name, comment


@dataclass
class _Contents:
    # Each data field: its kind, and its components behind one that holds their defaults.
    fields: list[tuple[int, list[_ImcComponent]]] = field(default_factory=list)
    buffers: dict[int, list[_Buffer]] = field(default_factory=dict)
    blocks: dict[int, int] = field(default_factory=dict)  # where each CS key's data starts
    metadata: dict[str, str] = field(default_factory=dict)


def read(source: Source, options: RecordingOptions, stack: ExitStack) -> Recording:
    source.notes.append("imc raw")
    data, contents = open_binary(source.path, stack), _Contents()
    for key, version, at, length in _keys(data, source):
        if key == "CS":
            index, comma, _ = data.bytes_at(at, min(40, data.size - at)).partition(b",")
            if comma:
                contents.blocks[int(index)] = at + len(index) + 1
        elif length <= limits.LINE_CHARACTERS:
            _take(key, version, _Fields(data.bytes_at(at, length)), contents, source)
        limits.check_limit(len(contents.fields), limits.COLUMNS, "channels", source.path)
    channels: list[Channel] = []
    for kind, (_, *components) in contents.fields:
        names = [name for component in components for name in component.names]
        names = names or [(0, f"channel {len(channels) + 1}", "")]
        if kind > 3 or not components or any(c.packing[2] not in _TYPES for c in components):
            left_out(source, [name for _, name, _ in names], "complex, text or reduced data")
        else:
            channels += _channels(components, names, contents, data, source)
    return Recording(channels, source, contents.metadata)


def _keys(data: BinaryFile, source: Source) -> Iterator[tuple[str, int, int, int]]:
    """Each key's name and version, and the offset and length of its fields."""
    at = 0
    while (head := data.bytes_at(at, min(512, data.size - at))).strip(b" \r\n\0\x1a"):
        if not (match := _KEY.match(head)):
            source.warnings.append(f"damaged at byte {at:,}: the rest is left out.")
            return
        key, start, length = match[1].decode(), at + match.end(), int(match[3])
        at = start + length + 1
        if at <= data.size or key == "CS":
            yield key, int(match[2]), start, length
        if at > data.size:
            return


def _take(key: str, version: int, fields: _Fields, contents: _Contents, source: Source) -> None:
    if key == "CF" and version != 2:
        raise InputError(
            f"{source.path}: rig cannot read imc format {version}. Save it in format 2."
        )
    if key == "Ca":
        raise InputError(f"{source.path}: holds several imc files. Save it again in FAMOS.")
    if key == "CK" and fields.integers(2)[1] != 1:
        source.warnings.append(NOT_CLOSED)
    elif key == "Cv":
        source.warnings.append("holds several triggered events, which are joined end to end.")
    elif key == "NO":
        fields.number()
        contents.metadata["origin"] = fields.text()
    elif key == "CG":
        contents.fields.append((fields.integers(2)[1], [_ImcComponent()]))
    elif key == "Cb":
        count, extra = fields.integers(2)
        for _ in range(count):
            reference, block, offset, length, first, filled, _ = fields.integers(7)
            buffer = _Buffer(block, offset, length, first, filled, fields.number(), fields.number())
            contents.buffers.setdefault(reference, []).append(buffer)
            fields.take(extra)
    elif contents.fields:
        _describe(key, version, fields, contents.fields[-1][1])


def _describe(key: str, version: int, fields: _Fields, components: list[_ImcComponent]) -> None:
    last = components[-1]
    if key == "CC":
        base, digital = components[0], fields.integers(2)[1] == 2
        components.append(_ImcComponent(base.step, base.x_unit, base.x0, base.trigger, digital))
    elif key == "CD":
        last.step, _, last.x_unit = fields.number(), fields.number(), clean_unit(fields.text())
        if version == 2:
            _, x0, pretrigger = fields.integers(3), fields.number(), fields.number()
            last.x0 = None if pretrigger == 1 else x0
    elif key == "NT":
        day, month, year, hour, minute = fields.integers(5)
        with suppress(ValueError, OverflowError):
            last.trigger = datetime(year, month, day, hour, minute) + timedelta(0, fields.number())
    elif key == "CP":
        last.packing = fields.integers(8)
    elif key == "CR":
        transform, scale, offset, _ = (fields.number() for _ in range(4))
        last.scale, last.offset = (scale, offset) if transform else (1.0, 0.0)
        last.unit = clean_unit(fields.text())
    elif key == "CN":
        last.names.append((fields.integers(3)[2], fields.text(), fields.text()))


def _samples(
    component: _ImcComponent, contents: _Contents, data: BinaryFile
) -> tuple[SegmentedSignal, int]:
    """The raw values that the file holds, and how many it declares."""
    reference, size, kind, _, _, skip, run, gap = component.packing
    if size != (6 if kind == _SIX_BYTES else np.dtype(_TYPES[kind]).itemsize):
        raise ValueError(f"{size} bytes for a value of type {kind}")
    if min(skip, gap) < 0 or (gap and run != 1):
        raise ValueError("its channels are interleaved in blocks")
    pieces, declared, stride = SegmentedSignal(), 0, size + gap
    for buffer in contents.buffers.get(reference, []):
        tail = min(buffer.filled, buffer.length - buffer.first)
        for first, length in ((buffer.first, tail), (0, buffer.filled - tail)):
            count = max(0, (length - skip - size) // stride + 1)
            start = contents.blocks.get(buffer.block, data.size) + buffer.offset + first + skip
            if pieces.samples == declared:  # nothing may follow a hole
                held = data.whole(start, count, size, stride)
                pieces.add(held, _values(data, start, kind, stride))
            declared += count
    return pieces, declared


def _values(data: BinaryFile, start: int, kind: int, stride: int) -> Read:
    low = data.values(start, _TYPES[kind], stride)
    if kind != _SIX_BYTES:
        return low
    high = data.values(start + 4, "<u2", stride)
    return lambda a, b: low(a, b) + high(a, b) * 2.0**32


def _channel(
    component: _ImcComponent, name: str, contents: _Contents, data: BinaryFile, source: Source
) -> Channel:
    raw, declared = _samples(component, contents, data)
    cut_short(source, name, raw.samples, declared)
    values: Read = raw.read
    if mask := component.packing[4]:
        values = lambda a, b: (raw.read(a, b).astype(np.int64) & ~mask).astype(float)  # noqa: E731
    values = scaled(values, component.scale, component.offset)
    return Channel(name, component.unit, raw.samples, None, values)


def _channels(
    components: list[_ImcComponent],
    names: list[tuple[int, str, str]],
    contents: _Contents,
    data: BinaryFile,
    source: Source,
) -> list[Channel]:
    """Read one data field: a signal, a signal against another, or a word of digital bits."""
    first, (_, name, comment) = components[0], names[0]
    channel = _channel(first, name, contents, data, source)
    if not channel.samples:
        return []
    buffers = contents.buffers[first.packing[0]]
    if len(buffers) > 1:
        source.warnings.append(f"'{name}' has {len(buffers)} triggered events, joined end to end.")
    channel.metadata = {"comment": comment} if comment else {}
    with suppress(ValueError, OverflowError):
        if first.trigger:
            start = first.trigger + timedelta(0, buffers[0].trigger_s)
            channel.metadata["start_time"] = start.isoformat()
    if len(components) > 1:
        x = _channel(components[1], f"{name} x", contents, data, source)
        x.samples = channel.samples = min(x.samples, channel.samples)
        if not converts(x.unit, "s"):
            return [x, channel]
        time = Channel("time", "s", x.samples, None, scaled(x.read, factor(str(x.unit), "s")))
        return [stamp(channel, time, examine(time))] if time.samples else []
    if converts(first.x_unit, "s"):
        scale = factor(str(first.x_unit), "s")
        channel.rate_hz = rate_of(first.step * scale)
        channel.metadata["start_s"] = (buffers[0].x0 if first.x0 is None else first.x0) * scale
    elif first.x_unit == "Hz":
        channel.metadata["spectrum"] = True
    if not first.digital:
        return [channel]
    return [_bit(channel, bit, label) for bit, label, _ in names if 1 <= bit <= 16]


def _bit(word: Channel, bit: int, name: str) -> Channel:
    return replace(word, name=name, read=lambda a, b: word.read(a, b) // 2 ** (bit - 1) % 2)
