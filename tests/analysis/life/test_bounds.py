import numpy as np
import pytest
from pytest import approx
from scipy import integrate, optimize, special, stats

from analysis.life.bounds import Bounds, Confidence, likelihood_edge
from analysis.life.competing import CompetingModes
from analysis.life.data import Lives
from analysis.life.fit import fit
from analysis.life.location import edge_with_location, fit_with_location
from analysis.life.models import EXPONENTIAL, WEIBULL
from analysis.life.stress import LifeTest, Stress
from tests.analysis.life.samples import frozen, mixed

LEVEL = Confidence(0.95, two_sided=True)
DROP = stats.chi2.ppf(0.95, 1) / 2
FEW = Lives.of([20, 45, 70, 100], [1, 1, 1, 0], [1, 1, 1, 3000])


def weibull_value(lives, shape, scale):
    """Written out, and so quicker than SciPy's for a search."""
    with np.errstate(all="ignore"):
        entered, left = (lives.lower / scale) ** shape, (lives.upper / scale) ** shape
        density = np.log(shape / lives.lower * entered) - entered
        chance = np.log(-np.expm1(entered - left)) - entered
    return np.nan_to_num(lives.count @ np.where(lives.exact, density, chance), nan=-1e300)


def profile(lives, scale_of):
    """The best log-likelihood where a quantity is held, which ties the scale to the shape."""

    def cost(log_shape):
        with np.errstate(all="ignore"):
            return -weibull_value(lives, np.exp(log_shape), scale_of(np.exp(log_shape)))

    start = min(np.linspace(-2, 2.5, 46), key=cost)
    return -optimize.minimize_scalar(cost, bounds=(start - 0.1, start + 0.1)).fun


# For each answer: how to ask for it, and the scale that gives it at a shape.
ANSWERS = {
    "scale": (lambda b: b.scale(), lambda x, k: x),
    "b10": (lambda b: b.quantile(0.1), lambda x, k: x / (-np.log(0.9)) ** (1 / k)),
    "reliability": (lambda b: b.reliability(40), lambda x, k: 40 / (-np.log(x)) ** (1 / k)),
    "mean": (lambda b: b.mean(), lambda x, k: x / special.gamma(1 + 1 / k)),
    "hazard": (lambda b: b.hazard(40), lambda x, k: 40 * (k / 40 / x) ** (1 / k)),
}


@pytest.mark.parametrize("lives", [FEW, Lives.of([31, 33, 15, 43]), mixed(1)])
@pytest.mark.parametrize("answer", ANSWERS)
def test_likelihood_bounds_lie_where_the_profile_has_fallen(lives, answer):
    ask, scale = ANSWERS[answer]
    best = fit(lives)
    value, lower, upper = ask(Bounds(best, LEVEL, likelihood_edge(best, LEVEL)))
    assert lower < value < upper
    for bound in (lower, upper):
        fallen = best.log_likelihood - profile(lives, lambda shape, x=bound: scale(x, shape))
        assert fallen == approx(DROP, abs=1e-3)


@pytest.mark.parametrize("answer", ["scale", "b10", "mean", "hazard"])
def test_fisher_bounds_follow_the_curvature_of_the_profile(answer):
    ask, scale = ANSWERS[answer]
    lives = mixed(2)
    best = fit(lives)
    value, lower, upper = ask(Bounds(best, LEVEL))
    near = [profile(lives, lambda k, s=s: scale(value * np.exp(s), k)) for s in (-0.01, 0.01)]
    error = 0.01 / np.sqrt(2 * best.log_likelihood - sum(near))
    assert np.log([value / lower, upper / value]) == approx(1.95996 * error, rel=1e-3)


def test_a_held_shape_has_the_bounds_of_an_exponential():
    best = fit(FEW, EXPONENTIAL)
    mean, *ends = Bounds(best, LEVEL, likelihood_edge(best, LEVEL)).mean()
    assert mean == approx(300_135 / 3)
    assert [3 * (mean / end - 1 - np.log(mean / end)) for end in ends] == approx([DROP] * 2)


def test_bounds_carry_the_doubt_in_a_fitted_exponent():
    lives, stress = Lives.of([3.12, 3.27, 1.53, 4.27, 6.77, 29.4, 4, 15]), np.repeat([4.68, 3.5], 4)
    best = LifeTest(lives, (Stress("power", stress, 2.02),)).fit(WEIBULL)
    bounds = Bounds(best, LEVEL, likelihood_edge(best, LEVEL))

    def fallen(scales, start):
        def cost(x):
            return -weibull_value(lives, np.exp(x[0]), scales(x[1]))

        return best.log_likelihood + optimize.minimize(cost, [0.3, start], method="Nelder-Mead").fun

    ratio = stress / 2.02
    for b in bounds.coefficient(0)[1:]:
        assert fallen(lambda x, b=b: np.exp(x) * ratio**-b, b) == approx(DROP, abs=1e-3)
    for scale in bounds.scale()[1:]:
        assert fallen(lambda b, s=scale: s * ratio**-b, 5) == approx(DROP, abs=1e-3)


def test_bounds_carry_the_doubt_in_a_location():
    times = 200 + 100 * np.random.default_rng(5).weibull(2.2, 60)
    lives = Lives.of(times)
    best = fit_with_location(lives)
    bounds = Bounds(best, LEVEL, edge_with_location(lives, best, LEVEL))
    for b10 in bounds.quantile(0.1)[1:]:

        def cost(x, b10=b10):
            scale = (b10 - x[1]) / (-np.log(0.9)) ** (1 / x[0])
            return -weibull_value(Lives.of(times - x[1]), x[0], scale)

        fallen = best.log_likelihood + optimize.minimize(cost, [2, 195], method="Nelder-Mead").fun
        assert fallen == approx(DROP, abs=0.02)  # the region is cut into 21 slices


def test_competing_modes_multiply():
    fits = [fit(mixed(3)), fit(mixed(4))]
    one, other = (frozen(each.distribution) for each in fits)
    together = CompetingModes(fits, LEVEL)
    assert together.reliability(50).value == approx(one.sf(50) * other.sf(50))
    b10 = together.quantile(0.1).value
    assert one.sf(b10) * other.sf(b10) == approx(0.9)
    area = integrate.quad(lambda time: one.sf(time) * other.sf(time), 0, 1000)[0]
    assert together.mean().value == approx(area)


def test_competing_constant_rates_have_the_bounds_of_their_sum():
    lives = Lives.of(np.arange(1.0, 13))
    first = np.arange(12) < 5
    fits = [fit(lives.failing_only(mode), EXPONENTIAL) for mode in (first, ~first)]
    margin = np.exp(1.959964 / np.sqrt(12))
    assert CompetingModes(fits, LEVEL).mean() == approx((6.5, 6.5 / margin, 6.5 * margin), rel=1e-5)
