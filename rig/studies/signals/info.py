"""What a file holds."""

import math
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Unpack

import numpy as np

from rig.figures import Axis, Figure, Plot, Series
from rig.formats.options import RecordingOptions
from rig.formats.readers.run import record_channels
from rig.formats.recordings import open_recording, unknowns
from rig.formats.source import detect_format
from rig.formats.timebase import ChannelGroup
from rig.progress import report_progress
from rig.recording import BLOCK_SAMPLES, Channel, Samples
from rig.result import Result, Table, Value
from rig.store.reader import Run, open_run
from rig.studies.study import File, study

_PLOTTED_CHANNELS = 8
_PLOTTED_POINTS = 1000
_COLUMNS = {
    "name": "Channel", "unit": "Unit", "samples": "Samples", "rate_hz": "Rate (Hz)",
    "duration_s": "Duration (s)", "mean": "Mean", "rms": "RMS", "min": "Min", "max": "Max",
}  # fmt: skip


@study(outputs=None)
def info(file: File, **reading: Unpack[RecordingOptions]) -> Result:
    """List a file's channels, how it was read, and a run's status.

    FILE is a run file, a recording or a table of numbers. A run may be interrupted or still
    running. The RMS value includes the mean.

    Example:
      rig info ride.tdms --plot ride.png
    """
    run = open_run(Path(file)) if detect_format(str(file)) == "run" else None
    if run and not reading.get("channel"):
        # Named, so that the channels of time stamps are listed too.
        reading["channel"] = [c.name for c in record_channels(run.select(reading.get("step")))]
    with open_recording(file, **reading) as recording:
        result = Result(f"Contents of {Path(file).name}", {}, inputs=[recording.source])
        channels, done = recording.channels, 0
        total, described = sum(channel.samples for channel in channels), []
        for channel in channels:
            summary = _ChannelSums(stretch=max(1, -(-channel.samples // _PLOTTED_POINTS)))
            for block in channel.blocks():
                summary.add(block)
                done += len(block)
                report_progress("Reading the channels", done, total)
            described.append(_describe(channel, summary))
            if empty := channel.samples - summary.count:
                result.warnings.append(f"'{channel.name}': {empty:,} empty samples are left out.")
            if summary.count and len(result.figures) < _PLOTTED_CHANNELS:
                result.figures.append(_plot(channel, summary))
    recording.source.warnings += unknowns(channels)
    result.values = {"channels": described, "metadata": recording.metadata}
    rows = [[channel[key] for key in _COLUMNS] for channel in described]
    result.tables = [Table("Channels", list(_COLUMNS.values()), rows)]
    if run:
        _add_run(run, result)
    if facts := [[key, str(value)] for key, value in recording.metadata.items()]:
        result.tables.append(Table("Metadata", ["Key", "Value"], facts))
    return result


@dataclass
class _ChannelSums:
    """Sums over the finite samples, and the least and greatest of each stretch of them."""

    stretch: int
    seen: int = 0
    count: int = 0
    total: float = 0.0
    squares: float = 0.0
    low: Samples = field(default_factory=lambda: np.full(_PLOTTED_POINTS, np.nan))
    high: Samples = field(default_factory=lambda: np.full(_PLOTTED_POINTS, np.nan))

    def add(self, block: Samples) -> None:
        finite = block
        if not (good := np.isfinite(block)).all():
            finite, block = block[good], np.where(good, block, np.nan)
        with np.errstate(all="ignore"):
            self.total += float(finite.sum())
            self.squares += float(np.square(finite).sum())
        starts = np.arange(-(self.seen % self.stretch), len(block), self.stretch).clip(0)
        at = slice(self.seen // self.stretch, self.seen // self.stretch + len(starts))
        self.low[at] = np.fmin(self.low[at], np.fmin.reduceat(block, starts))
        self.high[at] = np.fmax(self.high[at], np.fmax.reduceat(block, starts))
        self.seen += len(block)
        self.count += len(finite)


def _describe(channel: Channel, summary: _ChannelSums) -> dict[str, Any]:
    count = summary.count
    return {
        "name": channel.name,
        "unit": channel.unit,
        "samples": channel.samples,
        "rate_hz": channel.rate_hz,
        "duration_s": _duration(channel),
        "start_time": channel.metadata.get("start_time") or None,
        "mean": summary.total / count if count else None,
        "rms": math.sqrt(summary.squares / count) if count else None,
        "min": float(np.nanmin(summary.low)) if count else None,
        "max": float(np.nanmax(summary.high)) if count else None,
    }


def _duration(channel: Channel) -> float | None:
    if channel.rate_hz:
        return channel.samples / channel.rate_hz
    if (time := channel.time) and (last := min(time.samples, channel.samples)):
        return float(time.read(last - 1, last)[0] - time.read(0, 1)[0])
    return None


def _plot(channel: Channel, summary: _ChannelSums) -> Figure:
    x: Any = np.arange(0, channel.samples, summary.stretch)
    axis = Axis("Sample")
    if (time := ChannelGroup([channel]).time) and time.samples >= channel.samples:
        size = summary.stretch * max(1, BLOCK_SAMPLES // summary.stretch)
        if size <= BLOCK_SAMPLES:
            x = np.concatenate([block[:: summary.stretch] for block in time.blocks(size)])[: len(x)]
        else:
            x = np.array([time.read(at, at + 1)[0] for at in x])
        axis = Axis("Time", "s")
    low, high = summary.low[: len(x)], summary.high[: len(x)]
    if summary.stretch > 1:  # a line through each stretch's two extremes hides no peak
        x, low = np.repeat(x, 2), np.column_stack([low, high]).ravel()
    return Plot(channel.name, axis, Axis(channel.name, channel.unit or ""), [Series("", x, low)])


def _to_the_second(timestamp: str) -> str:
    return re.sub(r"T([\d:]+)\.\d+", r" \1 ", timestamp)


def _add_run(run: Run, result: Result) -> None:
    keys = ("name", "step", "kind", "specimen", "status")
    records = [{key: getattr(record, key) for key in keys} for record in run.records]
    about = {"status": run.status, "reason": run.reason, "started": run.started, "ended": run.ended}
    names = list(run.results)
    result.values |= about | {"records": records, "results": names}
    about |= {key: _to_the_second(about[key]) for key in ("started", "ended")}
    about["results"] = ", ".join(names)
    result.headline = [Value(key.capitalize(), text) for key, text in about.items() if text]
    rows = [list(record.values()) for record in records]
    columns = ["Record", "Step", "Kind", "Specimen", "Status"]
    result.tables.append(Table("Records", columns, rows, id="records"))
