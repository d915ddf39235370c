import sys
import threading
from contextlib import ExitStack

import pytest
from PySide6.QtCore import Qt

from drivers.keysight_33500 import Keysight33500
from rig.config.bench import bench_model
from rig.config.model import load
from rig.engine.link import RunLink
from rig.engine.simulation import Simulation
from rig.gui.window import BackupStopWindow
from rig.gui.work import jobs, rescue, worker
from rig.shaker.twins import ShakerTwins
from rig.stand.twins import StandTwins
from rig.store.reader import open_run
from simulators.clock import WallClock

MOVE = """
bench = "twins.toml"

[[steps]]
do = "move"
by = "100 mm"
speed = "0.5 mm/s"
max_force = "2 N"
"""
STAND = """
name = "Twins that outlive the engine"
simulated = true

[force_gauge]
driver = "mark10"
address = "{force_gauge.address}"
capacity = "250 N"
timeout = "20 s"

[stand]
driver = "esm303"
address = "{stand.address}"
timeout = "20 s"
"""


@pytest.mark.parametrize("reachable", [True, False])
def test_a_new_engine_stops_the_stand_of_a_killed_one(operator, console, configs, reachable):
    page, (bench, _) = console.run, load(configs / "benches" / "tensile-stand.toml", bench_model())
    with ExitStack() as stack:
        twins = stack.enter_context(Simulation(bench, seed=0, clock=WallClock()))
        (operator.folder / "twins.toml").write_text(STAND.format(**dict(twins.bench)), "utf-8")
        page.setup.simulate.setChecked(False)
        out = operator.choose(MOVE)
        operator.click(page.start)
        operator.until(lambda: operator.readout("Displacement") > 0.2)
        console.engine.process.kill()
        console.engine.process.wait()
        assert twins[StandTwins].frame.heading()
        if not reachable:
            stack.close()
        assert operator.wait_for_end().safe == reachable == (not twins[StandTwins].frame.heading())
    assert ("STOP NOT CONFIRMED" in page.outcome.text()) == page.unsafe == (not reachable)
    assert open_run(out).status == "interrupted" and page.resume.isVisible()


def test_a_new_engine_switches_off_the_generator_of_a_killed_one(qtbot, configs, tmp_path):
    path = configs / "benches" / "generator.toml"
    bench, _ = load(path, bench_model())
    with Simulation(bench, seed=0, clock=WallClock()) as twins:
        address = twins.bench.generator.address
        text = path.read_text("utf-8").replace(bench.generator.address, address)
        text = text.replace("[generator]", '[generator]\ntimeout = "20 s"')
        (tmp_path / "twins.toml").write_text(text, "utf-8")
        sequence = configs / "sequences" / "headlamp-generator.toml"
        plan = jobs.check(RunLink(), str(sequence), str(tmp_path / "twins.toml"), simulate=False)
        abandoned = Keysight33500(address, timeout_s=20)
        abandoned.open()
        abandoned.start(80.0, 1.0)
        qtbot.waitUntil(lambda: twins[ShakerTwins].output("generator").volts != 0, timeout=60_000)
        abandoned.close()
        ending = rescue.stop_outputs(RunLink(), plan.texts["bench"], plan.wired)
        assert ending.safe and str(ending).endswith("The shaker is off.")
        qtbot.waitUntil(lambda: twins[ShakerTwins].output("generator").volts == 0, timeout=60_000)


def test_a_reader_that_dies_costs_only_its_file(operator, console, configs):
    review, path = console.review, str(configs / "data" / "springs.csv")
    console.open(path)
    console.reader.process.kill()
    operator.until(lambda: "crashed" in review.signals.message.text())
    console.open(path)
    operator.until(lambda: review.signals.whole)


def test_the_backup_stop_comes_only_while_the_console_is_silent(monkeypatch, tmp_path):
    told = tmp_path / "told"
    script = "import sys; print('stop', flush=True); open(sys.argv[1], 'w').write(sys.stdin.read())"
    pressed = threading.Event()
    button = worker.BackupStop(pressed.set, [sys.executable, "-S", "-c", script, str(told)])
    monkeypatch.setattr(worker, "SILENT_S", 3600)
    button.watch()
    assert button._process is None
    monkeypatch.setattr(worker, "SILENT_S", -1)
    button.watch()
    process = button._process
    assert pressed.wait(60)
    button.say("The run was\naborted.")
    button.hear()
    process.wait(60)
    assert told.read_text(encoding="ascii") == "The run was aborted.\n"


def test_the_backup_window_says_stop(themed, qtbot, capsys):
    qtbot.addWidget(window := BackupStopWindow())
    qtbot.mouseClick(window.button, Qt.MouseButton.LeftButton)
    assert capsys.readouterr().out == "stop\n"
