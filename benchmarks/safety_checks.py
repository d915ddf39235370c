"""Removes each safety check in turn, in a copy of the source, and shows a test that then fails.

python benchmarks/safety_checks.py [WORD]

A check is a statement that raises an abort, or calls something that does, in the files below. With
all of them in place, one run of the tests finds those in which each check trips. Only those are run
without it. The measures in ACTIONS raise nothing, so each names its tests. WORD selects by place.
"""

import ast
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
FILES = "rig/shaker/**/*.py", "rig/stand/crosshead.py", "rig/stand/sensors.py"
CHECK = re.compile(
    r"raise (Trip|_refusal|Abort|RuntimeError|InstrumentError|self._force_limit)\b"
    r"|(self\.)?_?require_\w+\("
    r"|[\w.]*(gate|guard|_shape)\.check\w*\(|(self\.)?_?check_(state|voltage|dc|slew|loop)\("
    r"|self\.(check_motion\(state|_check_(stored_profile|running_demand)|_compare_with_first|_poll)"
)
TESTS = ["tests/rig/shaker", "tests/rig/stand"]
# By the tests to run: the file, the text to take out, and what to put in its place.
ACTIONS = {
    "tests/rig/shaker/test_gate.py": [
        ("rig/shaker/gate.py", "np.clip(drive, -limit_v, limit_v) if clip else drive", "drive"),
        ("rig/shaker/gate.py", "1 / self._gate.most_drift", "0"),
        ("rig/shaker/gate.py", "_LOOP_CHECK_LEVEL if", "1.0 if"),
    ],
    "tests/rig/shaker/test_hostile_mode.py": [
        ("rig/shaker/gate.py", "* (1 - fade(samples))", ""),
        ("rig/shaker/sequencer.py", "self._gate.measure(", "("),
        ("rig/shaker/sequencer.py", "self._gate.start(plant)", "pass"),
        ("rig/shaker/sequencer.py", "self._gate.forget_plant()", "pass"),
    ],
    "tests/rig/shaker/control": [
        ("rig/shaker/sequencer.py", "gain[-1] if drive.any() else 0.0", "gain[-1]"),
        ("rig/shaker/modes/random/loop.py", "self.demand.sigma_clip * self.drive_rms_v", "99"),
    ],
    "tests/rig/shaker/steps/test_checks.py": [
        ("rig/shaker/ratings.py", "if not needed <= rating", "if False"),
        ("rig/shaker/ratings.py", "shaker.min_frequency <= low <= high <= shaker", "shaker"),
    ],
    "tests/rig/shaker/steps/test_safety.py": [
        ("rig/shaker/session.py", "self._source.end_without_inputs()", "[]"),
        ("rig/shaker/session.py", "self._machine.abort(request, inputs_valid=True)", "pass"),
    ],
    "tests/rig/shaker/sources": [
        ("rig/shaker/sources/external.py", "self._halt()", "pass"),
        ("rig/shaker/sources/generator.py", "self._generator.adopt()", "pass"),
        ("rig/engine/runner.py", "unsafe = make_safe(opened)", "unsafe = []"),
    ],
    "tests/rig/engine/test_stop_watchdog.py": [
        ("rig/engine/shutdown.py", "not over.wait(_STUCK_S)", "False"),
        ("rig/engine/runner.py", "watchdog(self._link, opened)", "watchdog(self._link, {})"),
    ],
    "tests/drivers/ni": [
        ("drivers/ni/output.py", "if not peak <= limit", "if False"),
        ("drivers/ni/output.py", "self._fade_to_zero(held_v)", "pass"),
    ],
    "tests/drivers/test_keysight_33500.py": [
        ("drivers/keysight_33500.py", "0 <= peak_v <= self._limit_v and", ""),
    ],
}
PROBE = """
import os
from contextlib import contextmanager

@contextmanager
def probe(place):
    try:
        yield place != os.environ["REMOVED"]
    except Exception:
        with open(os.environ["TRIPS"], "a", encoding="utf-8") as trips:
            print(place, os.environ["PYTEST_CURRENT_TEST"].rpartition(" ")[0], file=trips)
        raise
"""


class AddProbes(ast.NodeTransformer):
    """Wraps each check so that it can be switched off, and logs the test in which it trips."""

    def __init__(self, name, places):
        self._name, self._places = name, places

    def visit_Raise(self, node):
        if not CHECK.match(text := ast.unparse(node)):
            return node
        self._places.append(place := f"{self._name}:{node.lineno}")
        return ast.parse(f"with __import__('probe').probe({place!r}) as on:\n if on: {text}").body

    visit_Expr = visit_Raise


def first_failure(copy, tests, removed="", *options):
    """Run the tests in the copy, and return the first that fails."""
    env = os.environ | {"PYTHONPATH": str(copy), "REMOVED": removed, "TRIPS": str(copy / "trips")}
    command = [sys.executable, "-B", "-m", "pytest", "-qx", "--tb=no", "--timeout=60", *options]
    done = subprocess.run([*command, *tests], cwd=copy, env=env, capture_output=True, text=True)
    assert done.returncode in (0, 1), done.stdout
    return next(iter(re.findall(r"(?m)^FAILED (.*?)(?: - .*)?$", done.stdout)), None)


def trials(copy, word):
    """Yield each check's place, and the first test that fails without it."""
    for tests, (name, old, new) in ((t, each) for t, some in ACTIONS.items() for each in some):
        if word in (place := f"{name}: {old}"):
            text = (copy / name).read_text("utf-8")
            assert text.count(old) == 1, place
            (copy / name).write_text(text.replace(old, new), "utf-8")
            yield place, first_failure(copy, [tests])
            (copy / name).write_text(text, "utf-8")
    places = []
    for path in sorted(path for pattern in FILES for path in copy.glob(pattern)):
        probes = AddProbes(path.relative_to(copy).as_posix(), places)
        path.write_text(ast.unparse(probes.visit(ast.parse(path.read_text("utf-8")))), "utf-8")
    (copy / "probe.py").write_text(PROBE, "utf-8")
    assert (failed := first_failure(copy, TESTS, "", "-n", "auto")) is None, failed
    trips = [line.split(" ", 1) for line in (copy / "trips").read_text("utf-8").splitlines()]
    for place in (place for place in places if word in place):
        tests = sorted({test for where, test in trips if where == place})
        yield place, tests and first_failure(copy, tests, place)


def main():
    with tempfile.TemporaryDirectory() as folder:
        ignored = shutil.ignore_patterns(".*", "__pycache__")
        copy, caught = Path(shutil.copytree(ROOT, f"{folder}/copy", ignore=ignored)), []
        for place, test in trials(copy, "".join(sys.argv[1:])):
            print(f"{place}\n    {test or 'NO TEST FAILS'}", flush=True)
            caught.append(bool(test))
    print(f"A test fails without {sum(caught)} of the {len(caught)} checks.")
    return not all(caught)


if __name__ == "__main__":
    sys.exit(main())
