"""Reads the file under review, in a worker process, since a format's library may hang or crash."""

import time
from pathlib import Path
from typing import Any, cast

from rig.config.parameters import check_settings
from rig.engine.link import LogEvent, RunLink
from rig.errors import InputError
from rig.formats.options import RecordingOptions
from rig.formats.recordings import open_recording, read_recording
from rig.gui.work.jobs import cancellable
from rig.gui.work.messages import MOST_EVENTS, OpenedFile, SignalPlot
from rig.gui.work.overview import ChannelOverview
from rig.recording import Recording
from rig.result import Source
from rig.store.reader import is_run_file, open_run

_SKETCH_S = 0.4
_TURN_S = 0.4  # of reading, between two redraws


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
