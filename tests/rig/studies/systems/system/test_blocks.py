"""Each kind of block against its closed form."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, linalg, stats

RATE, TIME = 1e-3, 700.0
X = RATE * TIME


def units(count, block, extra=""):
    return f"""
    at = "{TIME} h"
    components.unit = {{ failure_rate = "{RATE} /h", count = {count} {extra} }}
    blocks.top = {{ {block} }}
    """


@pytest.mark.parametrize(
    ("count", "block", "extra", "reliability", "mttf"),
    [
        (
            5,
            'at_least = 3, of = ["unit"]',
            "",
            stats.binom.sf(2, 5, math.exp(-X)),
            1 / 3 + 1 / 4 + 1 / 5,
        ),
        (3, 'majority = ["unit"]', "", 3 * math.exp(-2 * X) - 2 * math.exp(-3 * X), 5 / 6),
        (4, 'standby = ["unit"]', "", stats.poisson.cdf(3, X), 4),
        (4, 'standby = ["unit"], at_least = 2', "", stats.poisson.cdf(2, 2 * X), 1.5),
        (2, 'standby = ["unit"], switch_reliability = 0.9', "", math.exp(-X) * (1 + 0.9 * X), 1.9),
        (
            2,
            'standby = ["unit"], switch_failure_rate = "500 fpmh"',
            "",
            math.exp(-X) * (1 + 2 * (1 - math.exp(-X / 2))),
            1 + 1 / 1.5,
        ),
        (
            2,
            'standby = ["unit"]',
            ', dormant_failure_rate = "250 fpmh"',
            math.exp(-X) * (1 + 4 * (1 - math.exp(-X / 4))),
            1 + 1 / 1.25,
        ),
        (3, 'load_sharing = ["unit"], load_exponent = 1', "", stats.poisson.cdf(2, 3 * X), 1),
        (
            2,
            'load_sharing = ["unit"], load_exponent = 2',
            "",
            2 * math.exp(-2 * X) - math.exp(-4 * X),
            3 / 4,
        ),
    ],
)
def test_like_units(solve, count, block, extra, reliability, mttf):
    result = solve(units(count, block, extra))
    assert result["reliability"] == approx(reliability, rel=1e-10)
    assert result["mttf_h"] == approx(mttf / RATE, rel=1e-9)
    assert result["basic_reliability"] == approx(math.exp(-count * X))


@pytest.mark.parametrize(
    ("kind", "own"),
    [("parallel", 1 - (1 - math.exp(-0.9 * X)) ** 2), ("standby", stats.poisson.cdf(1, 0.9 * X))],
)
def test_beta_factor(solve, kind, own):
    cause = 'common_causes.dust = { members = ["unit"], beta = 0.1 }'
    result = solve(units(2, f'{kind} = ["unit"]') + cause)
    assert result["reliability"] == approx(own * math.exp(-0.1 * X))
    assert result["single_point_failures"] == ["dust"]


def test_a_named_cause_gives_the_handbooks_equation_13(solve):
    cause = """
    components.flood = { failure_rate = "100 fpmh" }
    common_causes.cellar = { members = ["unit"], cause = "flood" }
    """
    terms = [(-1) ** (i + 1) * math.comb(3, i) / (i * RATE + 1e-4) for i in (1, 2, 3)]
    result = solve(units(3, 'parallel = ["unit"]') + cause)
    assert result["mttf_h"] == approx(sum(terms))
    assert not result.warnings


def test_standby_of_ageing_units_is_their_convolution(solve):
    result = solve(
        """
        components.a = { weibull = { shape = 2.5, scale = "400 h" } }
        components.b = { lognormal = { median = "300 h", sigma = 0.5 } }
        blocks.top = { standby = ["a", "b"], switch_reliability = 0.9 }
        """,
        at="600 h",
    )
    a, b = stats.weibull_min(2.5, scale=400), stats.lognorm(0.5, scale=300)
    taken_over = integrate.quad(lambda x: a.pdf(x) * b.sf(600 - x), 0, 600)[0]
    assert result["reliability"] == approx(a.sf(600) + 0.9 * taken_over, rel=1e-7)
    assert result["mttf_h"] == approx(a.mean() + 0.9 * b.mean(), rel=1e-6)


def test_standby_of_blocks(solve):
    result = solve(
        """
        components.a = { mtbf = "100 h", count = 2 }
        components.b = { mtbf = "100 h", count = 2 }
        blocks.top = { standby = [{ parallel = ["a"] }, { series = ["b"] }] }
        """
    )
    assert result["mttf_h"] == approx(150 + 50, rel=1e-6)


@pytest.mark.parametrize(("crews", "both_down"), [("", 0.01), (", repair_crews = 1", 0.02)])
def test_steady_state_of_a_pair(solve, crews, both_down):
    result = solve(units(2, f'parallel = ["unit"] {crews}', ', mttr = "100 h"'))
    assert result["steady_state_availability"] == approx(1.2 / (1.2 + both_down))


def test_availability_of_one_unit(solve):
    result = solve(units(1, 'series = ["unit"]', ', mttr = "250 h"'))
    assert result["reliability"] == approx(math.exp(-X))
    assert result["availability"] == approx(0.8 + 0.2 * math.exp(-5 * X))
    assert result["mean_availability"] == approx(0.8 + 0.2 * (1 - math.exp(-5 * X)) / (5 * X))


def test_a_stiff_chain_keeps_its_digits(solve):
    result = solve(
        """
        components.unit = { mtbf = "1e7 h", mttr = "1 h", count = 3 }
        blocks.top = { parallel = ["unit"] }
        """,
        at="1e6 h",
    )
    rate = 1e-7
    mttf = 11 / (6 * rate) + 7 / (6 * rate**2) + 1 / (3 * rate**3)
    assert result["mttf_h"] == approx(mttf, rel=1e-8)
    assert result["failure_probability"] == approx((1e6 - 1.5) / mttf, rel=1e-8, abs=0)


def test_repair_in_a_structure_with_a_shared_unit(solve):
    result = solve(
        """
        components.A = { mtbf = "100 h", mttr = "5 h" }
        components.B = { mtbf = "200 h", mttr = "20 h" }
        components.C = { mtbf = "50 h" }
        components.D = { weibull = { shape = 2, scale = "900 h" } }
        blocks.top.series = [{ parallel = ["A", "B"] }, { parallel = ["B", "C"] }, "D"]
        """,
        at="80 h",
    )
    a, b, c = 1 / 100, 1 / 200, 1 / 50
    # The up states by what has failed: nothing, A, B, C, and A with C.
    rates = np.array(
        [
            [-a - b - c, a, b, c, 0],
            [0.2, -0.2 - b - c, 0, 0, c],
            [0.05, 0, -0.05 - a - c, 0, 0],
            [0, 0, 0, -a - b, a],
            [0, 0, 0, 0.2, -0.2 - b],
        ]
    )
    expected = linalg.expm(rates * 80)[0].sum() * math.exp(-((80 / 900) ** 2))
    assert result["reliability"] == approx(expected, rel=1e-10)


def test_repair_beside_an_ageing_unit_gives_availability_alone(solve):
    result = solve(
        """
        components.A = { mtbf = "100 h", mttr = "25 h" }
        components.B = { weibull = { shape = 2, scale = "5000 h" } }
        blocks.top = { parallel = ["A", "B"] }
        """,
        at="5000 h",
    )
    assert result["reliability"] is None and "'B'" in result.warnings[0]
    assert result["availability"] == approx(1 - 0.2 * (1 - math.exp(-1)))


def test_inspection_renews_the_block(solve):
    result = solve(units(2, 'parallel = ["unit"], inspection_interval = "350 h"'))
    x = RATE * 350
    area = (2 * (1 - math.exp(-x)) - (1 - math.exp(-2 * x)) / 2) / RATE
    assert result["mttf_h"] == approx(area / (1 - math.exp(-x)) ** 2, rel=1e-6)
    assert result["mean_availability"] == approx(area / 350)


def test_phases_are_no_product_where_a_failure_carries_over(solve):
    result = solve(
        units(2, 'parallel = ["unit"]').replace("at = ", "name = ")
        + """
        blocks.both = { series = ["unit"] }
        phases = [
            { name = "cruise", duration = "500 h", top = "top" },
            { name = "landing", duration = "100 h", ageing = 2, top = "both" },
        ]
        """
    )
    assert result["reliability"] == approx(math.exp(-2 * X))
    assert result["phases"][0]["reliability"] == approx(1 - (1 - math.exp(-0.5)) ** 2)


SERIES = """
components.a = { failure_rate = "1000 fpmh", weight = 1 }
components.b = { failure_rate = "3000 fpmh", weight = 1.5 }
blocks.top = { series = ["a", "b"] }
"""


@pytest.mark.parametrize(
    ("rule", "share"), [("proportional", 0.25), ("equal", 0.5), ("weighted", 0.4)]
)
def test_allocation_over_a_series(solve, rule, share):
    result = solve(SERIES, at="100 h", reliability=0.9, allocate_by=rule)
    first = result["allocation"][0]
    assert first["allocated_reliability"] == approx(0.9**share)
    assert first["allocated_failure_rate_fpmh"] == approx(-share * math.log(0.9) * 1e4)
    assert result["meets_target"] is False


def test_allocation_over_a_parallel_pair(solve):
    result = solve(units(2, 'parallel = ["unit"]'), reliability=0.99)
    assert [one["allocated_reliability"] for one in result["allocation"]] == approx([0.9, 0.9])


def test_no_time_is_guessed(solve):
    result = solve(SERIES)
    assert result["reliability"] is None and result["mttf_h"] == approx(250)
    assert "--at" in result.warnings[0]


def test_cut_sets_need_no_probabilities(solve):
    result = solve(
        """
        components = { a = {}, b = {}, c = {} }
        gates.top = { or = [{ and = ["a", "b"] }, { and = ["c", { not = "a" }] }] }
        """
    )
    assert result["top_probability"] is None
    assert [one["events"] for one in result["cut_sets"]] == [["c"], ["a", "b"]]


def test_lives_in_cycles_need_a_usage_and_stay_marked_as_simulated(solve, tmp_path):
    (tmp_path / "lives.csv").write_text("# SIMULATED\ntime (cycles)\n1000\n3000\n", "utf-8")
    model = """
    [components.a]
    from = "lives.csv"
    settings = { distribution = "exponential" }
    """
    with pytest.raises(ValueError, match=r"components\.a: the lives are in cycles"):
        solve(model)
    result = solve(model + "usage_per_hour = 50")
    assert result["mttf_h"] == approx(2000 / 50)
    assert result.simulated


def test_a_drawing_labels_all_but_the_gates_written_in_place(solve):
    events = 'components = { "valve [A]".reliability = 0.9, b.reliability = 0.9 }\n'
    (drawing, _) = solve(events + 'gates.top.and = [{ or = ["valve [A]"] }, "b"]').figures
    assert {node.label for node in drawing.nodes} == {"top", "AND", "OR", "valve [A]", "b"}
