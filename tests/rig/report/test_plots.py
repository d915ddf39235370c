import pytest
from matplotlib import font_manager
from matplotlib.backends.backend_agg import FigureCanvasAgg

from rig.errors import InputError
from rig.figures import Axis, Diagram, Heatmap, Node, Plot, Series
from rig.report import fonts, plots
from rig.report.fonts import fonts_for, width_in, wrapped
from rig.report.layout import WIDTH, FigureLayout
from rig.report.plots import figure_svg, write_plot
from rig.result import Result, Source

LONG = "a name that goes on for a good deal longer than most do"


def line(label="a", x=(1, 2, 3), y=(1, 4, 9), log=False):
    return Plot("Title", Axis("X", "s", log), Axis("Y", "g", log), [Series(label, x, y)])


def sheet(*figures):
    return Result("Sheet", {}, figures=list(figures))


def crowded():
    ticks = [(n, f"{n} {LONG}") for n in range(8)]
    series = [Series(f"{n} {LONG}", range(8), [n] * 8, "bars") for n in range(5)]
    key = Axis("Risk", ticks=ticks[:2])
    return [
        Plot(LONG * 3, Axis(LONG, ticks=ticks), Axis(LONG), series),
        Heatmap("Map", Axis("X"), Axis("Y", ticks=ticks[:2]), [0, 1], [0, 1, 2], [[0], [1]], key),
        line(y=(1e-14, 1e-9, 1), log=True),
    ]


@pytest.mark.parametrize(
    ("suffix", "start"), [("png", b"\x89PNG"), ("PDF", b"%PDF"), ("svg", b"<?xml")]
)
def test_each_format(tmp_path, suffix, start):
    tree = Diagram("Tree", [Node("top", 0, 1), Node("OR", 0, 0, "gate")], [[(0, 0), (0, 1)]])
    assert write_plot(sheet(line(), tree), tmp_path / f"a.{suffix}") == []
    assert (tmp_path / f"a.{suffix}").read_bytes().startswith(start)


def test_a_wide_diagram_closes_up_as_far_as_its_labels_allow():
    def width(label):
        return FigureLayout(Diagram("Tree", [Node(label, x, 0) for x in range(8)])).width

    assert width("pump") == WIDTH
    assert width("thermostatically") > 1.2 * WIDTH


@pytest.fixture(params=[fonts._USUAL, ("DejaVu Sans",)], ids=["installed", "no Arial"])
def either_font(request, monkeypatch):
    monkeypatch.setattr(fonts, "_USUAL", request.param)
    fonts._stretch.cache_clear()
    yield
    fonts._stretch.cache_clear()


@pytest.mark.parametrize("figure", crowded(), ids=["bars", "heatmap", "log"])
def test_no_text_runs_off_the_edge_and_the_legend_hides_no_data(figure, either_font):
    with plots._styled([figure]):
        canvas = plots._sheet([figure], simulated=True)
        FigureCanvasAgg(canvas).draw()
        drawn, (width, height) = canvas.get_tightbbox(), canvas.get_size_inches()
        assert min(drawn.x0, drawn.y0, width - drawn.x1, height - drawn.y1) >= 0
        for legend in canvas.legends:
            assert not legend.get_window_extent().overlaps(canvas.axes[0].get_tightbbox())


@pytest.mark.parametrize("log", [False, True])
@pytest.mark.parametrize("y", [[], [0.0], [None, None], [-1, 0], [5, 5]])
def test_data_with_nothing_to_show_still_draws(y, log):
    assert ">Title<" in figure_svg(line(x=list(range(len(y))), y=y, log=log), False)


def test_chinese_is_drawn_with_its_own_glyphs(tmp_path):
    if not any(
        "CJK" in font.name or "YaHei" in font.name for font in font_manager.fontManager.ttflist
    ):
        pytest.skip("no Chinese font is installed")
    # Placeholder boxes would make the two pictures the same.
    for name in ("弹簧", "前灯"):
        assert write_plot(sheet(line(name)), tmp_path / f"{name}.png") == []
    assert (tmp_path / "弹簧.png").read_bytes() != (tmp_path / "前灯.png").read_bytes()


def test_a_character_that_no_font_has_gives_a_warning(tmp_path, monkeypatch):
    own = [font for font in font_manager.fontManager.ttflist if font.name == "DejaVu Sans"]
    monkeypatch.setattr(font_manager.fontManager, "ttflist", own)
    monkeypatch.setattr(font_manager, "findSystemFonts", list)
    assert fonts_for("β ≥ 弹") == (["DejaVu Sans"], "弹")
    (warning,) = write_plot(sheet(line("弹")), tmp_path / "a.png")
    assert "弹" in warning


def test_text_without_spaces_wraps_too(monkeypatch):
    monkeypatch.setattr(fonts, "_stretch", lambda: 1.0)  # as with Arial, on every machine
    lines = wrapped("弹" * 25, 72, 10).split("\n")
    assert list(map(len, lines)) == [10, 10, 5]
    assert width_in(lines[0], 72) == 10
    assert wrapped("one two three", 72, 4, 1) == "one two…"


def test_refusals(tmp_path):
    with pytest.raises(InputError, match=r"\.png, \.svg or \.pdf"):
        write_plot(sheet(line()), tmp_path / "a.bmp")
    with pytest.raises(InputError, match="no figure"):
        write_plot(sheet(), tmp_path / "a.png")
    (tmp_path / "a.svg").touch()
    result = Result("A", {}, figures=[line()], inputs=[Source(str(tmp_path / "a.svg"), "0")])
    with pytest.raises(InputError, match="never overwrites"):
        write_plot(result, tmp_path / "a.svg")
