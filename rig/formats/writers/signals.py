"""Evenly sampled signals as UFF 58, RPC-III or WAV."""

import json
import struct
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path

import numpy as np

from rig.errors import InputError
from rig.formats.readers.rpc3 import BLOCK_BYTES, KEY_BYTES, RECORD_BYTES
from rig.formats.readers.wav import FLOAT
from rig.formats.recordings import finite_blocks, need_rate
from rig.formats.source import origin
from rig.progress import report_progress
from rig.recording import Channel, Recording, Samples
from rig.units import converts

_UFF_QUANTITIES = {"m": 8, "m/s": 11, "m/s^2": 12, "N": 13, "Pa": 15}
_RPC_FULL_SCALE, _RPC_GROUP = 32752, 2048


def _field(text: str | None, size: int, filler: bytes = b" ") -> bytes:
    """Text on one line in exactly `size` bytes, never cut inside a character."""
    cut = " ".join((text or "").split()).encode(errors="replace")[:size]
    return cut.decode(errors="ignore").encode().ljust(size, filler)


def write_uff(recording: Recording, path: Path) -> None:
    """Dataset 58 as text, in double precision."""
    with path.open("wb") as file:
        for number, channel in enumerate(recording.channels, start=1):
            file.write(_uff_header(channel, number, recording))
            done = 0
            for block in finite_blocks(channel, recording.source):
                lines, rest = divmod(len(block), 4)
                form = ("%20.12E" * 4 + "\n") * lines + "%20.12E" * rest + "\n" * bool(rest)
                # An exponent of three digits would leave no space before a minus sign.
                file.write((form % tuple(np.where(abs(block) < 1e-99, 0, block).tolist())).encode())
                done += len(block)
                report_progress(f"Exporting {channel.name}", done, channel.samples)
            file.write(b"    -1\n")


def _uff_header(channel: Channel, number: int, recording: Recording) -> bytes:
    def axis(quantity: int, label: str, unit: str | None) -> bytes:
        texts = _field(label, 20), _field(unit or "NONE", 20)
        return b"%10d    0    0    0 %s %s" % (quantity, *texts)

    step, start = 1 / need_rate(channel, recording.source), channel.metadata.get("start_s", 0.0)
    quantity = next((n for unit, n in _UFF_QUANTITIES.items() if converts(channel.unit, unit)), 0)
    texts = (channel.name, origin(recording.source), channel.metadata.get("start_time"), "", "")
    records = [
        b"    -1",
        b"    58",
        *(_field(text or "NONE", 80) for text in texts),
        b"    1%10d    0         0 NONE      %10d   0 NONE               0   0" % (number, number),
        b"         4%10d         1%13.5E%13.6E%13.5E" % (channel.samples, start, step, 0),
        axis(17, "Time", "s"),
        axis(quantity, channel.name, channel.unit),
        *[axis(0, "NONE", None)] * 2,
    ]
    return b"\n".join(records) + b"\n"


def _common_rate(recording: Recording, name: str) -> float:
    shapes = {(need_rate(c, recording.source), c.samples) for c in recording.channels}
    if len(shapes) > 1:
        raise InputError(
            f"{recording.source.path}: {name} needs channels of one rate and length. "
            "Choose them with --channel or --step."
        )
    return shapes.pop()[0]


def _frames(recording: Recording, multiple: int) -> Iterator[Samples]:
    """Blocks with a row for each channel, all but the last a multiple of this length."""
    channels, done = recording.channels, 0
    size = multiple * max(1, (1 << 20) // multiple // len(channels))
    for blocks in zip(*(finite_blocks(c, recording.source, size) for c in channels), strict=True):
        yield np.array(blocks)
        done += len(blocks[0])
        report_progress("Exporting", done, channels[0].samples)


def write_rpc3(recording: Recording, path: Path) -> None:
    """16-bit integers, which every RPC reader takes."""
    rate, samples = _common_rate(recording, "RPC-III"), recording.channels[0].samples
    peaks = np.zeros(len(recording.channels))
    for block in _frames(recording, _RPC_GROUP):
        peaks = np.maximum(peaks, abs(block).max(axis=1))
    scales = np.array([float(f"{peak / _RPC_FULL_SCALE or 1:.6E}") for peak in peaks])
    if filling := -samples % _RPC_GROUP:
        recording.source.warnings.append(
            f"RPC-III holds whole frames, so the last value is repeated {filling} more times. "
            "The header's SAMPLES gives the true length."
        )
    with path.open("wb") as file:
        file.write(_rpc_header(recording, rate, scales))
        for block in _frames(recording, _RPC_GROUP):
            filled = np.pad(block, ((0, 0), (0, -block.shape[1] % _RPC_GROUP)), "edge")
            counts = np.rint(filled / scales[:, None]).astype("<i2")
            file.write(counts.reshape(len(scales), -1, _RPC_GROUP).swapaxes(0, 1).tobytes())


def _rpc_header(recording: Recording, rate: float, scales: Samples) -> bytes:
    samples = recording.channels[0].samples
    header: dict[str, object] = {
        "FORMAT": "BINARY", "NUM_HEADER_BLOCKS": 0, "NUM_PARAMS": 0, "FILE_TYPE": "TIME_HISTORY",
        "TIME_TYPE": "RESPONSE", "DATA_TYPE": "SHORT_INTEGER", "DELTA_T": f"{1 / rate:.12E}",
        "CHANNELS": len(scales), "PTS_PER_FRAME": _RPC_GROUP, "PTS_PER_GROUP": _RPC_GROUP,
        "FRAMES": -(-samples // _RPC_GROUP), "SAMPLES": samples, "HALF_FRAMES": 0, "REPEATS": 0,
        "BYPASS_FILTER": 0, "INT_FULL_SCALE": _RPC_FULL_SCALE, "PARTITIONS": 1, "PART.CHAN_1": 1,
        "PART.NCHAN_1": len(scales), "OPERATION": origin(recording.source),
        "DATE": datetime.now().strftime("%d-%m-%Y %H:%M:%S"),
    }  # fmt: skip
    for number, (channel, scale) in enumerate(zip(recording.channels, scales, strict=True), 1):
        own = {"DESC": channel.name, "UNITS": channel.unit or "", "SCALE": f"{scale:.6E}"}
        own |= {"UPPER_LIMIT": "1.0", "LOWER_LIMIT": "-1.0", "MAP": str(number)}
        header |= {f"{key}.CHAN_{number}": value for key, value in own.items()}
    blocks = -(-len(header) * RECORD_BYTES // BLOCK_BYTES)
    header |= {"NUM_HEADER_BLOCKS": blocks, "NUM_PARAMS": len(header)}
    records = (
        _field(key, KEY_BYTES, b"\0")
        + _field(str(value), RECORD_BYTES - KEY_BYTES - 1, b"\0")
        + b"\0"
        for key, value in header.items()
    )
    return b"".join(records).ljust(blocks * BLOCK_BYTES, b"\0")


def write_wav(recording: Recording, path: Path) -> None:
    """32-bit floating point in physical units, so values may pass ±1."""
    source, channels = recording.source, recording.channels
    rate, frame = _common_rate(recording, "WAV"), 4 * len(channels)
    whole, size = round(rate), frame * channels[0].samples
    if abs(whole / rate - 1) > 1e-3:
        raise InputError(
            f"{source.path}: WAV cannot hold a rate of {rate:.6g} Hz. Write .csv or .uff."
        )
    if max(size, whole * frame) > 4e9 or frame > 0xFFFF:
        raise InputError(f"{source.path}: WAV holds at most 4 GB. Choose a part with --end.")
    if abs(whole / rate - 1) > 1e-9:
        source.warnings.append(f"WAV needs whole hertz, so {rate:.8g} Hz is written as {whole} Hz.")
    listed = [{"name": c.name, "unit": c.unit} for c in channels]
    comment = json.dumps({"comment": origin(source), "channels": listed}).encode()
    form = struct.pack("<HHIIHHH", FLOAT, len(channels), whole, whole * frame, frame, 32, 0)
    chunks = (
        _chunk(b"fmt ", form)
        + _chunk(b"fact", struct.pack("<I", channels[0].samples))
        + _chunk(b"LIST", b"INFO" + _chunk(b"ICMT", comment + bytes(2 - len(comment) % 2)))
    )
    with path.open("wb") as file:
        file.write(b"RIFF" + struct.pack("<I", len(chunks) + size + 12) + b"WAVE" + chunks)
        file.write(b"data" + struct.pack("<I", size))
        for block in _frames(recording, 1):
            file.write(block.T.astype("<f4").tobytes())


def _chunk(name: bytes, body: bytes) -> bytes:
    return name + struct.pack("<I", len(body)) + body
