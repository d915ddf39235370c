"""Dewesoft's data files, through its own library, which crashes on a file that is cut short."""

from contextlib import ExitStack, suppress
from typing import Any, BinaryIO

import numpy as np

from rig.formats import limits
from rig.formats.headings import clean_unit, unique_names
from rig.formats.libraries import need_extra, unpack_apart
from rig.formats.options import RecordingOptions
from rig.formats.source import left_out
from rig.formats.timebase import examine, stamp
from rig.recording import BLOCK_SAMPLES, Channel, Recording
from rig.result import Source

_WHY_LEFT_OUT = {
    True: "only DewesoftX decodes CAN. There, copy each into a math channel, or export it",
    False: "each sample must be one real number",
}


def read(source: Source, options: RecordingOptions, stack: ExitStack) -> Recording:
    need_extra("dwdatareader", "Dewesoft", source.path)
    source.notes.append("Dewesoft")
    listed, data = unpack_apart(__name__, source.path, stack)
    for can, why in _WHY_LEFT_OUT.items():
        refused = [e["name"] for e in listed if e["samples"] is None and e["can"] == can]
        left_out(source, refused, why)
    channels = []
    for each in listed:
        if samples := each["samples"]:
            at, metadata = each["offset"], {"start_time": each["start_time"]}
            unit, read = clean_unit(each["unit"]), data.values(at + 8, float, 16)
            time = Channel("time", "s", samples, None, data.values(at, float, 16))
            channel = Channel(each["name"], unit, samples, None, read, None, metadata)
            channels.append(stamp(channel, time, examine(time)))
    return Recording(channels, source)


def unpack(path: str, out: BinaryIO) -> list[dict[str, Any]]:
    """Writes each channel as pairs of a time and a value."""
    from dwdatareader import DWChannel, DWError, DWFile

    listed = []
    with DWFile(path) as file:
        stored, start_time = list(file.values()), file.info.start_store_time.isoformat()
        names = unique_names([each.name for each in stored], [each.long_name for each in stored])
        for each, name in zip(stored, names, strict=True):
            about = {"name": name, "unit": each.unit, "offset": out.tell(), "samples": None}
            with suppress(DWError):
                if type(each) is DWChannel and each.array_size == 1:
                    about["samples"] = _copy_channel(each, out, path)
            listed.append(
                about | {"start_time": start_time, "can": each.channel_index[:3] == "CAN"}
            )
    return listed


def _copy_channel(stored: Any, out: BinaryIO, path: str) -> int:
    samples, rate = stored.number_of_samples, stored.sample_rate
    limits.check_declared(8 * samples, path)
    # The library finds a part by its time, and only in a channel that has a rate.
    for start in range(0, samples, BLOCK_SAMPLES if rate else samples or 1):
        part = ((start + 0.5) / rate, None, BLOCK_SAMPLES) if rate else ()
        out.write(np.column_stack(stored.scaled(*part)).data)
    return samples
