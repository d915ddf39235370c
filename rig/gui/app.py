"""Starts the console, or saves a screenshot of it."""

import signal
import time
from collections.abc import Callable

from pyqtgraph.util.garbage_collector import GarbageCollector
from PySide6.QtCore import QEventLoop, QTimer
from PySide6.QtWidgets import QApplication

from rig.errors import InputError
from rig.gui.theme import apply_theme
from rig.gui.window import Console
from rig.gui.work.client import ConsoleJob


def open_console(file: str | None, screenshot: str | None) -> None:
    application = QApplication.instance() or QApplication(["rigbench"])
    assert isinstance(application, QApplication)
    apply_theme(application)
    console = Console()
    if file:
        console.open(file)
    console.begin()
    try:
        if screenshot:
            _save_screenshot(console, screenshot)
        else:
            _serve(application, console)
    finally:
        console.release()


def _serve(application: QApplication, console: Console) -> None:
    # Widgets must be freed on this thread, not on whichever reader sets off a collection.
    collector = GarbageCollector()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: console.leave())
    console.engine.start(ConsoleJob("jobs:warm_up"))  # so that Start is quick
    if not console.review.paths:
        console.reader.start(ConsoleJob("reader:READER.close"))  # and Open
    room = console.screen().availableGeometry()
    if room.width() <= console.width() or room.height() <= console.height():
        console.showMaximized()
    else:
        console.show()
    application.exec()
    collector.timer.stop()


def _save_screenshot(console: Console, path: str) -> None:
    console.show()
    wait_for(lambda: not (console.background.job or console.reader.job))
    moment = time.monotonic() + 0.2  # plots find their ranges as they are drawn
    wait_for(lambda: time.monotonic() > moment)
    saved = console.grab().save(path, "PNG")
    console.hide()
    if not saved:
        raise InputError(f"{path}: cannot be written.")


def wait_for(condition: Callable[[], object]) -> None:
    while not condition():
        loop = QEventLoop()
        QTimer.singleShot(20, loop.quit)
        loop.exec()
