import pytest
from pytest import approx


@pytest.fixture
def blowers(failures):
    add = ["add", "--item", "Main blower", "--mode"]
    failures(*add, "Bearing failure", "--age", "100 h", "--count", 2)
    failures(*add, "winding failure", "--age", "10 d")
    failures(*add, "bearing  FAILURE", "--age", "60 h")
    failures(*add, "winding failure", "--age", "1 h")
    failures("void", 4, "--note", "Entered twice")
    failures("survived", "--item", "main blower", "--age", "500 h", "--count", 7)


def test_pareto(failures, blowers, tmp_path):
    groups = failures("pareto", "--plot", tmp_path / "pareto.svg")["groups"]
    assert [tuple(group.values()) for group in groups] == [
        ("Bearing failure", 3, 0.75, 0.75),
        ("winding failure", 1, 0.25, 1.0),
    ]
    assert (tmp_path / "pareto.svg").stat().st_size


def test_shares_go_into_the_fmeca(failures, blowers, rig_json, configs, tmp_path):
    failures("shares", "--out", shares := tmp_path / "shares.csv")
    result = rig_json("fmea", configs / "fmea/blower-criticality.csv", "--mode-shares", shares)
    found = [mode["mode_criticality"] for mode in result["modes"][:2]]
    assert found == approx([share * 20e-6 * 2000 for share in (0.75, 0.25)])


@pytest.mark.parametrize("name", ["lives.csv", "lives.xlsx"])
def test_lives_go_into_a_fit_with_their_survivors(failures, blowers, rig_json, tmp_path, name):
    table = failures("lives", "--out", tmp_path / name)
    assert (table["failure_count"], table["survivor_count"]) == (4, 7)
    fit = rig_json("life", tmp_path / name, "--distribution", "exponential")
    assert fit["mean_life"] == approx((2 * 100 + 240 + 60 + 7 * 500) / 4)


def test_a_survivor_that_fails_later_is_one_unit(failures):
    unit = ["--item", "Fan", "--serial-number", "17", "--age"]
    failures("survived", *unit, "100 h")
    failures("add", *unit, "300 h")
    table = failures("lives")
    assert [(life["time"], life["status"]) for life in table["lives"]] == [(300, "F")]
    assert "No survivor" in table["warnings"][0]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--item", "Fan", "--age", "1 h"], "choose one with --item"),
        (["--item", "Main blower", "--age", "9000 cycles"], "does not convert"),
        (["--item", "Main blower", "--age", "1 h", "--stress", "3 g"], "no stress in records 1, 2"),
    ],
)
def test_unlike_lives_are_not_pooled(failures, blowers, flags, message):
    failures("add", *flags)
    assert message in failures("lives", status=2)["error"]


def test_a_failure_with_no_age_is_not_dropped_silently(failures, blowers):
    failures("add", "--item", "Main blower")
    assert failures("lives")["warnings"] == ["No age in record 6: left out of the table."]


def test_an_output_never_replaces_the_records(failures, blowers, file):
    assert "never overwrites" in failures("list", "--report", file, status=2)["error"]
    assert len(failures("list")["records"]) == 5
