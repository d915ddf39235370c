import ctypes
import sys

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication, QComboBox, QFileDialog, QMessageBox

from rig.engine.launch import start_run
from rig.engine.link import RunLink
from rig.engine.plan import load_plan
from rig.store.reader import open_run

BY_HAND = """
bench = '{configs}/benches/hand-turned.toml'

[[steps]]
do = "repeat"
specimens = 2

[[steps.steps]]
do = "mount"
simulate = "contact-terminal"

[[steps.steps]]
do = "spring"
direction = "push"
travel = "1 mm"
increment = "0.1 mm"
max_force = "200 gf"

[[steps]]
do = "analyse"
study = "spring"
"""


def freeze(seconds):
    """Sleeps without giving up the interpreter's lock, so no thread of the console runs."""
    if sys.platform == "win32":
        ctypes.PyDLL("kernel32").Sleep(int(1000 * seconds))
    else:
        ctypes.PyDLL(None).usleep(int(1e6 * seconds))


def wait_frozen_for_end(path):
    for _ in range(240):
        freeze(0.5)
        if (run := open_run(path)).status != "running":
            return run
    raise TimeoutError


def assert_ramped_to_zero(run):
    drive = run.records[-1]["drive"].array()
    assert np.abs(drive).max() > 0.1
    assert np.abs(drive[-20:]).max() < 0.01 * np.abs(drive).max()


def test_a_hand_turned_spring_test(operator, console, configs):
    page = console.run
    out = operator.choose(BY_HAND.format(configs=configs.as_posix()))
    operator.qtbot.keyClicks(page.fields.edits["operator"], "night shift")
    page.setup.speed.setCurrentText("10 × speed")
    operator.click(page.start)
    operator.until(lambda: page.prompt.text.text() == "Fit S1.")
    operator.press(page.prompt, "Done")
    console.engine.tell("answer", 1, "")  # the second half of a double click
    operator.until(lambda: page.prompt.text.text() == "Fit S2.")
    assert page.steps.topLevelItem(1).text(1) == "✓ done"
    assert console.simulated.isVisible()
    operator.press(page.prompt, "Done")
    assert operator.wait_for_end().status == "complete"

    run = open_run(out)
    batch, points, line = page.live.live.figures[0].series
    truth = run.about["truth"]["S2"]["stiffness_n_per_mm"]
    assert np.diff(line.y)[0] / np.diff(line.x)[0] == pytest.approx(truth, rel=0.03)
    assert list(points.y) == list(run.records[1]["force"].array())
    assert list(batch.y[:-1]) == list(run.records[0]["force"].array())
    assert run.about["fields"] == {"operator": "night shift"}
    assert page.result.isVisible()
    assert "Spring constant K, sample sd" in [key[1] for key in page.result.tiles.numbers]
    assert page.result.result["stiffness_n_per_mm"] == run.results["analyse"]["stiffness_n_per_mm"]
    page.setup.simulate.setChecked(False)
    assert console.status.text() == "Last run complete (simulated)"


def test_pause_stop_behind_a_dialog_and_resume(operator, console):
    page, out = console.run, operator.start_shaker(duration="40 s")
    operator.until(lambda: operator.readout("State") == "full level" and page.live.scope.traces)
    assert page.live.figures.views[0].title.text() == "Control PSD"
    chip = page.live.specimens["<b>L1</b>"]
    assert (chip.text(), chip.textFormat()) == ("<b>L1</b>: intact", Qt.TextFormat.PlainText)
    (failures,) = [b for b in page.findChildren(QComboBox) if b.itemText(1).endswith("has failed")]
    assert failures.focusPolicy() == Qt.FocusPolicy.NoFocus
    operator.click(page.pause)
    operator.until(lambda: console.status.text() == "Paused")

    console.turn_to(console.review)
    operator.press(console.review, "Open…")
    dialog = console.findChild(QFileDialog)
    dialog.activateWindow()
    operator.until(dialog.isActiveWindow)
    assert QApplication.activeModalWidget() is None
    operator.qtbot.keyClick(dialog.focusWidget(), Qt.Key.Key_F12)
    ending = operator.wait_for_end()
    assert (ending.status, ending.reason, ending.safe) == (
        "aborted",
        "Stopped by the operator.",
        True,
    )
    assert page.outcome.text().startswith(
        "The run was aborted. Stopped by the operator. The shaker is off. "
    )
    dialog.close()

    console.turn_to(page)
    operator.click(page.resume)
    operator.until(lambda: page.plan)
    assert open_run(out).status == "aborted"  # nothing starts by itself
    assert page.steps.topLevelItem(1).text(1) == "not finished"
    assert page.about.text().endswith("which was aborted. Stopped by the operator.")
    page.setup.speed.setCurrentText("Fastest")
    operator.click(page.start)
    assert operator.wait_for_end().status == "complete"
    assert open_run(out).results["random"]["time_at_level_s"] == pytest.approx(40, abs=0.2)


def test_a_frozen_window_costs_no_sample_and_delays_no_abort(operator, console, tmp_path):
    out = operator.start_shaker(fault="sensor-off@25s")
    operator.until(lambda: console.run.live.scope.traces)
    frozen = wait_frozen_for_end(out)
    assert console.run.phase == "running"  # the window has heard nothing of it
    plan, alone = load_plan(tmp_path / "sequence.toml", simulate=True), tmp_path / "alone.h5"
    start_run(plan, alone, RunLink(), simulate=True, speed=None, faults=["sensor-off@25s"])
    assert (frozen.status, frozen.reason) == ("aborted", open_run(alone).reason)
    for name in ("control", "drive"):
        assert np.array_equal(frozen[name].array(), open_run(alone)[name].array())
    assert operator.wait_for_end().reason in console.run.outcome.text()


def test_the_stop_button_ramps_a_shaker_down(operator, console):
    out = operator.start_shaker()
    operator.until(lambda: operator.readout("State") == "full level")
    console.close()
    operator.click(console.stop_button)
    run = wait_frozen_for_end(out)
    assert (run.status, run.reason) == ("aborted", "Stopped by the operator.")
    assert_ramped_to_zero(run)
    operator.wait_for_end()
    assert console.isVisible() and not any(b.isVisible() for b in console.findChildren(QMessageBox))


def test_an_open_list_leaves_stop_in_sight(console):
    console.turn_to(console.review)
    studies, stop = console.review.form.study, console.stop_button
    studies.setCurrentIndex(studies.count() - 1)
    studies.showPopup()
    assert studies.view().window().y() > stop.mapToGlobal(stop.rect().bottomLeft()).y()
    studies.hidePopup()


def test_closing_stops_the_run_before_the_window_goes(operator, console, configs):
    out = operator.choose(BY_HAND.format(configs=configs.as_posix()))
    operator.click(console.run.start)
    operator.until(console.run.prompt.isVisible)
    console.close()
    operator.press(operator.question(), "Stop and close")
    operator.until(console.isHidden)
    assert open_run(out).status == "aborted"


def test_a_failed_run_says_so_once(operator, console, configs):
    bench, page = (configs / "benches" / "hand-turned.toml").as_posix(), console.run
    ask = '{ do = "ask", name = "gap", question = "Gap?", unit = "mm", simulate = "1 mm" }'
    check = '{ do = "check", value = "gap.value", max = 2 }'
    out = operator.choose(f"bench = '{bench}'\nsteps = [{ask}, {check}]")
    operator.click(page.start)
    operator.until(page.prompt.isVisible)
    page.prompt.entry.setText("3 mm")
    operator.press(page.prompt, "Done")
    reason = operator.wait_for_end().reason
    assert reason.startswith("Out of limits")
    assert page.outcome.text() == f"{reason} The data is in {out}."  # it moved nothing
    operator.click(page.open)
    operator.until(console.review.status.text)
    assert console.review.status.text() == reason


def test_faults_are_listed_by_their_descriptions(console):
    setup = console.run.setup
    faults = {"force-gauge-split": "a reply is split", "controller-stuck": "the controller sticks"}
    setup.offer_faults(faults | {"disk-full": "The disk fills up."})
    assert [setup.fault.itemText(index) for index in range(setup.fault.count())] == [
        "No fault",
        "Force gauge: a reply is split",
        "The controller sticks",
        "The disk fills up",
    ]
    setup.fault.setCurrentIndex(1)
    assert setup.faults == ["force-gauge-split@30 s"]


def test_a_refused_answer_is_explained_at_the_question(operator, console, configs):
    bench, prompt = (configs / "benches" / "hand-turned.toml").as_posix(), console.run.prompt
    step = '{ do = "ask", question = "Gap?", unit = "mm", simulate = "1 mm" }'
    operator.choose(f"bench = '{bench}'\nsteps = [{step}]")
    operator.click(console.run.start)
    operator.until(prompt.isVisible)
    prompt.entry.setText("3")
    operator.press(prompt, "Done")
    operator.until(prompt.refusal.isVisible)
    assert "no unit" in prompt.refusal.text()


def test_a_real_bench_is_not_started_without_a_yes(operator, console, configs):
    console.run.setup.simulate.setChecked(False)
    out = operator.choose(BY_HAND.format(configs=configs.as_posix()))
    assert not console.simulated.isVisible()
    operator.click(console.run.start)
    assert "real bench will move" in operator.question().text()
    operator.press(operator.question(), "Cancel")
    assert console.engine.job is None and not out.exists()


def test_what_runs_is_what_was_checked(operator, console, configs, tmp_path):
    text = BY_HAND.format(configs=configs.as_posix())
    operator.choose(text.replace("increment", "incremnt"))
    assert "Did you mean 'increment'" in console.run.preflight.message.text()
    assert not console.run.start.isEnabled()
    out = operator.choose(text)
    (tmp_path / "sequence.toml").write_text(text.replace("1 mm", "2 mm", 1), encoding="utf-8")
    operator.click(console.run.start)
    operator.wait_for_end()
    assert "changed since the check" in console.run.outcome.text()
    assert not out.exists()


def test_closing_asks_first_and_a_dead_console_stops_the_run(operator, console):
    out = operator.start_shaker()
    operator.until(lambda: operator.readout("State") == "full level")
    console.close()
    operator.press(operator.question(), "Cancel")
    assert console.isVisible() and open_run(out).status == "running"
    engine = console.engine.process
    console.engine.close()  # the pipe ends, as it does when the window's process is killed
    assert engine.wait(60) == 0
    assert open_run(out).reason == "Stopped because the console closed or crashed."
    assert_ramped_to_zero(open_run(out))
