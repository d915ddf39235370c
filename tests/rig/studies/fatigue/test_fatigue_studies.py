import os
import subprocess
import sys

import numpy as np
import pytest

from rig.errors import InputError
from rig.studies.fatigue.damage import damage
from tests.analysis.vibration.signals import flat, noise

MATERIAL = """
modulus = "200 GPa"
tensile_strength = "20 MPa"
[stress_life]
points = [{amplitude = "5 MPa", cycles = 1000}, {amplitude = "10 MPa", cycles = 62.5}]
"""
ROAD = noise(10, 500, flat(0.01, 5, 100))


def test_rainflow_of_the_bus(rig_json, data):
    result = rig_json("rainflow", data / "vibration/bus-articulated-500hz.csv", "--channel", "z")
    [z] = result["channels"]
    assert (z["cycle_count"], z["range_max"]) == pytest.approx((14_931.5, 17.751))
    assert z["pseudo_damage"] * 2**4 == pytest.approx(5.5789e6, rel=2e-5)
    assert "may be clipped" in result["warnings"][0]


def test_time_stamps_are_not_positions(rig_json, recording):
    path = recording({"time (s)": np.arange(1, 9) / 2, "load (N)": [0, 5, 5, 5, 1, 1, 6, 0]})
    [load] = rig_json("rainflow", path, "--cycles", "--b", 2)["channels"]
    assert [tuple(cycle.values()) for cycle in load["cycles"]] == [
        (4, 3, 1),
        (6, 3, 0.5),
        (6, 3, 0.5),
    ]
    assert load["pseudo_damage"] == 2**2 + 3**2


def test_a_constant_channel_is_no_error(rig_json, recording, tmp_path):
    result = rig_json("rainflow", recording({"x": [2, 2, 2]}), "--report", tmp_path / "r.html")
    assert result["channels"][0]["pseudo_damage"] == 0


@pytest.mark.skipif(sys.platform != "linux", reason="needs a limit on memory")
def test_too_many_cycles_to_list_are_refused_before_memory_runs_out(tmp_path):
    np.save(tmp_path / "x.npy", np.tile(np.int8([1, -1]), 20_000_000))
    script = (
        "import resource; resource.setrlimit(resource.RLIMIT_DATA, (900 << 20, 900 << 20));"
        "from rig.cli.main import main; main()"
    )
    command = [sys.executable, "-c", script, "rainflow", tmp_path / "x.npy", "--cycles"]
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    done = subprocess.run(command, capture_output=True, text=True, env=environment)
    assert (done.returncode, "more than 1,000,000 cycles" in done.stderr) == (2, True)


@pytest.mark.parametrize(
    ("heading", "peak", "flags", "expected"),
    [
        ("s (MPa)", 10, [], 0.002),
        ("e (microstrain)", 50, [], 0.002),
        ("f (kN)", 4, ["--scale", "2.5 MPa"], 0.002),
        ("s (MPa)", 5, ["--kt", 2], 0.002),
        ("s (MPa)", 10, ["--mean-stress", "goodman"], 0.002 / 0.75**4),
    ],
)
def test_damage_by_hand(rig_json, recording, toml, heading, peak, flags, expected):
    path = recording({heading: [0, peak, 0, peak, 0]}, rate=1)
    [channel] = rig_json("damage", path, "--material", toml(MATERIAL), *flags)["channels"]
    assert channel["damage"] == pytest.approx(expected)
    assert channel["life_h"] == pytest.approx(5 / expected / 3600)


def test_the_damage_is_drawn_over_the_amplitude_that_did_it(recording, toml):
    path = recording({"a (MPa)": [0, 10, 0, 10, 0]}, rate=1)
    [steps] = damage(path, material=str(toml(MATERIAL))).figures[-1].series
    start = np.argmax(steps.y)
    assert steps.y[start] == pytest.approx(100)
    assert steps.x[start] <= 5 <= steps.x[start + 1]


def test_the_worst_channel_leads_and_a_refused_one_is_named(recording, toml):
    path = recording({"a (MPa)": [0, 5, 0, 5, 0], "b (MPa)": [0, 10, 0, 10, 0]}, rate=1)
    material = str(toml(MATERIAL))
    first, life, *_ = damage(path, material=material).headline
    assert (first.label, first.value) == ("Damage, b (the worst)", pytest.approx(0.002))
    assert life.value == pytest.approx(5 / 0.002 / 3600)
    with pytest.raises(InputError, match="channel 'b': a mean stress of 25 "):
        damage(path, material=material, kt=5, mean_stress="goodman")


def test_strain_life_of_a_constant_amplitude(rig_json, recording, configs, tmp_path):
    strain = 950 / 205e3 * 2e4**-0.09 + 0.26 * 2e4**-0.45
    path = recording({"e (%)": np.tile([100 * strain, -100 * strain], 50)})
    flags = ["--material", configs / "materials/example-steel.toml", "--method", "strain-life"]
    result = rig_json("damage", path, *flags, "--plot", tmp_path / "plot.svg")
    assert result["channels"][0]["damage"] == pytest.approx(50 / 1e4)
    assert result["channels"][0]["life_h"] is None
    assert "--rate" in result["warnings"][0]


@pytest.mark.parametrize(
    ("heading", "flags", "advice"),
    [
        ("z (g)", [], "--scale"),
        ("z", [], "--unit"),
        ("s (MPa)", ["--mean-stress", "soderberg"], "yield_strength"),
        ("s (MPa)", ["--mean-stress", "morrow"], "--method strain-life"),
        ("s (MPa)", ["--method", "strain-life"], "[strain_life]"),
    ],
)
def test_damage_says_what_it_lacks(refusal, recording, toml, heading, flags, advice):
    path = recording({heading: [0, 1, 0]})
    assert advice in refusal("damage", path, "--material", toml(MATERIAL), *flags)


def test_a_field_of_forty_laps_has_the_factor_forty(rig_json, recording):
    track = recording({"z (g)": ROAD[:1000]}, 500, "track.csv")
    field = recording({"z (m/s^2)": np.tile(ROAD[:1000], 40) * 9.80665}, 500, "field.csv")
    distances = ["--track-distance", "1 km", "--field-distance", "1600 km"]
    [z] = rig_json("compare", track, field, *distances)["channels"]
    assert [z[f"{key}factor"] for key in ("", "overlay_", "distance_", "time_")] == pytest.approx(
        [40, 40, 40, 1]
    )


def test_a_constant_channel_does_not_stop_a_comparison(rig_json, recording):
    path = recording({"z (g)": ROAD, "gear": 0 * ROAD}, 500)
    result = rig_json("compare", path, path)
    assert [(c["name"], c["factor"]) for c in result["channels"]] == [("z", 1)]
    assert any("'gear': left out" in text for text in result["warnings"])


def test_a_harsher_track_is_flagged(rig_json, recording):
    track, field = (recording({"z (g)": k * ROAD}, 500, f"{k}.csv") for k in (2, 1))
    result = rig_json("compare", track, field, "--b", 5)
    assert result["channels"][0]["time_factor"] == pytest.approx(2**5)
    assert "2 times the field's" in result["warnings"][-1]
