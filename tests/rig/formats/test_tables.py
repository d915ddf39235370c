import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from openpyxl import Workbook

from rig.errors import InputError
from rig.formats.datatable import find_column, pick_column
from rig.formats.headings import split_heading
from rig.formats.tables import read_table

TRAVEL, FORCE = [0.0, 0.5, 1.25], [-2.0, 1234.5, 7.0]
PLAIN = "0,-2\n0.5,1234.5\n1.25,7\n"
GERMAN = PLAIN.replace(",", ";").replace(".", ",")
CURVES = {
    "brackets": "travel (mm),force (N)\n" + PLAIN,
    "square brackets, CRLF": ("travel [mm],force[N]\n" + PLAIN).replace("\n", "\r\n"),
    "CR alone": ("travel (mm),force (N)\n" + PLAIN).replace("\n", "\r"),
    "capitals": "TRAVEL_MM,FORCE_N\n" + PLAIN,
    "remarks": ("a,b\nmm,N\n" + PLAIN).replace("\n", ",ok\n"),
    "suffixes": "travel_mm,force_N\n" + PLAIN,
    "slash and in": "Weg / mm;Kraft in N\n" + GERMAN,
    "unit row": "s,F\nmm,N\n" + PLAIN,
    "a slash in the unit row": "a,b,c\nmm,N,mm/min\n" + PLAIN.replace("\n", ",5\n"),
    "sep line": "sep=;\nWeg (mm);Kraft (N)\n" + GERMAN,
    "thousands": "Weg (mm);Kraft (N)\n" + GERMAN.replace("1234", "1.234"),
    "spaced thousands": "Course (mm);Force (N)\n" + GERMAN.replace("1234", "1 234"),
    "quoted commas": 'a (mm),b (N)\n"0","-2"\n"0,5","1234,5"\n"1,25","7"\n',
    "quoted thousands": "a (mm),b (N)\n" + PLAIN.replace("1234.5", '"1,234.5"'),
    "tabs": "Przemieszczenie [mm]\tSiła [N]\n" + GERMAN.replace(";", "\t"),
    "spaces": "travel (mm) force (N)\n" + PLAIN.replace(",", " "),
    "spaces and commas": "travel (mm) force (N)\n" + GERMAN.replace(";", " "),
    "lined up": "  cross head   axial force\n  mm   N\n" + PLAIN.replace(",", "     "),
    "comma and space": "travel (mm), force (N)\n" + PLAIN.replace(",", ", "),
    "trailing separators": ("a (mm),b (N)\n" + PLAIN).replace("\n", ",,\n") + ",,,\n",
    "hash header": "# made by a script\n# a (mm),b (N)\n" + PLAIN + "# done\n",
    "comment with a comma": "# a gauge: noise, not a measurement\ntime (mm),b (N)\n" + PLAIN,
    "title, keys, gaps": "Test 7, spring\n\nWidth,2,mm\nBy,Lab\n\na (mm),b (N)\n\n" + PLAIN,
    "footer": "a (mm),b (N)\n" + PLAIN + "\nMaximum,1234.5\nEnd of report\n",
    "full-width": "位移（毫米），力（牛）\n".replace("，", ",") + PLAIN,
    "minus sign": "a (mm),b (N)\n" + PLAIN.replace("-", "−"),
    "Bluehill Universal": 'Results Table 1\n,Width,Maximum Force\n,(mm),(kN)\n"1","2.0","1.2"\n\n'
    '1,Displacement,Force\n,(mm),(N)\n,"0","-2"\n,"0.5","1234.5"\n,"1.25","7"\n',
    "TestSuite": '"File Path: C:\\Tests\\a.txt"\n"Test Run: Test Run 1"\n"Date: 3/4/21 1:02:03 PM"'
    '\n\n\n"Crosshead "\t"Load "\n"mm"\t"N"\n' + PLAIN.replace(",", "\t"),
}


@pytest.mark.parametrize("text", CURVES.values(), ids=CURVES)
def test_every_spelling_of_a_curve_gives_the_same_numbers(write, text):
    table = read_table(write(text))
    travel = pick_column(table, "travel", unit="m", names=(), flag="--travel")
    force = pick_column(table, "force", unit="kN", names=(), flag="--force")
    assert_array_equal(travel.numbers("mm"), TRAVEL)
    assert_array_equal(force.numbers("N"), FORCE)
    assert table.source.warnings == []


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("utf-8-sig", ["Prüfweg", "力"]),
        ("utf-16", ["Prüfweg", "力"]),
        ("utf-16-le", ["Prüfweg", "Kraft"]),
        ("utf-16-be", ["Prüfweg", "Kraft"]),
        ("cp1252", ["Längenänderung", "Größe"]),
        ("cp1252", ["Déplacement", "Charge à sec"]),
        ("cp1252", ["Weg", "Kraft 20°C"]),
        ("cp1250", ["Wydłużenie", "Siła"]),
        ("cp1250", ["Prodloužení", "Síla měřená"]),
        ("cp1251", ["Перемещение", "Нагрузка"]),
        ("big5", ["位移", "荷重"]),
        ("big5", ["變形量", "力"]),
        ("gbk", ["位移", "载荷"]),
        ("gbk", ["变形", "力"]),
        ("shift_jis", ["ストローク", "試験力"]),
        ("shift_jis", ["変位", "荷重"]),
        ("shift_jis", ["ｽﾄﾛｰｸ", "ｶｼﾞｭｳ"]),
        ("cp949", ["변위", "하중"]),
        ("cp949", ["램프", "작업자"]),
    ],
)
def test_the_encoding_is_told_from_a_few_words(write, encoding, names):
    table = read_table(write(f"{names[0]} (mm),{names[1]} (N)\n{PLAIN}", encoding))
    assert [column.name for column in table.columns] == names


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,b\n1,2\n3,x\n", r"line 3, column 'b': 'x' is not a number"),
        ("a,b\n1,2\nx,y\n3,4\n5,6\n", r"line 3, column 'a': 'x'"),
        ("a,b\n1,2\nERR,ERR\nERR,ERR\n3,4\n5,6\n", r"line 3, column 'a': 'ERR'"),
        ("time\n10\nten\n30\n40\n", r"line 3, column 'time': 'ten'"),
        ("time,status\nabc,F\n10,F\n20,S\n", r"line 2, column 'time': 'abc'"),
        ("time,status\n10,F\n20,S\nabc,F\n", r"line 4, column 'time': 'abc'"),
        ("id,time,status\nA,5,F\nB,abc,F\nC,6,S\nD,7,F\n", r"line 3, column 'time': 'abc'"),
        ("a,b\n1,2\n#DIV/0!,3\n4,5\n", r"line 3, column 'a': '#DIV/0!'"),
        ("a (Hz),b (g)\n#DIV/0!,0.1\n12.5,2\n25,3\n", r"line 2, column 'a': '#DIV/0!'"),
        ("a,b\nabout 10,0.1\n12.5,2\n25,3\n", r"line 2, column 'a': 'about 10'"),
        ("a,b\n1,1e999\n2,3\n", "too large"),
        ("a\tb\n1,234\t5\n2,500\t6\n", r"'1,234' may .* --decimal"),
        ("a;b\n1.250;5\n980;6\n", r"'1.250' may .* --decimal"),
        ("a;b\n1,5;5\n2,5;6\n3.25;7\n", r"line 4, .* decimal comma"),
        ("1,5\n2,25\n3,5\n", "--decimal comma or --delimiter comma"),
        ("a,b\n1,5,2,5\n3,5,4,5\n", r"line 2: 4 cells, but the table has 2"),
        ("a b c\n1 2 3\n4 6\n7 8 9\n", r"line 3: 2 cells, but the table has 3"),
        ("a,b\n1,2\n\na,b\n3,4\n5,6\n", r"several tables. .*--header 1 or --header 4"),
        ('id,mode\n1,"leak\n2,crack\n3,wear\n', "quotation mark is left open"),
        ("a,b\n", "no rows of data"),
        ("\n\n", "empty"),
        ("\x00\x01\x02binary", "neither text nor"),
    ],
)
def test_what_is_bad_or_ambiguous_is_named(write, text, message):
    with pytest.raises(InputError, match=message):
        for column in read_table(write(text)).columns:
            if column.name not in ("id", "status"):
                column.numbers()


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("a\tb\n1,234\t5\n", {"decimal": "comma"}, [1.234]),
        ("a\tb\n1,234\t5\n", {"decimal": "point"}, [1234]),
        ("a\tb\n1,234\t5,5\n", {}, [1.234]),
        ("a;b\n1.250;5\n980;6\n", {"decimal": "comma"}, [1250, 980]),
        ("1,5\n2,25\n", {"decimal": "comma"}, [1.5, 2.25]),
        ("1,5\n2,25\n", {"delimiter": "comma"}, [1, 2]),
        ("life (h)\n1,5\n2,25\n7\n", {}, [1.5, 2.25, 7]),
        ("a,b\n1,2\n\na,b\n3,4\n5,6\n", {"header": 4}, [3, 5]),
        ("a,b\n1,2\n\na,b\n3,4\n5,6\n", {"header": 1}, [1]),
        ("0,1,2\n5,6,7\n", {"header": 1}, [5]),
        ("Rate,500\n1.5,2\n3.5,4\n", {}, [1.5, 3.5]),
        ("time,1,2\n0.1,5,6\n0.2,7,8\n", {}, [0.1, 0.2]),
        ("a,b\n1,2\n,3\nNaN,4\n5,6\n", {}, [1, np.nan, np.nan, 5]),
    ],
)
def test_a_flag_or_the_rest_of_the_file_settles_it(write, text, options, expected):
    assert_array_equal(read_table(write(text), **options).columns[0].numbers(), expected)


def test_a_header_that_repeats_while_the_time_runs_on_is_one_table(write):
    part = "Data Acquisition\t\tTime:\t9.9\tSec\nTime\tAxial Force\nSec\tN\n{}\t5\n{}\t6\n\n"
    table = read_table(write(part.format(0.1, 0.2) + part.format(0.3, 0.4)))
    assert_array_equal(table["Time"].numbers("s"), [0.1, 0.2, 0.3, 0.4])


def test_specimens_side_by_side_come_apart(write):
    text = '"A",,"B",\n"Force","Stroke","Force","Stroke"\nN,mm,N,mm\n1,2,3,4\n5,6,7,8\n,,9,10\n'
    specimens = read_table(write(text)).side_by_side()
    assert {name: one["Force"].texts for name, one in specimens.items()} == {
        "A": ["1", "5"],
        "B": ["3", "7", "9"],
    }
    assert read_table(write(CURVES["brackets"])).side_by_side() == {}


@pytest.mark.parametrize(
    "block",
    [
        "Width;12,5;mm\n",
        "Width (mm);12,5\n",
        "Width:;12,5 mm\n",
        "# Width = 12,5 mm\n",
        "Name;Thickness;Width\nSize Unit:;mm;mm\nA-1;2,0;12,5\n\n",
    ],
)
def test_dimensions_above_the_header_are_kept(write, block):
    table = read_table(write(block + "Weg (mm);Kraft (N)\n" + GERMAN))
    assert [(e.number, e.unit) for e in table.entries if e.key == "Width"] == [(12.5, "mm")]


@pytest.mark.parametrize(
    "text",
    [
        "FMEA of a pump\nItem:,Pump,Date:,2021-03-04\n\nID,Item,Mode,Effect,Cause,S,O,D\n"
        '1a,Seal,"leaks,\nslowly",Drip,Wear,,,\n2,Shaft,Breaks,Stop,Fatigue,9,2,4\n'
        "3,Vane,Erodes,Loss,Sand,4,5,3\n",
        "Item,S,O,D\nSeal,3,4,5\nPin,,,\nNut,,,\nShaft,9,2,4\nVane,4,5,3\n",
        "Item,Mode,S,O\nSeal,x,II,c\nNut,y,Critical,often\nShaft,x,2,0.05\nVane,x,I,d\n",
        "Life,Item\n8 h,Seal\n9 h,Shaft\n12 h,Vane\n",
        "Item,Mode\nSeal,Leaks\nShaft,Breaks\nVane,Erodes\n",
        "Item;Type;Qty;Note\nSeal;ring;1;\nShaft;steel, ground;2;\nVane;cast;6;spare\n",
    ],
)
def test_a_table_of_text_keeps_every_row(write, text):
    items = read_table(write(text))["item"].texts
    assert (items[0], items[-2:]) == ("Seal", ["Shaft", "Vane"])


def test_a_worksheet_is_found_by_a_heading_and_may_have_two_header_rows(write):
    text = (
        "Item:,Door,By:,Lab,Page:,1\nItem,Failure Mode,S,Results,\n,,,S after,O after\na,b,7,3,2\n"
    )
    table = read_table(write(text), heading=["failure mode"])
    assert [(column.name, *column.texts) for column in table.columns[2:]] == [
        ("S", "7"),
        ("S after", "3"),
        ("O after", "2"),
    ]


def test_a_worksheet_may_have_a_unit_row(write):
    table = read_table(write("Item,Mode,Rate,Time\n,,fpmh,h\na,b,7,3\n"), heading=["mode"])
    assert (table["Rate"].unit, table["Time"].unit, len(table)) == ("fpmh", "h", 1)


def test_a_row_is_known_by_its_line_in_the_file(write):
    table = read_table(write('title\n\nid,mode,effect\n1,"a\nb",c\n\n2,d,e\n'))
    assert list(table.lines) == [4, 7]


def test_rows_that_might_be_data_are_never_dropped_silently(write):
    for text, warning in [
        ("a,b\n1,2\n3,4\nMean,3\n", "footer: line 4"),
        ("a,b\n1,2\n3,4\n\nc,d\n5,6\n7,8\n9,0\n", "2 row(s) of numbers from line 2"),
        ("t,z\ns,g\nSensitivity,10.2\n0,1\n1,2\n", "part of the header: line 3"),
        ("id,time\nA,5\nB,6\nTotal,11\n", "footer: line 4"),
        ("a,b\n" + "1,2.345\n" * 25 + "1,2.3", "cut short"),
        ("a,b,c\n" + "1,2,3\n" * 5 + "1,2", "cut short"),
        ("Time Axial Force\n1 2\n3 4\n", "more words than there are columns"),
    ]:
        assert warning in " ".join(read_table(write(text)).source.warnings)


def test_a_role_goes_by_dimension_then_name_then_flag(write):
    def force(header, chosen=None):
        table = read_table(write(header + "\n1,2,3\n"))
        column = find_column(
            table, "force", unit="N", names=["force", "load"], flag="--force", chosen=chosen
        )
        return column and column.index

    assert force("force (mm),Siła (kgf),x (s)") == 1
    assert force("setpoint (N),Load (N),x (s)") == 1
    assert force("Force Command (N),Force (N),x (s)") == 1
    assert force("a,b,load") == 2
    assert force("a,b,force (mm)") is None
    assert force("Force 1 (N),Force 2 (N),x (s)", "force 2") == 1
    with pytest.raises(
        InputError, match=r"'Force 1' \(N\) or 'Force 2' \(N\). Choose with --force"
    ):
        force("Force 1 (N),Force 2 (N),x (s)")


def test_a_unit_is_neither_guessed_nor_overruled(write):
    table = read_table(write("a,b (kN)\n1,2\n"))
    assert_allclose(table["a"].numbers("N", given="gf", flag="--force-unit"), [0.00980665])
    with pytest.raises(InputError, match=r"no unit\. Give --force-unit"):
        table["a"].numbers("N", flag="--force-unit")
    with pytest.raises(InputError, match="the file says kN, but --force-unit says N"):
        table["b"].numbers("N", given="N", flag="--force-unit")


@pytest.mark.parametrize(
    ("heading", "name", "unit"),
    [
        ("G²/Hz", "G²/Hz", "G²/Hz"),
        ("Speed mm/min", "Speed", "mm/min"),
        ("Bridge_mV/V", "Bridge", "mV/V"),
        ("Stress / kgf/mm2", "Stress", "kgf/mm2"),
        ("Weg s/mm", "Weg s", "mm"),
        ("Force (N) ch 1", "Force ch 1", "N"),
        ("Travel [mm] (LVDT)", "Travel (LVDT)", "mm"),
        ("Travel (s) (mm)", "Travel (s)", "mm"),
    ],
)
def test_a_unit_is_taken_whole_wherever_it_stands(heading, name, unit):
    assert split_heading(heading) == (name, unit)


def test_a_note_beside_a_spreadsheets_table_does_no_harm(tmp_path):
    book = Workbook()
    for row in [["time", "status"], [1, "F"], [2, "F", None, "moved"], [3, "S"]]:
        book.active.append(row)
    book.save(tmp_path / "book")
    assert read_table(tmp_path / "book")["time"].texts == ["1", "2", "3"]


def test_a_workbook_is_read_by_content_with_its_own_row_numbers(tmp_path):
    book = Workbook()
    book.active["A1"] = "Cover"
    sheet = book.create_sheet("Data")
    rows = [["Weg (mm)", "Kraft (N)"], [1.234, "2,5"], ["0,5", 3], [2, "x"]]
    for line, row in enumerate(rows, start=3):
        sheet.cell(line, 2, row[0]), sheet.cell(line, 3, row[1])
    book.save(tmp_path / "book.dat")
    table = read_table(tmp_path / "book.dat")
    assert_array_equal(table["Weg"].numbers(), [1.234, 0.5, 2])
    with pytest.raises(InputError, match="line 6, column 'Kraft'"):
        table["Kraft"].numbers()
    book.copy_worksheet(sheet).title = "More"
    book.save(tmp_path / "book.dat")
    with pytest.raises(InputError, match=r"Data, More\. Choose with --sheet"):
        read_table(tmp_path / "book.dat")
    assert len(read_table(tmp_path / "book.dat", sheet="More")) == 3
