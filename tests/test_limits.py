"""Input far past each stated limit is refused, in a process that could not hold it.

The file readers, the list of cycles and the largest fault tree have such tests of their own.
"""

import json
import subprocess
import sys

import pytest

pytestmark = [
    pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's memory cap"),
    pytest.mark.xdist_group("limits"),
]

CAPPED = """
import json, resource, shlex, sys
from click.testing import CliRunner
from rig.cli.main import rig
resource.setrlimit(resource.RLIMIT_DATA, (1500 << 20, 1500 << 20))
outcomes = [CliRunner().invoke(rig, shlex.split(command)) for command in sys.argv[1:]]
print(json.dumps([[outcome.exit_code, outcome.stderr] for outcome in outcomes]))
"""


def lines(template, count):
    return "".join(template.replace("@", str(number)) + "\n" for number in range(count))


UNIT = '[components]\nA = { failure_rate = "5 fpmh", mttr = "1 h", count = %d }\n[blocks]\n'
FORMULA = 'kind = "formula"\nlimit_state = "%s"\n[variables]\n'
FILES = {
    "specimens.toml": 'bench = "benches/simulated.toml"\n[[steps]]\ndo = "repeat"\n'
    'specimens = 1_000_000_000\nsteps = [{ do = "wait", duration = "1 s" }]',
    "units.toml": UNIT % 10**9 + 'all = { series = ["A"] }',
    "votes.toml": UNIT % 9000 + 'half = { at_least = 4500, of = ["A"] }',
    "spares.toml": UNIT % 5000 + 'spares = { standby = ["A"] }',
    "variables.toml": FORMULA % " + ".join(f"x{n}" for n in range(101))
    + lines("x@ = { mean = 1, sd = 1 }", 101),
    "formula.toml": FORMULA % ("x + " * 10**5 + "x") + "x = { mean = 1, sd = 1 }",
    "switches.toml": '[sources]\ncell = { plus = "a", minus = "b" }\n[switches]\n'
    + lines('s@ = { between = ["a", "c"] }', 60)
    + '[loads.lamp]\nbetween = ["c", "b"]\non_when = [{ s0 = "closed" }]',
    "long.toml": "x = [" + "{}, " * 10**7 + "]",
    "bill.csv": "Reference,Failure rate (FIT)\n" + lines("U@,5", 100_001),
}
# The command, and the limit that its message must name.
CASES = {
    "check specimens.toml": "1000",
    "spectra recordings/track.csv --per-octave 1000000000": "96",
    "spectra profiles/headlamp.toml --per-octave 96 --fmin 0.01": "1,000|1000",
    "spec recordings/track.csv --duration '1 h' --b 4 --max-breakpoints 1000000000": "50",
    "rainflow recordings/track.csv --bins 1000000000": "256",
    "part parts/tie-wire.toml --samples 1000000000000": "from 1000 to 1000000000",
    "part variables.toml": "100",
    "part formula.toml": "1000|1,000",
    "system units.toml": "10,000|10000",
    "system votes.toml --at '1 h'": "500,000",
    "system spares.toml --at '1 h'": "50",
    "sneak switches.toml": "16,384",
    "sneak long.toml": "5 MB",
    "predict bill.csv": "100,000",
}


@pytest.fixture(scope="module")
def outcomes(rig, tmp_path_factory):
    folder = tmp_path_factory.mktemp("limits")
    rig("init", folder)
    for name, text in FILES.items():
        (folder / name).write_text(text, encoding="utf-8")
    done = subprocess.run([sys.executable, "-c", CAPPED, *CASES], cwd=folder, capture_output=True)
    assert done.returncode == 0, done.stderr
    return dict(zip(CASES, json.loads(done.stdout), strict=True))


@pytest.mark.parametrize("command", CASES)
def test_the_limit_is_named(outcomes, command):
    status, message = outcomes[command]
    assert status == 2
    assert any(limit in message for limit in CASES[command].split("|")), message
