import gc

import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication, QMessageBox, QPushButton

from rig.gui.theme import apply_theme
from rig.gui.window import Console

SHAKE = """
bench = '{configs}/benches/simulated.toml'

[[steps]]
do = "mount"
specimens = ["<b>L1</b>"]
simulate = "lamp"

[[steps]]
do = "random"
profile = '{configs}/profiles/headlamp.toml'
duration = "{duration}"
payload = "2 kg"
levels_db = [-6]
"""


class Operator:
    """Works the console as a person does."""

    def __init__(self, console, qtbot, folder, configs):
        self.console, self.qtbot, self.folder, self.configs = console, qtbot, folder, configs

    def until(self, condition):
        for _ in range(4000):
            if condition():
                return
            self.qtbot.wait(30)
        raise TimeoutError(self.console.run.outcome.text())

    def click(self, button):
        self.until(lambda: button.isVisible() and button.isEnabled())
        self.qtbot.mouseClick(button, Qt.MouseButton.LeftButton)

    def press(self, parent, text):
        def found():
            buttons = parent.findChildren(QPushButton)
            return [b for b in buttons if b.text().replace("&", "") == text and b.isVisible()]

        self.until(found)
        self.click(found()[0])

    def question(self):
        (box,) = [w for w in self.console.findChildren(QMessageBox) if w.isVisible()]
        return box

    def choose(self, text):
        (sequence := self.folder / "sequence.toml").write_text(text, encoding="utf-8")
        self.console.open(str(sequence))
        self.until(lambda: not self.console.background.job)
        self.console.run.setup.out.setText(str(self.folder / "run.h5"))
        return self.folder / "run.h5"

    def start_shaker(self, duration="10 min", speed="10 × speed", fault=""):
        run = self.console.run
        out = self.choose(SHAKE.format(configs=self.configs.as_posix(), duration=duration))
        run.setup.speed.setCurrentText(speed)
        if fault:
            name, _, time = fault.partition("@")
            run.setup.fault.setCurrentIndex(run.setup.fault.findData(name))
            run.setup.fault_time.setText(time)
        self.click(run.start)
        self.press(run.prompt, "Done")
        return out

    def readout(self, label):
        return next((v.value for v in self.console.run.live.live.readouts if v.label == label), 0)

    def wait_for_end(self):
        self.until(lambda: self.console.run.phase != "running")
        return self.console.run.ending


@pytest.fixture(scope="session")
def processes():
    """Kept from one test's console to the next, since each takes seconds to start."""
    kept = {}
    yield kept
    for process, _ in kept.values():
        process.stdin.close()
        process.wait(60)


@pytest.fixture(scope="session")
def themed(qapp):
    apply_theme(qapp)


@pytest.fixture
def console(themed, qtbot, processes):
    gc.disable()  # as in the product: widgets must not be freed on a reader's thread
    window = Console()
    workers = {"engine": window.engine, "background": window.background, "reader": window.reader}
    for name in list(processes):
        workers[name].process, workers[name]._updates = processes.pop(name)
    window.show()
    yield window
    window.stop()
    window.bench.release()
    qtbot.waitUntil(lambda: not any(r.job for r in workers.values()), timeout=120_000)
    for name, worker in workers.items():
        if worker.process:
            processes[name], worker.process = (worker.process, worker._updates), None
    window.release()
    window.hide()
    window.deleteLater()
    QApplication.processEvents()
    gc.enable()


@pytest.fixture
def operator(console, qtbot, tmp_path, configs):
    return Operator(console, qtbot, tmp_path, configs)
