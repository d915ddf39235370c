"""Reads the file under review in a worker process, since a format's library may hang or crash."""

import time
from pathlib import Path
from typing import Any, cast

import numpy as np

from rig.config.parameters import check_settings
from rig.engine.link import LogEvent, RunLink
from rig.errors import InputError
from rig.formats.options import RecordingOptions
from rig.formats.recordings import open_recording, read_recording
from rig.gui.envelope import COLUMNS, extremes, zigzag
from rig.gui.work.jobs import cancellable
from rig.gui.work.messages import MOST_EVENTS, OpenedFile, SignalCurve, SignalPlot
from rig.recording import Channel, Recording, Samples
from rig.result import Source
from rig.store.layout import BUCKET
from rig.store.reader import StoredSamples, is_run_file, open_run

_MOST_BUCKETS = 1 << 17
_READ_SAMPLES = 1 << 21
_GLIMPSE_BITS = 10  # a sketch looks at 2 ** this many buckets
_SKETCH_S = 0.4
_TURN_S = 0.4  # of reading, between two redraws


class ChannelOverview:
    """A channel's minima and maxima, read bit by bit. Time counts from its first sample."""

    def __init__(self, channel: Channel) -> None:
        self._channel, self._stamps = channel, channel.time
        if self._stamps and self._stamps.samples < channel.samples:
            self._stamps = None
        self._origin = float(self._stamps.read(0, 1).sum()) if self._stamps else 0.0
        self._end = float(self._places(max(channel.samples - 1, 0), channel.samples).sum())
        self._size = max(1, -(-channel.samples // _MOST_BUCKETS))
        stored = channel.read if isinstance(channel.read, StoredSamples) else None
        rows = stored.extremes() if stored and channel.samples > COLUMNS * BUCKET else np.empty(0)
        if len(rows):
            self._size = -(-self._size // BUCKET) * BUCKET
        self._x, self._low, self._high = np.full((3, -(-channel.samples // self._size)), np.nan)
        self._glimpsed = np.zeros(len(self._x), bool)
        self._filled = 0
        if not self._stamps:
            self._x = self._places(0, channel.samples, self._size)
        if len(rows):
            self._take(rows)

    @property
    def share(self) -> float:
        """How much of the channel has been read."""
        return self._filled / len(self._x) if len(self._x) else 1.0

    def sketch(self, seconds: float) -> None:
        """Read a little from all along the channel, ever more finely, so that all of it shows."""
        left, deadline = len(self._x) - self._filled, time.monotonic() + seconds
        if left * self._size <= _READ_SAMPLES:
            return
        for turn in range(1 << _GLIMPSE_BITS):
            place = int(f"{turn:0{_GLIMPSE_BITS}b}"[::-1], 2)
            bucket = self._filled + (left - 1) * place // ((1 << _GLIMPSE_BITS) - 1)
            self._read(bucket, bucket + 1)
            self._glimpsed[bucket] = True
            if time.monotonic() > deadline:
                return

    def read_on(self) -> None:
        """Read the next block, if there is one."""
        last = min(self._filled + max(1, _READ_SAMPLES // self._size), len(self._x))
        if last > self._filled:
            self._read(self._filled, last)
        self._filled = last

    def line(self, left: float, right: float) -> SignalCurve:
        """Return the curve between two times, or two sample numbers."""
        # Stamps that step back must not hide what lies between them.
        x = np.fmax.accumulate(self._x[: self._filled] if self._stamps else self._x)
        first = max(int(np.searchsorted(x, left)) - 1, 0)
        last = min(int(np.searchsorted(x, right, "right")) + 1, len(x))
        close = last - first < COLUMNS
        if close:
            x, low = self._samples(first, last, left, right)
            high = low
        else:
            part = slice(first, min(last, self._filled))
            x, low, high = self._x[part], self._low[part], self._high[part]
        size = max(1, len(x) // COLUMNS)
        single = size == 1 and (close or self._size == 1)
        points = (x, low) if single else zigzag(x[::size], *extremes(low, high, size))
        ahead = np.flatnonzero(self._glimpsed)
        ahead = ahead[ahead >= (len(self._x) if close and not self._stamps else self._filled)]
        rough = self._x[ahead], self._low[ahead], self._high[ahead]
        channel, timed = self._channel, bool(self._stamps or self._channel.rate_hz)
        return SignalCurve(channel.name, channel.unit, timed, self._end, *points, single, rough)

    def _samples(self, first: int, last: int, left: float, right: float) -> tuple[Samples, Samples]:
        start, stop = first * self._size, min(last * self._size, self._channel.samples)
        x = self._places(start, stop)
        rising = np.fmax.accumulate(x)
        begin, end = np.searchsorted(rising, left), np.searchsorted(rising, right, "right")
        seen = slice(max(int(begin) - 1, 0), int(end) + 1)
        return x[seen], self._channel.read(start, stop)[seen]

    def _read(self, first: int, last: int) -> None:
        start, stop = first * self._size, min(last * self._size, self._channel.samples)
        samples, part = self._channel.read(start, stop), slice(first, last)
        self._low[part], self._high[part] = extremes(samples, samples, self._size)
        self._x[part] = self._places(start, stop, self._size)

    def _take(self, rows: Samples) -> None:
        """Start from the extremes that a run file holds."""
        merged = self._size // BUCKET
        self._filled = count = len(rows) // merged
        low, high = rows[: count * merged].T
        self._low[:count], self._high[:count] = extremes(low, high, merged)
        step = max(1, _READ_SAMPLES // self._size)
        for first in range(0, count if self._stamps else 0, step):
            last = min(first + step, count)
            self._x[first:last] = self._places(first * self._size, last * self._size, self._size)

    def _places(self, start: int, stop: int, step: int = 1) -> Samples:
        if self._stamps:
            return self._stamps.read(start, stop)[::step] - self._origin
        return np.arange(start, stop, step) / (self._channel.rate_hz or 1.0)


class ReviewReader:
    def __init__(self) -> None:
        self._recording = Recording([], Source("", ""))
        self._overviews: dict[str, ChannelOverview] = {}

    def close(self, link: RunLink) -> None:
        self._recording.close()
        self._recording, self._overviews = Recording([], Source("", "")), {}

    def open(self, link: RunLink, path: str, reading: dict[str, Any]) -> OpenedFile:
        self.close(link)
        opened = OpenedFile()
        if is_run_file(path):
            run, keys = open_run(path), LogEvent.__annotations__
            opened = OpenedFile(status=run.status, reason=run.reason, results=run.results)
            opened.events = [LogEvent(*(e[key] for key in keys)) for e in run.events[-MOST_EVENTS:]]
        if Path(path).suffix.lower() in (".toml", ".xml"):
            return opened
        try:
            options = cast(RecordingOptions, check_settings(open_recording, reading))
            with cancellable(link):
                self._recording = recording = read_recording(path, options, hashed=False)
        except InputError as error:  # a table that holds no signal may still suit a study
            opened.problem = str(error)
            return opened
        opened.channels = [channel.name for channel in recording.channels]
        opened.lacks_unit = not all(channel.unit for channel in recording.channels)
        opened.simulated, opened.warnings = recording.source.simulated, recording.source.warnings
        return opened

    def plot(
        self, link: RunLink, names: list[str], left: float, right: float, read_on: bool
    ) -> SignalPlot:
        """Return the curves between two times. With `read_on`, read more of the file first."""
        new = [name for name in names if name not in self._overviews]
        for name in new:
            self._overviews[name] = overview = ChannelOverview(self._recording[name])
            overview.sketch(_SKETCH_S / len(new))
            overview.read_on()
        overviews = [self._overviews[name] for name in names]
        deadline = time.monotonic() + _TURN_S * read_on
        while time.monotonic() < deadline and any(each.share < 1 for each in overviews):
            min(overviews, key=lambda each: each.share).read_on()
        share = sum(each.share for each in overviews) / len(overviews)
        return SignalPlot([each.line(left, right) for each in overviews], share)


READER = ReviewReader()  # it lasts from one job to the next
