"""Universal files: datasets 58 and 58b, which hold time histories and spectra.

Read here rather than by pyuff, which loads the whole file and refuses one that is cut short.
"""

import re
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from itertools import cycle
from typing import IO

import numpy as np

from rig.config.encoding import decode
from rig.errors import InputError
from rig.formats import limits
from rig.formats.arrays import positive
from rig.formats.headings import clean_unit, unique_names
from rig.formats.options import RecordingOptions
from rig.formats.source import cut_short, marks_simulated
from rig.formats.storage import BinaryFile, Read, TemporaryChannel, open_binary, scaled, temporary
from rig.formats.timebase import examine, printed_rate, stamp
from rig.progress import report_progress
from rig.recording import Channel, Recording, Samples
from rig.result import Source
from rig.units import converts, factor

_NUMBER = rb"[-+]?\d*\.?\d+(?:[EeDd][-+]?\d+)?"
_DIRECTIONS = ("", "X", "Y", "Z", "RX", "RY", "RZ")
_TIME_RESPONSE, _TIME_AXIS, _FREQUENCY_AXIS = 1, 17, 18
_BATCH_LINES = 20_000


@dataclass
class _FunctionHeader:
    """What records 1 to 11 of a dataset say."""

    records: list[bytes]

    def __post_init__(self) -> None:
        numbers = list(map(float, re.findall(_NUMBER, self.records[6].upper().replace(b"D", b"E"))))
        kind, self.points, spacing = map(int, numbers[:3])
        self.first, self.step = (*numbers[3:], 0.0, 0.0)[:2]
        if kind not in (2, 4, 5, 6) or self.points < 0:
            raise ValueError(f"ordinate type {kind} with {self.points} points")
        self.size, self.even = (8 if kind in (4, 6) else 4), spacing == 1
        self.parts = (not self.even) + 1 + (kind > 4)  # values for each point
        self.texts = [text if text != "NONE" else "" for text in map(decode, self.records[:5])]
        self.place = _place(self.records[5])
        self.name = self.texts[0] or self.place or "function"
        self.x_unit, self.unit = _unit(self.records[7]), _unit(self.records[8])
        if self.unit and (below := _unit(self.records[9])):
            self.unit = f"({self.unit})/({below})"
        axis = int(self.records[7][:10].strip() or 0)
        self.is_spectrum = axis == _FREQUENCY_AXIS or self.x_unit == "Hz"
        self.is_time = not self.is_spectrum and (
            converts(self.x_unit, "s")
            if self.x_unit
            else axis == _TIME_AXIS or int(self.records[5][:5].strip() or 0) == _TIME_RESPONSE
        )


def _unit(record: bytes) -> str | None:
    return clean_unit(decode(record[46:]))


def _place(record: bytes) -> str:
    """The response's name, node and direction, such as `Pilot 12 +Z`."""
    name, node, way = decode(record[30:41]), decode(record[41:51]), decode(record[51:55])
    axis = _DIRECTIONS[abs(int(way))] if re.fullmatch(r"-?[0-6]", way) else ""
    parts = (name, node, axis and ("-" if way.startswith("-") else "+") + axis)
    return " ".join(part for part in parts if part not in ("", "NONE", "0"))


def read(source: Source, options: RecordingOptions, stack: ExitStack) -> Recording:
    source.notes.append("universal file, dataset 58")
    text, data = open_binary(source.path, stack), open_binary(source.path, stack)
    spare = temporary(stack)
    channels: list[Channel] = []
    fuller: list[str] = []
    axes: list[Channel] = []
    for marker in _datasets(text.file, source.path):
        records = [_line(text.file, source.path) for _ in range(11)]
        if not records[-1].endswith(b"\n"):
            source.warnings.append("the file is cut short in the header of its last dataset.")
            break
        function = _FunctionHeader(records)
        if marker.split()[0] == b"58b":
            points, parts = _binary(function, marker, text.file, data)
        else:
            points, parts = _ascii(function, text, spare, source)
        cut_short(source, function.name, points, function.points)
        source.simulated |= marks_simulated(function.texts)
        found = _channels(function, points, parts, axes) if points else []
        channels += found
        fuller += [f"{channel.name} {function.place}".strip() for channel in found]
        limits.check_limit(len(channels), limits.COLUMNS, "channels", source.path)
    names = unique_names([channel.name for channel in channels], fuller)
    for channel, name in zip(channels, names, strict=True):
        channel.name = name
    return Recording(channels, source)


def _line(file: IO[bytes], path: str) -> bytes:
    line = file.readline(limits.LINE_CHARACTERS + 1)
    limits.check_line(len(line), path)
    return line


def _datasets(file: IO[bytes], path: str) -> Iterator[bytes]:
    """Stops after the line that opens each dataset 58, and gives that line."""
    file.seek(0)
    previous = b""
    while line := _line(file, path):
        if previous.rstrip().endswith(b"    -1") and line.split()[:1] in ([b"58"], [b"58b"]):
            yield line
        previous = line


def _binary(
    function: _FunctionHeader, marker: bytes, file: IO[bytes], data: BinaryFile
) -> tuple[int, list[Read]]:
    order, notation, _, declared = map(int, marker.split()[1:5])
    if notation != 2 or order not in (1, 2):
        raise ValueError("its binary numbers are not IEEE 754")
    sizes = [function.size] * function.parts
    if not function.even and declared == function.points * (sum(sizes) - 4):
        sizes[0] = 4  # the abscissa may stay in single precision
    start, stride = file.tell(), sum(sizes)
    points = data.whole(start, function.points, stride)
    # Writers get the declared bytes wrong, so the count of points says where the data ends.
    end = file.seek(start + points * stride)
    after = data.bytes_at(end, min(data.size - end, stride + 100))
    if points == function.points and len(after) > 8 and b"-1" not in after:
        raise ValueError(f"'{function.name}' does not end after its {points} points")
    kinds = [f"{'<' if order == 1 else '>'}f{size}" for size in sizes]
    return points, [data.values(start + sum(sizes[:i]), k, stride) for i, k in enumerate(kinds)]


def _ascii(
    function: _FunctionHeader, text: BinaryFile, spare: BinaryFile, source: Source
) -> tuple[int, list[Read]]:
    spill, count, ended = TemporaryChannel(spare), 0, False
    abscissa = [] if function.even else [13]
    widths = abscissa + [13 if function.size == 4 else 20] * (function.parts - len(abscissa))
    while not ended:
        lines: list[bytes] = []
        while len(lines) < _BATCH_LINES and not ended:
            line = _line(text.file, source.path)
            ended = not line.endswith(b"\n") or line.rstrip() == b"    -1"
            lines += [] if ended else [line]
        values = _numbers(lines, widths, f"{source.path}, function '{function.name}'")
        spill.append(values)
        count += len(values)
        report_progress("Reading a universal file", text.file.tell(), text.size)
    parts, flat = function.parts, spill.read
    if count >= function.points * parts + 6:  # less than a line more is padding
        raise ValueError(f"'{function.name}' has more than its {function.points} points")

    def part(index: int) -> Read:
        return lambda start, stop: flat(start * parts, stop * parts)[index::parts]

    return min(function.points, count // parts), [part(index) for index in range(parts)]


def _numbers(lines: list[bytes], widths: list[int], where: str) -> Samples:
    """Numbers may touch. A minus sign parts them, and failing that the widths of the fields."""
    text = b"".join(lines).upper().replace(b"D", b"E").replace(b"-", b" -").replace(b"E -", b"E-")
    try:
        return np.array(text.split(), dtype=float)
    except ValueError:
        values = []
    for line in lines:
        rest, width = line.rstrip().upper().replace(b"D", b"E"), cycle(widths)
        while rest:
            field = rest[: next(width)]
            rest = rest[len(field) :]
            if not re.fullmatch(rb" *" + _NUMBER, field):
                raise InputError(f"{where}: '{decode(field)}' is not a number.")
            values.append(float(field))
    return np.array(values)


def _channels(
    function: _FunctionHeader, points: int, parts: list[Read], axes: list[Channel]
) -> list[Channel]:
    """A time history is one channel. Any other function also brings its abscissa, if it is new."""

    def even(start: int, stop: int) -> Samples:
        return function.first + function.step * np.arange(start, stop)

    abscissa = even if function.even else parts.pop(0)
    metadata = {"start_time": function.texts[2], "id": function.texts, "response": function.place}
    found = [
        Channel(function.name, function.unit, points, None, part, None, dict(metadata))
        for part in parts
    ]
    if len(found) == 2 and any(block.any() for block in found[1].blocks()):
        found[0].name, found[1].name = f"{function.name} real", f"{function.name} imaginary"
    else:
        del found[1:]
    if function.is_time:
        scale = factor(function.x_unit or "s", "s")
        if not function.even:
            time = Channel("time", "s", points, None, scaled(abscissa, scale))
            return [stamp(channel, time, examine(time)) for channel in found]
        for channel in found:
            channel.rate_hz = printed_rate(positive(function.step * scale), digits=6)
            channel.metadata["start_s"] = function.first * scale
        return found
    name, unit = (
        ("Frequency", function.x_unit or "Hz")
        if function.is_spectrum
        else (decode(function.records[7][25:46]), function.x_unit)
    )
    axis = Channel(name or "x", unit, points, None, abscissa)
    if (
        not axes
        or axes[-1].samples != points
        or not all(map(np.array_equal, axes[-1].blocks(), axis.blocks()))
    ):
        axes.append(axis)
        found.insert(0, axis)
    for channel in found:
        channel.metadata["spectrum"] = function.is_spectrum
    return found
