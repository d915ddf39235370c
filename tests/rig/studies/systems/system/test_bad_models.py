import re

import pytest

from rig.errors import InputError

PARTS = """
components.pump = { mtbf = "100 h" }
components.valve = { mtbf = "200 h" }
components.seal = { weibull = { shape = 2, scale = "1 year" } }
"""
TREE = 'event_tree = { initiator = "x", barriers = ["pump", "valve"], sequences = [%s] }'


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('blocks.a.series = ["pmup"]', "blocks.a: 'pmup' is not defined. Did you mean 'pump'?"),
        ('blocks.a.series = ["pump", { parallel = ["x"] }]', "blocks.a.series[2]: 'x' is not"),
        ('blocks.a.series = ["b"]\nblocks.b.parallel = ["a"]', "blocks.a: 'a' is part of itself"),
        ('gates.a.or = ["pump", { not = "a" }]', "cycle a → a[2] → a"),
        ("components.x.reliability = 1.2", "components.x.reliability: it must be from 0 to 1"),
        ("components.x = 0.9", "components.x: say what 0.9 is"),
        ("components.x.failure_probability = -0.1", "components.x.failure_probability"),
        ("components.x.failure_rate = 5e-6", "components.x.failure_rate: 5e-06 has no unit"),
        ('components.x = { mtbf = "1 h", reliability = 0.9 }', "either 'reliability' or 'mtbf'"),
        ('components.x = { reliability = 0.9, mttr = "1 h" }', "'mttr' goes only with"),
        ('components.x.from = "gone.csv"', "components.x: "),
        ('blocks.a.serie = ["pump"]', "Did you mean 'series'?"),
        ('blocks.a.series = [{ paralel = ["pump"] }]', "blocks.a.series[1]: unknown key"),
        ('blocks.a.parallel = ["pump", "pump"]', "'pump' is listed twice"),
        ('blocks.a = { at_least = 3, of = ["pump", "valve"] }', "there are only 2"),
        ('blocks.a.load_sharing = ["pump", "valve"]', "needs the key 'load_exponent'"),
        ('blocks.pump.series = ["valve"]', "'pump' is also components.pump"),
        ('blocks.a.series = ["pump"]\nblocks.b.series = ["pump"]', "one of: a, b"),
        ('blocks.a.series = ["pump", { standby = ["pump", "valve"] }]', "'pump' is also used by"),
        (
            'blocks.a.standby = [{ series = ["pump", "valve"] }, { series = ["pump", "seal"] }]',
            "its members share a component",
        ),
        ('blocks.a = { load_sharing = ["pump", "seal"], load_exponent = 1 }', "constant failure"),
        ('blocks.a = { parallel = ["seal"], inspection_interval = "1 h" }', "constant failure"),
        ('blocks.a.network = [["in", "pump", "m"], ["n", "valve", "out"]]', "junction 'm'"),
        (
            'blocks.a = { network = [["out", "pump", "in"]], one_way = ["pump"] }',
            "blocks.a: no path leads",
        ),
        (
            'top = "pump"\ncommon_causes.c = { members = ["pump", "valve"], beta = 0.1 }',
            "common_causes.c: beta needs equal members",
        ),
        (TREE % '{ outcome = "a", works = ["pump"] }', "covers the case that pump fails"),
        (
            TREE % '{ outcome = "a", works = ["pump"] }, { outcome = "b", fails = ["valve"] }',
            "sequences 1 and 2 overlap",
        ),
        ("components.x = { reliability = 0.9, count = 10000 }", "The limit is 10,000"),
        (
            'components.x = { mtbf = "1 h", mttr = "1 h", count = 9 }\n'
            'blocks.a = { parallel = ["x", "pump", "valve", "y"], repair_crews = 1 }\n'
            'components.y = { mtbf = "2 h", mttr = "1 h", count = 9 }',
            "blocks.a: its Markov chain has more than 600 states",
        ),
    ],
)
def test_the_place_and_the_cause_are_named(solve, text, message):
    with pytest.raises(InputError, match=rf"model\.toml: .*{re.escape(message)}"):
        solve(PARTS + text)


@pytest.mark.parametrize("flags", [("--reliability", "99"), ("--at", "-1 h"), ("--top", "nothing")])
def test_bad_settings_exit_with_2(rig, configs, flags):
    assert rig("system", configs / "systems/bridge.toml", *flags).exit_code == 2
