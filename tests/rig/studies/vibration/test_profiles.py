import pytest

from rig.config.exponent import exponent_on_grms
from rig.config.profile import load_profile

PUBLISHED_GRMS = {
    "headlamp": (2.0262, 5e-5),
    "navmat-p-9492": (6.06, 5e-3),
    "mil-std-810h-truck-vertical": (1.08, 5e-3),
    "mil-std-810h-minimum-integrity": (7.7, 5e-2),
    "nasa-gevs-qualification": (14.1, 5e-2),
    "nasa-gevs-workmanship": (6.8, 5e-2),
    "iso-16750-3-sprung-mass": (27.1 / 9.80665, 5e-3),
    "astm-d4169-truck-level-2": (0.52, 5e-3),
}


@pytest.mark.parametrize("name", PUBLISHED_GRMS)
def test_shipped_profiles_have_their_published_level(rig_json, configs, name):
    result, (grms, digit) = (
        rig_json("profile", configs / f"profiles/{name}.toml"),
        PUBLISHED_GRMS[name],
    )
    assert result["grms"] == pytest.approx(grms, abs=digit)
    assert result["source"]
    assert result["edition"]


@pytest.mark.parametrize("text", ["Hz,g^2/Hz\n10,1\n100,0.1\n", "10 1\n100 .1\n"])
def test_the_slope_at_which_the_usual_formula_divides_by_zero(rig_json, toml, text):
    result, to_metres = rig_json("profile", toml(text, "table.csv")), 9.80665 / 6.283185307
    assert result["grms"] ** 2 == pytest.approx(10 * 2.302585093)
    assert result["velocity_rms_m_per_s"] == pytest.approx(to_metres * (5 * (1e-2 - 1e-4)) ** 0.5)
    displacement = to_metres / 6.283185307 * (2.5 * (1e-4 - 1e-8)) ** 0.5
    assert result["displacement_rms_mm"] == pytest.approx(1e3 * displacement)


@pytest.mark.parametrize(("b", "shorter"), [("mil-std-810h-random", 13.454), ("4 on PSD", 16)])
def test_doubling_the_psd_shortens_a_test(rig_json, configs, tmp_path, b, shorter):
    path, out = configs / "profiles/headlamp.toml", tmp_path / "raised.toml"
    result = rig_json("profile", path, "--grms", f"{2.026224 * 2**0.5} g", "--b", b, "--out", out)
    assert 8 * 3600 / result["duration_s"] == pytest.approx(shorter, rel=1e-4)
    assert rig_json("profile", out, "--duration", "8 h")["grms"] == pytest.approx(2.026224)
    assert rig_json("profile", tmp_path / "raised.csv")["grms"] == pytest.approx(result["grms"])
    assert load_profile(out)[0].b == result["b"] == 2 * result["b_on_psd"]


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("p.toml", 'unit = "g^2/Hz"\nbreakpoints = [[20, 1], [10, 1]]', "breakpoint 2 is at 10 Hz"),
        ("p.toml", 'unit = "g^2/Hz"\nbreakpoints = [[10, 0], [20, 1]]', "above zero"),
        ("p.toml", 'unit = "g^2/Hz"\nbreakpoints = [[10, 1], [1e200, 1]]', "to 1e+09 Hz"),
        ("p.toml", 'unit = "g"\nbreakpoints = [[10, 1], [20, 1]]', "wrong dimension"),
        ("p.toml", "breakpoints = [[10, 1], [20, 1]]", "'unit' is missing"),
        ("p.csv", "f (Hz),psd (g^2/Hz)\n10,1\n20,-1\n30,1\n", "line 3"),
        ("p.csv", "f (Hz),psd (g^2/Hz)\n10,1\n30,1\n20,1\n", "line 4"),
    ],
)
def test_a_bad_profile_is_refused(refusal, toml, name, text, message):
    assert message in refusal("profile", toml(text, name))


def test_rescaling_needs_an_exponent(refusal, configs):
    path = configs / "profiles/nasa-gevs-qualification.toml"
    assert "needs --b" in refusal("profile", path, "--duration", "1 min")


@pytest.mark.parametrize(("power", "unit"), [(1, "g"), (2, "g^2/Hz")])
def test_the_papers_exponent_on_either_basis(rig_json, power, unit):
    low, high, use = (f"{level**power} {unit}" for level in (1.81, 4.81, 3.5))
    pairs = ["--stress", low, "--life", "161 h", "--stress", high, "--life", "240 min"]
    result = rig_json("exponent", *pairs, "--use-stress", use)
    found = [result[key] for key in ("b", "b_on_psd", "life_h")]
    assert found == pytest.approx([3.7807, 1.8903, 13.307], rel=4e-5)


def test_every_listed_exponent_can_be_named(rig_json):
    for row in rig_json("exponent")["exponents"]:
        assert exponent_on_grms(row["name"].upper()) == 2 * row["b_on_psd"]


def test_lives_that_rise_with_the_level_give_no_exponent(refusal):
    pairs = ["--stress", "1 g", "--life", "1 h", "--stress", "2 g", "--life", "2 h"]
    assert "does not fall" in refusal("exponent", *pairs)
