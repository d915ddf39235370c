import json
import shlex

import numpy as np
import pytest
from PySide6.QtCore import QMimeData, QPoint, QPointF, Qt, QUrl
from PySide6.QtGui import QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QApplication, QLabel

from rig.config.parameters import Parameter
from rig.config.profile import load_profile
from rig.config.setting import Setting
from rig.store.writer import create_run

RATE_HZ, SPIKE = 1000, 123_457


@pytest.fixture
def ride(tmp_path):
    """Five minutes of noise, with one sample of 9 g."""
    samples = np.random.default_rng(1).standard_normal(300 * RATE_HZ)
    samples[SPIKE] = 9.0
    writer = create_run(tmp_path / "a ride.h5", simulated=True)
    record = writer.record("lap", "record")
    for name in ("<i>z", "y"):
        record.add_channel(name, "g", RATE_HZ)
    record.append({"<i>z": samples, "y": samples[::-1]})
    record.close()
    writer.finish("complete")
    return tmp_path / "a ride.h5"


def drop(console, target, path):
    """As the window system does it, so that the widget under the pointer is asked first."""
    dropped, place = QMimeData(), QPointF(target.mapTo(console, target.rect().center()))
    dropped.setUrls([QUrl.fromLocalFile(path)])
    how = Qt.DropAction.CopyAction, dropped, Qt.MouseButton.LeftButton, Qt.KeyboardModifier(0)
    for event in (QDragEnterEvent(place, *how), QDropEvent(place, *how)):
        QApplication.sendEvent(console.windowHandle(), event)


def run_study(operator, name, **settings):
    form = operator.console.review.form
    form.study.setCurrentText(name)
    form.load()
    operator.until(form.run.isEnabled)
    for key, text in settings.items():
        form.fields[key].setText(text)
    operator.click(form.run)
    operator.until(lambda: form.job is None)
    return operator.console.review.result.result


def test_drop_zoom_select_study_and_report(operator, console, ride, rig, tmp_path):
    page, signals = console.review, console.review.signals
    drop(console, console.run.setup.out, ride)  # a field that would take it as text
    operator.until(lambda: signals.whole)
    assert console.simulated.isVisible()
    assert signals.plots[0].getAxis("left").label.toPlainText().strip() == "<i>z (g)"
    curve = signals.curves[0]
    assert curve.yData.max() == 9 and len(curve.yData) < 4001

    signals.plots[1].setXRange(123.45, 123.46, padding=0)
    operator.until(lambda: len(curve.xData) < 20)
    assert curve.xData[curve.yData.argmax()] == pytest.approx(SPIKE / RATE_HZ, abs=1e-9)

    page.channels.item(1).setCheckState(Qt.CheckState.Unchecked)
    operator.click(signals.select)
    signals.regions[0].setRegion((120, 130))
    result = run_study(operator, "info")
    (channel,) = result["channels"]
    assert (channel["name"], channel["samples"], channel["max"]) == ("<i>z", 10 * RATE_HZ, 9)
    words = page.form.words()
    assert result.to_json() == json.loads(rig(*words[1:], "--json").stdout)
    assert page.form.command.toPlainText().replace('"', "'").startswith(shlex.join(words[:3]))

    page.save_report(str(tmp_path / "report.html"))
    operator.until(lambda: not console.background.job)
    assert "Contents of a ride.h5" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_dragging_a_breakpoint(operator, console, configs, tmp_path):
    console.open(str(configs / "profiles" / "headlamp.toml"))
    operator.until(lambda: not console.review.opening)
    spec, editor = run_study(operator, "spec", duration="4 h", b="4"), console.review.editor
    console.review.tabs.setCurrentWidget(editor)
    operator.qtbot.wait(100)
    (channel,), before = spec["channels"], editor.judged
    assert before["grms"] == pytest.approx(channel["breakpoints_grms"])
    assert before["ers_over_srs_max"] == pytest.approx(channel["ers_over_srs_max"])

    handle = editor.handles[3]
    view = handle.getViewWidget()
    place = view.mapFromScene(handle.scenePos())
    operator.qtbot.mouseMove(view.viewport(), place)
    operator.qtbot.mousePress(view.viewport(), Qt.MouseButton.LeftButton, pos=place)
    for down in (10, 20, 30):
        operator.qtbot.wait(30)
        operator.qtbot.mouseMove(view.viewport(), place + QPoint(0, down))
    operator.qtbot.mouseRelease(
        view.viewport(), Qt.MouseButton.LeftButton, pos=place + QPoint(0, 30)
    )
    operator.until(lambda: editor.judged["fds_ratio_min"] < 0.9)
    assert "Under-test" in editor.verdict.text()
    hz, level = np.log(editor.judged["breakpoints"]).T
    fine = np.linspace(hz[0], hz[-1], 100_000)
    area = np.trapezoid(np.exp(np.interp(fine, hz, level)), np.exp(fine))
    assert editor.judged["grms"] == pytest.approx(area**0.5, rel=1e-5)

    editor.handles[3].setPos(9, 0)  # far past its neighbour
    operator.qtbot.wait(30)
    assert (np.diff(np.array(editor.judged["breakpoints"])[:, 0]) > 0).all()
    editor.save(str(tmp_path / "edited.toml"))
    operator.until(lambda: not console.background.job)
    assert editor.verdict.text().startswith("Wrote") and "Over-test" in editor.verdict.text()
    assert load_profile(tmp_path / "edited.toml")[0].psd.grms == pytest.approx(
        editor.judged["grms"]
    )


def test_bad_input_is_a_message(operator, console, ride, tmp_path):
    (tmp_path / "cut.h5").write_bytes(ride.read_bytes()[:3000])
    console.open(str(tmp_path / "cut.h5"))
    operator.until(lambda: not console.review.opening)
    assert "damaged" in console.review.signals.message.text()
    console.open(str(ride))
    operator.until(lambda: not console.review.opening)
    assert run_study(operator, "spec", duration="8 kg", b="4") is None
    assert console.review.result.message.text().startswith("“duration”")


def test_how_to_read_a_file_holds_for_the_drawing_and_the_study(operator, console, tmp_path):
    np.savetxt(tmp_path / "bare.txt", np.arange(1001.0) % 7)
    page = console.review
    console.open(str(tmp_path / "bare.txt"))
    operator.until(lambda: page.signals.whole)
    assert page.signals.curves[0].xData[-1] == 1000 and page.reading.fields["unit"].isVisible()
    for name, text in {"unit": "g", "rate": "2 kHz"}.items():
        operator.qtbot.keyClicks(page.reading.fields[name], text + "\r")
    operator.until(lambda: page.signals.whole)
    assert page.signals.curves[0].xData[-1] == 0.5
    (channel,) = run_study(operator, "info")["channels"]
    assert (channel["unit"], channel["rate_hz"]) == ("g", 2000)
    page.form.study.setCurrentText("profile")  # whose unit is another thing
    operator.until(page.form.run.isEnabled)
    assert "unit" not in page.form.settings()


def test_a_study_gets_every_channel_until_the_operator_chooses(operator, console, tmp_path):
    header = ",".join(f"{name} (g)" for name in "abcdef")
    np.savetxt(tmp_path / "six.csv", np.eye(6), delimiter=",", header=header, comments="")
    console.open(str(tmp_path / "six.csv"))
    operator.until(lambda: console.review.signals.whole)
    assert len(console.review.signals.plots) == 4
    assert len(run_study(operator, "info")["channels"]) == 6
    console.review.channels.item(0).setCheckState(Qt.CheckState.Unchecked)
    assert console.review.form.settings()["channel"] == ["b", "c", "d"]


def test_a_field_shows_its_label_help_and_range(console):
    setting = Setting("Mass on the table.", "kg", label="Load", min=0, max=5)
    parameter = Parameter("payload", float, (), False, False, False, True, None, setting)
    row = console.review.form._row(parameter)
    texts = [label.text() for label in row.findChildren(QLabel)]
    assert texts == ["Load", "Mass on the table. From 0 to 5 kg."]


def test_a_study_can_be_cancelled(operator, console, ride):
    console.open(str(ride))
    form = console.review.form
    form.study.setCurrentText("spectra")
    operator.until(lambda: form.run.isEnabled() and not console.review.opening)
    operator.click(form.run)
    operator.click(form.cancel)
    operator.until(form.run.isEnabled)
    assert console.review.result.result is None and console.review.results.count() == 0
