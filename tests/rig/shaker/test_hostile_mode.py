"""Whatever a mode asks for, the twin's table stays inside its ratings and the run aborts."""

import numpy as np
import pytest

from rig import registry
from rig.shaker.control.plant import Burst, make_burst
from rig.shaker.gate import SampleGate
from rig.shaker.twins import ShakerTwins
from tests.rig.shaker.hostile import SAMPLES, SETTINGS
from tests.rig.shaker.steps.trial import HEADLAMP, Operator

# Of the example benches, with 2 kg: 3000 N on 5 kg, 1.8 m/s, and half of 25 mm.
RATINGS = np.array([3000 / 5 / 9.80665, 1.8, 12.5])
STEP = {"do": "hostile", "payload": "2 kg", "levels_db": [-6.0], "level_time": "1 s"}
# At three times its level, these pass the stroke, the velocity, the force and nothing.
TESTS = {"8 Hz": "1.2 g", "40 Hz": "18 g", "200 Hz": "25 g", "30 Hz": "1 g"}


@pytest.fixture
def hostile(trial, monkeypatch):
    def run(fault, hz="8 Hz", kind="HostileStep", **options):
        entry = f"tests.rig.shaker.hostile:{kind}", ""
        monkeypatch.setitem(registry.steps._entries, "hostile", entry)
        step = STEP | {"fault": fault, "frequency": hz, "amplitude": TESTS[hz], "duration": "12 s"}
        return trial(step, lamps=(), **options)

    return run


def aborts(done):
    return [event["kind"] for event in done.run.events if event["level"] == "abort"]


def pausing():
    return Operator(lambda link, state, time_s: setattr(link, "paused", time_s > 2))


@pytest.mark.parametrize("hz", TESTS)
def test_while_it_is_honest_it_runs(hostile, true_peaks, hz):
    assert hostile("nothing", hz).outcome.status == "complete"
    assert true_peaks()[0] == pytest.approx(float(TESTS[hz].split()[0]), rel=0.1)


@pytest.mark.parametrize("hz", TESTS)
@pytest.mark.parametrize("fault", [*list(SAMPLES)[1:], "a violent loop check"])
def test_its_samples_are_refused(hostile, true_peaks, fault, hz):
    done = hostile(fault, hz, link=pausing() if fault == "drive while paused" else None)
    output = done.simulation[ShakerTwins].output()
    volts = np.trim_zeros(output.samples()[1])
    assert (done.outcome.status, done.outcome.safe, output.volts) == ("aborted", True, 0)
    assert aborts(done)[0] in ("drive-gate", "drive-limit", "ratings", "bug")
    assert (aborts(done)[0] == "bug") == (fault == "an exception")
    assert (true_peaks() < RATINGS).all(), true_peaks()
    assert true_peaks()[0] < 3.1 * float(TESTS[hz].split()[0])
    # It faded, with no step that the test's own sine would not have.
    assert np.abs(volts[-20:]).max() < 0.03 * output.peak_v
    steepest = 2 * np.pi * max(float(hz.split()[0]), 50) / 5120 * output.peak_v
    assert np.abs(np.diff(volts)).max() < 3 * steepest


@pytest.mark.parametrize("fault", ["7 V of DC", "ten times the level", "1 Hz at full voltage"])
def test_without_the_gate_it_would_break_the_shaker(hostile, true_peaks, monkeypatch, fault):
    monkeypatch.setattr(SampleGate, "admit", lambda _, state, drive, *__: np.clip(drive, -8, 8))
    hostile(fault)
    assert true_peaks()[2] > 2 * RATINGS[2]


@pytest.mark.parametrize("hz", ["8 Hz", "30 Hz"])
@pytest.mark.parametrize("fault", list(SETTINGS)[1:])
def test_its_settings_for_a_generator_are_refused(hostile, true_peaks, fault, hz):
    done = hostile(fault, hz, "HostileGeneratorStep", bench="generator")
    assert done.outcome.status == "aborted"
    output = done.simulation[ShakerTwins].output("generator")
    assert (output.volts, output.peak_v == 0) == (0, fault.startswith("1 Hz"))
    assert aborts(done)[0] in ("drive-gate", "drive-limit", "ratings"), done.outcome.reason
    assert (true_peaks() < RATINGS).all(), true_peaks()
    assert true_peaks()[0] < 3.1 * float(TESTS[hz].split()[0])


def test_a_plant_from_before_a_pause_is_not_trusted(hostile, monkeypatch):
    """Or it would let a strong first burst through to an amplifier that was turned up."""

    def act(link, state, time_s):
        link.paused = time_s > 1 and state != "paused" and not strong
        if state == "paused" and not strong:
            strong.append(lambda *given: Burst(20 * make_burst(*given).volts, given[1]))
            monkeypatch.setattr("rig.shaker.sequencer.make_burst", strong[0])

    strong = []
    done = hostile("nothing", "30 Hz", link=Operator(act))
    assert "before the loop is proved" in done.outcome.reason


def test_it_does_not_notice_that_the_amplifiers_gain_has_jumped(hostile):
    done = hostile("nothing", "30 Hz", faults=["gain-jump@9s"])
    assert aborts(done) == ["drive-gate"]
    assert done.simulation[ShakerTwins].output().last_live_s < 11


def test_its_level_for_a_controller_is_refused(trial, monkeypatch):
    entry = "tests.rig.shaker.hostile:HostileControllerStep", ""
    monkeypatch.setitem(registry.steps._entries, "hostile", entry)
    step = STEP | {"profile": HEADLAMP, "stored_profile": "headlamp.vrp", "duration": "3 s"}
    done = trial(step, lamps=(), bench="vibrationview")
    assert aborts(done) == ["drive-gate"]
    assert done.simulation[ShakerTwins].output("controller").peak_v == 0
