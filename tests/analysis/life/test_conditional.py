import numpy as np
import pytest
from pytest import approx
from scipy import integrate, special, stats

from analysis.life.bounds import Confidence
from analysis.life.conditional import ConditionalBounds, obstacle
from analysis.life.data import Lives
from analysis.life.fit import fit
from analysis.life.models import EXPONENTIAL, LOGNORMAL, WEIBULL
from tests.analysis.life.samples import frozen, log_likelihood, mixed

LEVEL = Confidence(0.9)


@pytest.mark.parametrize("level", [0.9, 0.99])
@pytest.mark.parametrize("n", [2, 4, 8, 200])
def test_lognormal_bounds_are_the_noncentral_t_and_chi_squared(n, level):
    logs = np.random.default_rng(n).normal(3, 0.5, n)
    mean, sd = logs.mean(), logs.std(ddof=1)
    bounds = ConditionalBounds(fit(Lives.of(np.exp(logs)), LOGNORMAL), Confidence(level))
    t = stats.nct(n - 1, stats.norm.isf(0.1) * n**0.5)
    lower, upper = (mean - np.log(bounds.quantile(0.1)[1:])) / sd * n**0.5
    widest = stats.chi2.cdf((n - 1) * (sd / bounds.sigma().upper) ** 2, n - 1)
    assert [t.sf(lower), t.cdf(upper), widest] == approx([1 - level] * 3, rel=0.02)


@pytest.mark.parametrize("stresses", [1, 2])
def test_fitted_laws_have_the_t_bounds_of_a_regression(stresses):
    random = np.random.default_rng(stresses)
    terms = random.normal(3, 1, (stresses, 6))
    logs, design = random.normal(terms.sum(axis=0)), np.vstack([np.ones(6), terms]).T
    (best, misfit), freedom = np.linalg.lstsq(design, logs)[:2], 5 - stresses
    errors = np.sqrt(np.diag(np.linalg.inv(design.T @ design)) * misfit / freedom)
    bounds = ConditionalBounds(fit(Lives.of(np.exp(logs)), LOGNORMAL, terms=terms), LEVEL)
    for index, found in enumerate([bounds.mu(), *map(bounds.coefficient, range(stresses))]):
        t = (np.array(found[1:]) - best[index]) / errors[index]
        assert stats.t.cdf(t, freedom) == approx([0.1, 0.9], abs=0.002)


@pytest.mark.parametrize(("end", "freedom"), [(9, 4), (10, 6)])
def test_a_constant_rate_has_two_more_degrees_of_freedom_in_a_timed_test(end, freedom):
    best = fit(Lives.of([5, 9, end], [1, 1, 0]), EXPONENTIAL)
    exact = 2 * (14 + end) / np.array([stats.chi2.isf(0.1, freedom), stats.chi2.ppf(0.1, 4)])
    assert ConditionalBounds(best, LEVEL).mean()[1:] == approx(exact, rel=1e-3)


@pytest.mark.parametrize("survivors", [0, 3000])
def test_weibull_bounds_match_the_integral_over_the_shape(survivors):
    times, count = np.array([15.0, 31, 33, 43, 43]), np.array([1, 1, 1, 1, survivors])
    bounds = ConditionalBounds(fit(Lives.of(times, np.arange(5) < 4, count)), LEVEL)

    def chance_above(reliability):
        """At a given shape, the cumulative hazard at 10 has a gamma distribution."""
        shape = np.linspace(1e-3, 40, 4000)
        exposure = (times / 10) ** shape[:, None] @ count
        weight = shape**2 * np.prod(times[:4] / 10) ** shape / exposure**4
        above = special.gammainc(4, -np.log(reliability) * exposure)
        return integrate.simpson(weight * above) / integrate.simpson(weight)

    assert list(map(chance_above, bounds.reliability(10)[1:])) == approx([0.9, 0.1], abs=0.002)


@pytest.mark.parametrize("model", [WEIBULL, LOGNORMAL])
def test_the_likelihood_at_many_points_is_scipys(model):
    lives = mixed(5)
    best = fit(lives, model)
    thetas = best.peak.theta[:, None] * [0.5, 1, 1.3]
    expected = [log_likelihood(lives, frozen(best.distribution_at(theta))) for theta in thetas.T]
    assert best.likelihood.values(thetas) == approx(expected)


def test_the_scatter_needs_a_failure_for_each_parameter():
    one = Lives.of([5, 9, 12], [1, 0, 0])
    assert "need 2 failures" in obstacle(one, fit(one), LEVEL)
    assert obstacle(one, fit(one, shape=2), LEVEL) is None


def test_the_fewest_intervals_still_have_bounds():
    lives = Lives(np.array([0.0, 10, 20, 30]), np.array([10, 20, 30, np.inf]), np.ones(4))
    value, lower, upper = ConditionalBounds(fit(lives), LEVEL).reliability(20)
    assert 0 < lower < value < upper < 1
