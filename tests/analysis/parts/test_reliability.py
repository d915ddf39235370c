import math

import numpy as np
import pytest
from scipy import integrate, stats

from analysis.parts.design import lower_bound
from analysis.parts.first_order import form
from analysis.parts.goodman import CantileverContact, Card, row_forces
from analysis.parts.models import Specification, interference
from analysis.parts.sampling import sample
from analysis.parts.variables import Variable, uniform_moments, weibull_moments

PAIRS = {
    "normal": (Variable(500, 40), stats.norm(500, 40)),
    "lognormal": (
        Variable(
            stats.lognorm(0.2, scale=300).mean(), stats.lognorm(0.2, scale=300).std(), "lognormal"
        ),
        stats.lognorm(0.2, scale=300),
    ),
    "weibull": (Variable(*weibull_moments(9, 600), "weibull"), stats.weibull_min(9, scale=600)),
    "uniform": (Variable(*uniform_moments(250, 450), "uniform"), stats.uniform(250, 200)),
}


@pytest.mark.parametrize("name", PAIRS)
def test_variables_match_scipy(name):
    variable, oracle = PAIRS[name]
    u = np.linspace(-5, 5, 11)
    assert variable.at(u) == pytest.approx(oracle.ppf(stats.norm.cdf(u)), rel=1e-8)
    assert variable.standard(variable.at(u)) == pytest.approx(u, abs=1e-7)


@pytest.mark.parametrize("strength", PAIRS)
@pytest.mark.parametrize("stress", PAIRS)
def test_interference_of_any_pair(stress, strength):
    load, capacity = PAIRS[stress][1], PAIRS[strength][1]
    x = np.linspace(load.ppf(1e-13), load.isf(1e-13), 20_001)
    expected = integrate.simpson(load.pdf(x) * capacity.cdf(x), x=x)
    found = stats.norm.sf(interference(PAIRS[stress][0], PAIRS[strength][0]))
    assert found == pytest.approx(expected, rel=1e-4)


def test_two_lognormals_meet_their_closed_form():
    stress, strength = Variable(100, 20, "lognormal"), Variable(400, 40, "lognormal")
    spreads = math.log(1.04), math.log(1.01)
    beta = (math.log(4) + (spreads[0] - spreads[1]) / 2) / math.sqrt(sum(spreads))
    assert interference(stress, strength) == pytest.approx(beta, rel=1e-9)
    assert form(lambda v: v["r"] - v["s"], {"r": strength, "s": stress}).beta == pytest.approx(beta)


def test_out_of_specification():
    value = {"value": Variable(10, 0.5)}
    for limits, inside in (((9, 11.5), 0.97590), ((9, None), 0.97725), ((None, 11.5), 0.99865)):
        beta = Specification(*limits).indices(value)["exact"]
        assert stats.norm.cdf(beta) == pytest.approx(inside, abs=1e-5)


def test_form_matches_openturns():
    """The indices are those of OpenTURNS 1.28, as benchmarks/form.py prints them."""
    bar = {"R": Variable(300, 30, "lognormal"), "F": Variable(75e3, 5e3), "A": Variable(400, 20)}
    assert form(lambda v: v["R"] - v["F"] / v["A"], bar).beta == pytest.approx(3.605838, abs=1e-5)
    shaft = {
        "R": Variable(400, 30, "weibull"),
        "M": Variable(1e5, 2e4, "lognormal"),
        "T": Variable(8e4, 1e4),
        "d": Variable(20, 0.3, "uniform"),
    }
    point = form(lambda v: v["R"] - 32 * np.hypot(v["M"], v["T"]) / (np.pi * v["d"] ** 3), shaft)
    assert point.beta == pytest.approx(4.480729, abs=1e-5)


@pytest.mark.parametrize(
    "margin",
    [
        lambda v: v["r"] - v["s"],
        lambda v: v["r"] / v["s"] - 1,
        lambda v: np.log(v["r"] / v["s"]),
        lambda v: v["r"] ** 3 - v["s"] ** 3,
    ],
)
@pytest.mark.parametrize("strength", [600, 250])
def test_form_does_not_depend_on_the_wording(margin, strength):
    point = form(margin, {"r": Variable(strength, 40), "s": Variable(350, 30)})
    assert point.beta == pytest.approx((strength - 350) / 50)
    assert point.shares == pytest.approx([0.64, 0.36], abs=1e-4)


def test_form_leaves_a_ridge_and_sampling_sees_both_sides():
    variables = {"x": Variable(0, 1)}
    point = form(margin := lambda v: 9 - v["x"] ** 2, variables)
    assert point.beta == pytest.approx(3)
    drawn = sample([margin], variables, [point], 100_000, seed=1)
    assert drawn.failure_probability == pytest.approx(
        2 * stats.norm.sf(3), rel=3 * drawn.relative_error
    )


def test_bounded_variables_may_never_fail():
    variables = {name: Variable(1, 0.1, "uniform") for name in "ab"}
    assert form(lambda v: 3 - v["a"] - v["b"], variables).beta == math.inf


@pytest.mark.parametrize("beta", [1, 5, 20])
def test_sampling_is_seeded_and_meets_the_exact_answer(beta):
    variables = {"r": Variable(5 * beta, 3), "s": Variable(0, 4)}
    point = form(margin := lambda v: v["r"] - v["s"], variables)
    drawn, again = (sample([margin], variables, [point], 60_000, seed=4) for _ in range(2))
    assert drawn == again and drawn.relative_error < 0.03
    assert drawn.failure_probability / stats.norm.sf(beta) == pytest.approx(
        1, abs=3 * drawn.relative_error
    )


@pytest.mark.parametrize(("beta", "count"), [(3.72, 10), (1, 3), (14, 30)])
def test_the_bound_of_one_variable_is_the_noncentral_t(beta, count):
    bound = lower_bound(beta, [1.0], [count], 0.9)
    root = math.sqrt(count)
    assert stats.nct.cdf(beta * root, count - 1, bound * root) == pytest.approx(0.9, abs=1e-4)


def test_the_bound_of_several_variables_covers_the_truth():
    rng, covered = np.random.default_rng(0), 0
    for _ in range(200):
        strength, stress = rng.normal(24, 4, 10), rng.normal(0, 3, 6)
        variances = np.array([strength.var(ddof=1), stress.var(ddof=1), 2**2])
        beta = (strength.mean() - stress.mean()) / math.sqrt(variances.sum())
        bound = lower_bound(beta, variances / variances.sum(), [10, 6, None], 0.9)
        covered += bound <= 24 / math.sqrt(29)
    assert 0.85 <= covered / 200 <= 0.96
    assert lower_bound(3, [1.0], [None], 0.9) is None


def test_the_yield_line_takes_over_under_a_preload():
    fixed = {"modulus": 100_000, "thickness": 0.3, "length": 10, "min_travel": 0.95, "travel": 1}
    variables = {name: Variable(value) for name, value in fixed.items()}
    variables["tensile_strength"] = Variable(600, 20)
    model = CantileverContact()
    assert model.line(variables) == "yield"
    # The peak is 1.5 E δ h / l² = 450 MPa, against 540 ± 18.
    assert list(model.indices(variables).values()) == pytest.approx([5, 5, 5])


def test_a_row_that_the_card_lifts_from_carries_nothing():
    card = Card(2000, 60, 50, 0.5, (3, 30, 57), 4, 0.7)
    assert row_forces(card, 50)[1] == 0
    alone = Card(2000, 60, 50, 0.5, (30,), 4, 0.7)
    beam = 4 * 2000 * 50 * 0.5**3 / 60**3
    assert row_forces(alone, 1) == pytest.approx([0.7 / (1 / 4 + 1 / beam)])


def test_a_mean_stress_below_zero_is_no_relief():
    strip = {"modulus": 1e5, "thickness": 0.3, "length": 8.0, "tensile_strength": 600.0}
    down, up = (
        CantileverContact().state(strip | {"min_travel": low, "travel": high})
        for low, high in ((-0.3, 0.1), (-0.1, 0.3))
    )
    assert down == up
