"""Sequences as a user writes them: checked before anything moves, and ended safely."""

import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from rig.engine import shutdown
from rig.engine.launch import resume_run, start_run
from rig.engine.link import RunLink
from rig.engine.plan import load_plan
from rig.engine.steps.waiting import WaitStep
from rig.store.reader import open_run

SPRINGS = """
[[steps]]
do = "repeat"
specimens = 2
steps = [
    { do = "mount", simulate = "tension-spring" },
    { do = "spring", direction = "pull", travel = "8 mm", increment = "1 mm", speed = "4 mm/s", max_force = "400 gf" },
    { do = "analyse", name = "own", study = "spring" },
]
[[steps]]
do = "analyse"
name = "batch"
study = "spring"
"""  # noqa: E501


@pytest.fixture
def sequence(tmp_path, configs):
    def write(steps):
        bench = (configs / "benches" / "simulated.toml").as_posix()
        (tmp_path / "seq.toml").write_text(f"bench = '{bench}'\n{steps}", encoding="utf-8")
        return tmp_path / "seq.toml"

    return write


@pytest.fixture
def simulate(rig_json, sequence, tmp_path):
    def run(steps, *flags, status=0):
        flags = ("--out", tmp_path / "run.h5", "--simulate", "--speed", "max", *flags)
        return rig_json("run", sequence(steps), *flags, status=status)

    return run


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.mark.parametrize(
    ("step", "message"),
    [
        ('do = "wiat"', "steps[2]: do: there is no step 'wiat'. Did you mean 'wait'?"),
        ('do = "wait", duraton = "1 s"', "unknown key 'duraton'. Did you mean 'duration'?"),
        ('do = "wait"', "the key 'duration' is missing"),
        ('do = "wait", duration = 5', "duration: 5 has no unit"),
        ('do = "wait", duration = "5 mm"', "wrong dimension"),
        ('do = "wait", duration = "1 s", name = "first"', "taken by an earlier step"),
        ('do = "analyse", study = "sprung"', "Did you mean 'spring'?"),
        ('do = "analyse", study = "life", settings = { metod = "mle" }', "Did you mean 'method'?"),
        ('do = "analyse", study = "life", settings = { step = "frist" }', "Did you mean 'first'?"),
        ('do = "analyse", study = "life", files = ["gone.csv"]', "there is no file"),
        ('do = "check", value = "frist.x", min = 1', "Did you mean 'first'?"),
        ('do = "check", value = "first.x", min = 1', "the step 'first' gives no number 'x'"),
        ('do = "check", value = "first.x", min = nan', "it must be a number, not nan"),
        ('do = "check", value = "first.x"', "give 'min', 'max' or both"),
        ('do = "mount", specimens = ["A"], simulate = "lmap"', "Did you mean 'lamp'?"),
        ('do = "repeat", specimens = 2, steps = [{ do = "ask" }]', "steps[2].steps[1]: the key"),
    ],
)
def test_a_mistake_is_named_and_nothing_starts(simulate, tmp_path, step, message):
    steps = f'steps = [{{ do = "wait", duration = "1 s", name = "first" }}, {{ {step} }}]'
    error = simulate(steps, status=2)["error"]
    assert "seq.toml" in error
    assert message in error
    assert not (tmp_path / "run.h5").exists()


def test_a_misspelt_result_key_is_refused_before_the_run(rig_json, sequence):
    steps = SPRINGS + '[[steps]]\ndo = "check"\nvalue = "batch.stifness_n_per_mm"\nmin = 0.1'
    assert (
        "Did you mean 'stiffness_n_per_mm'?"
        in rig_json("check", sequence(steps), status=2)["error"]
    )


def test_check_adds_up_the_repeats(rig_json, sequence):
    steps = 'steps = [{do = "repeat", specimens = 3, steps = [{do = "wait", duration = "2 min"}]}]'
    assert rig_json("check", sequence(steps))["duration_s"] == 360


def test_every_shipped_sequence_passes_its_check(configs):
    sequences = sorted((configs / "sequences").glob("*.toml"))
    assert len(sequences) > 5
    for path in sequences:
        assert load_plan(path, simulate=True).tasks


def test_results_are_stored_by_step(simulate, tmp_path):
    out = simulate(SPRINGS, "--field", "operator=操作員")
    assert (out["status"], out["simulated"]) == ("complete", True)
    each = [out["results"][f"own ({name})"]["stiffness_n_per_mm"] for name in ("S1", "S2")]
    assert out["results"]["batch"]["stiffness_n_per_mm"] == pytest.approx(sum(each) / 2)
    run = open_run(tmp_path / "run.h5")
    assert run.about["fields"] == {"operator": "操作員"}
    assert run.about["instruments"]["stand"]["driver"]


@pytest.mark.parametrize("copied", [True, False])
def test_a_file_that_is_edited_during_the_run_is_not_used(sequence, tmp_path, copied):
    padding = "" if copied else "\n" * (4 << 20)
    (tmp_path / "lives.csv").write_text(f"time (h)\n1\n2\n3\n{padding}", encoding="utf-8")
    steps = """steps = [{ do = "ask", question = "Ready?" },
        { do = "analyse", study = "life", files = ["lives.csv"] }]"""
    plan, link = load_plan(sequence(steps), simulate=True), RunLink(attended=True)
    with ThreadPoolExecutor() as pool:
        running = pool.submit(start_run, plan, tmp_path / "run.h5", link, simulate=True)
        wait_until(lambda: link.prompt)
        (tmp_path / "lives.csv").write_text("time (h)\n100\n200\n300\n", encoding="utf-8")
        link.answers.put("")
    if copied:
        assert 1 < running.result().results["analyse"]["scale"] < 3
    else:
        assert running.result().status == "aborted"
        assert "has changed, and the run holds no copy" in running.result().reason


def test_a_value_out_of_limits_fails_the_run(simulate):
    out = simulate(
        """steps = [
        { do = "ask", question = "Mass?", unit = "kg", simulate = "250 g" },
        { do = "check", name = "light", value = "ask.value", max = 0.25 },
        { do = "check", name = "heavy", value = "ask.value", min = 0.3, stop_on_fail = true },
        { do = "ask", name = "never", question = "Still there?" }]""",
        status=1,
    )
    assert out["status"] == "failed"
    verdicts = {name: result["passed"] for name, result in out["results"].items()}
    assert verdicts == {"ask": None, "light": True, "heavy": False}


def test_only_an_answer_that_judges_is_printed_as_a_result(rig, sequence, tmp_path):
    steps = """steps = [{ do = "ask", name = "told", question = "Take it out." },
        { do = "ask", question = "Whole?", choices = ["yes", "no"], fail_on = ["no"] }]"""
    flags = ("--out", tmp_path / "run.h5", "--simulate", "--speed", "max")
    printed = rig("run", sequence(steps), *flags).stdout
    assert "== ask" in printed
    assert "== told" not in printed


def test_a_check_of_each_specimen_names_them(simulate, tmp_path):
    steps = '[[steps]]\ndo = "check"\nvalue = "batch.specimens.linear_limit_mm"\nmin = 1'
    simulate(SPRINGS + steps)
    check = open_run(tmp_path / "run.h5").results["check"]
    assert check["checks"][1]["name"] == "batch.specimens[S2].linear_limit_mm"
    assert check.title == "Each specimen's linear limit against its limits"
    assert check.tables[0].columns[1] == "Measured (mm)"
    assert [row[0] for row in check.tables[0].rows] == ["batch, S1", "batch, S2"]


def test_a_b_life_under_one_percent_can_be_checked(simulate, configs):
    lives = (configs / "life" / "headlamp.csv").as_posix()
    settings = '{ b_life = 0.1, use_stress = "2 g", bounds = "fisher" }'
    study = f"do = 'analyse', study = 'life', files = ['{lives}'], settings = {settings}"
    check = "do = 'check', value = 'analyse.b0.1', min = 0"
    results = simulate(f"steps = [{{ {study} }}, {{ {check} }}]")["results"]
    assert results["check"]["checks"][0]["value"] == results["analyse"]["b0.1"]


def test_a_run_never_overwrites(simulate, tmp_path):
    (tmp_path / "run.h5").write_text("mine")
    assert "already exists" in simulate(SPRINGS, status=2)["error"]
    assert (tmp_path / "run.h5").read_text() == "mine"


def test_an_aborted_run_resumes_without_repeating_a_specimen(simulate, rig_json, tmp_path):
    whole = simulate(SPRINGS)["results"]["batch"]
    second = next(e for e in open_run(tmp_path / "run.h5").events if "spring (S2)" in e["message"])
    (tmp_path / "run.h5").unlink()
    out = simulate(SPRINGS, "--fault", f"disk-full@{second['clock_s'] + 1}s", status=3)
    assert "the disk is full" in out["reason"]
    assert open_run(tmp_path / "run.h5").status == "aborted"

    resumed = rig_json("resume", tmp_path / "run.h5", "--speed", "max")
    assert resumed["status"] == "complete"
    batch = resumed["results"]["batch"]
    assert len(batch["specimens"]) == 2
    assert batch["stiffness_n_per_mm"] == pytest.approx(whole["stiffness_n_per_mm"], rel=0.01)
    assert "resume" in [event["kind"] for event in open_run(tmp_path / "run.h5").events]
    assert rig_json("verify", tmp_path / "run.h5")["verified"]
    assert "nothing to resume" in rig_json("resume", tmp_path / "run.h5", status=2)["error"]


def test_an_operator_answers_pauses_and_stops(sequence, tmp_path):
    steps = """steps = [{ do = "ask", question = "Intact?", choices = ["yes", "no"] },
        { do = "ask", name = "later", question = "Next?" }]"""
    plan, link = load_plan(sequence(steps), simulate=True), RunLink(attended=True)
    path = tmp_path / "run.h5"
    thread = threading.Thread(target=lambda: start_run(plan, path, link, simulate=True))
    thread.start()
    wait_until(lambda: link.prompt)
    link.paused = True
    link.answers.put("perhaps")
    link.answers.put("YES")
    wait_until(lambda: any(getattr(m, "kind", "") == "pause" for m in list(link.messages)))
    link.stop()
    thread.join()
    run = open_run(path)
    assert (run.status, list(run.results)) == ("aborted", ["ask"])
    assert run.results["ask"]["answer"] == "yes"
    assert list(resume_run(path, RunLink()).results) == ["ask", "later"]


def test_a_bug_in_a_step_still_closes_the_run(simulate, monkeypatch, tmp_path):
    monkeypatch.setattr(WaitStep, "run", lambda self, context: 1 / 0)
    assert simulate('steps = [{ do = "wait", duration = "1 s" }]', status=3)["safe"]
    events = open_run(tmp_path / "run.h5").events
    assert any("ZeroDivisionError" in event.get("traceback", "") for event in events)


def test_one_stuck_or_failing_instrument_does_not_hold_up_the_others(monkeypatch):
    class Device:
        def __init__(self, action):
            self.make_safe = action

    monkeypatch.setattr(shutdown, "_TIMEOUT_S", 1.0)
    released, stopped = threading.Event(), threading.Event()
    bench = {"daq": Device(released.wait), "meter": Device(lambda: 1 / 0)}
    problems = shutdown.make_safe(bench | {"stand": Device(stopped.set)})
    released.set()
    assert stopped.is_set()
    assert [text.split(".")[0] for text in problems] == [
        "STOP NOT CONFIRMED on the daq",
        "STOP NOT CONFIRMED on the meter",
    ]


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send these to one process")
@pytest.mark.parametrize(
    ("name", "code", "status"),
    [("SIGINT", 3, "aborted"), ("SIGTERM", 3, "aborted"), ("SIGKILL", -9, "interrupted")],
)
def test_a_signal_in_the_middle_of_a_move(sequence, rig_json, tmp_path, name, code, status):
    path = tmp_path / "run.h5"
    command = [sys.executable, "-m", "rig", "run", sequence(SPRINGS), "--out", path, "--simulate"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        wait_until(lambda: path.exists() and open_run(path).records)
        assert rig_json("info", path)["status"] == "running"
        process.send_signal(getattr(signal, name))
        errors = process.stderr.read()
    assert process.returncode == code
    assert "Traceback" not in errors
    assert rig_json("info", path)["status"] == status
    assert rig_json("recover", path)["status"] == status
    assert rig_json("resume", path, "--speed", "max")["status"] == "complete"
