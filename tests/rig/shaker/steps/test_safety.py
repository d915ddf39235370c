import numpy as np
import pytest

from rig.shaker.modes.random.loop import RandomLoop
from rig.shaker.progress import StepProgress
from rig.shaker.twins import ShakerTwins
from rig.store.reader import open_run
from tests.rig.shaker.steps.trial import DWELL, FULL_LEVEL_S, RANDOM, RATE, SWEEP, Operator

FAULTS = {
    "sensor-off": "open-loop",
    "amplifier-off": "open-loop",
    "overload": "overload",
    "nan": "nan",
    "gain-jump": "level",
    "notch": "level",
    "rattle": "lines",
    "overrun": "overrun",
    "underflow": "underflow",
    "stall": "timeout",
    "disk-full": "disk",
}


def assert_ramped_to_zero(simulation, fault_s):
    output = simulation[ShakerTwins].output()
    times, volts = output.samples()
    before, after = volts[(times < fault_s) & (times > fault_s - 1)], volts[times >= fault_s]
    last = volts[: np.flatnonzero(volts)[-1]][-20:]
    assert output.volts == 0
    assert output.last_live_s < fault_s + 1
    assert np.abs(last).max() < 0.03 * np.abs(volts).max()  # it faded, and was not cut
    return before, after


@pytest.mark.parametrize(("fault", "kind"), FAULTS.items())
def test_each_fault_brings_the_drive_to_zero_within_a_second(
    rig_json, sequence, twins, tmp_path, fault, kind
):
    out, fault_s = tmp_path / "run.h5", 9.61
    flags = "--simulate", "--speed", "max", "--fault", f"{fault}@{fault_s}s"
    assert rig_json("run", sequence(RANDOM), "--out", out, *flags, status=3)["status"] == "aborted"
    before, after = assert_ramped_to_zero(twins[-1], fault_s)
    assert after[: RATE // 4].std() < 1.25 * before.std() or fault in ("underflow", "stall")
    run = open_run(out)
    assert [event["kind"] for event in run.events if event["level"] == "abort"] == [kind]
    (life,) = run.records[0].summary["lives"]
    assert not life["failed"]
    assert life["time_s"] == pytest.approx(fault_s - FULL_LEVEL_S, abs=0.5)
    if fault not in ("underflow", "stall"):  # there, the queue stops before any ramp is sent
        drive = run["drive"].array()
        assert drive[-1] == 0
        assert np.flatnonzero(drive)[-1] / RATE < fault_s + 1


def test_a_dead_link_is_said_loudly(rig, sequence, tmp_path):
    flags = "--simulate", "--speed", "max", "--fault", "link-dead@9s"
    outcome = rig("run", sequence(RANDOM), "--out", tmp_path / "run.h5", *flags)
    assert outcome.exit_code == 3
    assert "STOP NOT CONFIRMED" in outcome.output


@pytest.mark.parametrize(
    ("step", "fault_s"), [(RANDOM, 2.1), (RANDOM, 7.1), (DWELL, 9.1), (SWEEP, 8.1), (SWEEP, 15.1)]
)
def test_a_lost_sensor_aborts_the_loop_check_the_ramp_and_a_sine(trial, step, fault_s):
    done = trial(step, faults=[f"sensor-off@{fault_s}s"])
    assert done.events("open-loop")[-1]["level"] == "abort"
    assert_ramped_to_zero(done.simulation, fault_s)


def test_with_no_sensor_the_drive_never_leaves_the_loop_check(trial):
    done = trial(RANDOM, faults=["sensor-off@0s"])
    assert done.outcome.status == "aborted"
    assert done.simulation[ShakerTwins].output().peak_v < 0.1


@pytest.mark.parametrize("state", ["loop check", "ramp up", "full level", "ramp down", "paused"])
def test_the_operator_can_abort_from_every_state(trial, twins, state):
    turns, stopped_s = [], []

    def act(link, now, time_s):
        link.paused |= state == "paused" and time_s > 0.5
        turns.append(now)
        if turns.count(state) == (1 if state == "ramp down" else 4) and not stopped_s:
            stopped_s.append(twins[-1][ShakerTwins].table.clock.now())
            link.stop()

    done = trial(RANDOM | {"duration": "3 s"}, link=Operator(act))
    assert (done.outcome.status, done.outcome.safe) == ("aborted", True)
    assert_ramped_to_zero(done.simulation, stopped_s[0])
    assert done.run["drive"].samples == done.run["control"].samples


@pytest.mark.parametrize("target", [(RandomLoop, "observe"), (StepProgress, "live")])
def test_a_bug_in_the_loop_or_the_screen_still_ends_in_a_ramp(trial, twins, monkeypatch, target):
    original = getattr(*target)

    def breaking(*args):
        return original(*args) if twins[-1][ShakerTwins].table.clock.now() < 9 else 1 / 0

    monkeypatch.setattr(*target, breaking)
    done = trial(RANDOM, link=Operator(lambda *_: None, watched=True))
    assert done.events("bug")
    assert_ramped_to_zero(done.simulation, 9.0)


def test_a_drive_limit_that_is_too_low_stops_the_test_after_its_loop_check(
    trial, configs, tmp_path
):
    text = (configs / "benches" / "simulated.toml").read_text("utf-8")
    (bench := tmp_path / "bench.toml").write_text(text.replace('"8 V"', '"0.5 V"'), "utf-8")
    done = trial(RANDOM, bench=bench)
    assert done.events("drive-limit")[-1]["level"] == "abort"
    assert done.simulation[ShakerTwins].output().peak_v < 0.02


def test_an_amplifier_that_is_turned_far_up_ends_the_loop_check(trial, configs, tmp_path):
    text = (configs / "benches" / "simulated.toml").read_text("utf-8")
    (bench := tmp_path / "bench.toml").write_text(
        text + '[simulation.shaker]\ngain = "400 g/V"\n', "utf-8"
    )
    done = trial(DWELL, bench=bench)
    assert "The loop check alone gives" in done.outcome.reason
    assert done.simulation[ShakerTwins].output().last_live_s < 1.6


def test_a_circuit_that_is_open_from_the_start_is_no_failure_of_the_specimen(trial):
    done = trial(RANDOM | {"failure": {"max_resistance": "1 ohm"}, "life_test": True})
    assert done.events("open-circuit")[-1]["level"] == "abort"
    assert not done.run.records[0].summary["lives"][0]["failed"]


def test_a_meter_that_fails_aborts_the_test_that_depends_on_it(trial):
    done = trial(RANDOM | {"failure": {"max_resistance": "10 ohm"}}, faults=["meter-garbled@9s"])
    assert done.outcome.status == "aborted"
    assert_ramped_to_zero(done.simulation, 9.5)
