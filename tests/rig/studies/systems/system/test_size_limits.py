"""Models past a stated size are refused under a memory cap, or give what can still be had."""

import json
import os
import random
import shlex
import subprocess
import sys

import pytest
from pytest import approx

from analysis.systems import cut_sets, markov
from rig.errors import InputError
from rig.studies.systems.system import reliability
from tests.analysis.systems.test_network import mesh
from tests.test_limits import lines

CAPPED = """
import json, resource, shlex, sys
from click.testing import CliRunner
from rig.cli.main import rig
resource.setrlimit(resource.RLIMIT_DATA, (500 << 20, 500 << 20))
outcomes = (CliRunner().invoke(rig, shlex.split(command)) for command in sys.argv[1:])
print(json.dumps([[outcome.exit_code, outcome.stderr] for outcome in outcomes]))
"""
UNITS = 'components.a = { mtbf = "1 h", count = %d }\n'
SERIES = 'blocks.all.series = ["a"]\n'
PHASE = '[[phases]]\nname = "p@"\nduration = "1 h"'
FULL_CHAIN = """components.a@ = { mtbf = "1@ h", mttr = "1 h", count = 4 }
components.b@ = { mtbf = "2@ h", mttr = "1 h", count = 5 }
blocks.bank@ = { parallel = ["a@", "b@"], repair_crews = 1 }"""
GATE = '<opsa-mef><define-gate name="top"><or>%s</or></define-gate>%s</opsa-mef>'
SHEET = "Item,Failure mode,Severity,Probability\n"
CIRCUIT = '[sources]\ncell = { plus = "a", minus = "b" }\n[loads]\n'


def network(links):
    return UNITS % 1 + f"blocks.net.network = {[[link[0], 'a', link[2]] for link in links]}"


def triples():
    """No order of the variables makes this small."""
    draw, names = random.Random(1), [f"e{i}" for i in range(300)]
    terms = ", ".join(f"{{ and = {draw.sample(names, 3)} }}" for _ in range(400))
    return lines("components.e@.reliability = 0.99", 300) + f"gates.top.or = [{terms}]"


def common_causes(groups, size):
    members = "".join(f'<basic-event name="e@.{i}"/>' for i in range(size))
    group = f"""<define-CCF-group name="g@" model="MGL"><members>{members}</members>
    <distribution><float value="0.1"/></distribution>
    {'<factor><float value="0.1"/></factor>' * 7}</define-CCF-group>"""
    return GATE % ('<event name="e0.0"/>', lines(group, groups))


def barriers(count, rest=""):
    names = [f"a #{i + 1}" for i in range(count)]
    return UNITS % count + f'[event_tree]\ninitiator = "fire"\nbarriers = {names}\n{rest}'


# The command, what makes its file, and what the message must say.
CASES = {
    "system long.toml": (lambda: "#" * 6_000_000, "5 MB"),
    "system long.xml": (lambda: " " * 21_000_000, "20 MB"),
    "system elements.xml": (lambda: GATE % ("<a/>" * 4_000_000, ""), "300,000 elements"),
    "system deep.xml": (lambda: "<a>" * 1_000_000, "100 deep"),
    "system components.toml": (
        lambda: lines("components.a@.count = 10_000", 1000),
        "limit is 10,000",
    ),
    "system events.xml": (
        lambda: (
            GATE
            % (
                lines('<event name="e@"/>', 10_001),
                lines('<define-basic-event name="e@"/>', 10_001),
            )
        ),
        "limit is 10,000",
    ),
    "system groups.xml": (lambda: common_causes(1000, 8), "10,000 events"),
    "system group.xml": (lambda: common_causes(1, 40), "2 to 8 members"),
    "system lists.toml": (
        lambda: UNITS % 10_000 + lines('blocks.b@.series = ["a"]', 5000),
        "200,000 names",
    ),
    "system links.toml": (lambda: network([("in", "", "out")] * 10_001), "limit is 10,000"),
    "system mesh.toml": (lambda: network(mesh(14, 14)), "3,000,000 states"),
    "system front.toml": (lambda: network(mesh(65, 65)), "wider than 60"),
    "system chain.toml": (
        lambda: (
            lines('components.a@ = { mtbf = "1@ h", mttr = "1 h" }', 40)
            + f"blocks.all = {{ parallel = {[f'a{i}' for i in range(40)]}, repair_crews = 1 }}"
        ),
        "600 states",
    ),
    "system chains.toml": (
        lambda: lines(FULL_CHAIN, 100) + f"blocks.all.series = {[f'bank{i}' for i in range(100)]}",
        "together larger than 10 of 600 states",
    ),
    "system phases.toml": (lambda: UNITS % 1 + SERIES + lines(PHASE, 1000), "at most 50"),
    "system phased.toml": (lambda: UNITS % 5000 + SERIES + lines(PHASE, 50), "limited to 10,000"),
    "system barriers.toml": (lambda: barriers(40), "256 sequences"),
    "system barrier-list.toml": (lambda: barriers(5000), "at most 50"),
    "system sequences.toml": (
        lambda: barriers(2, lines('[[event_tree.sequences]]\noutcome = "o@"', 1000)),
        "at most 256",
    ),
    "system listed.toml --cut-sets 1000000000": (lambda: UNITS % 1 + SERIES, "0 to 100000"),
    "fmea rows.csv": (lambda: SHEET + "seal,leak,I,A\n" * 100_001, "limit is 100,000"),
    "sneak parts.toml": (
        lambda: CIRCUIT + lines('l@ = { between = ["a", "n@"], on_when = [] }', 2000),
        "limit is 100.",
    ),
    shlex.join(["failures", "add", "lab.sqlite", "--item", "x" * 100_001]): (None, "100,000"),
    # Last, since OxiDD gives its memory back in its own time.
    "system triples.toml": (triples, "16,000,000 nodes"),
}


def run_capped(folder, *commands):
    """Each command's exit status and messages."""
    if sys.platform != "linux":
        pytest.skip("needs Linux's memory cap")
    done = subprocess.run(
        [sys.executable, "-c", CAPPED, *commands],
        cwd=folder,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        capture_output=True,
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def test_each_limit_is_named_under_a_memory_cap(tmp_path):
    for command, (make, _) in CASES.items():
        if make:
            (tmp_path / command.split()[1]).write_text(make(), encoding="utf-8")
    outcomes = zip(CASES.items(), run_capped(tmp_path, *CASES), strict=True)
    wrong = {
        command[:40]: message
        for (command, (_, limit)), (status, message) in outcomes
        if status != 2 or limit not in message
    }
    assert not wrong


def test_too_many_repaired_units_give_a_warning_under_a_memory_cap(tmp_path):
    text = 'components.a = { mtbf = "99 h", mttr = "1 h", count = 1000 }\n'
    (tmp_path / "units.toml").write_text(text + 'blocks.all.parallel = ["a"]', encoding="utf-8")
    ((status, message),) = run_capped(tmp_path, "system units.toml --at '1 h'")
    assert status == 0 and "at most 200 units" in message


PAIRS = """
at = "1000 h"
components.a = { mtbf = "99 h", mttr = "1 h", count = 2 }
blocks.pair = { parallel = ["a"]%s }
"""


def test_past_the_room_for_markov_chains(solve, monkeypatch):
    monkeypatch.setattr(markov, "MOST_FULL_CHAINS", 0)
    result = solve(PAIRS % "")
    assert result["reliability"] is None and "together larger" in result.warnings[0]
    assert result["availability"] == approx(1 - 0.01**2)
    with pytest.raises(InputError, match=r"blocks\.pair: the model's Markov chains"):
        solve(PAIRS % ", repair_crews = 1")


def test_too_large_a_diagram_still_gives_its_probability(solve, monkeypatch):
    monkeypatch.setattr(reliability, "MOST_NODES_IN_TIME", 10)
    monkeypatch.setattr(cut_sets, "MOST_NODES", 16)
    monkeypatch.setattr(cut_sets, "_INTERPRETED_NODES", 16)
    monkeypatch.setattr(cut_sets, "_compiled", lambda: cut_sets._solve)
    text = 'components.a = { normal = { mean = "9 h", sd = "1 h" }, count = 11 }\n'
    result = solve(text + 'blocks.most.majority = ["a"]', at="9 h")
    assert result["reliability"] == approx(0.5)
    assert result["mttf_h"] is None and result["minimal_cut_set_count"] is None
    assert [warning.split(":")[0] for warning in result.warnings] == [
        "MTTF and curves are left out",
        "The cut sets are left out",
    ]
