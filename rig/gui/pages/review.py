"""The Review page: shows a run's or a recording's signals and results, and runs studies on it."""

from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import QSignalBlocker, Qt, QUrl, Signal
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import QLineEdit, QListWidget, QListWidgetItem, QTabWidget, QWidget

from rig.gui import dialogs
from rig.gui import widgets as w
from rig.gui.draw.result import ResultView
from rig.gui.draw.scope import MOST_TRACES
from rig.gui.draw.signals import SignalView
from rig.gui.pages.log import EventLog
from rig.gui.pages.spec_editor import SpecEditor
from rig.gui.pages.study_form import StudyForm
from rig.gui.work.client import ConsoleJob, WorkerClient
from rig.gui.work.messages import JobReply, JobUpdate, OpenedFile, RunEnding
from rig.result import Result

_HINTS = {
    "unit": "such as g",
    "rate": "such as 2 kHz",
    "sheet": "name of the sheet",
    "header": "line number, or 0",
    "delimiter": "; or tab",
    "decimal": "point or comma",
    "encoding": "such as big5",
}
_FIRST_SHOWN = 4
_INVITATION = "Drop a run file or any recording on this window, or press Open."
_NO_SIGNALS = "There are no signals to draw. Choose a study for this file on the right."
_LOOKS = {"complete": "good", "failed": "warn", "running": "idle"}
_LAB_FILE = "lab.toml"


class ReadingForm(QWidget):
    """Asks for a unit, rate or layout that is missing or misread. Plots and studies use them."""

    changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.fields = {name: QLineEdit(placeholderText=hint) for name, hint in _HINTS.items()}
        self._rows = w.boxed(w.form({k.capitalize(): edit for k, edit in self.fields.items()}))
        self.unfold = w.button("How to read the file", lambda: None)
        self.unfold.setCheckable(True)
        self.unfold.toggled.connect(self._rows.setVisible)
        self._rows.hide()
        self.setLayout(w.column(self.unfold, self._rows))
        for edit in self.fields.values():
            edit.editingFinished.connect(self._edited)

    def values(self) -> dict[str, str]:
        return {name: edit.text().strip() for name, edit in self.fields.items()}

    def clear(self) -> None:
        self.unfold.setChecked(False)
        for edit in self.fields.values():
            edit.setText("")

    def _edited(self) -> None:
        if edited := [edit for edit in self.fields.values() if edit.isModified()]:
            for edit in edited:
                edit.setModified(False)
            self.changed.emit()


class ReviewPage(QWidget):
    changed = Signal()
    resume = Signal(str)

    def __init__(self, background: WorkerClient, reader: WorkerClient) -> None:
        super().__init__()
        self._background, self._reader = background, reader
        self.paths: list[str] = []
        self.opened = OpenedFile()
        self.opening: ConsoleJob | None = None
        self._studied: list[Result] = []
        self._results: list[Result] = []  # those in the list: stored, then studied
        self._report = ""
        self.name = w.label(look="heading", wrap=True)
        self.status, self.message = w.notice(), w.notice()
        self.channels, self.results, self.reading = QListWidget(), QListWidget(), ReadingForm()
        self.signals = SignalView(reader)
        self.result = ResultView("Run a study, or choose a stored result on the left.")
        self.editor, self.log = SpecEditor(background), EventLog()
        self.form, self.tabs = StudyForm(background, self.reading.fields), QTabWidget()
        self._resume_button = w.button("Resume this run…", lambda: self.resume.emit(self.paths[0]))
        self.lab = dialogs.FileChoice(first="No letterhead")
        if Path(_LAB_FILE).is_file():
            self.lab.box.addItem(_LAB_FILE, _LAB_FILE)
        self.save = w.button("Save report…", self._ask_report)
        self._view_report = w.button("Show the report", self._show_report)
        self._lay_out()
        self.channels.itemChanged.connect(self._choose_channels)
        self.results.currentRowChanged.connect(self._show_result)
        self.results.itemClicked.connect(self._turn_to_result)
        self.signals.selected.connect(self._use_range)
        self.form.finished.connect(self._studied_one)
        self.reading.changed.connect(self._read)
        self._show(OpenedFile(), _INVITATION)

    @property
    def simulated(self) -> bool:
        return self.opened.simulated or any(result.simulated for result in self._results)

    def open(self, *paths: str) -> None:
        """Open files. The first is drawn, and a study gets them all."""
        self.paths, self._studied = list(paths), []
        self.reading.clear()
        self.form.use(self.paths)
        more = f" and {len(paths) - 1} more" if paths[1:] else ""
        self.name.setText(Path(paths[0]).name + more)
        w.tip(self.name, ", ".join(paths))
        self._read()

    def save_report(self, path: str) -> None:
        items: list[Any] = self.paths[:1] if self.opened.status else []
        items += [*self._studied, *self.editor.edits.values()]
        w.say(self.message, "Writing the report…", "idle")
        arguments = items, path, self.lab.path
        self._background.start(ConsoleJob("jobs:report", arguments, self._reported))

    def _lay_out(self) -> None:
        tabs = {"Signals": self.signals, "Result": self.result, "Edit the spec": self.editor}
        for name, tab in (tabs | {"Log": self.log}).items():
            self.tabs.addTab(tab, name)
        for listing in (self.channels, self.results):
            listing.setMinimumHeight(40)
        self._channel_box = w.boxed(w.column(w.label("Channels", "heading"), self.channels, gap=4))
        self._result_box = w.boxed(w.column(w.label("Results", "heading"), self.results, gap=4))
        lists = w.column((self._channel_box, 300), (self._result_box, 200), w.STRETCH)
        side = w.card(
            w.button("Open…", lambda: dialogs.ask_files(self, "Open", "", self.open)),
            self.name, self.status, self._resume_button, self.reading, lists,
            self.message, self._view_report, self.lab, self.save, grow=lists,
        )  # fmt: skip
        self.setLayout(w.page((side, 215), w.card(self.tabs), (w.card(self.form), 290)))

    def _read(self) -> None:
        if earlier := self.opening:
            self.opening = None
            self._reader.cancel(earlier)
        self._show(OpenedFile(), "Opening…")
        self.form.give(**self.reading.values())
        given = {name: text for name, text in self.reading.values().items() if text}
        self.opening = job = ConsoleJob("reader:READER.open", (self.paths[0], given))
        job.done, job.watch = partial(self._opened, job), self._watch
        self._reader.start(job)

    def _watch(self, update: JobUpdate) -> None:
        if (at := update.progress) and at.done:
            self.signals.placeholder.setText(f"Opening: {at.done / at.total:.0%}")

    def _opened(self, job: ConsoleJob, reply: JobReply) -> None:
        if job is self.opening:
            self.opening = None
            opened = reply.value or OpenedFile(problem=reply.error)
            self._show(opened, "" if reply.error else _NO_SIGNALS)

    def _show(self, opened: OpenedFile, placeholder: str) -> None:
        self.opened = opened
        with QSignalBlocker(self.channels):
            self.channels.clear()
            for index, name in enumerate(opened.channels):
                item, states = QListWidgetItem(name, self.channels), Qt.CheckState
                item.setCheckState(states.Checked if index < _FIRST_SHOWN else states.Unchecked)
        self._channel_box.setVisible(bool(opened.channels))
        self._show_channels()
        self.form.give(channel=[])  # the first few are ticked only to be seen
        self.signals.placeholder.setText(
            "Tick a channel on the left to draw it." if opened.channels else placeholder
        )
        if opened.lacks_unit and not opened.status:
            self.reading.unfold.setChecked(True)
        is_model = not (opened.channels or opened.problem or self.reading.unfold.isChecked())
        self.reading.setVisible(not (opened.status or is_model))
        status = str(RunEnding(opened.status, opened.reason, safe=False)) if opened.status else ""
        w.say(self.status, status, _LOOKS.get(opened.status, "bad"))
        self._reported(JobReply())
        self._resume_button.setVisible(opened.status in ("interrupted", "aborted"))
        self.log.clear()
        for event in opened.events:
            self.log.add(event)
        self.tabs.setTabVisible(self.tabs.indexOf(self.log), bool(opened.status))
        self.tabs.setCurrentWidget(self.signals)
        self._list_results()

    def _ticked(self) -> list[str]:
        items = map(self.channels.item, range(self.channels.count()))
        return [item.text() for item in items if item.checkState() == Qt.CheckState.Checked]

    def _choose_channels(self) -> None:
        ticked = self._ticked()
        self.form.give(channel=ticked if len(ticked) < self.channels.count() else [])
        self._show_channels()

    def _show_channels(self) -> None:
        self.signals.draw(ticked := self._ticked())
        more = f"Only the first {MOST_TRACES} channels are drawn." * (len(ticked) > MOST_TRACES)
        notes = [self.opened.problem, *(f"Warning: {t}" for t in self.opened.warnings[:3]), more]
        w.say(self.signals.message, w.without_flags(" ".join(filter(None, notes))), "warn")

    def _use_range(self, ends: tuple[float, float] | None) -> None:
        start, end = (f"{seconds:.12g} s" for seconds in ends) if ends else ("", "")
        self.form.give(start=start, end=end)

    def _list_results(self) -> None:
        self.results.clear()
        self._results = [*self.opened.results.values(), *self._studied]
        self.results.addItems([*self.opened.results, *(f"{r.study} (new)" for r in self._studied)])
        self._result_box.setVisible(bool(self._results))
        self.save.setEnabled(bool(self.opened.status or self._studied))
        self._show_result(-1)
        self.results.setCurrentRow(len(self._results) - 1)
        self.changed.emit()

    def _show_result(self, index: int) -> None:
        result = self._results[index] if index >= 0 else None
        if result:
            self.result.draw(result)
        else:
            self.result.clear()
        spec = result if result and result.study == "spec" else None
        self.tabs.setTabVisible(self.tabs.indexOf(self.editor), spec is not None)
        # Edits last while another result is looked at.
        if (spec and spec is not self.editor.spec) or not self._results:
            self.editor.edit(spec)

    def _turn_to_result(self) -> None:
        self.tabs.setCurrentWidget(self.result)

    def _studied_one(self, reply: JobReply) -> None:
        if result := reply.value:
            # A study that is run again replaces its result, in the report too.
            self._studied = [*(r for r in self._studied if r.study != result.study), result]
            self._list_results()
        elif reply.error:
            self.results.setCurrentRow(-1)
            self.result.clear(error=reply.error)
        if result or reply.error:
            self._turn_to_result()

    def _ask_report(self) -> None:
        name = Path(self.paths[0]).stem if self.paths else "report"
        dialogs.ask_new_file(self, "Save the report", f"{name}.html", self.save_report)

    def _reported(self, reply: JobReply) -> None:
        self._report = reply.value or ""
        done = self._report and f"Wrote {Path(self._report).name}."
        w.say(self.message, reply.error or done, "bad" if reply.error else "good")
        self._view_report.setVisible(bool(self._report))

    def _show_report(self) -> None:
        QDesktopServices.openUrl(QUrl.fromLocalFile(Path(self._report).absolute()))
