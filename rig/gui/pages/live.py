"""Shows a running step's read-outs, plots and specimens."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QGridLayout, QLabel, QSizePolicy, QWidget

from rig.engine.link import LiveView, StepFinished
from rig.gui import widgets as w
from rig.gui.draw.figure import FigureGrid
from rig.gui.draw.scope import ScopeView
from rig.gui.draw.tiles import ValueTiles
from rig.gui.envelope import LiveTrace
from rig.gui.pages.prompt import Tell, guides
from rig.gui.work.messages import JobUpdate

_SPANS_S = {"10 s": 10.0, "1 s": 1.0, "0.1 s": 0.1, "10 min": 600.0}
_UPDATES_PER_FIGURE = 4  # beside moving traces, spectra need no more


class LivePane(QWidget):
    def __init__(self, tell: Tell) -> None:
        super().__init__()
        self._tell = tell
        self.live = LiveView()
        self._traces: list[LiveTrace] = []
        self._task, self._updates, self._fresh = -1, 0, False
        self.tiles = ValueTiles(9, big_up_to=4, live=True)
        self.figures, self.scope = FigureGrid(lead=True), ScopeView()
        self.specimens: dict[str, QLabel] = {}
        self._chips, self._commands = QGridLayout(), w.choices()
        self._offered: dict[str, str] = {}
        self._commands.setMinimumWidth(190)
        self._commands.setFocusPolicy(Qt.FocusPolicy.NoFocus)  # or an arrow key fails a specimen
        self._commands.activated.connect(self._command)
        self.span = w.choices(_SPANS_S.items())
        self.span.currentIndexChanged.connect(lambda: tell("span", self.span.currentData()))
        self.alarm, self._count = w.notice(), w.label(look="muted")
        self._waiting = w.placeholder("A step's read-outs and plots appear here while it measures.")
        self.tools = w.boxed(w.row(self._commands, self._count, self.span))  # beside the tabs
        states = w.row(self._chips, self.alarm, grow=self.alarm)
        states.addStretch()
        self.scope.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        views = (self._waiting, 1000), (self.figures, 740), (self.scope, 260)
        self.setLayout(w.column(self.tiles, states, *views, w.STRETCH, margin=w.UNDER_TABS, gap=6))
        self.clear()

    def showEvent(self, event: object) -> None:
        self._draw()

    def clear(self) -> None:
        self.live, self._traces, self._task, self._fresh = LiveView(), [], -1, True
        self._over = False
        self._draw()

    def watch(self, update: JobUpdate) -> None:
        if update.progress and update.progress.index != self._task and update.live:
            self._task, self._traces = update.progress.index, []
        if update.traces is not None:
            self._traces = update.traces
        if live := update.live:
            if not (live.figures or live.specimens or self._traces or self.live.specimens):
                live.figures = self.live.figures  # a move between two pulls leaves their curves
            self.live, self._fresh, self._over = live, True, False
        if any(isinstance(message, StepFinished) for message in update.messages):
            self._end_step()
        self._updates += 1
        if self.isVisible():
            self._draw()

    def end(self) -> None:
        self._end_step()
        for value in self.live.readouts:
            if value.id == "state":  # a run that is cut short may have sent no last state
                value.value = "ended"
        self._draw()

    def _end_step(self) -> None:
        """Remove the guidance and commands of a step that has ended."""
        self._over, self.live.guidance, self.live.commands = True, "", {}

    def _draw(self) -> None:
        live, traces = self.live, self._traces
        self.tiles.draw(live.readouts)
        self._show_specimens(live.specimens)
        self._offer({} if guides(live) else live.commands)
        w.say(self.alarm, "" if guides(live) else live.guidance, "warn")
        if self._fresh and (self._over or not traces or self._updates % _UPDATES_PER_FIGURE == 0):
            self._fresh = False
            self.figures.draw(live.figures[:4])
        self.figures.setVisible(bool(live.figures))
        for part in (self.scope, self._count, self.span):
            part.setVisible(bool(traces))
        self.tiles.setEnabled(not self._over)  # greyed, since the values are no longer current
        self._waiting.setVisible(not (live.readouts or traces))
        if traces:
            # Beside figures there is room for four, and the last is a shaker's drive.
            traces = sorted(
                traces, key=lambda t: t.name.startswith("drive") * (1 + (t.unit == "V"))
            )
            drawn = traces[:-1][:3] + traces[-1:] if live.figures else traces
            self.scope.draw(drawn, self.span.currentData(), stacked=not live.figures)
            count = len(self.scope.traces)
            some = f", {count} of {len(traces)} channels" if count < len(traces) else ""
            self._count.setText(f"Time traces{some}")

    def _show_specimens(self, states: dict[str, str]) -> None:
        if list(states) != list(self.specimens):
            w.empty(self._chips)
            self.specimens = {name: w.label() for name in states}
            for index, chip in enumerate(self.specimens.values()):
                self._chips.addWidget(chip, *divmod(index, 8))
        for name, state in states.items():
            word = state.partition(":")[0]
            look = {"intact": "good", "failed": "bad"}.get(word, "warn")
            w.say(self.specimens[name], f"{name}: {word}", look)
            w.tip(self.specimens[name], state)

    def _offer(self, commands: dict[str, str]) -> None:
        """Offer rare commands, such as failing a specimen, in a list that needs two clicks."""
        self._commands.setVisible(bool(commands))
        if commands != self._offered:
            self._offered = commands
            self._commands.clear()
            for command, text in {"": "Report a failure…", **commands}.items():
                self._commands.addItem(text, command)

    def _command(self) -> None:
        if command := self._commands.currentData():
            self._tell("command", command)
        self._commands.setCurrentIndex(0)
