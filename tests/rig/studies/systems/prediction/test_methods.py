import math

import pytest
from pytest import approx

from rig.errors import InputError
from rig.studies.systems.prediction.predict import predict

FAMILIES = (
    "ic-logic-mos-1k diode-zener resistor-film capacitor-mica transformer-power relay-general "
    "switch-toggle connector-pcb"
)
RESISTOR = {
    "type": "resistor-film",
    "resistance": "1 kohm",
    "temperature": "50 degC",
    "rated_temperature": "125 degC",
}
DIODE = {"type": "diode-zener", "construction": "unbonded", "rated_temperature": "150 degC"}


@pytest.mark.parametrize("edition", ["217F", "217F-N2"])
def test_every_family_in_every_environment(plan, edition):
    environments = predict(list_types=True, edition=edition)["environments"]
    assert len(environments) == 14
    parts = [{"type": kind, "environment": e} for kind in FAMILIES.split() for e in environments]
    keys = {"method": "parts-count", "edition": edition, "quality": "commercial"}
    with pytest.raises(InputError, match=r"^[^\n]*no value for relay-general in CL[^\n]*$"):
        plan(**keys, parts=parts)
    parts.remove({"type": "relay-general", "environment": "CL"})
    assert all(line["failure_rate_fpmh"] > 0 for line in plan(**keys, parts=parts)["parts"])


def test_editions_differ_and_do_not_fill_each_others_gaps(one_part):
    resistor = {"method": "parts-count", "type": "Resistor, composition", "environment": "g_b"}
    assert one_part(**resistor)["failure_rate_fpmh"] == 0.0005
    assert one_part(**resistor, edition="217F-N2")["failure_rate_fpmh"] == 0.0022
    with pytest.raises(InputError, match="Notice 2 has no part type 'thermistor'"):
        one_part("parts-count", "217F-N2", type="thermistor")


def test_a_doubtful_figure_is_used_with_a_warning(plan):
    part = {"type": "connector-circular", "quality": "MIL-SPEC"}
    result = plan(method="parts-count", environment="GF", parts=[part])
    assert result["failure_rate_fpmh"] == 0.14 and "points to 0.014" in result.warnings[0]


def test_own_rates(configs, tmp_path):
    bill, rates = tmp_path / "bill.csv", configs / "predictions/own-rates.toml"
    bill.write_text("type,qty,quality\nreader-board,2,unscreened\n", encoding="utf-8")
    result = predict(bill, rates=rates, environment="kiosk")
    assert result["failure_rate_fpmh"] == approx(2 * 3.4 * 2.5)
    assert [source.path for source in result.inputs] == [str(bill), str(rates)]
    with pytest.raises(InputError, match="not both"):
        predict(bill, rates=rates, edition="217F")
    short = tmp_path / "short.toml"
    short.write_text(rates.read_text("utf-8").replace("1.2, 3.4", "1.2"), encoding="utf-8")
    with pytest.raises(InputError, match="'reader-board' has 1 figures for 2 environments"):
        predict(bill, rates=short)


@pytest.mark.parametrize(
    ("part", "message"),
    [
        (RESISTOR | {"stress": 1.01}, "stress of 1.01 is past its rating"),
        (RESISTOR | {"power": "300 mW", "rated_power": "0.25 W"}, "power of 0.3 W is past"),
        (RESISTOR | {"stress": 0.5, "temperature": "126 degC"}, "126 °C is past"),
        (RESISTOR | {"stress": 0.5, "voltage": "2 kV", "rated_voltage": "200 V"}, "2000 V is past"),
        (RESISTOR | {"stress": 0.5, "power": "1 W", "rated_power": "4 W"}, "is not its power over"),
        (RESISTOR, "needs power and rated_power, or stress"),
        (DIODE | {"junction_temperature": "151 degC"}, "junction temperature of 151"),
        (DIODE | {"temperature": "60 C", "power": "1 W", "thermal_resistance": "100 K/W"}, "160"),
        (DIODE | {"temperature": "60 degC"}, "needs junction_temperature"),
        ({"type": "resistor-flim"}, "Did you mean 'resistor-film'"),
        ({"type": "led", "quality": "M"}, "no quality 'M'. Give JANTXV"),
        ({}, "needs a type or a failure rate"),
    ],
)
def test_a_bad_part_is_named_with_its_place(one_part, part, message):
    with pytest.raises(InputError, match=rf"plan.toml: parts\[1\] \(X1\): .*{message}"):
        one_part(name="X1", **part)


def test_a_junction_is_heated_by_its_power(one_part):
    heat = {"temperature": "15 degC", "power": "100 mW", "thermal_resistance": "100 degC/W"}
    # At 25 °C the temperature factor is 1.
    assert one_part(**DIODE, **heat, factor=3)["failure_rate_fpmh"] == approx(0.002 * 2 * 3)


def test_a_part_with_no_stress_model_is_counted_with_a_warning(plan):
    part = {"type": "crystal", "quality": "MIL-SPEC"}
    result = plan(method="part-stress", environment="GB", parts=[part])
    assert result["parts"][0]["basis"] == "parts-count" and "crystal" in result.warnings[0]


@pytest.mark.parametrize(("count", "mtbf"), [(1000, 100), (50, 2000), (20_000, 5)])
def test_active_elements_on_and_off_a_curve(plan, count, mtbf):
    curve = [
        {"active_elements": 10_000, "mtbf": "10 h"},
        {"active_elements": 100, "mtbf": "1000 h"},
    ]
    result = plan(method="active-elements", active_elements=count, curve=curve)
    assert result["mtbf_h"] == approx(mtbf)
    assert bool(result.warnings) == (count != 1000)


def test_similar_equipment(plan, configs):
    result = predict(configs / "predictions/similar-equipment.toml")
    assert [result[f"mtbf{end}_h"] for end in ("_low", "", "_high")] == approx([16e3, 20e3, 25e3])
    radar = plan(method="similar-equipment", equipment="ground-search-radar")
    assert radar["mtbf_h"] == approx(math.sqrt(75 * 175))
    with pytest.raises(InputError, match="Did you mean 'modem'"):
        plan(method="similar-equipment", equipment="modems")


def test_a_regression_is_not_stretched_to_nonsense(plan):
    computer = {"add_time": "1 ns", "power": "50 W", "instructions": 900, "memory_time": "10 ns"}
    with pytest.raises(InputError, match="too far"):
        plan(method="similar-function", computer=computer | {"design_year": 2024})


@pytest.mark.parametrize(
    ("allocation", "margin", "status"),
    [("200 h", 256.14 / 200, 0), ("220 h", 256.14 / 220, 1), ("5000 fpmh", 5000 / 3904.1, 0)],
)
def test_the_margin_must_reach_a_quarter(rig_json, configs, allocation, margin, status):
    radar = configs / "predictions/search-radar.toml"
    result = rig_json("predict", radar, "--allocation", allocation, status=status)
    assert result["margin"] == approx(margin, rel=1e-4)


def test_a_system_takes_components_from_predictions(rig_json, configs, tmp_path):
    (tmp_path / "board.csv").write_text("type,qty,quality\nled,1000,JAN\n", encoding="utf-8")
    radar = (configs / "predictions/search-radar.toml").as_posix()
    (tmp_path / "system.toml").write_text(
        f"""
        [blocks]
        system = {{ series = ["radar", "board"] }}
        [components]
        radar = {{ from = "{radar}" }}
        board = {{ from = "board.csv", study = "predict", settings = {{ environment = "GM" }} }}
        """,
        encoding="utf-8",
    )
    result = rig_json("system", tmp_path / "system.toml", "--at", "100 h")
    assert result["mttf_h"] == approx(1e6 / (3904.10 + 1000 * 0.0035 * 2.4), rel=1e-5)
