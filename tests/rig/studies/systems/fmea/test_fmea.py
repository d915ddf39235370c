import re

import openpyxl
import pytest
from pytest import approx

from analysis.systems.criticality import occurrence_score, probability_class
from rig.errors import InputError
from rig.studies.systems.fmea.fmea import fmea


@pytest.fixture
def ranked(tmp_path):
    def run(text, **settings):
        (tmp_path / "sheet.csv").write_text(text, encoding="utf-8")
        return fmea(tmp_path / "sheet.csv", **settings)

    return run


def column(result, key):
    return [mode[key] for mode in result["modes"]]


def test_the_card_readers_worst_parts_are_the_thesis_two(rig_json, configs):
    found = rig_json("fmea", configs / "fmea/card-reader.csv")
    worst = [mode for mode in found["modes"] if mode["rank"] == 1]
    assert found["item_count"] == 24
    assert {(m["id"], m["criticality_index"], m["risk_class"]) for m in worst} == {
        ("24-14", "2C", 2),
        ("24-15", "2C", 2),
    }
    assert sum(found["matrix"].values()) == len(found["modes"])
    assert not found["warnings"]


def test_equal_rpns_go_by_severity(configs):
    result = fmea(configs / "fmea/pump-rpn.csv")
    assert column(result, "rpn") == [8 * 2 * 9, 6 * 6 * 4, 5 * 4 * 7, 10 * 2 * 2]
    assert column(result, "item")[0] == "Impeller"


def test_mode_criticality_with_the_handbooks_shares(configs):
    result = fmea(configs / "fmea/blower-criticality.csv")
    expected = [0.5 * 20, 0.35 * 20, 0.5 * 0.45 * 10, 0.7 * 2, 0.1 * 0.3 * 10, 0.1 * 0.3 * 2]
    assert column(result, "mode_criticality") == approx([value * 2e-3 for value in expected])
    assert result["items"][1]["criticality"] == approx(0.85 * 20 * 2e-3)


def test_observed_shares_come_before_the_handbooks(ranked, tmp_path):
    shares = tmp_path / "shares.csv"
    shares.write_text(
        "Part type,Mode,Share (%)\nbearing,Corrosion,80\nbearing,Seized,20\n", "utf-8"
    )
    sheet = "Item,Part type,Qty,Failure mode,Failure rate (FIT)\nIdler,Bearing,4,corrosion,500\n"
    result = ranked(sheet, at="1000 h", mode_shares=shares)
    assert column(result, "mode_criticality") == approx([0.8 * 4 * 500e-9 * 1000])
    assert column(result, "alpha_from") == ["observed"] and len(result.inputs) == 2


def test_headings_in_capitals(ranked):
    result = ranked("ITEM,FAILURE MODE,ALPHA,FAILURE RATE (FIT),TIME (H)\nSeal,Leak,0.5,400,1000\n")
    assert column(result, "mode_criticality") == approx([0.5 * 400e-9 * 1000])


def test_scales():
    rates = [5e-8, 1e-7, 5e-7, 5e-6, 2e-5, 5e-5, 2e-4, 5e-4, 2e-3, 5e-3, 1e-2]
    assert list(map(occurrence_score, rates)) == [1, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10]
    assert list(map(probability_class, [0.5, 0.15, 0.05, 0.005, 0.0005, 0.1])) == list("ABCDEB")


def test_occurrence_from_a_failure_rate(ranked):
    result = ranked("Item,Failure mode,S,D,Failure rate\nSeal,Leaks,7,3,2e-5 /h\n")
    assert column(result, "rpn") == [7 * 4 * 3]


def test_spellings_of_classes(ranked):
    result = ranked(
        "零組件名稱,失效模式,嚴重等級,發生機率\n"
        "a,x,Ⅱ,c\nb,x,Critical,Occasional\nc,x,2,0.05\nd,x,Class II (critical),C - occasional\n"
    )
    assert column(result, "criticality_index") == ["2C"] * 4


def test_a_spreadsheet_with_merged_cells_comes_back_whole_and_ranked(tmp_path):
    book = openpyxl.Workbook()
    for row in [
        ["Design FMEA"],
        ["Prepared by", "Lab"],
        [],
        ["Part no", "Item", "Failure Mode", "Sev", "Cause", "Occ", "Det", "RPN", "Note"],
        ["007", "Seal", "Leaks", 6, "Wear", 2, 3, 36, "+ see log"],
        [None, None, None, None, "Wrong size", 5, 3, 80, None],
        ["1.10", "Shaft", "Breaks", 9, "Fatigue", 3, 2, 54, None],
        ["1.11", "Guard", "Rattles", 2, "Loose", None, 2, None, None],
    ]:  # fmt: skip
        book.active.append(row)
    for cells in ("A5:A6", "B5:B6", "C5:C6", "D5:D6"):
        book.active.merge_cells(cells)
    book.save(tmp_path / "in.xlsx")
    result = fmea(tmp_path / "in.xlsx", out=tmp_path / "out.xlsx")
    assert ["line 8" in result.warnings[0], "line 6" in result.warnings[1]] == [True, True]
    rows = list(openpyxl.load_workbook(tmp_path / "out.xlsx").active.values)
    assert [cell for cell in rows[1] if cell] == [
        1,
        "007",
        "Seal",
        "Leaks",
        6,
        "Wrong size",
        5,
        3,
        90,
    ]
    assert [row[1] for row in rows[2:]] == ["1.10", "007", "1.11"] and "+ see log" in rows[3]
    fmea(tmp_path / "out.xlsx", out=tmp_path / "again.xlsx")
    assert list(openpyxl.load_workbook(tmp_path / "again.xlsx").active.values) == rows


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Item,Severity\na,I\n", "no column 'Failure mode'"),
        ("Item,Mode,Severity,Probability\na,x,V,A\n", "line 2, column 'Severity': 'V'"),
        ("Item,Mode,Severity,Probability\na,x,I,F\n", "'F' is not a probability class"),
        ("Item,Mode,Severity,Probability\na,x,I,1.5\n", "1.5 is outside 0 to 1"),
        ("Item,Mode,Severity,Occurrence\na,x,2,3\n", "'2' is not a clear class"),
        ("Item,Mode,S,O,D\na,x,11,2,2\n", "11 is not a whole score from 1 to 10"),
        ("Item,Mode,Severity\na,x,I\n", "no row can be ranked"),
        ("Item,Mode,Failure rate,Alpha\na,x,5,1\n", "needs a unit in its heading"),
        ("Item,Mode,Failure rate (fpmh),Alpha\na,x,5,1\n", "needs an operating time"),
        ("Item,Part type,Mode,Failure rate (fpmh)\na,bering,x,5\n", "Did you mean 'bearing'?"),
        ("Item,Mode,Failure rate (fpmh)\nbearing,corosion,5\n", "Did you mean 'corrosion'?"),
    ],
)
def test_bad_worksheets(ranked, text, message):
    with pytest.raises(InputError, match=rf"sheet\.csv.*{re.escape(message)}"):
        ranked(text)


def test_the_worksheet_is_never_overwritten(ranked, tmp_path):
    with pytest.raises(InputError, match="never overwrites"):
        ranked("Item,Mode,Severity,Probability\na,x,I,A\n", out=tmp_path / "sheet.csv")


@pytest.mark.parametrize("unit", ["per million hours", "1e-6/h", "failures/10^6 h"])
def test_a_further_cause_adds_nothing_to_an_item(ranked, unit):
    result = ranked(
        f"Item,Mode,Cause,Failure rate ({unit}),Alpha\n"
        "Pump,Leaks,Wear,10,0.4\n,,Age,,\n,Stops,Dirt,,0.5\n",
        at="1000 h",
    )
    assert result["items"][0]["criticality"] == approx(0.9 * 10e-6 * 1000)


def test_scores_after_the_action_are_carried_along_but_not_ranked(ranked, tmp_path):
    result = ranked(
        "Item / Function,Potential Failure Mode,Sev,Occur,Detec,RPN,Action Results,,,\n"
        ",,,,,,Sev,Occ,Det,RPN\n"
        "Hinge,Sags,5,3,4,,,,,\n"
        "Door,Rusts,7,6,7,,7,2,2,28\n",
        out=tmp_path / "out.csv",
    )
    assert column(result, "rpn") == [294, 60]
    assert "1,Door,Rusts,7,6,7,294,7,2,2,28" in (tmp_path / "out.csv").read_text("utf-8-sig")
