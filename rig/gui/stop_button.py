"""The STOP button, and a small window that holds one for when the console itself hangs."""

import os
import sys
import threading
from collections.abc import Callable

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QKeySequence, QShortcut
from PySide6.QtWidgets import QApplication, QFrame, QPushButton, QWidget

from rig.gui import widgets as w
from rig.gui.theme import apply_theme

STOP_KEY = "F12"  # not Escape, which closes dialogs and would end a long test by accident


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
