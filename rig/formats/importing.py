"""Copies a recording into a new run file."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from rig.errors import InputError
from rig.formats.headings import unique_names
from rig.formats.options import RecordingOptions
from rig.formats.readers import text
from rig.formats.recordings import read_recording
from rig.formats.source import detect_format
from rig.formats.storage import ColumnSink, filled_length
from rig.formats.timebase import sampled_together
from rig.progress import report_progress
from rig.recording import Channel, Recording, Samples
from rig.result import Source
from rig.store.writer import LONGEST_CHUNK, RecordWriter, RunWriter, create_run, refuse_existing

_GATHERED_SAMPLES = 1 << 20  # of all columns together
SHORTEST_CHUNK = 1024  # with fewer rows at a time, the temporary folder is the quicker way


def import_file(path: str, out: Path, options: RecordingOptions) -> Recording:
    """Makes one record of the kind "import", and returns the closed recording.

    If anything fails, no file is left.
    """
    refuse_existing(out)
    kind, target = detect_format(path), _ImportWriter(out)
    if kind == "run":
        raise InputError(f"{path}: this is a run file already. Use it without importing.")
    whole_text = kind == "text" and not any(map(options.get, ("channel", "start", "end")))
    reader = partial(text.read, divert=target.divert) if whole_text else None
    try:
        with read_recording(path, options, reader) as recording:
            target.finish(recording)
    except BaseException:
        target.discard()
        raise
    return recording


class _ImportWriter:
    """The run file, which is made once it is known whether its source is simulated."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._run: RunWriter | None = None
        self._record: RecordWriter
        self._declared: set[str] = set()

    def divert(self, source: Source, names: list[str]) -> dict[str, ColumnSink]:
        """Takes columns of text as they are parsed, which spares a copy of each."""
        # Some sixteen chunks or more, since the last is stored whole however little it holds.
        samples = min(Path(source.path).stat().st_size // 256, _GATHERED_SAMPLES)
        chunk = min(samples // (len(names) + 1), LONGEST_CHUNK)
        if chunk < SHORTEST_CHUNK:
            return {}
        self._open(source)
        return {name: _ColumnWriter(self, name, chunk) for name in names}

    def write(self, name: str, block: Samples, samples: int) -> None:
        """The first block declares its channel, as one of this many `samples`."""
        assert self._run
        if name not in self._declared:
            self._declared.add(name)
            self._record.add_channel(name, None, samples=samples)
        self._record.append({name: block})
        self._run.catch_up()

    def finish(self, recording: Recording) -> None:
        run = self._run or self._open(recording.source)
        run.put("import", {"source": recording.source, "metadata": recording.metadata})
        clocks, clock_of = _clocks(recording.channels)
        channels = recording.channels + clocks
        self._copy([channel for channel in channels if channel.name not in self._declared])
        for order, channel in enumerate(channels, start=1):
            self._record.describe(channel, order, clock_of.get(channel.name))
        self._record.close()
        if not run.finish("complete"):
            raise InputError(run.error or f"{self._path}: could not be written in full.")

    def discard(self) -> None:
        if self._run:
            self._run.close()
            self._path.unlink(missing_ok=True)

    def _open(self, source: Source) -> RunWriter:
        self._run = create_run(self._path, simulated=source.simulated, durable=False)
        self._record = self._run.record("import", "import", Path(source.path).stem)
        return self._run

    def _copy(self, channels: list[Channel]) -> None:
        done, total = 0, sum(channel.samples for channel in channels)
        for channel in channels:
            for block in channel.blocks() if channel.samples else [np.empty(0)]:
                self.write(channel.name, block, channel.samples)
                done += len(block)
                report_progress("Importing", done, total)


class _ColumnWriter:
    """Gathers whole chunks: the rest of one that is half stored would go through the commit log."""

    def __init__(self, target: _ImportWriter, name: str, chunk: int) -> None:
        self._write = partial(target.write, name, samples=chunk)
        self._chunk = np.empty(chunk)
        self._samples = self._empty = 0  # empty cells count only once a number follows them

    def append(self, values: Samples) -> None:
        if filled := filled_length(values):
            if self._empty:
                self._gather(np.broadcast_to(np.nan, self._empty))
            self._gather(values[:filled])
            self._empty = 0
        self._empty += len(values) - filled

    def channel(self, name: str, unit: str | None) -> Channel:
        if rest := self._samples % len(self._chunk):
            self._write(self._chunk[:rest])
        return Channel(name, unit, self._samples, None, _not_kept)

    def _gather(self, values: Samples) -> None:
        while len(values):
            room = self._chunk[self._samples % len(self._chunk) :]
            count = min(len(room), len(values))
            room[:count], values = values[:count], values[count:]
            self._samples += count
            if count == len(room):
                self._write(self._chunk)


def _not_kept(start: int, stop: int) -> Samples:
    raise RuntimeError("these samples went straight to the run file")


def _clocks(channels: list[Channel]) -> tuple[list[Channel], dict[str, str]]:
    """The stamps of the channels that are uneven, and the name of each such channel's stamps."""
    groups = sampled_together([channel for channel in channels if channel.time])
    names = unique_names([channel.name for channel in channels] + ["time"] * len(groups))
    clocks = []
    clock_of: dict[str, str] = {}
    for group, name in zip(groups, names[len(channels) :], strict=True):
        assert group.time
        clocks.append(replace(group.time, name=name, metadata={}))
        clock_of |= {channel.name: name for channel in group.channels}
    return clocks, clock_of
