"""Lets the operator drag a spec's breakpoints, and shows its new level, damage and peaks."""

from functools import partial
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QSignalBlocker, QTimer
from PySide6.QtWidgets import QWidget

from analysis.vibration.psd import Psd
from analysis.vibration.tailoring import assess
from rig.figures import Axis, Figure, Plot, Series
from rig.gui import dialogs
from rig.gui import widgets as w
from rig.gui.draw.axes import colour_of
from rig.gui.draw.figure import FigureGrid
from rig.gui.draw.tiles import ValueTiles
from rig.gui.work.client import ConsoleJob, WorkerClient
from rig.gui.work.messages import JobReply
from rig.result import Result, Table, Value

_FREQUENCY = Axis("Frequency", "Hz", log=True)
_LEAST_GAP = 0.005  # decades between two breakpoints
_REACH = 4.0  # decades by which a level may be dragged
_SLACK_DB = 0.005  # of rounding
_GOOD = "The test does at least the field's damage at every frequency, with no higher peaks."


def judge(spec: Result, channel: dict[str, Any], breakpoints: list[list[float]]) -> Result:
    """Compare edited breakpoints with the field data of one of a spec's channels."""
    hz, srs = (np.array(channel[key], dtype=float) for key in ("frequency_hz", "field_srs_g"))
    test = {key: spec[key] for key in ("duration_s", "b", "q")}
    target = np.array(channel["target_fds"], dtype=float)
    check, psd = assess(breakpoints, hz, target, srs, **test), Psd.from_breakpoints(breakpoints)
    ratio, peaks = check.fds / target, float(check.ers_over_srs.max())
    warnings = []
    if (least_db := float(check.over_test_db.min())) < -_SLACK_DB:
        where = hz[ratio.argmin()]
        warnings.append(f"Under-test: the level is {-least_db:.2f} dB too low at {where:.4g} Hz.")
    if peaks > 1:
        where = hz[check.ers_over_srs.argmax()]
        warnings.append(f"Over-test: the ERS is above the field's SRS, most at {where:.4g} Hz.")
    level = [
        Series("Spec", hz, channel["psd_g2_per_hz"], "dashed", colour=2),
        Series("Breakpoints", psd.frequency_hz, psd.g2_per_hz, colour=1),
    ]
    damage = [Series("", hz, np.ones_like(hz), "dashed", colour=7), Series("", hz, ratio, colour=1)]
    extreme = [
        Series("Field SRS", hz, srs, colour=0),
        Series("Test ERS", hz, check.ers_g, colour=1),
    ]
    figures: list[Figure] = [
        Plot("Test PSD", _FREQUENCY, Axis("PSD", "g²/Hz", log=True), level),
        Plot("FDS ratio", _FREQUENCY, Axis("Test over target", log=True), damage),
        Plot("Extreme response", _FREQUENCY, Axis("Acceleration", "g", log=True), extreme),
    ]
    values = {"name": channel["name"], "breakpoints": breakpoints, "grms": check.grms}
    return Result(
        f"{spec.title}, {channel['name']}, with edited breakpoints",
        values | test | {"fds_ratio_min": float(ratio.min()), "ers_over_srs_max": peaks},
        [
            Value("Level", check.grms, "g rms"),
            Value("Lowest FDS ratio", float(ratio.min())),
            Value("Median FDS ratio", float(np.median(ratio))),
            Value("Highest ERS / SRS", peaks),
        ],
        [Table("Breakpoints", ["Frequency (Hz)", "PSD (g²/Hz)"], breakpoints)],
        figures,
        ["The breakpoints were moved in the console, and judged against the spec's own target."],
        warnings,
        spec.inputs,
        study="spec-edit",
        settings=spec.settings,
    )


class SpecEditor(QWidget):
    def __init__(self, background: WorkerClient) -> None:
        super().__init__()
        self._background = background
        self.spec: Result | None = None
        self.judged: Result | None = None
        self.edits: dict[int, Result] = {}  # by channel
        self.handles: list[Any] = []
        self._points: list[list[float]] = []
        self.axis, self.tiles, self.figures = w.choices(), ValueTiles(4, live=True), FigureGrid()
        self.axis.setMinimumWidth(140)
        self.axis.activated.connect(self._show_axis)
        self.verdict, self._where = w.notice(), w.label(look="muted")
        save = partial(dialogs.ask_new_file, self, "Save the profile", "profile.toml", self.save)
        buttons = w.button("Reset", self._reset), w.button("Save profile…", save)
        tools = w.row(w.label("Axis"), self.axis, self._where, w.STRETCH, *buttons)
        parts = tools, self.tiles, self.figures, self.verdict
        self.setLayout(w.column(*parts, grow=self.figures, margin=w.UNDER_TABS))
        self._soon = QTimer(self, interval=0, singleShot=True)
        self._soon.timeout.connect(self._judge)

    def edit(self, spec: Result | None) -> None:
        self.spec, self.edits = spec, {}
        self.axis.clear()
        if spec:
            self.axis.addItems([channel["name"] for channel in spec["channels"]])
            self._show_axis()

    def save(self, path: str) -> None:
        self._background.start(ConsoleJob("jobs:save_profile", (self.judged, path), self._saved))

    def _saved(self, reply: JobReply) -> None:
        text = reply.error or f"Wrote {' and '.join(reply.value)}."
        warnings = self.judged.warnings if self.judged else []  # saving does not make it good
        look = "bad" if reply.error else "warn" if warnings else "good"
        w.say(self.verdict, " ".join([text, *warnings]), look)

    def _channel(self) -> dict[str, Any]:
        assert self.spec
        return self.spec["channels"][self.axis.currentIndex()]

    def _reset(self) -> None:
        self.edits.pop(self.axis.currentIndex(), None)
        self._show_axis()

    def _show_axis(self) -> None:
        source = self.edits.get(self.axis.currentIndex()) or self._channel()
        self._points = [list(pair) for pair in source["breakpoints"]]
        self._where.setText("Drag a breakpoint.")
        self.figures.draw([])
        self._judge()
        plot, places = self.figures.views[0].plot, np.log10(self._points)
        low, high = places.min(axis=0), places.max(axis=0)
        # The axes hold still under the pointer.
        plot.setRange(xRange=(low[0], high[0]), yRange=(low[1] - 0.4, high[1] + 0.4), padding=0.03)
        self.handles = []
        colour = colour_of(1)
        look = {"pen": pg.mkPen(colour, width=2), "hoverPen": colour, "hoverBrush": colour}
        for index, place in enumerate(places):
            handle = pg.TargetItem(tuple(place), size=11, symbol="o", brush="w", **look)
            handle.sigPositionChanged.connect(partial(self._drag, index))
            plot.addItem(handle, ignoreBounds=True)
            self.handles.append(handle)

    def _drag(self, index: int, handle: Any) -> None:
        first = np.log10(self._channel()["breakpoints"])
        ends = [first[0, 0] - 0.3, *np.log10(self._points)[:, 0], first[-1, 0] + 0.3]
        x = min(max(handle.pos().x(), ends[index] + _LEAST_GAP), ends[index + 2] - _LEAST_GAP)
        x = x if ends[index] < x else ends[index + 1]  # its neighbours leave it no room
        y = np.clip(handle.pos().y(), first[index, 1] - _REACH, first[index, 1] + _REACH)
        hz, level = self._points[index] = [float(f"{10**x:.4g}"), float(f"{10**y:.4g}")]
        with QSignalBlocker(handle):
            handle.setPos(*np.log10([hz, level]))
        self._where.setText(f"{hz:g} Hz, {level:g} g²/Hz")
        self._soon.start()

    def _judge(self) -> None:
        if self.spec is None:
            return
        channel, points = self._channel(), [list(pair) for pair in self._points]
        self.judged = judged = judge(self.spec, channel, points)
        if points != [list(pair) for pair in channel["breakpoints"]]:
            self.edits[self.axis.currentIndex()] = judged
        self.tiles.draw(judged.headline)
        self.figures.draw(judged.figures)
        w.say(
            self.verdict, " ".join(judged.warnings) or _GOOD, "warn" if judged.warnings else "good"
        )
