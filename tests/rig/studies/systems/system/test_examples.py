"""The shipped models. The worked cases are those of Peng's Reliability Technology Handbook."""

import math
from pathlib import Path

import pytest
from pytest import approx
from scipy import stats

from rig import registry
from rig.figures import Diagram
from rig.studies.systems.system.system import system


@pytest.mark.parametrize(
    ("name", "reliability"),
    [
        ("series-of-ten", "0.7788"),
        ("parallel-then-series", "0.8624"),  # misprinted as 0.8924
        ("series-then-parallel", "0.8076"),
        ("shared-component", "0.926000"),
        ("active-repaired", "0.97602"),
        ("standby-repaired", "0.98738"),
        ("active-inspected", "0.99351"),
        ("standby-inspected", "0.99672"),
        ("single-unit", "0.9995"),  # misprinted as 0.995
    ],
)
def test_worked_reliabilities(rig_json, configs, name, reliability):
    found = rig_json("system", configs / "systems" / f"{name}.toml")["reliability"]
    assert f"{found:.{len(reliability) - 2}f}" == reliability


@pytest.mark.parametrize(
    ("name", "hours"),
    [
        ("series-of-ten", 200),
        ("parallel-of-two", 1500),
        ("parallel-of-three", 1000 * (1 + 1 / 2 + 1 / 3)),
        ("active-repaired", (3 * 0.01 + 0.1) / (2 * 0.01**2)),
        ("standby-repaired", (2 * 0.01 + 0.1) / 0.01**2),
    ],
)
def test_worked_mean_lives(configs, name, hours):
    assert system(configs / "systems" / f"{name}.toml")["mttf_h"] == approx(hours, rel=1e-9)


def test_shared_component_beside_its_functions_and_basic_reliability(configs):
    result = system(configs / "systems/shared-component.toml")
    assert result["basic_reliability"] == approx(0.504)
    assert [block["reliability"] for block in result["blocks"]] == approx([0.98, 0.94])
    assert [one["events"] for one in result["cut_sets"]] == [["B", "C"], ["A", "B"]]


def test_bridge_by_conditioning_on_its_middle(configs):
    assert system(configs / "systems/bridge.toml")["reliability"] == approx((0.8624 + 0.8076) / 2)


def test_equation_28_holds_with_its_factorial(configs):
    n, k, rate, repair_rate = 5, 3, 1e-4, 0.1
    first_order = math.factorial(n) * rate ** (n - k + 1)
    first_order /= math.factorial(k - 1) * repair_rate ** (n - k)
    found = 1 / system(configs / "systems/three-of-five-repaired.toml")["mttf_h"]
    assert found == approx(first_order, rel=2 * n * rate / repair_rate, abs=0)


@pytest.mark.parametrize("suffix", ["toml", "xml"])
def test_cooling_fault_tree(rig_json, configs, suffix):
    found = rig_json("system", configs / f"systems/cooling-fault-tree.{suffix}")
    train, vote = 1 - 0.98 * 0.992, 3 * 0.005**2 - 2 * 0.005**3
    assert found["top_probability"] == approx(1 - 0.999 * 0.998 * (1 - train**2) * (1 - vote))
    assert found["minimal_cut_set_count"] == 2 + 4 + 3
    assert len(found["single_point_failures"]) == 2 and "supply" in found["single_point_failures"]
    verdicts = [group["fails_system"] for group in found["common_mode_groups"]]
    assert verdicts == ([True, False] if suffix == "toml" else [True])


def test_event_tree_counts_the_shared_power_once(configs):
    outcomes = system(configs / "systems/fire-event-tree.toml")["outcomes"]
    own = 1 - 0.97 * 0.98
    expected = [0.99 * (1 - own), 0.99 * own * 0.95, 0.01 + 0.99 * own * 0.05]
    assert [one["probability"] for one in outcomes] == approx(expected)
    assert outcomes[2]["frequency_per_year"] == approx(0.1 * expected[2])


def test_batteries_age_before_the_phase_that_needs_them(configs):
    path = configs / "systems/life-cycle.toml"
    age = 8766 * 0.05 + 48 * 3 + 40 / 3
    pair = 1 - (1 - math.exp(-30e-6 * age)) ** 2
    assert system(path)["reliability"] == approx(math.exp(-20e-6 * age) * pair * 0.999)
    assert system(path, at="1000 h")["reliability"] == approx(math.exp(-20e-6 * 50))


def test_a_component_from_a_life_fit(configs):
    fit = registry.studies.find("life")(
        configs / "life/headlamp.csv", use_stress="2.02 g", at="200 h"
    )
    result = system(configs / "systems/headlamps.toml", at="200 h")
    assert result["reliability"] == approx(1 - (1 - fit["reliability"]) ** 2)
    assert result.inputs[1].sha256 == fit.inputs[0].sha256


@pytest.mark.parametrize("name", ["pump-station", "bridge", "cooling-fault-tree"])
def test_drawings_show_every_component_and_no_box_covers_another(configs, name):
    result = system(configs / f"systems/{name}.toml")
    assert isinstance(result.figures[0], Diagram)
    boxes = [node for node in result.figures[0].nodes if node.shape not in ("dot", "text")]
    for index, one in enumerate(boxes):
        assert all(abs(one.x - b.x) >= 0.8 or abs(one.y - b.y) >= 0.5 for b in boxes[:index])
    events = {one["name"] for one in result["importance"]} - {"fouling", "dust", "power", "pumping"}
    assert events <= {box.label for box in boxes}


def test_the_card_reader_takes_its_numbers_from_the_part_studies(configs):
    result = system(configs / "systems/card-reader.toml")
    # The terminal's reliability index by FORM is 2.0955; the spring's, 13.9, adds nothing.
    assert result["reliability"] == approx(stats.norm.cdf(2.0955), rel=1e-5)
    assert [Path(source.path).stem for source in result.inputs] == [
        "card-reader",
        "tension-spring",
        "contact-terminal",
    ]
