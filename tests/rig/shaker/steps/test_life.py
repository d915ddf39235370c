import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from analysis.vibration.bank import OscillatorBank
from rig.engine.verify import verify_run
from rig.errors import InputError
from rig.shaker.twins import ShakerTwins
from rig.store.reader import open_run
from tests.rig.shaker.steps.tamper import assert_all_is_recomputed, keys_that_differ
from tests.rig.shaker.steps.trial import (
    DWELL,
    FULL_LEVEL_S,
    HEADLAMP,
    RANDOM,
    RATE,
    SWEEP,
    Operator,
)

ROOT = Path(__file__).parents[4]
HARD = RANDOM | {"grms": "6.5 g", "duration": "60 s", "failure": {"resonance_drop": "10 %"}}
DAMAGE = {"damage": {"b": 4}}
# It waits near its end, so that it cannot finish before the kill on a busy machine.
DOOMED = """
import sys, time
from pathlib import Path
from rig.engine.launch import start_run
from rig.engine.plan import load_plan
from tests.rig.shaker.steps.trial import Operator
link = Operator(lambda link, state, time_s: time_s > 14 and time.sleep(300))
plan = load_plan(Path(sys.argv[1]), simulate=True)
start_run(plan, Path(sys.argv[2]), link, simulate=True, speed=10)
"""


def crack_s(done, lamp):
    return done.simulation.truth()[lamp]["cracked_at_s"] - FULL_LEVEL_S


def fds_of(run, hz):
    """Of every control sample in the file. Records are not spliced: a gap lies between them."""
    banks = [OscillatorBank(hz, RATE, b=4) for _ in run.records]
    for bank, record in zip(banks, run.records, strict=True):
        bank.feed(record["control"].array())
    return sum(bank.spectra().fds for bank in banks)


def test_lives_match_the_cracks_and_need_no_retyping(trial, rig_json):
    responses = [f"response-{position}" for position in (1, 2, 3, 4)]
    step = HARD | {"responses": responses, "life_test": True, "duration": "20 s"}
    done = trial(step, lamps="ABCD", kind="demo-lamp")
    truth, lives = done.simulation.truth(), done.run.records[0].summary["lives"]
    failed = [life for life in lives if life["failed"]]
    assert done.outcome.status == "complete"
    assert 0 < len(failed) < 4
    for life in lives:
        assert (life["stress"], life["stress_unit"]) == (6.5, "g")
        if life["failed"]:
            assert life["cause"] == "resonance drop"
            assert life["time_s"] == pytest.approx(crack_s(done, life["specimen"]), abs=0.6)
        else:
            assert life["time_s"] == 20
            assert (
                not truth[life["specimen"]]["cracked_at_s"] or crack_s(done, life["specimen"]) > 19
            )
    assert_all_is_recomputed(done.outcome.path)

    def swap(record):
        names = [f"response-{lives.index(life) + 1}" for life in (failed[0], survivor)]
        record[names[0]][...], record[names[1]][...] = record[names[1]][...], record[names[0]][...]

    survivor = next(life for life in lives if not life["failed"])
    place = f"lives[{lives.index(survivor) + 1}]"
    assert keys_that_differ(done.outcome.path, swap) >= {f"{place}.failed", f"{place}.time_s"}
    assert rig_json("life", done.outcome.path)["failure_count"] == len(failed)


@pytest.mark.parametrize(
    ("step", "cause"),
    [
        (HARD | {"failure": {"max_resistance": "10 ohm"}}, "continuity lost"),
        (DWELL | {"track": True, "amplitude": "2 g", "failure": HARD["failure"]}, "resonance drop"),
        (
            DWELL | {"amplitude": "2.5 g", "failure": {"response_change_db": 10.0}},
            "response change",
        ),
    ],
)
def test_a_crack_fails_a_qualification_and_ends_it(trial, step, cause):
    done = trial(step | {"duration": "2 min"}, kind="demo-lamp")
    (life,) = done.result["lives"]
    assert (done.outcome.status, life["cause"]) == ("failed", cause)
    assert life["time_s"] == pytest.approx(crack_s(done, "A"), abs=0.7)
    assert done.result["time_at_level_s"] < life["time_s"] + 2
    assert_all_is_recomputed(done.outcome.path)


def test_a_crack_in_the_last_seconds_is_still_a_failure(trial):
    seconds = crack_s(trial(HARD, kind="demo-lamp"), "A")
    done = trial(HARD | {"duration": f"{seconds + 1} s"}, kind="demo-lamp")
    (life,) = done.result["lives"]
    assert life["failed"]
    assert life["time_s"] == pytest.approx(seconds, abs=0.7)


def test_a_specimen_that_cannot_be_watched_stops_the_test(trial):
    done = trial(HARD | {"failure": HARD["failure"] | {"band": ["300 Hz", "500 Hz"]}})
    assert done.events("no-resonance")[0]["level"] == "abort"


def test_the_operator_can_declare_a_failure(trial):
    def act(link, state, time_s):
        if time_s == 2:
            link.commands.append("fail B")

    done = trial(RANDOM | {"life_test": True}, lamps="AB", link=Operator(act))
    assert [(life["failed"], life["cause"]) for life in done.result["lives"]] == [
        (False, None),
        (True, "declared by the operator"),
    ]
    assert [life["time_s"] for life in done.result["lives"]] == pytest.approx([6, 2], abs=0.2)


def test_a_step_can_run_until_its_damage_is_done(trial):
    # Four times the amplitude at b = 4 does 8 hours' damage in 112.5 s.
    damage = {"b": 4, "until": "15 %", "distance": "100000 km"}
    step = {key: value for key, value in RANDOM.items() if key != "duration"}
    done = trial(step | {"grms": "8.105 g", "damage": damage})
    assert done.result["time_at_level_s"] == pytest.approx(0.15 * 112.5, rel=0.15)
    assert 15_000 <= done.result["distance_km"] < 16_500


def test_a_step_that_runs_out_of_time_before_its_damage_fails(trial):
    done = trial(DWELL | {"damage": {"mission": HEADLAMP, "until": "100 %"}})
    assert done.outcome.status == "failed"


def assert_nothing_lost_or_counted_twice(done, seconds):
    damage = done.result["damage"]
    assert done.outcome.status == "complete"
    assert done.result["time_at_level_s"] == done.result["lives"][0]["time_s"] == seconds
    assert len(done.at_level()) == seconds * RATE
    assert done.at_level().reshape(-1, RATE // 2).std(axis=1).min() > 1.7
    assert damage["fds"] == pytest.approx(fds_of(done.run, damage["frequency_hz"]), rel=0.02, abs=0)
    assert verify_run(done.outcome.path).passed


def test_a_pause_is_silent_and_costs_neither_time_nor_damage(trial):
    states = []

    def act(link, state, time_s):
        states.append(state)
        link.paused = time_s >= 2 and states.count("paused") < 3

    done = trial(RANDOM | DAMAGE, link=Operator(act))
    assert_nothing_lost_or_counted_twice(done, 6)
    log = [event for event in done.run.events if "state" in event]
    names = ["loop-check", "ramp-up", "full-level", "ramp-down"]
    assert [event["state"] for event in log] == [*names, "paused", *names, "stopped"]
    start, end = (round(event["record_s"] * RATE) for event in log[4:6])
    assert not done.run["drive"].array()[start:end].any()


def test_an_aborted_run_resumes_with_a_new_loop_check_and_new_noise(trial, resume):
    first = trial(
        RANDOM | DAMAGE, link=Operator(lambda link, _, time_s: time_s >= 3 and link.stop())
    )
    done = resume(first.outcome.path)
    assert_nothing_lost_or_counted_twice(done, 6)
    assert [event["state"] for event in done.events("shaker")].count("loop-check") == 2
    one, two = (record["drive"].array()[8 * RATE : 10 * RATE] for record in done.run.records)
    assert abs(np.corrcoef(one, two)[0, 1]) < 0.2


def test_a_killed_run_keeps_its_suspensions_and_resumes(sequence, resume, tmp_path):
    out, path = tmp_path / "run.h5", sequence(RANDOM | DAMAGE | {"duration": "15 s"})
    with subprocess.Popen([sys.executable, "-c", DOOMED, path, out], cwd=ROOT) as process:
        while process.poll() is None and not has_begun(out):
            time.sleep(0.1)
        process.kill()
    run = open_run(out)
    (life,) = run.records[0].summary["lives"]
    assert run.status == "interrupted"
    assert life["time_s"] == run["control"].samples / RATE - FULL_LEVEL_S
    assert_nothing_lost_or_counted_twice(resume(out), 15)


def has_begun(path):
    try:
        return any(record.summary.get("time_at_level_s") for record in open_run(path).records)
    except InputError:
        return False


def test_a_long_test_can_keep_spectra_and_snapshots_and_the_seconds_around_a_crack(trial):
    step = HARD | {"life_test": True, "snapshots": {"every": "10 s", "length": "2 s"}}
    done = trial(step, kind="demo-lamp")
    main, *snapshots = done.run.records
    periodic = [each for each in snapshots if each.summary["reason"] == "periodic"]
    (failure,) = [each for each in snapshots if each.summary["reason"] == "failure"]
    assert "control" not in main.channels
    assert [each.summary["start_s"] for each in periodic[:2]] == pytest.approx(
        [7.75, 17.75], abs=0.5
    )
    assert periodic[0]["control"].array().std() == pytest.approx(6.5, rel=0.06)
    assert np.sqrt(main.spectra["control psd"].array()[0].sum()) == pytest.approx(6.5, rel=0.04)
    before_s = crack_s(done, "A") + FULL_LEVEL_S - failure.summary["start_s"]
    assert 3 < before_s < failure["response-1"].samples / RATE - 2


def test_a_resumed_sweep_goes_on_from_its_frequency(trial, resume):
    first = trial(SWEEP | {"sweep_rate": "10 Hz/s"}, faults=["sensor-off@15.4s"])
    done = resume(first.outcome.path)
    halves = done.at_level().reshape(-1, RATE // 2)
    crossings = np.count_nonzero(np.diff(np.signbit(halves)), axis=1)  # in half a second: Hz
    assert done.outcome.status == "complete"
    assert crossings == pytest.approx(62.5 + 5 * np.arange(8), abs=1.5)


def test_a_run_that_is_cut_short_in_its_last_ramp_resumes_without_shaking(trial, resume):
    first = trial(RANDOM, faults=[f"nan@{FULL_LEVEL_S + 6.1}s"])
    done = resume(first.outcome.path)
    assert (first.outcome.status, done.outcome.status) == ("aborted", "complete")
    assert done.result["time_at_level_s"] == 6
    assert done.simulation[ShakerTwins].output().peak_v == 0
