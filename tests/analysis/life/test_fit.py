import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import optimize, stats

from analysis.life.data import Lives, NoEstimate
from analysis.life.distribution import Distribution
from analysis.life.fit import fit, unbiasing_factor
from analysis.life.location import fit_with_location
from analysis.life.models import EXPONENTIAL, LOGNORMAL, NORMAL, WEIBULL
from analysis.life.stress import LifeTest, Stress
from tests.analysis.life.samples import frozen, log_likelihood, mixed

seeds = st.integers(0, 2**31)
shapes = st.floats(np.log(0.2), np.log(50)).map(np.exp)
scales = st.floats(-6, 12).map(lambda power: 10**power)


@pytest.mark.parametrize(
    "ours",
    [
        Distribution.weibull(1.7, 120),
        Distribution.weibull(0.6, 120, location=20),
        Distribution(EXPONENTIAL, np.log(80), 1.0),
        Distribution(LOGNORMAL, 4.0, 0.7),
        Distribution(NORMAL, 100.0, 30.0),
    ],
)
def test_a_distribution_agrees_with_scipy(ours):
    theirs, times = frozen(ours), np.array([5.0, 30, 100, 300])
    assert ours.reliability(times) == approx(theirs.sf(times))
    assert ours.unreliability(times) == approx(theirs.cdf(times))
    assert ours.hazard(times) == approx(theirs.pdf(times) / theirs.sf(times))
    assert ours.quantile(0.01) == approx(theirs.ppf(0.01))
    assert ours.mean() == approx(theirs.mean())
    assert ours.stretched(60).reliability(60 * times) == approx(theirs.sf(times))


@pytest.mark.parametrize(
    ("model", "law", "held"),
    [
        (WEIBULL, stats.weibull_min, {"floc": 0}),
        (EXPONENTIAL, stats.expon, {"floc": 0}),
        (LOGNORMAL, stats.lognorm, {"floc": 0}),
        (NORMAL, stats.norm, {}),
    ],
)
@settings(max_examples=3)
@given(seed=seeds)
def test_every_kind_of_censoring_fits_as_in_scipy(model, law, held, seed):
    lives = mixed(seed)
    ends = np.where(lives.lower > 0, lives.lower, -np.inf), lives.upper
    data = stats.CensoredData.interval_censored(*np.repeat(ends, lives.count.astype(int), axis=1))
    with np.errstate(divide="ignore"):
        theirs, ours = law(*law.fit(data, **held)), fit(lives, model)
    assert ours.distribution.quantile(np.array([0.2, 0.9])) == approx(theirs.ppf([0.2, 0.9]), 1e-3)
    assert ours.log_likelihood == approx(log_likelihood(lives, frozen(ours.distribution)))
    assert ours.log_likelihood >= log_likelihood(lives, theirs) - 1e-9


def assert_is_the_peak(lives, found):
    def value(mu_shift, sigma_factor):
        moved = Distribution(found.model, found.mu + mu_shift, found.sigma * sigma_factor)
        return log_likelihood(lives, frozen(moved))

    step = 1e-3 * found.sigma
    assert value(0, 1) > max(value(step, 1), value(-step, 1), value(0, 1.001), value(0, 0.999))


@given(seed=seeds, shape=shapes, scale=scales, survivors=st.sampled_from([0, 5, 5000]))
def test_three_failures_converge_at_any_shape_and_size(seed, shape, scale, survivors):
    times = scale * np.sort(np.random.default_rng(seed).weibull(shape, 4 + survivors))[:4]
    lives = Lives.of(times, [True, True, True, False], [1, 1, 1, 1 + survivors])
    for model in (WEIBULL, LOGNORMAL):
        assert_is_the_peak(lives, fit(lives, model).distribution)
    inspected = Lives(lives.lower * 0.99 ** (1 / shape), lives.upper, lives.count)
    if inspected.lower.max() > inspected.upper.min():
        assert_is_the_peak(inspected, fit(inspected).distribution)


@given(seed=seeds, shape=shapes, scale=scales, hold=st.booleans())
def test_a_law_converges_at_any_shape_and_size(seed, shape, scale, hold):
    stress = np.repeat([2.0, 3.0, 5.0], 6)
    times = scale * np.random.default_rng(seed).weibull(shape, 18) * stress**-6
    lives = Lives.of(times, np.arange(18) % 3 > 0)
    found = LifeTest(lives, (Stress("power", stress, 1.0),)).fit(WEIBULL, shape if hold else None)
    best = found.distribution

    def value(exponent):
        return log_likelihood(
            lives, stats.weibull_min(best.shape, 0, best.scale * stress**-exponent)
        )

    exponent, step = found.coefficients[0], 1e-3 / shape
    assert found.log_likelihood == approx(value(exponent))
    assert value(exponent) > max(value(exponent - step), value(exponent + step))


def test_many_units_solve_the_likelihood_equation():
    random = np.random.default_rng(3)
    times, failed = 50 * random.weibull(2.5, 60_000), random.random(60_000) < 0.7

    def equation(shape):
        weighted = np.average(np.log(times), weights=times**shape)
        return weighted - 1 / shape - np.log(times[failed]).mean()

    shape = optimize.brentq(equation, 1, 5)
    found = fit(Lives.of(times, failed)).distribution
    assert found.shape == approx(shape, rel=1e-9)
    assert found.scale == approx((np.sum(times**shape) / failed.sum()) ** (1 / shape), rel=1e-9)


def test_many_suspensions_do_not_overflow():
    found = fit(Lives.of([20, 45, 70, 90, 100], [1, 1, 1, 1, 0], [1, 1, 1, 1, 200]))
    assert found.distribution.shape == approx(1.40087, abs=1e-5)
    assert found.distribution.scale == approx(1643.36, abs=0.01)
    assert found.log_likelihood == approx(-37.9087, abs=1e-4)


@pytest.mark.parametrize(
    ("lives", "reason"),
    [
        (Lives.of([400, 650, 800, 900], [0, 0, 0, 1]), "outlived the first failure"),
        (Lives.of([5, 5, 5]), "outlived the first failure"),
        (Lives.of([400, 650], False), "no unit failed"),
        (Lives(np.zeros(2), np.array([3.0, 4]), np.ones(2)), "first inspection"),
        # Fewer have failed at the later inspection.
        (
            Lives(
                np.array([0, 1, 0, 2.0]), np.array([1, np.inf, 2, np.inf]), np.array([5, 5, 2, 8.0])
            ),
            "no finite maximum",
        ),
    ],
)
def test_no_finite_estimate(lives, reason):
    with pytest.raises(NoEstimate, match=reason):
        fit(lives)


def test_weibayes_has_its_closed_form():
    times = np.array([400, 650, 800, 900.0])
    found = fit(Lives.of(times, [0, 0, 0, 1]), shape=2.5)
    assert found.distribution.scale == approx(np.sum(times**2.5) ** 0.4)


def test_a_location_is_found_as_in_scipy():
    times = 200 + 100 * np.random.default_rng(5).weibull(2.2, 60)
    shape, location, scale = stats.weibull_min.fit(times, 2, loc=190, scale=100)
    found = fit_with_location(Lives.of(times)).distribution
    assert (found.shape, found.location, found.scale) == approx((shape, location, scale), 1e-4)


def test_an_unbounded_three_parameter_likelihood_is_told():
    times = 200 + 100 * np.random.default_rng(5).weibull(0.7, 20)
    with pytest.raises(NoEstimate, match="unbounded"):
        fit_with_location(Lives.of(times))


def test_the_correction_removes_the_bias_of_the_shape():
    samples = np.random.default_rng(8).weibull(3.0, (600, 6))
    mean = np.mean([fit(Lives.of(times)).distribution.shape for times in samples])
    assert mean > 3.7
    assert mean * unbiasing_factor(6) == approx(3.0, rel=0.06)  # three standard errors


def test_pooling_a_long_table_keeps_its_location(monkeypatch):
    rng = np.random.default_rng(0)
    life, seen = 300 + 1000 * rng.weibull(2, 3000), rng.uniform(0, 2500, 3000)
    lives = Lives.of(np.minimum(life, seen), life < seen)
    whole = fit_with_location(lives)
    monkeypatch.setattr("analysis.life.location._MOST_ROWS", 100)
    assert fit_with_location(lives).log_likelihood == pytest.approx(whole.log_likelihood, abs=1e-4)
