import numpy as np
import pytest

from rig.studies.bench.tensile import tensile
from tests.rig.studies.bench.curve_runs import wire_record, write_run

STRAIN = np.linspace(0, 0.05, 501)
STRESS = np.interp(STRAIN, [0, 0.002, 0.05], [0, 400, 496])  # Rp0.2 is 404.04
COLUMNS = {
    "force": 10 * STRESS,
    "stress": STRESS,
    "percent": 100 * STRAIN,
    "extension": 50 * STRAIN,
    "travel": 50 * STRAIN + STRESS / 400,
}


@pytest.fixture
def table(tmp_path):
    def write(head, columns):
        values = np.column_stack([COLUMNS[name] for name in columns.split()])
        np.savetxt(
            tmp_path / "t.csv", values, "%.6f", ";", header=head, comments="", encoding="utf-8"
        )
        return tmp_path / "t.csv"

    return write


@pytest.mark.parametrize(
    ("name", "area", "strengths", "modulus"),
    [("Zx1", 120.636, [514, 375, 380], 194), ("Zy2", 120.710, [507, 390, 399], 214)],
)
def test_bam_steel_meets_the_published_values(rig_json, data, name, area, strengths, modulus):
    result = rig_json("tensile", data / f"tensile/bam-s355-{name}.csv", "--area", f"{area} mm^2")
    keys = ("tensile_strength_mpa", "yield_strength_mpa", "upper_yield_strength_mpa")
    assert [result[key] for key in keys] == pytest.approx(strengths, rel=0.01)
    assert result["modulus_gpa"] == pytest.approx(modulus, rel=0.03)
    assert result["modulus_apparent"] is False
    assert "came off" in result["warnings"][0]


def test_bam_elongation_after_the_extensometer_came_off(rig_json, data):
    sizes = "--area", "120.71 mm^2", "--gauge-length", "60 mm"
    result = rig_json("tensile", data / "tensile/bam-s355-Zy2.csv", *sizes)
    assert result["plastic_elongation_percent"] == pytest.approx(35, abs=1)


def test_instron_and_zwick_bring_their_own_dimensions(rig_json, data):
    alloy = rig_json("tensile", data / "tensile/instron-al7075.csv")
    keys = ("tensile_strength_mpa", "yield_strength_mpa", "uniform_elongation_percent")
    assert [alloy[key] for key in keys] == pytest.approx([598.6, 545.6, 7.789], rel=0.005)
    assert alloy["modulus_gpa"] == pytest.approx(73.5, rel=0.03)
    film = rig_json("tensile", data / "tensile/zwick-film.csv")
    keys = ("tensile_strength_mpa", "uniform_elongation_percent", "total_elongation_percent")
    assert [film[key] for key in keys] == pytest.approx([37.9483, 306.402, 309.236], rel=1e-3)
    assert film["modulus_gpa"] == pytest.approx(1.12712, rel=0.01)
    assert film["modulus_apparent"] and not alloy["modulus_apparent"]


def test_shimadzu_needs_a_cross_section_but_no_gauge_length(rig, rig_json, data):
    file = data / "tensile/shimadzu-c35-wire.csv"
    outcome = rig("tensile", file)
    assert outcome.exit_code == 2 and "cross-section" in outcome.stderr
    result = rig_json("tensile", file, "--area", "10 mm^2")
    assert (result["tensile_strength_mpa"], result["modulus_gpa"]) == (
        pytest.approx(834.1125),
        None,
    )


@pytest.mark.parametrize(
    ("head", "columns"),
    [
        ("Querschnitt S0;10;mm²\nKraft [N];Dehnung [%];Traverse [mm]", "force percent travel"),
        ("Largeur;5;mm\nÉpaisseur;2;mm\nCharge (N);Déformation (%)", "force percent"),
        ("Spannung (MPa);Dehnung (%)", "stress percent"),
        ("Load (N);Stress (MPa);Strain (%)", "force stress percent"),
        (
            "Diameter;3.56825;mm\nFinal diameter;2;mm\nGauge length;50;mm\n"
            "Load (N);Extension (mm);Extensometer (mm)",
            "force travel extension",
        ),
        (
            "Area;10;mm^2\nLoad (N);Tensile strain (Extension) (%);Tensile strain (Strain 1) (%)",
            "force travel percent",
        ),
    ],
)
def test_other_machines_layouts(rig_json, table, head, columns):
    result = rig_json("tensile", table(head, columns))
    found = [result[key] for key in ("tensile_strength_mpa", "yield_strength_mpa", "modulus_gpa")]
    assert found == pytest.approx([496, 404.04, 200], rel=1e-4)
    assert result["modulus_apparent"] is False


def test_a_modulus_from_the_crosshead_is_apparent(rig_json, table):
    sizes = "--width", "5 mm", "--thickness", "2 mm", "--gauge-length", "50 mm"
    result = rig_json("tensile", table("F (N);s (mm)", "force travel"), *sizes)
    assert result["modulus_gpa"] == pytest.approx(1 / (1 / 200 + 1 / 20))
    assert result["modulus_apparent"] and "apparent" in result["warnings"][0]


@pytest.mark.parametrize(
    ("head", "columns", "flags", "cause"),
    [
        ("F (N);s (mm)", "force travel", (), "cross-section"),
        ("Diameter;9;mm\nWall thickness;1;mm\nF (N);s (mm)", "force travel", (), "cross-section"),
        ("F (N);s (mm)", "force travel", ("--area", "3 mm"), "wrong dimension"),
        ("F (N);s (mm)", "force travel", ("--area", "0 mm^2"), "more than 0"),
        ("F (N);s (mm)", "force travel", ("--width", "3 mm"), "both --width and"),
        ("F (N);strain", "force percent", ("--area", "1 mm^2"), "--strain-unit"),
        ("F (N);a (%);b (%)", "force percent percent", ("--area", "1 mm^2"), "--strain-column"),
        ("F (N);a (mm);b (mm)", "force travel extension", ("--area", "1 mm^2"), "--travel-column"),
    ],
)
def test_refusals_name_the_cause(rig, table, head, columns, flags, cause):
    outcome = rig("tensile", table(head, columns), *flags)
    assert (outcome.exit_code, outcome.stdout) == (2, "")
    assert cause in outcome.stderr


def test_a_run_gives_batch_statistics_and_flags_an_unbroken_wire(rig_json, tmp_path):
    records = [wire_record(1700), wire_record(1800), wire_record(1900, ended_by="max_travel")]
    result = rig_json("tensile", write_run(tmp_path / "run.h5", records))
    assert result["tensile_strength_mpa"] == pytest.approx(1800)
    assert result["tensile_strength_sd_mpa"] == pytest.approx(100)
    assert result["simulated"] and result["modulus_gpa"] == pytest.approx(200)
    assert any(text.startswith("S3") and "may be higher" in text for text in result["warnings"])


def test_the_plot_shows_each_construction_line(configs):
    result = tensile(configs / "data/steel-tensile.csv", area="120 mm^2")
    labels = {series.label for figure in result.figures for series in figure.series}
    assert labels >= {"Elastic line", "Fitted range", "0.2 % offset", "Rm", "Rp0.2", "ReH", "ReL"}


SIZES = "Name;Thickness;Width;Gauge_Length\nSize Unit:;mm;mm;mm\n1 _ 1;1;10;50\n1 _ 2;2;10;25\n\n"


@pytest.mark.parametrize(
    ("head", "columns", "strengths"),
    [
        ("1 _ 2;\nForce;Stroke\nN;mm", "force extension", [248]),
        (
            "1 _ 1;;1 _ 2;\nForce;Stroke;Force;Stroke\nN;mm;N;mm",
            "force extension force extension",
            [496, 248],
        ),
    ],
)
def test_each_specimen_takes_its_own_row_of_sizes(rig_json, table, head, columns, strengths):
    found = rig_json("tensile", table(SIZES + head, columns))["specimens"]
    assert [one["tensile_strength_mpa"] for one in found] == pytest.approx(strengths)
    assert found[-1]["modulus_gpa"] == pytest.approx(50)


def test_specimens_side_by_side(rig_json, table):
    head = "A;;B;\nForce;Stroke;Force;Stroke\nN;mm;N;mm"
    result = rig_json("tensile", table(head, "force travel stress travel"), "--area", "1 mm^2")
    assert [one["tensile_strength_mpa"] for one in result["specimens"]] == pytest.approx(
        [4960, 496]
    )


def test_trapeziums_extensometer_is_found(rig_json, tmp_path):
    stretch = np.linspace(0, 0.5, 101)
    force = np.interp(stretch, [0, 0.1, 0.5], [0, 400, 500])
    rows = [f"{f},{3 * x},{x}" for f, x in zip(force, stretch, strict=True)]
    file = tmp_path / "pull.csv"
    file.write_text("\n".join(["Force (N),Stroke (mm),Ext.1 (mm)", *rows]), encoding="utf-8")
    result = rig_json("tensile", file, "--area", "1 mm^2", "--gauge-length", "50 mm")
    assert (result["modulus_gpa"], result["modulus_apparent"]) == (pytest.approx(200), False)
