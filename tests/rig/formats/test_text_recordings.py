import subprocess
import sys
from datetime import datetime, timedelta

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from rig.errors import InputError
from rig.formats.cells import CellError
from rig.formats.parsing import bulk
from rig.formats.parsing.clock import StampParser, as_bytes
from rig.formats.recordings import finite_blocks, need_rate, need_unit
from rig.formats.tables import read_table

ROWS = 1000
Z = np.random.default_rng(1).normal(size=ROWS).round(4)
LINES = [f"{i / 500:.3f},{z},{i}" for i, z in enumerate(Z)]
HEADER = "time (s),z (g),n\n"
TEXT = HEADER + "\n".join(LINES) + "\n"


@pytest.fixture(params=["pyarrow", "plain"])
def either_parser(request, monkeypatch):
    """Small chunks, so that lines straddle them as they do in a large file."""
    monkeypatch.setattr(bulk, "CHUNK_BYTES", 3001)
    monkeypatch.setattr(bulk, "ARROW_FROM_BYTES", 0 if request.param == "pyarrow" else 1e9)


def with_line(number, line):
    return HEADER + "\n".join([*LINES[: number - 2], line, *LINES[number - 2 :]]) + "\n"


SPELLINGS = {
    "plain": TEXT.encode(),
    "no last line feed": TEXT.strip().encode(),
    "UTF-16, tabs, CRLF": TEXT.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "CR alone": TEXT.replace("\n", "\r").encode(),
    "CR CR LF": ("Title\n\n" + TEXT).replace("\n", "\r\r\n").encode(),
    "double spacing": TEXT.replace("\n", "\n\r\n").encode(),
    "a stray CR": ("A\rtitle\n" + TEXT.replace(",800\n", ",800\r")).encode(),
    "decimal commas between spaces": TEXT.replace(",", " ").replace(".", ",").encode(),
    "a rule": TEXT.replace("n\n", "n\n--------,----------,---\n", 1).encode(),
    "decimal commas": TEXT.replace(",", ";").replace(".", ",").encode("utf-8-sig"),
    "lined up": TEXT.replace(",", "   ").replace("\n", " \n  ").encode(),
    "quoted": ('"' + TEXT.replace(",", '","').replace("\n", '"\n"')[:-1]).encode(),
    "text column": TEXT.replace("\n", ',"a, b"\n').encode(),
    "late remark": TEXT.replace("n\n", "n,note\n", 1).replace(",800\n", ",800,bump\n").encode(),
    "blank rows and a comment": with_line(700, "\n,,\n# a pause").encode(),
    "header again": with_line(700, "\nBuffer 2\n" + HEADER).encode(),
    "footer": (TEXT + "\nSamples,1000\nEnd\n").encode(),
}


@pytest.mark.parametrize("content", SPELLINGS.values(), ids=SPELLINGS)
def test_a_long_file_streams(write, opened, either_parser, content):
    recording = opened(write(content))
    assert [(c.name, c.rate_hz) for c in recording.channels] == [("z", 500), ("n", 500)]
    assert_array_equal(recording["z"].array(), Z)
    assert recording.source.warnings == []


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("1.4,1.5x,3", "line 900, column 'z': '1.5x' is not a number"),
        ("1.4,1e,3", "line 900, column 'z'"),
        ("1.4,1 2,3", "line 900, column 'z'"),
        ("oops", "line 900, column 'time': 'oops'"),
        ("1.4,1,5,3", "line 900: 4 cells"),
        (HEADER + LINES[0], "--header 1 or --header 900"),
    ],
)
def test_a_bad_line_deep_in_a_file_is_named(write, opened, either_parser, line, message):
    with pytest.raises(InputError, match=message):
        opened(write(with_line(900, line)))


def timed(stamps, heading="time (s)"):
    return f"{heading},z (g)\n" + "".join(f"{stamp},{i}\n" for i, stamp in enumerate(stamps))


@pytest.mark.parametrize(
    ("text", "rate", "warning"),
    [
        (timed(f"{i / 8192:.6f}" for i in range(200)), 8192, None),
        (timed(range(0, 40, 2), "Zeit [ms]"), 500, None),
        (timed(f"{1.6e9 + i / 1000:.3f}" for i in range(50)), 1000, None),
        (timed(["23:59:59.5", "00:00:00.0", "00:00:00.5"], "clock"), 2, None),
        (timed(["31/01/2021 11:00:00 PM", "01/02/2021 12:00:00 AM"], "when"), 1 / 3600, None),
        (timed(["2021-10-31T02:59:59+02:00", "2021-10-31T02:00:00+01:00"], "when"), 1, None),
        (timed((i / 100 for i in range(20)), "time"), 100, "taken as time in seconds"),
        (timed(range(0, 40, 2), "time"), None, "no unit"),
        (timed((44000 + i / 86400 for i in range(20)), "time"), None, "no unit"),
        (timed((i / 100 for i in range(20)), "TIME (mS)"), 100_000, None),
        (timed(["", 1, 2, 3]), None, "missing"),
        (timed(i / 100 + 0.001 * (i % 2) for i in range(21)), 100, "jitter"),
        (timed(f"{i / 2500:.3f}" for i in range(251)), 2500, "jitter"),
        (timed(i / 100 for i in range(200) if i != 50), None, "1 gap; the longest is at 0.49 s"),
        (timed([0, 1, 1, 2, 3, 4]), None, "1 repeat"),
        (timed([0, 1, 2, 1.5, 4, 5]), None, "1 backward step"),
        (timed(np.cumsum([1.0] * 600 + [1.2] * 600)), None, "uneven"),
    ],
    ids=range(17),
)
def test_time_stamps_give_a_rate_or_a_reason(write, opened, text, rate, warning):
    recording = opened(write(text))
    (channel,) = recording.channels
    assert channel.rate_hz == (rate and pytest.approx(rate, rel=1e-12))
    assert [warning in text for text in recording.source.warnings] == [True] * bool(warning)
    if rate is None:
        with pytest.raises(InputError, match="--rate"):
            need_rate(channel, recording.source)


@pytest.mark.parametrize("separator", ", ")
def test_clock_stamps_in_a_long_file(write, opened, either_parser, separator):
    stamps = [f"2021-03-04 10:00:{i / 50:06.3f}" for i in range(ROWS)]
    channel = opened(write(timed(stamps, "when").replace(",", separator)))["z"]
    assert (channel.rate_hz, channel.metadata["start_time"]) == (50, stamps[0])


def test_blank_lines_count_in_the_place_of_a_bad_stamp(write, opened, either_parser):
    stamps = [f"10:{i // 60:02}:{i % 60:02}" for i in range(ROWS)]
    text = timed(stamps, "when").replace("10:10:00", "10:10:0x").replace("\n", "\n\n")
    with pytest.raises(InputError, match="line 1203, column 'when'"):
        opened(write(text))


@pytest.mark.parametrize(
    "spell",
    [
        lambda t: t.isoformat(),  # with no fraction on a whole second
        lambda t: f"{t:%H:%M:%S.%f}".rstrip("0").rstrip("."),
        lambda t: f"{t.month}/{t.day}/{t:%y} {t.hour % 12 or 12}:{t:%M:%S,%f %p}",
        lambda t: f"{t:%d.%m.%Y %H:%M:%S:%f}+01:00",
    ],
)
def test_stamps_of_any_length_are_read_at_once_across_midnight(spell):
    seconds = np.arange(800) * 0.25
    start = datetime(2021, 9, 30, 23, 58, 30)
    stamps = [spell(start + timedelta(seconds=each)) for each in seconds]
    assert_array_equal(StampParser().seconds(as_bytes(stamps)), seconds)
    stamps[500] = stamps[500].replace(":35", ":3x")
    with pytest.raises(CellError) as error:
        StampParser().seconds(as_bytes(stamps))
    assert error.value.row == 500


def test_a_small_file_needs_no_compiler_and_neither_pyarrow_nor_pint(write):
    code = (
        "import sys, rig; rig.info(sys.argv[1]); "
        "assert not {'llvmlite', 'pint', 'pyarrow'} & {*sys.modules}"
    )
    text = "Title\nt (ms),F [kN],T (°C),d [µm],state\n" + "".join(
        f"{i},1,2,3,on\n" for i in range(400)
    )
    subprocess.run([sys.executable, "-c", code, write(text)], check=True)


@pytest.mark.parametrize("line", ["Sample rate: 2 kHz", "Sampling rate (Hz),2000", "dt,0.5,ms"])
def test_a_rate_above_the_header_is_used(write, opened, line):
    assert opened(write(f"{line}\ny,z\n1,2\n3,4\n"))["z"].rate_hz == 2000


@pytest.mark.parametrize("rows", [9, 700], ids=["whole", "streamed"])
@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Time (s),Load", "{i},{i}.5 N"),
        ("Time;Load", "{i} s;{i},5N"),
        ("Time (s)\tLoad (N)", "{i}\t{i}500 mN"),
        ("Title\nWidth,12 mm\n\nTime,Load", "{i}s,+{i}.5 N"),
    ],
)
def test_a_unit_in_each_cell(write, opened, either_parser, header, row, rows):
    path = write("\n".join([header, *(row.format(i=i) for i in range(rows)), ""]))
    (load,) = opened(path).channels
    assert (load.name, load.unit, load.rate_hz) == ("Load", "N", 1)
    assert_allclose(load.array(), np.arange(rows) + 0.5)
    assert_allclose(read_table(path)["Load"].numbers("kN"), load.array() / 1000)


def test_cells_may_differ_in_unit_but_not_in_dimension(write, opened):
    text = "n,Load\n1,0\n2,950 N\n3,1.25 kN\n4,990 N\n5,980 N\n"
    assert_allclose(opened(write(text))["Load"].array(), [0, 950, 1250, 990, 980])
    for cell in ("7", "7 mm"):
        with pytest.raises(InputError, match=f"line 7, column 'Load': '{cell}'"):
            opened(write(f"{text}6,{cell}\n"))
    assert opened(write("1 mm,2 N\n2 mm,4 N\n")).channels[1].array().tolist() == [2, 4]
    (warning,) = opened(write("n,Load\n1,2.5 zz\n2,3.5 zz\n")).source.warnings
    assert "'Load'" in warning


def test_a_close_call_between_code_pages_names_the_flag(write, opened):
    path = write("n,Délka è\n1,2\n", "cp1252")
    (warning,) = opened(path).source.warnings
    assert "'è' would be 'č' in cp1250. Give --encoding" in warning
    assert opened(path, encoding="cp1250").source.warnings == []
    assert opened(write("Weg (µm),Prüfkraft,T (°C)\n1,2,3\n", "cp1252")).source.warnings == []


@pytest.mark.parametrize("header", ["t (s)\t\tF (N)\t\td (mm)", "\tt (s)\tF (N)\td (mm)"])
def test_a_header_lined_up_with_extra_tabs_names_the_right_columns(write, opened, header):
    recording = opened(write(f"{header}\n0\t5\t7\n1\t6\t8\n"))
    assert [(c.name, list(c.array())) for c in recording.channels] == [("F", [5, 6]), ("d", [7, 8])]
    assert "empty cells are ignored" in recording.source.warnings[0]


def test_more_names_than_cells_is_a_warning_unless_the_last_column_is_just_empty(write, opened):
    shifted = opened(write("t (s),Force, axial (N),d (mm)\n0,5,7\n1,6,8\n"))
    assert "above the wrong column" in shifted.source.warnings[0]
    indexed = opened(write(",t (s),F (N),d (mm)\n0,0,5,\n1,2,6,\n"))
    assert (list(indexed["F"].array()), indexed.source.warnings) == ([5, 6], [])


@pytest.mark.parametrize("cell", ["1000+", "> 1000", "#DIV/0!", "１７．８"])
@pytest.mark.parametrize("text", ["hours\n{}\n5\n6\n", "{}\n5\n6\n", "h,state\n{},S\n5,F\n6,F\n"])
def test_a_bad_first_cell_does_not_become_the_header(write, text, cell):
    with pytest.raises(InputError, match="is not a number"):
        read_table(write(text.format(cell))).columns[0].numbers()


def test_a_duration_is_a_channel_and_no_clock(write, opened):
    recording = opened(write("time (s),rise time (ms)\n0,5\n1,3\n2,6\n3,4\n"))
    assert recording["rise time"].rate_hz == 1


def test_unit_and_rate_fill_in_but_never_overrule(write, opened):
    bare, stated = write("z\n1\n2\n"), write(timed([0, 0.01, 0.02]))
    recording = opened(bare)
    with pytest.raises(InputError, match="--unit"):
        need_unit(recording["z"], recording.source, "m/s^2")
    recording = opened(bare, unit="g", rate=500.0)
    assert need_unit(recording["z"], recording.source, "m/s^2") == pytest.approx(9.80665)
    assert need_rate(recording["z"], recording.source) == 500
    assert opened(stated, unit="G", rate=100.0).source.warnings == []
    with pytest.raises(InputError, match=r"in g, but --unit says m/s\^2"):
        opened(stated, unit="m/s^2")
    with pytest.raises(InputError, match="at 100 Hz, but --rate says 500 Hz"):
        opened(stated, rate=500.0)
    assert "taken as even" in opened(write(timed([0, 1, 5])), rate=1.0).source.warnings[0]


def test_start_and_end_count_from_the_first_sample(write, opened):
    even = opened(write(timed(5 + i / 10 for i in range(10))), start="0.3 s", end="600 ms")["z"]
    assert_array_equal(even.array(), [3, 4, 5])
    assert_allclose(even.metadata["start_s"], 5.3)
    uneven = opened(write(timed([5, 6, 9, 10, 20])), start="2 s", end="15 s")["z"]
    assert_array_equal(uneven.time.array(), [9, 10])
    with pytest.raises(InputError, match="no sample lies"):
        opened(write(timed([0, 1, 2])), start="1 h")


def test_empty_cells_shorten_a_channel_at_its_end_and_are_refused_within_it(write, opened):
    recording = opened(write("a,b,c\n1,1,1\n2,,2\n3,3,\n"))
    assert [channel.samples for channel in recording.channels] == [3, 3, 2]
    with pytest.raises(InputError, match="channel 'b': sample 2 is empty"):
        list(finite_blocks(recording["b"], recording.source))
