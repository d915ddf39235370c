"""Steps and specimens may have any name: nothing finds a result by taking its label apart."""

import pytest
import tomli_w

from rig.engine.context import Abort, StepId
from rig.engine.launch import resume_run
from rig.engine.link import RunLink
from rig.engine.references import look_up
from rig.engine.steps.waiting import WaitStep
from rig.engine.verify import verify_run
from rig.report.runs import run_section
from rig.result import Result, Table, Value, plain
from rig.store.reader import open_run

PULL = {"do": "spring", "direction": "pull", "travel": "8 mm", "increment": "1 mm"}
PULL |= {"speed": "4 mm/s", "max_force": "400 gf"}
WAIT = {"do": "wait", "duration": "1 s"}
SHAKE = {"payload": "2 kg", "responses": ["response-1"], "levels_db": [], "amplitude": "1 g"}
SEARCH = SHAKE | {"do": "search", "start": "60 Hz", "end": "100 Hz", "sweep_rate": "8 oct/min"}


def weigh(name, kg):
    return {"do": "ask", "name": name, "question": "Mass?", "unit": "kg", "simulate": f"{kg} kg"}


def check(value, **limits):
    return {"do": "check", "value": value} | (limits or {"min": 0})


def repeat(specimens, *steps):
    return {"do": "repeat", "specimens": specimens, "steps": list(steps)}


def checked(result):
    return {each["name"]: each["value"] for each in result["checks"]}


@pytest.fixture
def sequence(tmp_path, configs):
    def write(*steps):
        text = tomli_w.dumps({"bench": str(configs / "benches/simulated.toml"), "steps": steps})
        (tmp_path / "seq.toml").write_text(text, encoding="utf-8")
        return tmp_path / "seq.toml"

    return write


@pytest.fixture
def simulate(rig_json, sequence, tmp_path):
    """Runs the steps, and returns the run once it has been verified."""

    def run(*steps, status=0):
        out = tmp_path / "run.h5"
        flags = "--out", out, "--simulate", "--speed", "max"
        rig_json("run", sequence(*steps), *flags, status=status)
        assert verify_run(out)["differences"] == []
        return open_run(out)

    return run


@pytest.fixture
def stop_at_wait(monkeypatch):
    """The first wait step aborts the run."""
    stops = [Abort("Stopped.")]

    def run(*_):
        if stops:
            raise stops.pop()

    monkeypatch.setattr(WaitStep, "run", run)


def test_a_step_is_not_taken_for_one_whose_name_starts_alike(simulate):
    run = simulate(weigh("lap", 1), weigh("lap (short)", 2), check("lap.value", max=1))
    assert checked(run.results["check"]) == {"lap.value": 1}


@pytest.mark.parametrize("name", ["lap 1.5", "lap.value", "lap (a.b)", "lap [2].x"])
def test_a_step_with_any_name_can_be_referred_to(simulate, name):
    run = simulate(weigh("lap", 1), weigh("lap 1", 2), weigh(name, 3), check(f"{name}.value"))
    assert checked(run.results["check"]) == {f"{name}.value": 3}
    assert run.results["check"].tables[0].rows[0][0] == name


def test_a_setting_comes_from_a_step_with_a_dot_in_its_name(simulate):
    settings = {"failures": 0, "specimens": 5, "confidence": {"from": "c 0.5.value"}}
    run = simulate(weigh("c 0.5", 0.8), {"do": "analyse", "study": "bounds", "settings": settings})
    assert run.results["analyse"]["confidence"] == 0.8


def test_inside_a_repeat_each_specimen_sees_its_own_result(simulate):
    names = ["A", "A) (B", "lot.a [1]"]
    run = simulate(repeat(names, weigh("lap", 1), check("lap.value")), check("lap.value"))
    for name in names:
        assert list(checked(run.results[f"check ({name})"])) == [f"lap ({name}).value"]
    assert [row[0] for row in run.results["check-2"].tables[0].rows] == [
        f"lap ({n})" for n in names
    ]


def test_a_later_repeat_sees_only_the_same_specimen(simulate):
    run = simulate(repeat(["A", "A) (B"], weigh("lap", 1)), repeat(["A"], check("lap.value")))
    assert list(checked(run.results["check (A)"])) == ["lap (A).value"]


def test_specimens_with_dots_brackets_and_commas_keep_their_names(simulate):
    names = ["lot.a [1]", "left, top"]
    batch = {"do": "analyse", "name": "batch", "study": "spring", "settings": {"step": "pull 1.5"}}
    pulls = repeat(names, PULL | {"name": "pull 1.5"}), repeat(["X"], PULL | {"name": "pull 1"})
    run = simulate(*pulls, batch, check("batch.specimens.stiffness_n_per_mm"))
    assert [row[0] for row in run.results["check"].tables[0].rows] == [f"batch, {n}" for n in names]
    assert [row[0] for row in run_section(run).tables[0].rows] == [*names, "X"]


def test_two_results_with_one_label_are_refused(rig_json, sequence):
    path = sequence(repeat(["short"], weigh("lap", 1)), weigh("lap (short)", 2))
    error = rig_json("check", path, status=2)["error"]
    assert "steps[2]: name: the steps 'lap' and 'lap (short)' would both give a result" in error


def test_a_step_that_gives_no_result_may_share_a_label(simulate):
    steps = repeat(["short"], PULL | {"name": "lap"}), weigh("lap (short)", 2)
    run = simulate(*steps, check("lap (short).value"))
    assert checked(run.results["check"]) == {"lap (short).value": 2}
    assert verify_run(run.path)["unchecked"] == []


def test_a_reference_that_fits_two_steps_is_refused(rig_json, sequence):
    studies = [{"do": "analyse", "name": name, "study": "spring"} for name in ("a", "a.specimens")]
    path = sequence(PULL, *studies, check("a.specimens.stiffness_n_per_mm"))
    assert "a value of 'a' or of 'a.specimens'" in rig_json("check", path, status=2)["error"]


def test_verify_does_not_take_a_later_step_for_the_one_referred_to(simulate):
    first, later = ({"do": "analyse", "name": n, "study": "spring"} for n in ("a.specimens", "a"))
    run = simulate(PULL, first, check("a.specimens.stiffness_n_per_mm"), later)
    assert list(checked(run.results["check"])) == ["a.specimens.stiffness_n_per_mm"]


def test_a_resumed_run_finds_its_results_and_failures(simulate, stop_at_wait):
    before = repeat(["S.1"], weigh("lap", 1)), weigh("lap (short)", 2), check("lap.value", min=1.5)
    run = simulate(*before, WAIT, check("lap.value"), status=3)
    outcome = resume_run(run.path, RunLink(), speed=None)
    assert checked(outcome.results["check-2"]) == {"lap (S.1).value": 1}
    assert outcome.reason == "Out of limits: S.1 has 1 kg; the minimum is 1.5."


def test_a_dwell_takes_the_search_of_the_mounted_specimen(simulate):
    mount = {"do": "mount", "simulate": "lamp"}
    dwell = SHAKE | {"do": "dwell", "from": "s", "duration": "2 s"}
    steps = repeat(["A, 1"], mount, SEARCH | {"name": "s"}), dwell
    run = simulate(*steps)
    assert run.results["dwell"]["time_at_level_s"] == pytest.approx(2, abs=0.2)


def test_a_key_may_start_with_a_digit_or_hold_a_dot():
    results = {StepId("a"): Result("", {"matrix": {"1A": 4}, "b0": 1, "b0.1": 2})}
    assert look_up("a.matrix.1A", results, None)[2][0].value == 4
    assert look_up("a.b0.1", results, None)[2][0].value == 2


@pytest.mark.parametrize(
    ("limits", "reason"),
    [
        ({"max": 0.2}, "Out of limits: lap has 0.25 kg; the maximum is 0.2."),
        ({"min": 0.2500001}, "Out of limits: lap has 0.25 kg; the minimum is 0.2500001."),
    ],
)
def test_a_failed_check_says_what_was_out_of_limits(simulate, limits, reason):
    assert simulate(weigh("lap", 0.25), check("lap.value", **limits), status=1).reason == reason


def test_many_values_out_of_limits_are_counted(simulate):
    reason = simulate(repeat(5, weigh("lap", 2)), check("lap.value", max=1), status=1).reason
    assert reason.endswith("S3 has 2 kg; the maximum is 1. In all, 5 values are out of limits.")


def test_a_failing_answer_is_quoted(simulate):
    ask = {"do": "ask", "question": "Cracked?", "choices": ["yes", "no"], "fail_on": ["yes"]}
    reason = simulate(repeat(["L1"], ask), status=1).reason
    assert reason == "L1 failed: the answer to “Cracked?” was “yes”."


def test_ids_of_tables_and_values_are_not_stored():
    """The last release refuses a stored Value or Table with a key that it does not know."""
    assert list(plain(Value("State", "ended", id="state"))) == ["label", "value", "unit"]
    assert list(plain(Table("Records", [], [], id="records"))) == ["title", "columns", "rows"]


def test_a_specimen_out_of_limits_is_named_once(simulate):
    steps = PULL, {"do": "analyse", "name": "own", "study": "spring"}
    limit = check("own.specimens.stiffness_n_per_mm", min=5)
    reason = simulate(repeat(["S3"], *steps), limit, status=1).reason
    assert reason.startswith("Out of limits: S3 has 0.1")
    assert reason.endswith(" N/mm; the minimum is 5.")
