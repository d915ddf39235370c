import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

from rig.studies.life.bounds import bounds
from rig.studies.life.plan import plan


def test_the_success_run(rig_json):
    assert rig_json("plan", "--reliability", 0.9)["specimen_count"] == 22  # ln 0.1 / ln 0.9 = 21.85
    assert plan(reliability=0.95, confidence=0.95)["specimen_count"] == 59


@given(st.floats(0.6, 0.9999), st.floats(0.6, 0.999), st.integers(0, 9))
def test_a_plan_has_just_enough_specimens(reliability, confidence, failures):
    needed = plan(reliability=reliability, confidence=confidence, failures=failures)[
        "specimen_count"
    ]
    enough, too_few = stats.binom.cdf(failures, [needed, needed - 1], 1 - reliability)
    assert enough - 1e-9 <= 1 - confidence < too_few


def test_specimens_trade_against_time_at_a_raised_level():
    claim = {"reliability": 0.99, "at": "8 h", "shape": 1.64}
    claim |= {"test_stress": "3.5 g", "use_stress": "2.02 g", "exponent": 3.78}
    hours = 8 * (np.log(0.1) / 6 / np.log(0.99)) ** (1 / 1.64) / (3.5 / 2.02) ** 3.78
    assert plan(**claim, specimens=6)["duration"] == approx(hours)
    assert plan(**claim, duration=f"{60.01 * hours} min")["specimen_count"] == 6
    assert plan(**claim, specimens=6, duration=f"{1.01 * hours} h").passed is True
    assert plan(**claim, specimens=5, duration=f"{hours} h").passed is False


def test_a_duration_with_failures_allowed():
    hours = plan(reliability=0.9, at="100 h", shape=2, specimens=10, failures=2)["duration"]
    assert stats.binom.cdf(2, 10, 1 - 0.9 ** ((hours / 100) ** 2)) == approx(0.1)


def test_a_raised_temperature():
    levels = {"test_temperature": "125 degC", "use_temperature": "55 degC"}
    result = plan(reliability=0.9, at="1000 h", activation_energy=0.7, **levels)
    assert result["duration"] == approx(
        1000 / np.exp(0.7 / 8.617333e-5 * (1 / 328.15 - 1 / 398.15))
    )


@given(st.integers(1, 500), st.floats(0, 1))
def test_go_no_go_bounds_are_scipys_exact_ones(specimens, share):
    failures = round(share * specimens)
    result = bounds(specimens=specimens, failures=failures, sides="two")
    exact = stats.binomtest(specimens - failures, specimens).proportion_ci(0.9)
    assert (result["reliability_lower"], result["reliability_upper"]) == approx(exact, abs=1e-9)


@pytest.mark.parametrize(("ended", "freedom"), [("time", 8), ("failure", 6)])
def test_mtbf_bounds(ended, freedom):
    result = bounds(failures=3, total_time="5000 h", sides="two", ended=ended, at="60 min")
    assert result["mtbf_lower"] == approx(10_000 / stats.chi2.ppf(0.95, freedom))
    assert result["mtbf_upper"] == approx(10_000 / stats.chi2.ppf(0.05, 6))
    assert result["reliability_lower"] == approx(np.exp(-1 / result["mtbf_lower"]))


def test_an_mtbf_without_failures(rig_json):
    result = rig_json("bounds", "--failures", 0, "--total-time", "1000 km", "--at", "10 km")
    assert (result["mtbf"], result["time_unit"]) == (None, "km")
    assert result["mtbf_lower"] == approx(1000 / np.log(10))


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("plan --reliability 90", "more than 0 and less than 1"),
        ("plan --reliability 0.9 --specimens 5", "need --shape"),
        ("plan --reliability 0.9 --specimens 2 --failures 2 --shape 2", "more than the 2"),
        ("plan --reliability 0.9 --at 8", "has no unit"),
        ("plan --reliability 0.9 --test-stress 3", "needs --test-stress, --use-stress and"),
        ("plan --reliability 0.9 --at 8h --duration 1s --shape 9", "test each for longer"),
        ("plan --reliability 0.9 --at 8d --duration 9 --shape 2", "has no unit"),
        ("plan --reliability 0.9 --test-stress 6dB --use-stress 3dB --exponent 4", "decibels"),
        ("plan --reliability 0.9 --test-stress 85degC --use-stress 40degC --exponent 4", "cannot"),
        ("bounds --failures 1 --total-time 30d --at 1", "has no unit"),
        ("bounds --failures 1", "Give either"),
        ("bounds --failures 5 --specimens 4", "more than the 4"),
        ("bounds --failures 0 --total-time 5h --ended failure", "at least one failure"),
    ],
)
def test_bad_settings(rig, command, message):
    outcome = rig(*command.split())
    assert outcome.exit_code == 2 and message in outcome.stderr


def test_swapped_levels_are_told():
    result = plan(reliability=0.9, test_stress="2 g", use_stress="4 g", exponent=4)
    assert "milder than use" in result.warnings[0]
