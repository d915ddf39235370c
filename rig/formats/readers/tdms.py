"""NI TDMS, through npTDMS."""

import io
import logging
import os
import threading
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np
from nptdms import TdmsChannel, TdmsFile
from nptdms.base_segment import RawChannelDataChunk
from nptdms.log import log_manager

from rig.formats import limits
from rig.formats.arrays import named_channel, nominal_rate, rate_of, stated_rate, stated_unit
from rig.formats.headings import clean_unit
from rig.formats.options import RecordingOptions
from rig.formats.source import left_out
from rig.formats.storage import BinaryFile, Read, SegmentedSignal, open_binary
from rig.formats.timebase import use_time_columns
from rig.recording import Channel, Recording, Samples
from rig.result import Source
from rig.units import converts, factor

_LARGE_CHUNK_BYTES = 8 << 20
_INTERLEAVED, _BIG_ENDIAN, _DAQMX = 1 << 5, 1 << 6, 1 << 7  # bits of a segment's contents mask


def read(source: Source, options: RecordingOptions, stack: ExitStack) -> Recording:
    source.notes.append("NI TDMS")
    with _library_warnings(source.warnings):
        # Given a name, npTDMS would trust a .tdms_index beside the file, which may be stale.
        file = stack.enter_context(_BoundedFile(source.path))
        tdms = stack.enter_context(TdmsFile.open(file))
        if tdms.file_status.incomplete_final_segment:
            source.warnings[:] = ["cut short: its last segment is incomplete."]
        stored = [each for group in tdms.groups() for each in group.channels() if len(each)]
        limits.check_limit(len(stored), limits.COLUMNS, "channels", source.path)
        limits.check_declared(sum(map(len, stored)), source.path)
        others = [each.name for each in stored if each.dtype.kind not in "biufM"]
        left_out(source, others, "not real numbers")
        data, lock = open_binary(source.path, stack), threading.Lock()
        repeats = Counter(each.name for each in stored)
        metadata, channels = _plain(tdms.properties), []
        for group in tdms.groups():
            metadata |= _plain(group.properties)
            found = []
            for each in group.channels():
                if len(each) and each.dtype.kind in "biufM":
                    name = each.name if repeats[each.name] == 1 else f"{group.name}/{each.name}"
                    found.append(_channel(each, name, _reader(tdms, each, data, lock)))
            for channel in use_time_columns(found, source):
                if not (channel.rate_hz or channel.time or channel.metadata.get("spectrum")):
                    channel.rate_hz = stated_rate(tdms.properties | group.properties)
                channels.append(channel)
    return Recording(channels, source, metadata)


class _BoundedFile(io.BufferedReader):
    """Python sets aside all the memory that a read asks for, and a damaged length may be 4 GB."""

    def __init__(self, path: str) -> None:
        super().__init__(io.FileIO(path))
        self._size = os.fstat(self.fileno()).st_size

    def read(self, size: int | None = -1, /) -> bytes:
        if size and size > self._size:
            raise ValueError("it declares a text that is longer than the file")
        return super().read(size)


@contextmanager
def _library_warnings(kept: list[str]) -> Iterator[None]:
    """npTDMS only logs that a file is cut short, or that it left a scaling out."""
    thread = threading.get_ident()

    def keep(record: logging.LogRecord) -> bool:
        if record.thread != thread:
            return True
        if (text := record.getMessage().rstrip(".") + ".") not in kept[:20]:
            kept[20:] = [text]
        return False

    log_manager.console_handler.addFilter(keep)
    try:
        yield
    finally:
        log_manager.console_handler.removeFilter(keep)


def _plain(properties: dict[str, Any]) -> dict[str, Any]:
    return {k: str(v) if isinstance(v, np.datetime64) else v for k, v in properties.items()}


def _channel(stored: TdmsChannel, name: str, read: Read) -> Channel:
    properties = _plain(stored.properties)
    unit = stated_unit(properties) or clean_unit(properties.get("NI_UnitDescription"))
    channel = named_channel(name, "s" if stored.dtype.kind == "M" else unit, len(stored), read)
    channel.metadata = properties
    if stored.dtype.kind == "M":
        channel.metadata["start_time"] = str(stored[0])
    elif "wf_start_time" in properties:
        channel.metadata["start_time"] = properties["wf_start_time"]
    axis = clean_unit(properties.get("wf_xunit_string")) or "s"
    if not converts(axis, "s"):
        channel.metadata["spectrum"] = converts(axis, "Hz")
    elif rate_of(step := properties.get("wf_increment")):
        scale = factor(axis, "s")
        nominal_rate(channel, float(properties["wf_increment"]) * scale)
        if start := properties.get("wf_start_offset"):
            channel.metadata["start_s"] = float(start) * scale
    elif step is None:
        channel.rate_hz = stated_rate(properties)
    return channel


def _reader(tdms: TdmsFile, stored: TdmsChannel, data: BinaryFile, lock: threading.Lock) -> Read:
    if stored.dtype.kind == "M":
        origin = stored[0]
    elif raw := _large_chunks(tdms, stored, data):
        return lambda a, b: stored._scale_data(RawChannelDataChunk.channel_data(raw.read(a, b)))

    def read(start: int, stop: int) -> Samples:
        with lock, _library_warnings([]):  # they repeat those of opening it
            values = stored.read_data(start, stop - start)
        if values.dtype.kind == "M":
            return (values - origin) / np.timedelta64(1, "s")
        return values.astype(float, copy=False)

    return read


def _large_chunks(tdms: TdmsFile, stored: TdmsChannel, data: BinaryFile) -> SegmentedSignal | None:
    """The raw values by their place in the file, if any chunk is large.

    npTDMS loads a whole chunk to return any part of it, and a file that was written in one call
    is one chunk. It has no public way to say where a chunk lies.
    """
    segments = tdms._reader._segments
    if len(stored) * 8 < _LARGE_CHUNK_BYTES / 8 or len(segments) * 4096 > data.size:
        return None
    if not any(s._get_chunk_size() > _LARGE_CHUNK_BYTES for s in segments):
        return None
    pieces = SegmentedSignal()
    for segment in segments:
        objects = [each for each in segment.ordered_objects if each.has_data]
        paths = [each.path for each in objects]
        if stored.path not in paths:
            continue
        if segment.toc_mask & _DAQMX:
            return None
        own, before = objects[paths.index(stored.path)], objects[: paths.index(stored.path)]
        kind = own.data_type.nptype.newbyteorder(">" if segment.toc_mask & _BIG_ENDIAN else "<")
        if segment.toc_mask & _INTERLEAVED:
            offset = sum(each.data_type.size for each in before)
            stride = sum(each.data_type.size for each in objects)
        else:
            offset, stride = sum(each.data_size for each in before), 0
        for chunk in range(segment.num_chunks):
            count, last = own.number_values, segment.final_chunk_lengths_override
            if last is not None and chunk == segment.num_chunks - 1:
                if not segment.segment_incomplete and not stride:
                    return None  # a short last chunk packs its channels more closely
                count = last.get(stored.path, 0)
            start = segment.data_position + chunk * segment._get_chunk_size() + offset
            pieces.add(count, data.values(start, kind, stride))
    return pieces if pieces.samples == len(stored) else None
