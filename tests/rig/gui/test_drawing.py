import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PySide6.QtCore import QRectF
from PySide6.QtWidgets import QGraphicsTextItem, QGraphicsView

from rig.figures import Axis, Diagram, Heatmap, Node, Plot, Series
from rig.formats.recordings import open_recording
from rig.formats.storage import array_channel
from rig.gui.draw.result import ResultView
from rig.gui.draw.scope import ScopeView, trace_pixels
from rig.gui.draw.tiles import reading
from rig.gui.envelope import COLUMNS, TraceBuffer
from rig.gui.work.reader import ChannelOverview
from rig.recording import Channel
from rig.result import Result, Source, Value
from rig.store.reader import StoredSamples
from rig.store.writer import create_run


def read_through(channel):
    overview = ChannelOverview(channel)
    while overview.share < 1:
        overview.read_on()
    return overview


@given(st.integers(0, 499_999), st.floats(0, 1), st.floats(0, 1))
def test_a_peak_shows_at_any_zoom(at, before, after):
    samples = np.zeros(500_000)
    samples[at], samples[at - 1] = -7.0, np.nan
    overview = read_through(array_channel("z", "g", samples, 100.0))
    y = overview.line((at - 5e5 * before**4) / 100, (at + 5e5 * after**4) / 100).y
    assert np.nanmin(y) == -7 and len(y) <= 4 * COLUMNS + 2


def test_stamped_samples_lie_at_their_own_times():
    channel = array_channel("force", "N", [1.0, 2.0, 3.0])
    channel.time = array_channel("time", "s", [10.0, 10.5, 14.0])
    line = read_through(channel).line(0, np.inf)
    assert (list(line.x), list(line.y), line.single) == ([0, 0.5, 4], [1, 2, 3], True)


def test_the_first_picture_spans_the_hour_from_a_hundredth_of_it():
    asked = []

    def ramp(start, stop):
        asked.append(stop - start)
        return np.arange(start, stop) / 51_200

    overview = ChannelOverview(Channel("z", "s", 3600 * 51_200, 51_200.0, ramp))
    overview.sketch(60)
    x, low, _ = overview.line(0, np.inf).rough
    assert x[0] == 0 and x[-1] > 3599.9 and np.diff(x).max() < 4 and (low == x).all()
    assert sum(asked) < 0.01 * 3600 * 51_200
    close = overview.line(3000, 3000.001)  # where nothing has been read
    assert close.single and (close.y == close.x).all() and 51 <= len(close.x) <= 54
    assert not len(close.rough[0])


def test_fewer_traces_fit_the_view_again(themed, qtbot):
    qtbot.addWidget(view := ScopeView())
    view.resize(900, 130)
    view.show()
    traces = [TraceBuffer(name, "g", 1000.0, 10.0).trace for name in "abcd"]
    for stacked in (True, False):
        view.draw(traces, 10.0, stacked=stacked)
        qtbot.wait(20)
    assert view.ci.height() <= 130


@pytest.mark.parametrize(
    ("number", "unit", "text"),
    [(0.001997, "N", "0.002"), (-1e-4, "N", "0.000"), (0.8, "mm", "0.80"), (78.094, "Hz", "78.09"),
     (12345.6, "km", "12346"), (28_799.0, "s", "7:59:59"), (float("nan"), "N", "–")],
)  # fmt: skip
def test_read_outs_have_sensible_digits(number, unit, text):
    assert reading(Value("", number, unit)).value == text


@given(st.integers(1, 5000))
def test_a_scope_is_bounded_and_keeps_peaks_across_blocks(block):
    samples, scope = np.zeros(30_000), TraceBuffer("z", "g", 1000.0, 10.0)
    samples[25_003] = 5.0
    for start in range(0, len(samples), max(block, 97)):
        scope.add(samples[start : start + max(block, 97)])
    trace = scope.trace
    assert len(trace.high) == 1.25 * COLUMNS and trace.end_s == pytest.approx(30)
    assert trace.end_s - trace.step_s * (len(trace.high) - trace.high.argmax()) == pytest.approx(25)


@given(st.integers(20_000, 29_999), st.integers(50, 2000))
def test_a_live_peak_reaches_the_screen_at_any_width(at, width):
    samples, scope = np.zeros(30_000), TraceBuffer("z", "g", 1000.0, 10.0)
    samples[at] = 5.0
    scope.add(samples)
    pixels = trace_pixels(scope.trace, 0.0, QRectF(-10, -1.05, 10, 10), width, 100)
    rows, columns = np.nonzero(pixels)
    assert (rows.min(), rows.max()) == (39, 89) and pixels.any(axis=0).all()
    assert columns[0] / width == pytest.approx(at / 1e4 - 2, abs=0.002 + 2 / width)


def test_every_kind_of_figure_is_drawn_and_text_stays_text(themed, qtbot):
    x, log, name = Axis("<b>x", "s"), Axis("y", log=True), "<img src=x>"
    styles = ("line", "dashed", "points", "open-points", "steps", "bars", "band")
    awkward = [Series(name, [1, 2, 3, 4], [0, None, 10, 100], s, [1, 2, 30, 300]) for s in styles]
    figures = [
        Plot(name, x, log, awkward),
        Plot("Empty", x, log, [Series("", [], [], style, []) for style in styles]),
        Heatmap("Map", x, x, [0, 1, 2], [0, 1], [[0, 5]], log, [["", name]]),
        Diagram("Tree", [Node(name, 0, 0), Node("", 1, 0, "dot")], [[(0, 0), (1, 0)]]),
    ]
    qtbot.addWidget(view := ResultView())
    view.draw(Result(name, {}, figures=figures, inputs=[Source("a", "", True)], passed=False))
    view.show()
    assert not view.grab().isNull()
    assert view.simulated.isVisible() and "FAILED" in view.verdict.text()
    items = [item for each in view.findChildren(QGraphicsView) for item in each.scene().items()]
    texts = [item.toPlainText().strip() for item in items if isinstance(item, QGraphicsTextItem)]
    assert texts.count(name) == 2 and "<b>x (s)" in texts


def test_stored_extremes_give_the_overview_without_reading_the_samples(tmp_path, monkeypatch):
    samples = np.random.default_rng(1).normal(size=1_400_000).astype(np.float32)
    run = create_run(tmp_path / "run.h5", simulated=True)
    record = run.record("lap", "record")
    record.add_channel("z", "g", 1000.0, dtype="float32")
    for block in np.array_split(samples, 14):
        record.append({"z": block})
        run.sync()
    run.finish("complete")
    read, asked = StoredSamples.__call__, []
    monkeypatch.setattr(StoredSamples, "__call__", lambda *a: asked.append(a[1]) or read(*a))

    y = read_through(open_recording(tmp_path / "run.h5")["z"]).line(0, np.inf).y
    starts = np.arange(0, len(samples), 1024)
    np.testing.assert_array_equal(y[0::2], np.minimum.reduceat(samples, starts))
    np.testing.assert_array_equal(y[1::2], np.maximum.reduceat(samples, starts))
    assert min(asked) > 1_100_000
