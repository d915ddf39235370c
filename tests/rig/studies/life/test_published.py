"""Chang et al.'s headlamp (ARTC, 2009), recomputed, and five classic sets of life data."""

import pytest
from pytest import approx

from analysis.life.distribution import Distribution
from rig.studies.life.life import life

HIGH, LOW = "hours 3.12 3.27 1.53 4.27", "hours 6.77 29.4 4 15"


def assert_printed(result, **figures):
    """Each value agrees with its figure to the last digit given."""
    for key, figure in figures.items():
        digits = len(figure.partition(".")[2])
        assert result[key] == approx(float(figure), abs=0.51 * 10**-digits), key


@pytest.mark.parametrize(
    ("lives", "method", "shape", "scale"),
    [
        (HIGH, "mle", "3.6783", "3.3908"),
        (HIGH, "rry", "2.1986", "3.5508"),
        (HIGH, "rrx", "2.3995", "3.4868"),
        (LOW, "mle", "1.4539", "15.3108"),
        (LOW, "rry", "1.1278", "15.968"),
        (LOW, "rrx", "1.1687", "15.733"),
    ],
)
def test_each_headlamp_level(table, lives, method, shape, scale):
    assert_printed(life(table(lives), method=method), shape=shape, scale=scale)


def test_headlamp_with_the_exponent_given(rig_json, headlamp):
    flags = ("--use-stress", "2.02 g", "--exponent", 3.78, "--at", "8 h")
    result = rig_json("life", headlamp, *flags)
    assert_printed(result, shape="1.639", scale="103.3", b10="26.2", reliability="0.9850")
    assert_printed(result, reliability_lower="0.936", exponent="3.78")
    assert (result["time_unit"], result["bounds"], result["sides"]) == ("h", "likelihood", "one")
    assert_printed(rig_json("life", headlamp, *flags, "--sides", "two"), reliability_lower="0.910")


def test_headlamp_with_the_exponent_fitted(headlamp):
    result = life(headlamp, use_stress="2.02")
    assert_printed(result, exponent="5.7306", shape="1.9795", scale="394.5")
    assert_printed(result, log_likelihood="-20.8251")


def test_the_papers_own_parameters():
    printed = Distribution.weibull(1.78, 126.55)
    answers = {"reliability": printed.reliability(8), "b10": printed.quantile(0.1)}
    assert_printed(answers, reliability="0.9927", b10="35.74")


def test_ball_bearings(data):
    result = life(data / "life/ball-bearings.csv")
    assert_printed(result, shape="2.10185", scale="81.8746", log_likelihood="-113.692")
    assert result["time_unit"] == "million revolutions"


def test_bearing_cage(data):
    result = life(data / "life/bearing-cage.csv")
    assert_printed(result, shape="2.035319", scale="11792.178", log_likelihood="-76.4369")
    assert (result["specimen_count"], result["failure_count"], result["time_unit"]) == (
        1703,
        6,
        "h",
    )
    assert "outside the bounds" in life(result.inputs[0].path, method="rrx").warnings[0]


def test_insulating_fluid(data):
    result = life(data / "life/insulating-fluid-alt.csv", use_stress="1000 V")
    assert_printed(result, mu="64.8473", exponent="17.7296", shape="0.77655")
    assert_printed(result, log_likelihood="-300.8176")
    assert_printed(result["levels"][4], stress="34", shape="0.77082", scale="12.2222")


def test_shock_absorber(data):
    result = life(data / "life/shock-absorber.csv", bounds="fisher", sides="two")
    # The published 10.2298631 and 0.3164092 stop short of the likelihood equation's root.
    assert (result["mu"], result["sigma"]) == approx((10.2298631, 0.3164092), abs=1e-6)
    assert_printed(result, log_likelihood="-123.9954")
    assert_printed(result, mu_lower="10.0491", mu_upper="10.4106")
    assert_printed(result, sigma_lower="0.21630", sigma_upper="0.46284")
    assert_printed(result, shape="3.16047", scale="27718.7")
    assert [mode["failure_count"] for mode in result["modes"]] == [7, 4]


def test_turbine_cracks(data):
    result = life(data / "life/turbine-part-cracks-interval.csv")
    assert_printed(result, mu="7.6880", sigma="0.674", log_likelihood="-309.6312")
    assert_printed(result, shape="1.48477", scale="2182.0")
