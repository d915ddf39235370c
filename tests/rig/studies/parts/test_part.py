import math

import numpy as np
import pytest
from scipy.stats import nct, norm

from tests.rig.studies.bench.curve_runs import spring_run, wire_record, wire_run, write_run


@pytest.fixture
def write(tmp_path):
    def write(text):
        (tmp_path / "part.toml").write_text(text, encoding="utf-8")
        return tmp_path / "part.toml"

    return write


def pair(stress='"350 MPa"', strength='{ mean = "820 MPa", sd = "80 MPa" }'):
    return f'kind = "stress-strength"\n[variables]\nstress = {stress}\nstrength = {strength}'


def test_measured_runs_feed_a_part(rig_json, configs, tmp_path):
    for folder in ("runs", "parts"):
        (tmp_path / folder).mkdir()
    constants, strengths = [0.105, 0.107, 0.109, 0.108], [1750, 1800, 1900]
    spring_run(tmp_path / "runs/spring.h5", constants)
    wire_run(tmp_path / "runs/wire-tensile.h5", strengths)
    file = tmp_path / "parts/spring.toml"
    file.write_bytes((configs / "parts/tension-spring-measured.toml").read_bytes())
    result = rig_json("part", file, "--samples", 1000)
    moduli = np.array(constants) * 8 * 12.25 * 2.532**3 / 0.23**4
    for name, truth in (("shear_modulus", moduli), ("tensile_strength", strengths)):
        found = [result["variables"][name][key] for key in ("mean", "sd", "specimen_count")]
        assert found == pytest.approx([np.mean(truth), np.std(truth, ddof=1), len(truth)])
    assert result["simulated"] and len(result["inputs"]) == 3 and not result["warnings"]
    assert 0 < result["beta_lower"] < 0.6 * result["beta"]["form"]


def test_a_column_of_readings_from_two_tables(rig_json, write, tmp_path):
    (tmp_path / "a.csv").write_text("no,size (mm)\n1,9\n2,10\n", encoding="utf-8")
    (tmp_path / "b.csv").write_text("no,size (cm)\n3,1.1\n", encoding="utf-8")
    head = 'kind = "specification"\nmin = "8 mm"\nmax = "0.013 m"\n[variables]\n'
    result = rig_json(
        "part", write(head + 'value = { from = ["a.csv", "b.csv"], column = "size" }')
    )
    assert result["reliability"] == pytest.approx(norm.cdf(3) - norm.cdf(-2))
    assert result["variables"]["value"]["specimen_count"] == 3


def test_the_handbooks_stress_against_strength(rig_json, configs, write):
    wide = rig_json("part", configs / "parts/stress-strength.toml")
    assert list(wide["beta"].values()) == pytest.approx([3.0275] * 3, abs=1e-4)
    assert wide["reliability"] == pytest.approx(0.99877, abs=1e-5)
    narrow = rig_json("part", write(pair('{ mean = "0.35 GPa", tolerance = "±120 MPa" }')))
    assert narrow["beta"]["form"] == pytest.approx(5.2548, abs=1e-4)


def test_a_formula_converts_its_units(rig_json, write):
    text = """
        kind = "formula"
        limit_state = "yield - force / area"
        [variables]
        yield = { mean = "50 kgf/mm^2", sd = "10 %" }
        force = { mean = "30 kN", sd = "2000 N" }
        area = "1 cm^2"
        spare = 3
    """
    result = rig_json("part", write(text), "--size", "area", "--reliability", 0.5)
    sd = math.hypot(49.03325, 20)
    assert result["beta"]["form"] == pytest.approx(190.3325 / sd)
    assert result["variables"]["force"]["sensitivity"]["form"] == pytest.approx(-10 / sd)
    assert result["sizing"]["mean"]["form"] == pytest.approx(300 / 490.3325, rel=1e-5)
    assert "does not use 'spare'" in result["warnings"][0]


def test_a_target_is_judged_on_the_lower_bound(rig_json, write):
    known = '{ mean = "820 MPa", sd = "110 MPa" }'
    assert rig_json("part", write(pair(strength=known)), "--reliability", 0.9999)["passed"]
    ten = write(pair(strength=known.replace("}", ", specimens = 10 }")))
    result = rig_json("part", ten, "--reliability", 0.9999, status=1)
    assert result["reliability_lower"] < 0.9999 < result["reliability"]


@pytest.mark.parametrize("name", ["tie-wire", "spring-rate-limits", "contact-terminal-card"])
def test_sampling_confirms_each_example(rig_json, configs, name):
    result = rig_json("part", configs / f"parts/{name}.toml", "--samples", 50_000)
    assert result["sampling"]["beta"] == pytest.approx(
        norm.isf(result["failure_probability"]), abs=0.06
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (pair('"350 mm"'), "wrong dimension"),
        (pair(strength="{ mean = 820, sd = 80 }"), "820 has no unit"),
        (pair(strength='{ mean = "820 MPa", sd = 80 }'), "80 has no unit"),
        (pair(strength='{ mean = "820 MPa", sd = "-1 MPa" }'), "cannot be negative"),
        (pair(strength='{ mean = "820 MPa", sdev = "1 MPa" }'), "unknown key 'sdev'"),
        (pair(strength='{ sd = "1 MPa" }'), "give 'mean' with 'sd'"),
        (pair(strength='"820 MPa"'), "no variable has a spread"),
        (pair(strength='{ from = "none.h5", value = "tensile_strength" }'), "none.h5"),
        (pair(strength='{ from = "none.h5" }'), "no study measures 'strength'"),
        (pair().replace("strength =", "strenght ="), "Did you mean 'strength'"),
        (pair().replace("stress-strength", "helical-spring"), "has no 'stress'"),
        ('kind = "formula"\nlimit_state = "x"\n[variables]\nx = "5 g"', "could mean"),
    ],
    ids=range(12),
)
def test_a_bad_part_file_names_the_cause(rig, write, text, cause):
    outcome = rig("part", write(text))
    assert outcome.exit_code == 2
    assert cause in outcome.stderr and "part.toml" in outcome.stderr


@pytest.mark.parametrize(("name", "cause"), [("width", "no effect"), ("length", "at most")])
def test_a_target_that_no_size_reaches(rig, configs, write, name, cause):
    text = (configs / "parts/contact-terminal.toml").read_text(encoding="utf-8")
    file = write(text.replace("0.4065", "20"))  # a strength so scattered that no stress is safe
    outcome = rig("part", file, "--size", name, "--reliability", 0.9999, "--samples", 1000)
    assert (outcome.exit_code, outcome.stdout) == (2, "")
    assert cause in outcome.stderr


def test_the_bound_covers_a_way_to_fail_that_is_not_the_likeliest(rig_json, write):
    text = """
        kind = "formula"
        limit_state = ["known", "sampled"]
        [variables]
        known = { mean = 4, sd = 1 }
        sampled = { mean = 4.5, sd = 1, specimens = 5 }
    """
    result = rig_json("part", write(text), "--samples", 1000)
    assert result["beta"]["form"] == pytest.approx(4)
    assert nct.cdf(4.5 * 5**0.5, 4, result["beta_lower"] * 5**0.5) == pytest.approx(0.9, abs=1e-4)


def test_a_grossly_overloaded_part_gets_a_negative_index(rig_json, configs, write):
    text = (configs / "parts/contact-terminal.toml").read_text(encoding="utf-8")
    result = rig_json("part", write(text.replace("0.4395 mm", "3 mm")), "--samples", 1000)
    assert result["beta"]["form"] < -10 and result["beta"]["stress_strength"] is None
    assert "negative" in result["warnings"][0]


def test_a_part_that_fails_in_two_ways_is_not_passed_on_the_likelier_alone(rig_json, tmp_path):
    (tmp_path / "two.toml").write_text(
        'kind = "formula"\nlimit_state = ["3 - a", "3 - b"]\n'
        "variables = { a = { mean = 0, sd = 1 }, b = { mean = 0, sd = 1 } }"
    )
    assert norm.cdf(3) ** 2 < 0.998 < norm.cdf(3)
    assert not rig_json("part", tmp_path / "two.toml", "--reliability", 0.998, status=1)["passed"]


@pytest.mark.parametrize(
    ("line", "cause"),
    [('yield_strength = "14193 MPa"', "above tensile"), ('initial_tension = "-20 gf"', "negative")],
)
def test_a_spring_that_cannot_be_is_refused(rig, configs, write, line, cause):
    text = (configs / "parts/tension-spring.toml").read_text(encoding="utf-8")
    outcome = rig("part", write(text + line))
    assert outcome.exit_code == 2 and cause in outcome.stderr


def test_rpm_and_readings_that_never_vary_are_told(rig_json, write, tmp_path):
    (tmp_path / "arm.csv").write_text("r (m)\n0.1\n0.1\n0.1\n", encoding="utf-8")
    text = """
        kind = "formula"
        limit_state = "limit - r * n^2"
        [variables]
        limit = { mean = "3 m/s^2", sd = "1 m/s^2" }
        r = { from = "arm.csv", column = "r" }
        n = "120 rpm"
    """
    result = rig_json("part", write(text), "--samples", 1000)
    assert result["variables"]["r"]["sensitivity"]["form"] == pytest.approx(-4)
    assert "never varies" in result["warnings"][0] and "2*pi*n" in result["warnings"][1]


def test_a_strength_keeps_the_warning_of_a_gauge_that_was_not_zeroed(rig_json, write, tmp_path):
    records = [wire_record(strength) for strength in (1800, 1900)]
    for _, channels, _, _ in records:
        channels["force"] = np.pad(channels["force"], (0, 20)) + 3
        channels["displacement"] = np.pad(channels["displacement"], (0, 20), "edge")
    write_run(tmp_path / "wire.h5", records)
    file = write(pair(strength='{ from = "wire.h5", value = "tensile_strength" }'))
    assert "not zeroed" in rig_json("part", file, "--samples", 1000)["warnings"][0]
