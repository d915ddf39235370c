import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

from analysis.life.data import Lives
from analysis.life.models import NORMAL
from analysis.life.ranks import plotting_positions, rank_regression, regression_with_location

rows = st.lists(st.tuples(st.integers(1, 9), st.booleans(), st.integers(1, 4)), min_size=1)


@given(rows)
def test_grouped_ranks_follow_johnsons_rule_unit_by_unit(rows):
    units = sorted((time, not failed) for time, failed, count in rows for _ in range(count))
    rank, expected = 0.0, []
    for index, (_, suspended) in enumerate(units):
        if not suspended:
            rank += (len(units) + 1 - rank) / (len(units) - index + 1)
            expected.append((rank - 0.3) / (len(units) + 0.4))
    times, fractions = plotting_positions(Lives.of(*zip(*rows, strict=True)))
    assert list(times) == [time for time, suspended in units if not suspended]
    assert fractions == approx(expected)


def test_inspections_of_one_group_give_its_running_share():
    lives = Lives(np.array([0, 10, 20, 30.0]), np.array([10, 20, 30, np.inf]), np.arange(1.0, 5))
    times, fractions = plotting_positions(lives)
    assert list(times) == [10, 20, 30]
    assert fractions == approx([0.1, 0.3, 0.6])


def test_turnbull_is_kaplan_meier_where_intervals_are_narrow():
    time, failed = np.arange(1.0, 9), np.array([1, 0, 1, 1, 0, 1, 0, 0], dtype=bool)
    lives = Lives(time - 0.1 * failed, np.where(failed, time, np.inf), np.ones(8))
    expected = stats.ecdf(stats.CensoredData.right_censored(time, ~failed)).cdf
    assert plotting_positions(lives)[1] == approx(expected.evaluate(time[failed]))


def test_points_on_a_line_give_its_parameters():
    fractions = (np.arange(1, 13) - 0.3) / 12.4
    line, correlation = rank_regression(Lives.of(stats.norm.ppf(fractions, 50, 8)), NORMAL, True)
    assert (line.mu, line.sigma, correlation) == approx((50, 8, 1))
    times = stats.weibull_min.ppf(fractions, 1.8, 30, 100)
    line, _ = regression_with_location(Lives.of(times), False)
    assert (line.shape, line.location, line.scale) == approx((1.8, 30, 100), rel=1e-4)
