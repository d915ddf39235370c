"""A step that cannot be done safely is refused before anything moves."""

import pytest

from rig.store.reader import open_run
from tests.rig.stand.examples import PRESS, SPRING, TENSILE

MOVE = {"do": "move", "speed": "1 mm/s", "max_force": "1 N"}


def without(step, key):
    return {name: value for name, value in step.items() if name != key}


@pytest.mark.parametrize(
    ("bench", "step", "complaint"),
    [
        ("simulated", without(SPRING, "max_force"), "max_force' is missing"),
        ("simulated", without(SPRING, "speed"), "'speed' is missing"),
        ("simulated", SPRING | {"max_force": "6 N"}, "the sensor takes only 5 N"),
        ("simulated", SPRING | {"speed": "50 mm/s"}, "the stand goes at"),
        ("simulated", SPRING | {"travel": 10}, "has no unit"),
        ("simulated", SPRING | {"increment": "5 mm"}, "a third of travel"),
        ("simulated", SPRING | {"contact_force": "5 N"}, "under max_force"),
        ("tensile-stand", SPRING | {"max_force": "0.3 N"}, "too small for this sensor"),
        ("tensile-stand", SPRING | {"by_hand": True}, "no [height_gauge]"),
        ("hand-turned", MOVE | {"by": "1 mm"}, "no [stand]"),
        ("simulated", MOVE, "either 'to' or 'by'"),
        ("hand-turned", {"do": "zero", "instruments": ["stand"]}, "no [stand]"),
        ("simulated", TENSILE | {"load_cell": "forse"}, "Did you mean 'force'?"),
        ("simulated", TENSILE | {"extensometer": "extension"}, "needs a load_cell"),
        ("tensile-stand", without(TENSILE, "diameter"), "cross-section"),
        ("tensile-stand", without(TENSILE, "max_travel"), "max_travel' is missing"),
        (
            "tensile-stand",
            PRESS | {"do": "cycle", "cycles": 5, "max_resistance": "1 ohm"},
            "needs a [meter]",
        ),
    ],
)
def test_refused(rig, sequence, bench, step, complaint):
    outcome = rig("check", sequence("wire", step, bench=bench))
    assert outcome.exit_code == 2
    assert complaint in outcome.stderr


@pytest.mark.parametrize("name", ["spring", "spring-by-hand"])
def test_a_shipped_sequence_recovers_each_spring(rig_json, configs, tmp_path, name):
    path, out = configs / "sequences" / f"{name}.toml", tmp_path / "run.h5"
    ran = rig_json("run", path, "--out", out, "--simulate", "--speed", "max", "--seed", 3)
    truths = open_run(out).about["truth"].values()
    for found, truth in zip(ran["results"]["stiffness"]["specimens"], truths, strict=True):
        assert found["stiffness_n_per_mm"] == pytest.approx(truth["stiffness_n_per_mm"], rel=0.01)
        assert found["linear_limit_mm"] == pytest.approx(truth["linear_limit_mm"], rel=0.12)
