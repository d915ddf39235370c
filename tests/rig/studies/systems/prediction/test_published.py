"""Against H.-L. Peng's Reliability Technology Handbook (2000), and MIL-HDBK-217F."""

import math

import pytest
from pytest import approx

from rig.errors import InputError
from rig.studies.systems.prediction.predict import predict

# Table 6: the environments that it lists, and their ambient temperatures.
AMBIENT = {"GB": 30, "GF": 40, "GM": 45, "NS": 40, "NU": 45, "SF": 30, "MF": 45, "ML": 55, "CL": 40}
TABLE_6 = {
    "resistor-composition": [0.0005, 0.0022, 0.0071, 0.0037, 0.012, 0.00025, 0.0098, 0.035, 0.36],
    "resistor-film": [0.0012, 0.0027, 0.011, 0.0054, 0.020, 0.00025, 0.014, 0.044, 0.69],
    "resistor-film-precision": [0.0014, 0.0031, 0.013, 0.0061, 0.023, 0.00028, 0.016, 0.05, 0.78],
    "resistor-film-power": [0.012, 0.025, 0.13, 0.062, 0.21, 0.006, 0.18, 0.47, 8.2],
    "resistor-network": [0.0023, 0.0066, 0.031, 0.013, 0.055, 0.0011, 0.055, 0.15, 1.7],
    "resistor-wirewound": [0.0085, 0.018, 0.10, 0.045, 0.16, 0.0068, 0.13, 0.37, 5.4],
    "resistor-wirewound-power": [0.014, 0.031, 0.16, 0.077, 0.26, 0.0042, 0.21, 0.62, 9.4],
    "resistor-wirewound-chassis": [0.008, 0.018, 0.096, 0.045, 0.15, 0.004, 0.13, 0.37, 5.5],
}


def test_search_radar_by_parts_count(rig_json, configs):
    result = rig_json("predict", configs / "predictions/search-radar.toml")
    assert result["failure_rate_fpmh"] == approx(3904.10, abs=0.005)
    assert result["mtbf_h"] == approx(256.1, abs=0.05)
    assert result["reliability"] == approx(0.6768, abs=5e-5)
    rates = {part["name"]: part["failure_rate_fpmh"] for part in result["parts"]}
    assert next(iter(rates)) == "Blower motors"
    assert rates["Coaxial connectors"] == approx(226.27)


def test_radar_by_similar_function(configs):
    result = predict(configs / "predictions/airborne-radar.toml")
    assert result["part_count"] == 23_134
    assert result["part_rate_fpmh"] == approx(13.4347, abs=5e-5)
    assert result["failure_rate_fpmh"] == approx(310_800, abs=50)
    assert result["mtbf_h"] == approx(3.22, abs=0.005)


def test_computer_by_similar_function(configs):
    result = predict(configs / "predictions/computer.toml")
    terms = [371.4246, -360.14636, -1.5962, 0.33, -1.00096, 0.76672, -0.129]  # equation 9
    assert math.log(result["failure_rate_fpmh"]) == approx(sum(terms))
    assert "no unit" in result.warnings[0]


def test_the_one_point_of_the_complexity_chart(configs):
    result = predict(configs / "predictions/active-elements.toml")
    assert (result["mtbf_h"], result.warnings) == (approx(90), [])


def test_base_rates_of_edition_e(configs):
    result = predict(configs / "predictions/transistors-217e.toml")
    bases = {part["name"]: part["base_rate_fpmh"] for part in result["parts"]}
    assert bases == approx(
        {"Cool NPN": 0.000495, "Hot NPN": 0.004277, "Hot PNP": 0.007654}, abs=5e-7
    )
    assert result["failure_rate_fpmh"] == approx(1.2 * sum(bases.values()))


@pytest.mark.parametrize(
    ("celsius", "stress", "printed"), [(20, 1.0, 0.0043), (100, 0.5, 0.0049), (160, 0.1, 0.0049)]
)
def test_table_9_ends_where_the_rating_does(one_part, celsius, stress, printed):
    part = {"edition": "217E", "type": "transistor-npn", "stress": stress}
    line = one_part(**part, temperature=f"{celsius} degC")
    assert line["base_rate_fpmh"] == approx(printed, abs=5e-5)
    with pytest.raises(InputError, match="past the rating"):
        one_part(**part, temperature=f"{celsius + 10} degC")


@pytest.mark.parametrize("kind", TABLE_6)
def test_resistors_are_those_of_table_6(plan, kind):
    parts = [{"type": kind, "environment": name} for name in AMBIENT]
    lines = plan(method="parts-count", quality="M", parts=parts)["parts"]
    found = {line["environment"]: line["failure_rate_fpmh"] for line in lines}
    assert found == dict(zip(AMBIENT, TABLE_6[kind], strict=True))


@pytest.mark.parametrize(("years", "printed"), [(0.1, 2), (0.5, 1.8), (1, 1.5), (1.5, 1.2), (2, 1)])
def test_learning_factors_of_section_5_10(one_part, years, printed):
    line = one_part("parts-count", type="ic-linear-100", years_in_production=years)
    assert line["factors"]["learning"] == approx(printed, abs=0.05)


@pytest.mark.parametrize(
    ("kind", "part"),
    [
        ("resistor-composition", {"resistance": "1 Mohm"}),
        ("resistor-film", {"resistance": "1 Mohm"}),
        ("resistor-film-precision", {"resistance": "1 Mohm"}),
        ("resistor-wirewound", {"resistance": "100 kohm"}),
        ("capacitor-plastic", {"capacitance": "0.33 uF"}),
        ("capacitor-mica", {"capacitance": "300 pF"}),
        ("capacitor-ceramic", {"capacitance": "3300 pF"}),
        ("capacitor-ceramic-chip", {"capacitance": "81 pF"}),
        ("capacitor-aluminium", {"capacitance": "1700 uF"}),
        (
            "capacitor-tantalum",
            {"capacitance": "1 uF", "series_resistance": "6 ohm", "voltage": "10 V"},
        ),
    ],
)
def test_a_stress_model_at_half_stress_gives_the_parts_count_row(plan, kind, part):
    """The handbook made its count tables from these models, and printed two digits."""
    part = part | {"type": kind, "stress": 0.5, "rated_temperature": "125 degC", "quality": "M"}
    parts = [part | {"environment": e, "temperature": f"{t} degC"} for e, t in AMBIENT.items()]
    stressed, counted = (
        {x["environment"]: x["failure_rate_fpmh"] for x in plan(method=m, parts=parts)["parts"]}
        for m in ("part-stress", "parts-count")
    )
    assert stressed == approx(counted, rel=0.06)


@pytest.mark.parametrize(
    ("kind", "part"),
    [
        ("diode-general", {"stress": 0.7}),
        ("diode-switching", {"stress": 0.7}),
        ("diode-fast-recovery", {"stress": 0.7}),
        ("diode-rectifier", {"stress": 0.7}),
        ("diode-suppressor", {}),
        ("diode-zener", {}),
        ("transistor-bipolar", {"stress": 0.5, "rated_power": "0.5 W"}),
        (
            "transistor-bipolar-power",
            {"stress": 0.8, "rated_power": "100 W", "application": "linear"},
        ),
        ("transistor-mosfet", {}),
    ],
)
def test_a_semiconductor_model_gives_the_parts_count_row(plan, kind, part):
    usual = {"rated_temperature": "175 degC", "construction": "bonded", "application": "switching"}
    part = usual | part | {"type": kind, "quality": "JANTX"}
    junctions = {"GB": 50, "GF": 60, "GM": 65, "AUF": 90}
    parts = [
        part | {"environment": e, "junction_temperature": f"{t} degC"} for e, t in junctions.items()
    ]
    stressed, counted = (
        {x["environment"]: x["failure_rate_fpmh"] for x in plan(method=m, parts=parts)["parts"]}
        for m in ("part-stress", "parts-count")
    )
    assert stressed == approx(counted, rel=0.06)
