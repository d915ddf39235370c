"""The console's window: three pages under a header that always holds the STOP button."""

import os
import sys
import threading
import tomllib
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QKeySequence, QShortcut
from PySide6.QtWidgets import QApplication, QFrame, QPushButton, QStackedWidget, QWidget

from rig import registry
from rig.gui import dialogs
from rig.gui import widgets as w
from rig.gui.pages.bench import BenchPage
from rig.gui.pages.review import ReviewPage
from rig.gui.pages.run import RunPage
from rig.gui.theme import apply_theme
from rig.gui.work.client import WorkerClient

STOP_KEY = "F12"  # not Escape, which closes dialogs and would end a long test by accident
_MOST_TOML_BYTES = 1 << 20
_HELPER_CRASHED = "The program that does this work crashed. The file may be damaged or too large."
_ENGINE_CRASHED = "STOP NOT CONFIRMED. The control program crashed. Use the emergency stop."


def stop_button(window: QWidget, stop: Callable[[], None]) -> QPushButton:
    button = QPushButton(f"STOP  {STOP_KEY}")
    button.setFocusPolicy(Qt.FocusPolicy.NoFocus)  # or a space bar could end a test
    button.setProperty("look", "stop")
    button.pressed.connect(stop)
    key = QShortcut(QKeySequence(STOP_KEY), window, stop)
    key.setContext(Qt.ShortcutContext.ApplicationShortcut)  # in dialogs too
    return button


class BackupStopWindow(QFrame):
    told = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self.setWindowTitle("rigbench STOP")
        self.setObjectName("header")
        self.setWindowFlags(Qt.WindowType.CustomizeWindowHint | Qt.WindowType.WindowStaysOnTopHint)
        text = "The console does not respond. The test continues, and all its limits still apply."
        self.text, self.button = w.label(text, "words", wrap=True), stop_button(self, self._stop)
        self.told.connect(self._say)
        self.setLayout(w.column(self.button, self.text, margin=12))
        self.setFixedWidth(226)  # which leaves the mark SIMULATED in sight

    def _stop(self) -> None:
        print("stop", flush=True)
        self._say("STOP was sent to the bench.")

    def _say(self, text: str) -> None:
        self.text.setText(text)
        self.resize(self.width(), self.heightForWidth(self.width()))


def main() -> None:
    application = QApplication(["rigbench"])
    apply_theme(application)
    window = BackupStopWindow()

    def listen() -> None:
        for line in sys.stdin.buffer:
            window.told.emit(line.decode().strip())
        os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    room = window.screen().availableGeometry()
    window.move(room.right() - window.width(), room.top())
    window.show()
    window.activateWindow()
    application.exec()
    os._exit(0)  # a normal exit would wait for the lock of the input


if __name__ == "__main__":
    main()


class Console(QWidget):
    def __init__(self) -> None:
        super().__init__(windowTitle="rigbench", acceptDrops=True)
        self.engine = WorkerClient(self, _ENGINE_CRASHED)
        self.reader = WorkerClient(self, _HELPER_CRASHED)  # holds the file under review
        self.background = WorkerClient(self, _HELPER_CRASHED)  # does checks, studies and reports
        self.bench = BenchPage(self.engine, self.background)
        self.run = RunPage(self.engine, self.background)
        self.review = ReviewPage(self.background, self.reader)
        self._leaving = False
        self._pages = QStackedWidget()
        self._pages.setObjectName("pages")
        self._tabs: dict[QWidget, QPushButton] = {}
        for name, page in {"Bench": self.bench, "Run": self.run, "Review": self.review}.items():
            self._pages.addWidget(page)
            self._tabs[page] = w.button(name, partial(self.turn_to, page), "page")
            self._tabs[page].setCheckable(True)
            page.changed.connect(self._refresh)  # type: ignore[attr-defined]
        self.status, self.simulated = w.label(look="words"), w.label("SIMULATED", "simulated")
        self.stop_button = stop_button(self, self.stop)
        self.setLayout(w.column(self._header(), self._pages, grow=self._pages, gap=0))
        self.run.starting.connect(self.bench.release)
        self.run.review.connect(self.open)
        self.review.resume.connect(self._offer_resume)
        self.engine.changed.connect(self._leave_when_safe)
        self.resize(1366, 768)
        self.turn_to(self.run)
        self.setFocus()  # on no button, for a stray key to press

    def begin(self) -> None:
        """Fill the pages."""
        self.run.check()
        self.bench.load()
        self.review.form.load()

    def stop(self) -> None:
        self.engine.stop()
        self.run.note_stop()

    def turn_to(self, page: QWidget) -> None:
        self._pages.setCurrentWidget(page)
        for each, tab in self._tabs.items():
            tab.setChecked(each is page)
        self._refresh()

    def open(self, *paths: str) -> None:
        """Open a sequence on the Run page, a bench file on Bench, and anything else on Review."""
        keys = _toml_keys(paths[0])
        if "steps" in keys:
            if self.run.phase != "running":
                self.run.choose(paths[0])
            self.turn_to(self.run)
        elif keys & set(registry.roles):
            if not self.bench.connected:
                self.bench.file.choose(paths[0])
            self.turn_to(self.bench)
        else:
            self.review.open(*paths)
            self.turn_to(self.review)

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        if paths := [url.toLocalFile() for url in event.mimeData().urls() if url.isLocalFile()]:
            self.open(*paths)

    def closeEvent(self, event: QCloseEvent) -> None:
        if self.run.phase == "running":
            event.ignore()
            question = "A run is in progress. Stop it and close the console?"
            dialogs.confirm(self, question, "Stop and close", self.leave)
        elif self.bench.connected:
            event.ignore()
            self.leave()
        else:
            self.release()

    def release(self) -> None:
        for worker in (self.engine, self.background, self.reader):
            worker.close()

    def _header(self) -> QWidget:
        brand = w.label("rigbench", "brand")
        brand.setContentsMargins(6, 0, 24, 0)
        badge = w.column(w.STRETCH, self.simulated, w.STRETCH)
        tabs = w.row(*self._tabs.values(), gap=0)
        parts = brand, tabs, w.STRETCH, self.status, badge, self.stop_button
        header = w.boxed(w.row(*parts, margin=(10, 0, 10, 0), gap=16))
        header.setObjectName("header")
        return header

    def _offer_resume(self, path: str) -> None:
        self.run.offer_resume(path)
        self.turn_to(self.run)

    def leave(self) -> None:
        """Stop whatever moves, then close."""
        self._leaving = True
        self.stop()
        self.bench.release()
        self._leave_when_safe()

    def _leave_when_safe(self) -> None:
        """Close once nothing runs. If a stop was not confirmed, stay open and show that."""
        if self._leaving and self.run.phase != "running" and not self.bench.connected:
            self._leaving = False
            if self.run.unsafe or self.bench.unsafe:
                self.turn_to(self.run if self.run.unsafe else self.bench)
            else:
                self.close()

    def _refresh(self) -> None:
        page = self._pages.currentWidget()
        assert isinstance(page, BenchPage | RunPage | ReviewPage)
        if self.run.phase != "running":
            dialogs.withdraw(self)
        self.simulated.setVisible(page.simulated)
        status = self.run.status
        if status and self.run.last_simulated != page.simulated:  # the badge is for another page
            status += " (simulated)" if self.run.last_simulated else " (real bench)"
        self.status.setText("Manual control" if self.bench.connected else status)


def _toml_keys(path: str) -> set[str]:
    if Path(path).suffix.lower() == ".toml":
        with suppress(OSError, ValueError, RecursionError), Path(path).open("rb") as file:
            text = file.read(_MOST_TOML_BYTES).decode("utf-8-sig", "replace")
            return set(tomllib.loads(text))
    return set()
