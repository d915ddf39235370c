"""The lines that pyarrow reads, against float(), Python's csv and the tolerant parser."""

import csv
import math
import random
import subprocess
import sys
import tracemalloc
from decimal import Decimal

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from rig.errors import InputError
from rig.formats.parsing import arrow_csv, bulk
from rig.formats.parsing.arrow_csv import parse_lines

NUMBERS = ["0", "7", "-12", "1.5", "2,5", "+.5", "5.", "1e3", "-2.5E-07", "1.234", "1,234", "NaN"]
SCRAPS = [
    *("", " ", "  ", "\t", "\r", "\n", '"', '""', ",", ";", ".", "-", "+", "e", "E+", "n", "na"),
    *("NA", "N/A", "n/A", "N/", "-" * 8, "-" * 9, "inf", "-nan", "nan(1)", "0x1", "1_0"),
    *(
        "9" * 19,
        "1e400",
        "1e-251",
        "1e99999",
        "10:00:01",
        "3/4/21 ",
        " P",
        " AM",
        "\0",
        "\xff",
        "#",
    ),
]


def messy_line(rng, delimiter, width, scraps):
    def cell():
        parts = [rng.choice(SCRAPS if rng.random() < scraps else NUMBERS)]
        parts += rng.choices(SCRAPS, k=rng.random() < scraps)
        return rng.choice(["{}", "{}", "{}", '"{}"']).format("".join(rng.sample(parts, len(parts))))

    cells = [cell() for _ in range(width + rng.choice([-1, 0, 0, 0, 0, 0, 0, 1]))]
    return delimiter.join(cells) + rng.choice(["\n", "\n", "\r\n"])


def expected_number(text, mark):
    """Fails for a cell that is neither a number with this mark, nor missing."""
    if text.lower() in ("nan", "na", "n/a") or not text.strip("-"):
        return math.nan
    assert set(text) <= set("+-eE0123456789" + mark)
    number = float(text.replace(",", "."))
    assert math.isfinite(number)
    return number


def test_on_any_text_it_takes_only_lines_that_python_reads_alike(cases=4000):
    rng, taken = random.Random(1), 0
    for _ in range(cases):
        delimiter, width = rng.choice(",; \t.-"), rng.randint(1, 4)
        kinds = rng.choices([".", ".", ".", ",", "", "text", "stamp"], k=width)
        text = "".join(messy_line(rng, delimiter, width, 0.3) for _ in range(rng.randint(1, 3)))
        parsed = parse_lines(text.encode("latin-1") + b"12", delimiter, kinds)
        lines = text.split("\n")[:-1]
        assert np.diff(parsed.starts).tolist() == [len(line) + 1 for line in lines]
        assert parsed.unusual[-1] == len(lines)
        accounted = [*parsed.row_lines, *parsed.unusual[:-1]]
        assert len(set(accounted)) == len(accounted)
        assert all(not line.strip("\r") for at, line in enumerate(lines) if at not in accounted)
        for row, at in enumerate(parsed.row_lines):
            line = lines[at].replace("\r", "")
            line = line.replace("\t", " ").strip() if delimiter == " " else line
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
            cells = [cell.strip(" \t") for cell in cells] + [""] * width
            assert not any(cells[width:]), text
            for index, kind in enumerate(kinds):
                if kind == "stamp":
                    stamp = parsed.columns[index][row].decode("latin-1")
                    assert stamp.split() == cells[index].split(), text
                elif kind != "text":
                    value = expected_number(cells[index], kind)
                    assert parsed.columns[index][row].hex() == value.hex(), text
        taken += len(parsed.row_lines)
    assert taken > cases / 10


def numbers(texts):
    parsed = parse_lines("".join(f"{text}\n" for text in texts).encode(), ",", ["."])
    return [value.hex() for value in parsed.columns[0]]


def test_it_rounds_as_python_does():
    rng = np.random.default_rng(2)
    values = rng.normal(size=5000) * 10.0 ** rng.integers(-200, 200, 5000)
    texts = [form % x for x in values for form in ("%.17g", "%.18e", "%.6E")]
    texts += [f"{x:.{n}f}" for x in rng.normal(size=500) for n in (0, 3, 15, 17, 25)]
    texts += ["1e22", "+.5", "5.", "0e0", "-0.0", "0.000000000000000000000012"]
    assert numbers(texts) == [float(text).hex() for text in texts]


def test_it_never_rounds_the_wrong_way_near_a_tie(cases=1000):
    rng = random.Random(3)
    for _ in range(cases):
        low = rng.uniform(1, 2) * 2.0 ** rng.choice([rng.randint(50, 62), rng.randint(-700, 700)])
        tie = (Decimal(low) + Decimal(math.nextafter(low, math.inf))) / 2
        texts = [f"{tie:.{digits}e}" for digits in (16, 17, 18, 19, 25)]
        assert numbers(texts) == [float(text).hex() for text in texts]


@pytest.mark.parametrize("stamp", ["10:00:01.5", "4.3.2021 10:00:01", "3/4/21 1:00:01 PM"])
def test_it_takes_a_stamp_between_spaces_as_one_cell(stamp):
    chunk = f"7  {stamp} 2.5\r\n".encode()
    columns = parse_lines(chunk, " ", [".", "stamp", "."]).columns
    assert [columns[index].item() for index in range(3)] == [7, stamp.encode(), 2.5]


@pytest.mark.parametrize(
    ("text", "delimiter", "last"),
    [
        ("1,2\n3,4\n", ",", 4),
        ("1,2,,\r\n3,4,,\r\n", ",", 4),
        ("1,2\n\n3,4\n\r\n", ",", 4),
        ("1,2\r\r\n\r\r\n3,4\r\r\n", ",", 4),
        ("\r1,2\n\r3,4\n", ",", 4),
        ('"1","2"\n"3", "4"\n', ",", 4),
        ("1\n3,4\n", ",", 4),
        ("1,2\n3\n", ",", math.nan),
        ("1;    2\n3;  ---\n", ";", math.nan),
        ("1,2\n3,Nan\n", ",", math.nan),
        ("  1 \t 2 \r\n  3   4\n", " ", 4),
    ],
)
def test_common_layouts_need_no_line_of_the_slow_parser(text, delimiter, last):
    parsed = parse_lines(text.encode(), delimiter, [".", "."])
    assert parsed.unusual.tolist() == [text.count("\n")]
    assert_array_equal([*parsed.columns[0], parsed.columns[1][-1]], [1, 3, last])


def test_unusual_lines_leave_those_around_them_to_pyarrow():
    text = b"1,2\n# a pause\n3,4\n5,inf\n6,1e400\n,\n7,8,9\n1,2\r3,4\n10,11\n"
    parsed = parse_lines(text, ",", [".", "."])
    assert parsed.unusual.tolist() == [1, 3, 4, 5, 6, 7, 9]
    assert (parsed.row_lines.tolist(), parsed.columns[1].tolist()) == ([0, 2, 8], [2, 4, 11])


@pytest.mark.parametrize("text", [b'1,"a\n', b'1,"a\n2,b"\n', b'1,"a\n2,b"\r3,c\n'])
def test_it_leaves_a_quotation_that_runs_past_its_line(text):
    assert 0 in parse_lines(text, ",", [".", "text"]).unusual


@pytest.mark.parametrize("delimiter", ", ")
@pytest.mark.parametrize("text", ["10:00:01,2", "\n", "\n10:00:01,2"])
def test_a_chunk_may_hold_no_whole_row(text, delimiter):
    parsed = parse_lines(text.replace(",", delimiter).encode(), delimiter, ["stamp", "."])
    assert (parsed.row_lines.size, parsed.unusual.tolist()) == (0, [text.count("\n")])


def test_each_column_has_its_own_decimal_mark():
    parsed = parse_lines(b"0.5;1,5;2\n0,5;1,5;2\n0.5;1,5;2.5\n", ";", [".", ",", ""])
    assert [parsed.columns[index].tolist() for index in range(3)] == [[0.5], [1.5], [2]]


def test_a_file_reads_the_same_with_and_without_it(write, opened, monkeypatch, cases=30):
    def outcome(path, arrow_from):
        monkeypatch.setattr(bulk, "ARROW_FROM_BYTES", arrow_from)
        try:
            recording = opened(path)
        except InputError as error:
            return str(error)
        return [(c.name, str(c.array().tolist())) for c in recording.channels], recording.source

    rng = random.Random(4)
    for _ in range(cases):
        delimiter, cell = rng.choice(",; \t"), rng.choice(["1.5", '"1,5"', "1"])
        usual = delimiter.join([cell] * 2) + "\n"
        odd = [messy_line(rng, delimiter, 2, 0.1) for _ in range(rng.randint(1, 2))]
        path = write("".join([f"a{delimiter}b\n", usual * 310, *odd, usual * rng.randint(0, 1)]))
        assert outcome(path, 0) == outcome(path, 1e9), (usual, odd)


def test_a_bare_comma_parts_cells_where_quoted_ones_hold_decimals(write, opened, monkeypatch):
    monkeypatch.setattr(bulk, "ARROW_FROM_BYTES", 0)
    recording = opened(write("a,b\n" + '"1,5","2,5"\n' * 400 + "3,4\n"))
    assert [channel.array()[-1] for channel in recording.channels] == [3, 4]


@pytest.mark.parametrize("point", ["1.5", "1.234"])
def test_a_column_keeps_the_first_mark_that_it_shows(write, opened, monkeypatch, point):
    monkeypatch.setattr(bulk, "ARROW_FROM_BYTES", 0)
    whole = "1\t1\n" * 400
    with pytest.raises(InputError, match="line 803, column 'b': '2,5'"):
        opened(write(f"a\tb\n{whole}1\t{point}\n{whole}1\t2,5\n"))


@pytest.mark.parametrize("separator", ", ")
def test_a_footer_below_clock_stamps_is_left_out(write, opened, monkeypatch, separator):
    monkeypatch.setattr(bulk, "ARROW_FROM_BYTES", 0)
    rows = "".join(f"10:{i // 60:02}:{i % 60:02},{i}\n" for i in range(400))
    recording = opened(write(f"when,z\n{rows}Mean,199.5\n".replace(",", separator)))
    assert_array_equal(recording["z"].array(), np.arange(400))
    assert "line 402" in recording.source.warnings[0]


def test_an_empty_last_cell_between_spaces_is_refused(write, opened, monkeypatch):
    monkeypatch.setattr(bulk, "ARROW_FROM_BYTES", 0)
    with pytest.raises(InputError, match="line 402: 1 cells"):
        opened(write("a b\n" + "1 2.5\n" * 400 + '1 ""\n'))


def test_a_cell_of_text_keeps_its_limit(write, opened, monkeypatch):
    monkeypatch.setattr(bulk, "ARROW_FROM_BYTES", 0)
    with pytest.raises(InputError, match="more than 131,072 characters"):
        opened(write("a,note\n" + "1.5,on\n" * 200_000 + f"1.5,{'x' * 131_073}\n"))


def test_a_cell_full_of_separators_makes_no_columns():
    text = b'1,"%s"\n' % (b"," * 100_000) + b"2,on\n" * 100_000
    assert parse_lines(text, ",", [".", "text"]).columns[0].sum() == 200_001


def test_lines_of_very_many_widths_are_all_read(write, opened, monkeypatch):
    monkeypatch.setattr(bulk, "ARROW_FROM_BYTES", 0)
    widths = np.array([20] * 310 + [*range(1, 21)] * 10)
    rows = "".join(",".join([f"{i}.5"] * width) + "\n" for i, width in enumerate(widths))
    recording = opened(write(",".join(f"c{i}" for i in range(20)) + "\n" + rows))
    for index, channel in enumerate(recording.channels):
        assert_array_equal(channel.array(), np.where(widths > index, np.arange(510) + 0.5, np.nan))


def test_short_rows_under_a_wide_header_are_read_a_few_at_a_time(write, opened):
    header, full = ",".join(f"c{i}" for i in range(300)), ",".join(["1.5"] * 300)
    path = write(f"{header}\n" + f"{full}\n" * 310 + "2.5\n" * 100_000)
    tracemalloc.start()
    try:
        recording = opened(path)
        assert tracemalloc.get_traced_memory()[1] < 8 * 300 * 100_000 * 2 / 3
    finally:
        tracemalloc.stop()
    assert_array_equal(recording["c0"].array(), [1.5] * 310 + [2.5] * 100_000)
    assert recording["c299"].samples == 310


def test_a_file_is_read_where_pyarrow_does_not_load(write, opened, monkeypatch):
    monkeypatch.setattr(bulk, "ARROW_FROM_BYTES", 0)
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    monkeypatch.delitem(sys.modules, arrow_csv.__name__)
    recording = opened(write("z\n" + "".join(f"{i}.5\n" for i in range(400))))
    assert_array_equal(recording["z"].array(), np.arange(400) + 0.5)
    assert "pyarrow did not load" in recording.source.notes[-1]


def test_a_large_file_needs_neither_a_compiler_nor_pandas(write):
    code = (
        "import sys, rig; rig.info(sys.argv[1]); "
        "assert {'llvmlite', 'pandas', 'pyarrow'} & {*sys.modules} == {'pyarrow'}"
    )
    text = "when z n\n" + "4.3.2021 10:00:01 1.5 2\n" * 20_000 + '4.3.2021 10:00:01 "1.5" NaN\n'
    subprocess.run([sys.executable, "-c", code, write(text)], check=True)
