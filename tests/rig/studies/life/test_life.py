import numpy as np
import pytest
from pytest import approx
from scipy import stats

from rig.errors import InputError
from rig.studies.life.life import life

K = 8.617333262e-5
SCATTER = np.array([0.5, 0.8, 1.0, 1.3, 1.7])


def warned(result, text):
    return any(text in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("law", "second", "formula"),
    [
        ("arrhenius", None, lambda t, s: np.exp(0.7 / K / t)),
        ("eyring", None, lambda t, s: np.exp(0.7 / K / t) / t),
        ("peck", "humidity (%)", lambda t, s: np.exp(0.7 / K / t) * s**-0.06),
        ("kemeny", "voltage (V)", lambda t, s: np.exp(0.7 / K / t - 0.06 * s)),
    ],
)
def test_each_law_recovers_its_coefficients(table, law, second, formula):
    """Every level has the same scatter about the law, so the fit is exact."""
    lines = [",".join(filter(None, ["hours", "temperature (°C)", second]))]
    for celsius, stress in ((85, 60), (105, 85), (125, 60)):
        times = 1e4 * SCATTER * formula(celsius + 273.15, stress) / formula(313.15, 40)
        lines += [f"{time},{celsius}" + f",{stress}" * bool(second) for time in times]
    flags = {"law": law, "use_temperature": "40 degC", "use_stress": "40" if second else None}
    shape, _, scale = stats.weibull_min.fit(SCATTER, floc=0)
    for given in ({}, {"activation_energy": 0.7}):
        result = life(table(lines), **flags, **given)
        assert result["activation_energy_ev"] == approx(0.7)
        assert result["exponent"] == (approx(0.06) if second else None)
        assert (result["shape"], result["scale"]) == approx((shape, 1e4 * scale), rel=1e-4)
        assert warned(result, "extrapolation is long")


def test_levels_are_never_pooled(headlamp):
    result = life(headlamp, at="8 h")
    assert (result["scale"], result["b10"], result["reliability"], result["mu"]) == (None,) * 4
    assert result["exponent"] == approx(5.7306, abs=1e-4)
    assert warned(result, "Give --use-stress")
    assert not warned(life(headlamp, use_stress="3.5 g"), "extrapolation")


def test_the_tests_of_shape_and_law(table, headlamp):
    def best(times, **held):
        return stats.weibull_min.logpdf(times, *stats.weibull_min.fit(times, floc=0, **held)).sum()

    high, low = np.array([3.12, 3.27, 1.53, 4.27]), np.array([6.77, 29.4, 4, 15])
    result = life(headlamp, use_stress="2.02 g", exponent=3.78)
    # With two levels, a fitted exponent leaves each its own scale: the published −20.8251.
    statistic = 2 * (best(high) + best(low) + 20.8251)
    assert result["common_shape"]["p_value"] == approx(stats.chi2.sf(statistic, 1), rel=1e-3)
    scales = 103.285 * (np.repeat([4.68, 3.5], 4) / 2.02) ** -3.78
    given = stats.weibull_min.logpdf([*high, *low], 1.639, scale=scales).sum()
    assert result["log_likelihood"] == approx(given)
    assert result["law_fit"]["chi_squared"] == approx(2 * (-20.8251 - given), abs=1e-3)

    unlike = [f"{t},2" for t in 100 * SCATTER**5] + [f"{t},4" for t in 10 * SCATTER**0.2]
    assert warned(life(table(["time,stress", *unlike])), "reject that the levels share one shape")


def test_bare_numbers_and_missing_units_are_told(table, headlamp):
    bare = life(headlamp, use_stress=2.02, at=8)
    assert bare["reliability"] == approx(
        life(headlamp, use_stress="2.02 g", at="480 min")["reliability"]
    )
    assert "--at 8 is read in the data's own unit of time, h." in bare.method
    unstated = life(table("time,stress 3,4 4,4 9,3 14,3"), use_stress="2 g", at="8 h")
    assert warned(unstated, "stress column states no unit") and warned(unstated, "no unit of time")


def test_an_exponent_on_psd_says_so(table):
    path = table(["hours,level (g^2/Hz)", "3,0.4", "4,0.4", "9,0.1", "14,0.1"])
    result = life(path)
    assert result["exponent_basis"] == "psd" and warned(result, "half the exponent on Grms")


def test_modes_compete(table):
    path = table("hours,status,mode 10,F,wear 30,F,wear 20,F,crack 60,S,")
    result = life(path, distribution="exponential", at=10)
    assert [(m["mode"], m["scale"]) for m in result["modes"]] == [
        ("crack", approx(120)),
        ("wear", approx(60)),
    ]
    assert result["competing"]["reliability"] == approx(np.exp(-10 / 120 - 10 / 60))
    assert life(path, distribution="exponential", mode="wear")["scale"] == approx(60)


def test_models_are_ranked(table):
    times = stats.lognorm.ppf((np.arange(80) + 0.5) / 80, 1.5, scale=100)
    result = life(table(["hours", *map(str, times)]), b_life=[1], distribution="normal")
    best = result["models"][0]
    value = stats.lognorm.logpdf(times, *stats.lognorm.fit(times, floc=0)).sum()
    assert (best["distribution"], best["aicc"]) == ("lognormal", approx(4 - 2 * value + 12 / 77))
    assert warned(result, "--distribution lognormal fits clearly better")
    assert result["b1"] == approx(stats.norm.ppf(0.01, times.mean(), times.std()))


def test_the_shape_is_corrected_on_request(table):
    path, corrected = table("hours 3.12 3.27 1.53 4.27"), approx(3.6783 * 2 / 3.32, abs=1e-4)
    plain = life(path)
    assert plain["shape_unbiased"] == corrected and warned(plain, "overstates the shape")
    assert life(path, unbias=True)["shape"] == corrected


def test_fisher_bounds_take_over_with_many_failures(table):
    assert life(table("hours,count 5,40 9,40 12,40"))["bounds"] == "fisher"


def test_one_failure_after_every_suspension(rig_json, table):
    path = table("hours,status 400,S 650,S 800,S 900,F")
    result = rig_json("life", path, "--at", 400)
    assert result["shape"] is None and "No finite estimate exists" in result["warnings"][0]
    assert "--shape" in result["warnings"][-1]
    assert result["reliability_lower"] == approx(0.1**0.25)
    assert life(path, shape=2)["scale"] == approx(np.linalg.norm([400, 650, 800, 900]))


def test_no_failure_still_bounds_the_life_at_a_known_shape(table):
    result = life(table("hours,status,count 100,S,6"), shape=2, at="50 h")
    assert result["scale"] is None
    assert result["scale_lower"] == approx(100 * np.sqrt(6 / np.log(10)))
    assert result["reliability_lower"] == approx(0.1 ** (1 / 24))


def test_failures_at_one_level_fix_no_law(table):
    result = life(table("time,status,stress 3,F,4 5,F,4 9,S,3 9,S,3"), use_stress=2)
    assert "every failure is at one level" in result["no_estimate"]


def test_an_unbounded_three_parameter_fit_gives_way_to_two(table):
    path = table("hours 101 102 105 120 190 600")
    result = life(path, distribution="weibull3")
    assert warned(result, "unbounded")
    assert (result["location"], result["shape"]) == (0, approx(life(path)["shape"]))


def test_the_figures(rig, headlamp, tmp_path):
    titles = [figure.title for figure in life(headlamp, use_stress="2.02 g").figures]
    for start in ("Weibull paper", "Reliability", "Hazard", "Likelihood", "Life against stress"):
        assert any(title.startswith(start) for title in titles)
    outcome = rig("life", headlamp, "--plot", tmp_path / "life.svg")
    assert outcome.exit_code == 0 and (tmp_path / "life.svg").stat().st_size > 1000


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"confidence": 90}, "more than 0.5 and less than 1"),
        ({"at": "8 km"}, "wrong dimension"),
        ({"at": "-1"}, "above zero"),
        ({"use_stress": "0 g"}, "above zero"),
        ({"exponent": -3}, "above zero"),
        ({"law": "peck"}, "needs a temperature"),
        ({"activation_energy": 0.7}, "need a temperature"),
        ({"distribution": "normal"}, "cannot be fitted"),
        ({"distribution": "lognormal", "shape": 2}, "--shape"),
        ({"mode": "wear"}, "no failure has the mode"),
        ({"b_life": 100}, "more than 0 and less than 100"),
    ],
)
def test_bad_settings(headlamp, settings, message):
    with pytest.raises(InputError, match=message):
        life(headlamp, **settings)


def test_few_failures_are_pointed_to_conditional_bounds(table):
    times = 100 * SCATTER
    path = table(["hours", *map(str, times)])
    assert warned(life(path), "use --bounds conditional")
    result = life(path, distribution="lognormal", bounds="conditional")
    factor = stats.nct.ppf(0.9, 4, stats.norm.isf(0.1) * 5**0.5) / 5**0.5
    exact = np.exp(np.log(times).mean() - factor * np.log(times).std(ddof=1))
    assert (result["bounds"], result["b10_lower"]) == ("conditional", approx(exact, rel=2e-3))
    assert not warned(result, "less often")
    one = table("hours,status 5,F 9,S")
    assert warned(life(one), "leave a margin")
    with pytest.raises(InputError, match="need 2 failures"):
        life(one, bounds="conditional")
