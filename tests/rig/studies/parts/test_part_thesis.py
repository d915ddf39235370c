"""The worked results of Y.-W. Chang's thesis (NCTU, 2006), as recomputed independently."""

import numpy as np
import pytest
from scipy.stats import norm

from rig.studies.parts.part import part

CRITERIA = ("stress_strength", "safety_factor", "goodman_distance")
KGF = 9.80665
TARGET = float(norm.cdf(3.72))  # the thesis's reading of 0.9999 from a table


def criteria(betas):
    return [betas[key] for key in CRITERIA]


@pytest.fixture(scope="module")
def spring(configs):
    return part(configs / "parts/tension-spring.toml")


@pytest.fixture(scope="module")
def terminal(configs):
    return part(configs / "parts/contact-terminal.toml")


@pytest.fixture
def changed(configs, tmp_path):
    def write(name, old, new):
        text = (configs / "parts" / name).read_text(encoding="utf-8")
        assert old in text
        (tmp_path / name).write_text(text.replace(old, new), encoding="utf-8")
        return tmp_path / name

    return write


def test_spring_stress(spring):
    goodman = spring["goodman"]
    assert goodman["amplitude_mpa"] / KGF == pytest.approx(15.764, abs=1e-3)
    assert (goodman["mean_stress_mpa"], goodman["line"]) == (goodman["amplitude_mpa"], "goodman")


def test_spring_indices(spring):
    assert criteria(spring["beta"]) == pytest.approx([16.03, 11.78, 13.96], abs=0.005)
    assert spring["goodman"]["beta_stress_strength_correlated"] == pytest.approx(15.285, abs=1e-3)
    assert spring["beta"]["form"] == pytest.approx(13.887, abs=1e-3)
    assert spring["sampling"]["method"] == "importance sampling"
    assert spring["sampling"]["beta"] == pytest.approx(13.887, abs=0.01)


def test_beta_falls_as_the_spreads_grow(spring, terminal):
    for result in (spring, terminal):
        for row in result["spreads"]:
            expected = {key: beta / row["scale"] for key, beta in result["beta"].items()}
            assert row["beta"] == pytest.approx(expected, rel=1e-6)


def test_spring_sensitivities(spring):
    expected = {
        "wire_diameter": -43.90,
        "coil_diameter": 8.827,
        "shear_modulus": -0.001332,
        "turns": 0.8313,
        "tensile_strength": 0.0942,
        "travel": -2.0308,
    }
    found = {name: v["sensitivity"]["safety_factor"] for name, v in spring["variables"].items()}
    assert found == pytest.approx(expected, rel=5e-4)
    assert sum(v["variance_share"] for v in spring["variables"].values()) == pytest.approx(1)


def test_spring_sizes(changed):
    drawn = changed("tension-spring.toml", "2.532 mm", "2.5 mm")
    for name, expected in (
        ("wire_diameter", [0.3862, 0.3742, 0.3770]),
        ("coil_diameter", [1.8956, 1.9315, 1.9202]),
    ):
        sizing = part(drawn, size=name, reliability=TARGET, samples=1000)["sizing"]
        assert criteria(sizing["mean"]) == pytest.approx(expected, abs=1e-4)


def test_terminal_indices(terminal, changed):
    assert criteria(terminal["beta"]) == pytest.approx([2.212, 1.985, 2.136], abs=1e-3)
    assert terminal["goodman"]["beta_stress_strength_correlated"] == pytest.approx(2.195, abs=1e-3)
    assert terminal["beta"]["form"] == pytest.approx(2.0955, abs=1e-4)
    assert terminal["failure_probability"] == pytest.approx(0.0181, abs=5e-5)
    as_printed = part(changed("contact-terminal.toml", "0.4395 mm", "0.439 mm"), samples=1000)
    assert criteria(as_printed["beta"]) == pytest.approx([2.247, 2.013, 2.169], abs=1e-3)


def test_terminal_by_monte_carlo(terminal):
    drawn = terminal["sampling"]
    assert drawn["method"] == "Monte Carlo"
    assert drawn["relative_error"] == pytest.approx(np.sqrt(0.9822 / 0.0178 / 200_000), rel=0.05)
    assert drawn["failure_probability"] == pytest.approx(0.0178, rel=3 * drawn["relative_error"])


@pytest.mark.parametrize(
    ("name", "expected", "within"),
    [("thickness", [0.2855, 0.2779, 0.2837], 1e-4), ("length", [7.925, 8.022, 7.949], 1e-3)],
)
def test_terminal_sizes(configs, name, expected, within):
    result = part(configs / "parts/contact-terminal.toml", size=name, reliability=TARGET)
    assert criteria(result["sizing"]["mean"]) == pytest.approx(expected, abs=within)


def test_load_sharing_with_the_card(configs):
    result = part(configs / "parts/contact-terminal-card.toml", samples=1000)
    forces = [1000 * row["force_n"] / KGF for row in result["card_rows"]]
    assert forces == pytest.approx([133.75, 70.97], abs=0.01)
    assert result["variables"]["travel"]["mean"] == pytest.approx(0.4398, abs=1e-4)
