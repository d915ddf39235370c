"""A study's form, built from its signature, with the command that does the same."""

import csv
import io
import os
import shlex
import subprocess
from collections.abc import Collection, Sequence
from functools import partial
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import (
    QApplication,
    QCheckBox,
    QComboBox,
    QLineEdit,
    QPlainTextEdit,
    QStyledItemDelegate,
    QWidget,
)

from rig import registry
from rig.config.parameters import Parameter
from rig.gui import dialogs
from rig.gui import widgets as w
from rig.gui.work.client import ConsoleJob, WorkerClient
from rig.gui.work.messages import JobReply, JobUpdate, StudyInfo
from rig.result import shown

Field = QLineEdit | QComboBox | QCheckBox


class _WithSummary(QStyledItemDelegate):
    def displayText(self, name: Any, locale: Any) -> str:
        return f"{name}:  {registry.studies.summaries[name]}"


class StudyForm(QWidget):
    """Runs a study. `elsewhere` names the settings that the page shows, which it leaves out."""

    finished = Signal(object)  # a JobReply

    def __init__(self, background: WorkerClient, elsewhere: Collection[str]) -> None:
        super().__init__()
        self._background, self._elsewhere = background, elsewhere
        self.files: list[str] = []
        self.fields: dict[str, Field] = {}
        self.job: ConsoleJob | None = None
        self._sheet: StudyInfo | None = None
        self._given: dict[str, str] = {}
        self.study = w.choices((name, name) for name in registry.studies)
        self.study.setItemDelegate(_WithSummary(self))
        self.study.view().setMinimumWidth(480)
        self.about, self._area = w.label(wrap=True), w.scrolling(QWidget())
        self.command = QPlainTextEdit(readOnly=True)
        self.command.setMaximumHeight(60)
        self.command.setStyleSheet("background: #f4f6f8; font: 12px Consolas, monospace")
        self.run = w.button("Run the study", self._run, "primary")
        self.cancel, self._bar = w.button("Cancel", self._cancel), w.progress_bar()
        self._doing = w.label(look="muted", wrap=True)
        copy = w.button("Copy", self._copy)
        self._busy = w.boxed(w.column(self._doing, self._bar, self.cancel, gap=4))
        head = w.row(w.label("Study", "heading"), self.study, grow=self.study)
        same = w.row(w.label("The same on the command line", "muted"), w.STRETCH, copy)
        parts = head, self.about, self._area, self.run, self._busy, same, self.command
        self.setLayout(w.column(*parts, grow=self._area))
        self.study.currentIndexChanged.connect(self.load)
        self._refresh()

    def load(self) -> None:
        name, self._sheet = self.study.currentData(), None
        self.about.setText(registry.studies.summaries[name])
        self._refresh()
        self._background.start(
            ConsoleJob("jobs:describe_study", (name,), partial(self._described, name))
        )

    def use(self, files: list[str]) -> None:
        """Change the files, and cancel a running study so that its result is not shown for them."""
        self.files = files
        if self.job:
            self.job.done = lambda _: self._done(JobReply())
            self._cancel()
        self._refresh()

    def give(self, **settings: str | Sequence[str]) -> None:
        """Fill in settings from the page, such as the time range, for each study that has them."""
        for name, value in settings.items():
            self._given[name] = text = value if isinstance(value, str) else _joined(value)
            field = self.fields.get(name)
            if isinstance(field, QLineEdit) and self._sheet and name in self._sheet.reading:
                field.setText(text)
        self._refresh()

    def settings(self) -> dict[str, Any]:
        """Return the settings that are filled in, as text, like those of the command line."""
        values = {
            p.name: _value(p, self.fields[p.name])
            if p.name in self.fields
            else self._given.get(p.name) or None
            for p in (self._sheet.parameters if self._sheet else [])
        }
        return {name: value for name, value in values.items() if value is not None}

    def words(self) -> list[str]:
        words = ["rig", self.study.currentData(), *self._files()]
        for name, value in self.settings().items():
            flag = name.replace("_", "-")
            if isinstance(value, bool):
                words.append(f"--{flag}" if value else f"--no-{flag}")
                continue
            for one in value if isinstance(value, list) else [value]:
                words += [f"--{flag}", one]
        return words

    def _files(self) -> list[str]:
        return self.files if self._sheet and self._sheet.takes_files else []

    def _described(self, name: str, reply: JobReply) -> None:
        if name != self.study.currentData():
            return
        sheet = reply.value or StudyInfo(reply.error, [], [], False)
        self.about.setText(sheet.about)
        self.fields = {}
        own = [p for p in sheet.parameters if p.name not in sheet.reading]
        part = [p for p in sheet.parameters if p not in own and p.name not in self._elsewhere]
        rows = [self._row(p) for p in sorted(own, key=lambda p: not p.required)]
        if part:
            rows += [w.label("Which part of the file", "heading"), *map(self._row, part)]
        self._area.setWidget(w.boxed(w.column(*rows, w.STRETCH, margin=(0, 0, 6, 0), gap=9)))
        self._sheet = reply.value
        self.give(**self._given)

    def _row(self, parameter: Parameter) -> QWidget:
        self.fields[parameter.name] = field = _field(parameter)
        name = w.label(parameter.label, "field")
        name.setMinimumWidth(92)
        parts: list[QWidget] = [name, field]
        if isinstance(field, QLineEdit):
            field.textChanged.connect(self._refresh)
            field.returnPressed.connect(self.run.click)
            if parameter.setting.path == "read":
                choose = partial(dialogs.ask_files, self, "Choose a file", "*", field.setText)
                parts.append(dialogs.browse_button(choose))
        elif isinstance(field, QCheckBox):
            field.toggled.connect(self._refresh)
        else:
            field.currentIndexChanged.connect(self._refresh)
        text = parameter.setting.help.replace("Repeatable.", "Put commas between several.")
        if allowed := parameter.allowed:
            text += f" {allowed[0].upper()}{allowed[1:]}."
        about = w.label(w.without_flags(text), "muted", wrap=True)
        return w.boxed(w.column(w.row(*parts, grow=field, gap=4), about, gap=1))

    def _copy(self) -> None:
        QApplication.clipboard().setText(self.command.toPlainText())

    def _run(self) -> None:
        arguments = self.study.currentData(), self._files(), self.settings()
        self.job = ConsoleJob("jobs:study", arguments, self._done, self._watch)
        self._doing.setText("Working…")
        self._bar.setValue(0)
        self._background.start(self.job)
        self._refresh()

    def _cancel(self) -> None:
        if self.job:
            self._doing.setText("Cancelling…")
            self._background.cancel(self.job)

    def _watch(self, update: JobUpdate) -> None:
        if update.progress:
            self._doing.setText(update.progress.label)
            w.set_share(self._bar, update.progress.done, update.progress.total)

    def _done(self, reply: JobReply) -> None:
        self.job = None
        self._refresh()
        self.finished.emit(reply)

    def _refresh(self) -> None:
        self._busy.setVisible(self.job is not None)
        self.run.setVisible(self.job is None)
        self.run.setEnabled(self._sheet is not None and self.job is None)
        self.study.setEnabled(self.job is None)
        self._area.setEnabled(self._sheet is not None)
        join = subprocess.list2cmdline if os.name == "nt" else shlex.join
        self.command.setPlainText(join(self.words()) if self._sheet else "")


def _field(parameter: Parameter) -> Field:
    default = parameter.default
    if parameter.type is bool:
        box = QCheckBox()
        box.setChecked(bool(default))
        return box
    if parameter.choices and not parameter.repeatable:
        others = [(choice, choice) for choice in parameter.choices if choice != default]
        return w.choices([(default or "not set", None), *others])
    if default not in (None, ()):
        return QLineEdit(placeholderText=shown(default))
    return QLineEdit(placeholderText="needed" * parameter.required)


def _value(parameter: Parameter, field: Field) -> Any:
    if isinstance(field, QCheckBox):
        return None if field.isChecked() == bool(parameter.default) else field.isChecked()
    if isinstance(field, QComboBox):
        return field.currentData()
    text = field.text().strip()
    if parameter.repeatable:
        cells = next(csv.reader([text], skipinitialspace=True), [])
        return [cell.strip() for cell in cells if cell.strip()] or None
    return text or None


def _joined(values: Sequence[str]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="").writerow(values)
    return text.getvalue()
