import numpy as np
import pytest

from tests.rig.studies.bench.curve_runs import spring_record, wire_run, write_run

GF = 9.80665e-3


@pytest.fixture
def table(tmp_path):
    def write(header, row=lambda x: f"{x},{2 * x}", name="spring.csv"):
        (tmp_path / name).write_text("\n".join([header, *map(row, range(10))]), encoding="utf-8")
        return tmp_path / name

    return write


def test_the_example_batch_gives_back_its_truth(rig_json, configs):
    sizes = "--wire-diameter", "0.23 mm", "--coil-diameter", "2.5 mm", "--turns", 12.25
    result = rig_json("spring", configs / "data/springs.csv", *sizes)
    assert result["simulated"] and result["specimen_count"] == 10
    assert result["stiffness_n_per_mm"] / GF == pytest.approx(10.932, rel=1e-3)
    assert result["stiffness_sd_n_per_mm"] / GF == pytest.approx(0.2148, rel=0.02)
    assert result["shear_modulus_gpa"] / GF == pytest.approx(5981.8, rel=1e-3)
    assert all(13.9 < one["linear_limit_mm"] < 15.2 for one in result["specimens"])


def test_a_run_with_an_undone_point_a_cut_off_test_and_a_hold(rig_json, tmp_path):
    undone = spring_record(0.2)
    undone[1]["force"][[3, 4]] = 5
    undone[2]["undone"] = [3, 4]
    hold = "hold", {"time": np.arange(11.0), "force": np.linspace(2, 1.9, 11)}, {}, "complete"
    records = [undone, spring_record(9, "aborted"), spring_record(0.4), spring_record(0), hold]
    result = rig_json("spring", write_run(tmp_path / "run.h5", records))
    assert [one["stiffness_n_per_mm"] for one in result["specimens"]] == pytest.approx([0.2, 0.4])
    assert result["stiffness_sd_n_per_mm"] == pytest.approx(0.02**0.5)
    assert result["relaxation_percent"] == pytest.approx(5)
    assert "S2 is left out" in result["warnings"][0] and "S4 is left out" in result["warnings"][1]


@pytest.mark.parametrize(
    ("header", "flags", "expected"),
    [
        ("Weg [mm],Kraft [kN]", (), 2000),
        ("位移 (mm),荷重 (g)", (), 2 * GF),
        ("a (lbf),b (in)", (), 4.4482216 / 2 / 25.4),
        ("displacement,force", ("--force-unit", "N", "--travel-unit", "cm"), 0.2),
        ("x (mm),F (N)", ("--compliance", "0.1 mm/N"), 2.5),
    ],
)
def test_columns_by_dimension(rig_json, table, header, flags, expected):
    assert rig_json("spring", table(header), *flags)["stiffness_n_per_mm"] == pytest.approx(
        expected
    )


def test_a_beams_modulus_and_a_hold_from_a_table(rig_json, table):
    sizes = "--length", "10 mm", "--width", "2 mm", "--thickness", "0.5 mm"
    hold = table("t (min),F (N)", lambda x: f"{x},{9 - x / 10}", "hold.csv")
    result = rig_json("spring", table("x (mm),F (N)"), hold, "--beam", "cantilever", *sizes)
    assert result["modulus_gpa"] == pytest.approx(32)
    assert (result["relaxation_percent"], result["holds"][0]["duration_s"]) == pytest.approx(
        (10, 540)
    )


@pytest.mark.parametrize(
    ("header", "row", "flags", "cause"),
    [
        ("displacement,force", "{0},{0}", (), "--force-unit"),
        ("displacement,force (N)", "{0},{0}", (), "--travel-unit"),
        ("x (mm),force 1 (N),force 2 (N)", "{0},{0},{0}", (), "--force-column"),
        ("displacement (V),force (N)", "{0},{0}", (), "wrong dimension"),
        ("displacement (mm),force (V)", "{0},{0}", (), "wrong dimension"),
        ("x (mm),F (N)", "{0},{1}", (), "no linear range"),
        ("x (mm),F (N)", "{0},{0}", ("--fit-from", "8.5 mm"), "too few points"),
        ("x (mm),F (N)", "{0},{0}", ("--fit-to", "2 N"), "wrong dimension"),
        ("x (mm),F (N)", "{0},{0}", ("--turns", "3"), "Give all of --wire-diameter"),
    ],
)
def test_refusals_name_the_cause(rig, table, header, row, flags, cause):
    outcome = rig("spring", table(header, lambda x: row.format(x, x * x)), *flags)
    assert (outcome.exit_code, outcome.stdout) == (2, "")
    assert cause in outcome.stderr


def test_a_run_of_another_kind_is_refused(rig, tmp_path):
    outcome = rig("spring", wire_run(tmp_path / "run.h5", [1800]))
    assert outcome.exit_code == 2 and "no spring test" in outcome.stderr


def test_a_real_key_switch(rig_json, data):
    file = data / "tensile/key-switch-spring.csv", "--force-unit", "gf", "--travel-unit", "mm"
    given = rig_json("spring", *file, "--fit-from", "0.5 mm", "--fit-to", "2 mm")["specimens"][0]
    assert given["stiffness_n_per_mm"] / GF == pytest.approx(5.823, rel=0.01)
    force, travel = np.loadtxt(file[0], delimiter=",", skiprows=1100, usecols=(0, 1)).T
    stops = np.unique(travel[(travel >= 0.5) & (travel <= 2)])
    back = np.polyfit(stops, [force[travel == stop].mean() for stop in stops], 1)[0]
    assert given["unloading_stiffness_n_per_mm"] / GF == pytest.approx(back)
    found = rig_json("spring", *file)["specimens"][0]
    assert 0.23 < found["linear_start_mm"] < found["linear_limit_mm"] < 3.3
    assert found["stiffness_n_per_mm"] / GF == pytest.approx(5.823, rel=0.1)


def test_a_specimen_that_was_tested_again_is_not_left_out(rig_json, tmp_path):
    records = [spring_record(9, "interrupted"), spring_record(0.2)]
    result = rig_json("spring", write_run(tmp_path / "run.h5", records, ["S3", "S3"]))
    assert (result["stiffness_n_per_mm"], result["warnings"]) == (pytest.approx(0.2), [])


@pytest.mark.parametrize(
    ("forces", "doubt"),
    [
        ([0, 2.2, 3.8, 6.2, 7.9], "too few or too scattered"),
        ([2 * x + 40 * max(x - 8, 0) for x in range(21)], "rises by 2 N/mm"),
    ],
)
def test_a_doubtful_range_is_told(rig_json, tmp_path, forces, doubt):
    rows = "".join(f"{x},{force}\n" for x, force in enumerate(forces))
    (tmp_path / "s.csv").write_text("x (mm),F (N)\n" + rows)
    assert doubt in rig_json("spring", tmp_path / "s.csv")["warnings"][0]


def test_a_hold_whose_travel_flickers(rig_json, tmp_path):
    rows = "".join(f"{t},{10 - t / 40},{5 + t % 2 / 100}\n" for t in range(41))
    (tmp_path / "hold.csv").write_text("t (s),F (N),x (mm)\n" + rows)
    assert rig_json("spring", tmp_path / "hold.csv")["relaxation_percent"] == pytest.approx(10)


def test_a_spring_with_too_few_points_before_its_knee_is_told(rig_json, table):
    result = rig_json("spring", table("x (mm),F (N)", lambda x: f"{x},{min(4 * x, 2 * x + 5.5)}"))
    assert result["stiffness_n_per_mm"] == pytest.approx(2)
    assert any("past a knee" in warning for warning in result["warnings"])
