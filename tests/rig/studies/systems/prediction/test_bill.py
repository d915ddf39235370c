import openpyxl
import pytest
from pytest import approx

from rig.errors import InputError
from rig.studies.systems.prediction.predict import predict


@pytest.fixture
def bill(tmp_path):
    def run(text, **settings):
        (tmp_path / "bill.csv").write_text(text, encoding="utf-8")
        return predict(tmp_path / "bill.csv", **settings)

    return run


def test_a_spreadsheet_with_a_title_and_a_total(tmp_path):
    book = openpyxl.Workbook()
    for row in [
        ["Controller, issue B"],
        [],
        ["Designator", "Part type", "Qty", "Quality", "Failure rate (FIT)", "Supplier"],
        ["R1-R10", "resistor-film", 10, "Lower", None, "A"],
        ["U1", "ic-linear-100", 1, 3.1, None, "B"],
        ["Fan", None, 2, None, 850, "C"],
        ["Total", None, 13, None, None, None],
    ]:
        book.active.append(row)
    book.save(tmp_path / "bill.xlsx")
    result = predict(tmp_path / "bill.xlsx", environment="GM")
    assert result["failure_rate_fpmh"] == approx(10 * 0.011 * 10 + 0.039 * 3.1 + 2 * 0.85)
    assert result["part_count"] == 13


def test_decimal_commas(bill):
    result = bill("Part;Quantity;Failure rate (fpmh)\nLamp;4;1,5\nFuse;2;0,25\n")
    assert result["failure_rate_fpmh"] == approx(6.5)


def test_units_in_a_heading_or_in_the_cells_agree(bill):
    head = "type,qty,temperature (degC),rated temperature (degC),"
    line = "\ncapacitor-ceramic,1,30,125,"
    settings = {"method": "part-stress", "environment": "GB", "quality": "M"}
    for text in (
        f"{head}capacitance (nF),stress (%){line}3.3,50",
        f"{head}capacitance,voltage,rated voltage{line}3300 pF,25 V,50V",
    ):
        assert bill(text, **settings)["failure_rate_fpmh"] == approx(0.0036, abs=5e-5)
    assert "ignores its stresses" in bill(text, environment="GB", quality="M").warnings[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("part,qty,failure rate\nLamp,1,3\n", "line 2: failure_rate: 3 has no unit"),
        ("type,qty\nled,1\nled,-1\n", "line 3: count"),
        ("type,qty\nled,1.5\n", "line 2: count"),
        ("type,qty\nled,1\nled,\n", "line 3: the quantity is missing"),
        ("type,qty\nlde,1\nled,1\nvalve,2\n", r"line 2: .*'lde'.*\n.*line 4: .*'valve'"),
        ("type,qty\nled,0\n", "add up to 0"),
        ("value,qty\n10k,1\n", "no column 'Type'"),
    ],
)
def test_bad_lines(bill, text, message):
    with pytest.raises(InputError, match=message):
        bill(text, environment="GB", quality="JAN")


def test_neither_environment_nor_quality_is_guessed(bill):
    with pytest.raises(InputError, match="needs an --environment"):
        bill("type,qty\nled,1\n", quality="JAN")
    with pytest.raises(InputError, match="line 2: there is no environment 'GX'"):
        bill("type,qty,environment\nled,1,GX\n", quality="JAN")
    with pytest.raises(InputError, match="needs a quality"):
        bill("type,qty\nled,1\n", environment="GB")
