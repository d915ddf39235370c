"""The Bench page: shows each instrument and its reading, and lets the operator zero and jog."""

import json
from collections.abc import Callable
from functools import partial

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QCheckBox, QDoubleSpinBox, QFrame, QGridLayout, QWidget

from rig.engine.link import LiveView, LogEvent
from rig.gui import dialogs
from rig.gui import widgets as w
from rig.gui.draw.tiles import ValueTiles, reading
from rig.gui.pages.log import EventLog
from rig.gui.work.client import ConsoleJob, WorkerClient
from rig.gui.work.messages import BenchInfo, InstrumentInfo, JobReply, JobUpdate
from rig.result import Value

_ZEROED = ("force_gauge", "height_gauge", "stand")
_SOURCES = ("controller", "generator")  # which have no read-out
_ORDER = (*_ZEROED, "meter", *_SOURCES, "daq")
_TALL_PIXELS = 260  # of a card that has room for a larger read-out
_JOG_SHARE = 0.2  # of the sensor's range: the force limit that is offered


class InstrumentCard(QFrame):
    def __init__(self, instrument: InstrumentInfo, zero: Callable[[], None]) -> None:
        super().__init__()
        self.setProperty("look", "card")
        self.state, self.identity = w.label(), w.label(wrap=True)
        self.number, self._unit = w.label(look="big"), w.label(look="title")
        self._unit.setAlignment(Qt.AlignmentFlag.AlignBottom)
        self._unit.setContentsMargins(0, 0, 0, 7)
        self.zero, self._channels = w.button("Zero", zero), ValueTiles(5, big_up_to=3, live=True)
        name = "DAQ" if instrument.role == "daq" else instrument.role.replace("_", " ").capitalize()
        read_out = w.boxed(w.row(self.number, self._unit, w.STRETCH, self.zero))
        look = "warn" if instrument.expired else "muted"
        self.calibration = w.label(instrument.calibration, look, wrap=True)
        head = w.row(w.label(name, "title"), w.STRETCH, self.state)
        about = self.identity, w.label(instrument.address, "muted", wrap=True), self.calibration
        parts = head, w.STRETCH, read_out, self._channels, w.STRETCH, *about
        self.setLayout(w.column(*parts, margin=12, gap=4))
        read_out.setVisible(instrument.role in (*_ZEROED, "meter"))
        self.zero.setVisible(instrument.role in _ZEROED)
        self.show_offline()

    def show_offline(self, cause: str = "") -> None:
        w.say(self.state, "No answer" if cause else "Not connected", "bad" if cause else "idle")
        w.say(self.identity, cause, "")
        self.show_number(Value("", None))
        self.show_channels([])
        self.zero.setEnabled(False)

    def show_reading(self, value: Value, identity: str, channels: list[Value]) -> None:
        w.say(self.state, "Connected", "good")
        w.say(self.identity, identity, "")
        self.show_number(value)
        self.show_channels(channels)
        self.zero.setEnabled(True)

    def show_number(self, value: Value) -> None:
        self.number.setText(str(reading(value, digits=5).value))
        roomy = self.minimumHeight() > _TALL_PIXELS and not isinstance(value.value, str)
        w.restyle(self.number, "huge" if roomy else "big")
        self._unit.setText(value.unit)

    def show_channels(self, values: list[Value]) -> None:
        self.channels = values
        self._channels.draw(values)


class JogBox(QWidget):
    """Jogs the stand by a fixed distance for each press, so a stuck key cannot make it run away."""

    def __init__(self, command: Callable[..., None]) -> None:
        super().__init__()
        self._command = command
        self._ranges: dict[str, float] = {}
        self.step = w.choices((f"{mm:g} mm", mm) for mm in (0.1, 1.0, 10.0))
        self.speed = w.choices((f"{speed:g} mm/s", speed) for speed in (0.5, 1.0, 2.0, 5.0))
        self.sensor, self.limit = w.choices(), QDoubleSpinBox(decimals=2, suffix=" N", minimum=0.01)
        self.step.setCurrentIndex(1)
        self.speed.setCurrentIndex(1)
        self.sensor.currentIndexChanged.connect(self._offer_limit)
        self.up = w.button("▲  Up", partial(self._jog, 1), "primary")
        self.down = w.button("▼  Down", partial(self._jog, -1), "primary")
        rows: dict[str, QWidget] = {"Distance": self.step, "Speed": self.speed}
        rows |= {"Force sensor": self.sensor, "Force limit": self.limit}
        title = w.label("Jog the stand", "heading")
        self.setLayout(w.column(title, w.form(rows), w.row(self.up, self.down)))

    def offer(self, sensors: dict[str, float]) -> None:
        self._ranges = sensors
        self.sensor.clear()
        for name in sensors:
            self.sensor.addItem(f"Load cell '{name}'" if name else "Force gauge", name)

    def _offer_limit(self) -> None:
        if most := self._ranges.get(self.sensor.currentData()):
            self.limit.setMaximum(int(100 * most) / 100)
            self.limit.setValue(_JOG_SHARE * most)

    def _jog(self, way: int) -> None:
        by_mm, speed = way * self.step.currentData(), self.speed.currentData()
        self._command("jog", by_mm, speed, self.limit.value(), self.sensor.currentData())


class BenchPage(QWidget):
    changed = Signal()

    def __init__(self, engine: WorkerClient, background: WorkerClient) -> None:
        super().__init__()
        self._engine, self._background = engine, background
        self.info: BenchInfo | None = None
        self.cards: dict[str, InstrumentCard] = {}
        self._rows = 0
        self._session: ConsoleJob | None = None
        self.file = dialogs.FileChoice("benches")
        self.simulate = QCheckBox("Simulate the instruments")
        self.file.prefer("simulated")
        self.simulate.setChecked(True)
        self.name, self.message = w.label(look="title", wrap=True), w.notice()
        self.link = w.button("Connect", self._toggle, "primary")
        self.jog, self.log = JogBox(self._command), EventLog()
        self._grid = QGridLayout()
        choice = w.label("Bench", "heading"), self.file, self.name, self.simulate, self.link
        side = w.card(*choice, self.message, self.jog, self.log, grow=self.log)
        cards = w.boxed(w.column(self._grid, w.STRETCH))
        cards.setObjectName("pages")
        self.setLayout(w.page((side, 340), w.scrolling(cards)))
        self.file.box.currentIndexChanged.connect(self.load)
        self.simulate.toggled.connect(self._refresh)
        engine.changed.connect(self._refresh)
        self._refresh()

    @property
    def connected(self) -> bool:
        return self._session is not None

    @property
    def simulated(self) -> bool:
        return self.simulate.isChecked() or bool(self.info and self.info.simulated)

    @property
    def unsafe(self) -> bool:
        """Whether the page shows a stop that was not confirmed."""
        return bool(self.message.text()) and self.message.property("look") == "danger"

    def resizeEvent(self, event: object = None) -> None:
        for role, card in self.cards.items():
            if role not in _SOURCES:
                card.setMinimumHeight((self.height() - 40) // max(self._rows, 2))

    def load(self) -> None:
        self.info = None
        self._refresh()
        path = self.file.path
        done = partial(self._described, path)
        self._background.start(ConsoleJob("manual:describe_bench", (path,), done))

    def release(self) -> None:
        """Make the instruments safe and free their ports."""
        if self._session and self._engine.job is self._session:
            self._engine.tell("end")
        elif self._session:
            self._engine.cancel(self._session)

    def _described(self, path: str | None, reply: JobReply) -> None:
        if path != self.file.path or self.connected:
            return
        self.info = info = reply.value
        w.say(self.message, reply.error)
        w.empty(self._grid)
        self.name.setText(info.name if info else "")
        instruments = sorted(info.instruments if info else [], key=lambda s: _ORDER.index(s.role))
        self.cards = {
            s.role: InstrumentCard(s, partial(self._command, "zero", s.role)) for s in instruments
        }
        self._place_cards()
        self.jog.offer(info.sensors if info else {})
        self._refresh()

    def _place_cards(self) -> None:
        """Place the cards, in pairs if there are many. The DAQ has a row to itself."""
        cards = [card for role, card in self.cards.items() if role != "daq"]
        across = 1 + (len(self.cards) > 2)
        rows = [cards[first : first + across] for first in range(0, len(cards), across)]
        rows += [[self.cards["daq"]]] if "daq" in self.cards else []
        for line, pair in enumerate(rows):
            for place, card in enumerate(pair):
                self._grid.addWidget(card, line, place, 1, 3 - len(pair))
                self._grid.setColumnStretch(place, 1)
        self._rows = len(rows)
        self.resizeEvent()

    def _toggle(self) -> None:
        if self.connected:
            self.release()
            return
        w.say(self.message, "Connecting…", "idle")
        arguments = self.file.path, self.simulate.isChecked()
        assert self.info
        wired = ["stand"] if "stand" in self.cards and not self.simulate.isChecked() else []
        rescue = self.info.file, wired
        job = ConsoleJob("manual:operate_bench", arguments, self._ended, self._watch, rescue)
        self._session = job
        self._engine.start(job)
        self._refresh()

    def _command(self, *command: object) -> None:
        if self._session and self._engine.job is self._session:
            w.say(self.message, "")
            self._engine.tell("command", json.dumps(command))

    def _watch(self, update: JobUpdate) -> None:
        if update.trouble:
            w.say(self.message, update.trouble, "danger")
        elif update.live and update.live.specimens:
            self._show(update.live)
        elif update.live:
            self._show_move(update.live)
        for event in update.messages:
            if isinstance(event, LogEvent):
                self.log.add(event)
                if event.level != "info":
                    look = "danger" if event.level == "abort" else "warn"
                    w.say(self.message, event.message, look)

    def _show(self, live: LiveView) -> None:
        if self.message.property("look") == "idle":
            w.say(self.message, "")
        values = {value.label: value for value in live.readouts}
        for role, card in self.cards.items():
            if role not in values:
                card.show_offline(live.specimens.get(role, ""))
                continue
            own = [v for v in live.readouts if v.label.startswith(f"{role}/")]
            channels = [Value(v.label.partition("/")[2], v.value, v.unit) for v in own]
            card.show_reading(values[role], live.specimens[role], channels)
        self.jog.setEnabled("stand" in values)

    def _show_move(self, live: LiveView) -> None:
        """Show a jog's force and travel, and blank the read-outs that it does not read."""
        (force, travel), cell = live.readouts, self.jog.sensor.currentData()
        self.jog.setEnabled(False)
        known = {"stand": travel}
        if not cell and isinstance(force.value, float):
            known["force_gauge"] = Value("", -force.value, "N")  # it reads a push as positive
        for role, card in self.cards.items():
            card.show_number(known.get(role, Value("", None)))
            card.zero.setEnabled(False)
            read = {cell: force.value}
            card.show_channels([Value(v.label, read.get(v.label), v.unit) for v in card.channels])

    def _ended(self, reply: JobReply) -> None:
        self._session, rescued = None, reply.value
        if rescued:
            w.say(self.message, rescued.details, "bad" if rescued.safe else "danger")
        elif (reply.error and not self.unsafe) or self.message.property("look") == "idle":
            w.say(self.message, w.without_flags(reply.error))
        for card in self.cards.values():
            card.show_offline()
        self._refresh()

    def _refresh(self) -> None:
        job = self._engine.job
        running = bool(job and job.name != "jobs:warm_up" and not self.connected)
        idle = "In use by the run" if running else "Connect"
        self.link.setText("Disconnect" if self.connected else idle)
        self.jog.setEnabled(self.connected and self.jog.isEnabled())
        self.link.setEnabled(self.info is not None and not running)
        self.file.setEnabled(not self.connected)
        self.simulate.setEnabled(not self.connected)
        self.jog.setVisible(bool("stand" in self.cards and self.info and self.info.sensors))
        self.changed.emit()
