import numpy as np
import pytest
from scipy import signal

from drivers.scpi import ScpiLink
from rig.errors import InputError
from simulators.keysight_33500 import GeneratorTwin
from simulators.ni.sensors import Sensors
from tests.rig.shaker.sources.conftest import PausedAWhile
from tests.rig.shaker.steps.tamper import assert_all_is_recomputed, keys_that_differ, scaled
from tests.rig.shaker.steps.trial import Operator

DWELL = {"do": "dwell", "frequency": "120 Hz", "amplitude": "2 g", "duration": "6 s"}


def envelope_at_level(record, hz):
    """Averaged over a cycle or more, because each step of the voltage makes a small click."""
    ((start_s, end_s),) = record.summary["full_level_s"]
    envelope = np.abs(signal.hilbert(record["control"].array()))
    span = max(round(5120 / hz), 80)
    return np.convolve(
        envelope[round(5120 * start_s) : round(5120 * end_s)], np.ones(span) / span, "valid"
    )


@pytest.mark.parametrize(
    ("start", "end"), [("77 Hz", "84 Hz"), ("670 Hz", "610 Hz"), ("6 Hz", "6.3 Hz")]
)
def test_a_sweep_holds_its_level_within_5_percent(shake, start, end):
    test = shake("generator", {"do": "sweep", "start": start, "end": end, "amplitude": "0.5 g"})
    assert test.outcome.status == "complete"
    assert (
        np.abs(envelope_at_level(test.run.records[0], float(start.split()[0])) / 0.5 - 1).max()
        < 0.05
    )
    assert test.drive.volts == 0
    assert abs(test.result["worst_error_percent"]) < 5
    assert_all_is_recomputed(test.outcome.path)
    assert "worst_error_percent" in keys_that_differ(test.outcome.path, scaled("control", 1.001))


def test_the_settings_that_are_stored_are_those_that_played(shake):
    test = shake("generator", DWELL | {"duration": "1 s"})
    record, (times, volts) = test.run.records[0], test.drive.samples()
    stored = record["drive-peak"].array()
    played = [
        np.abs(volts[(times >= n / 8) & (times < n / 8 + 0.06)]).max(initial=0)
        for n in range(len(stored))
    ]
    assert stored == pytest.approx(played, rel=0.01, abs=1e-6)
    assert set(record["drive-frequency"].array()) == {0, 120}
    assert "drive" not in record.channels


@pytest.mark.parametrize(
    ("fault", "kind"),
    [
        ("sensor-off", "open-loop"),
        ("generator-output-off", "open-loop"),
        ("gain-jump", "level"),
        ("link-dead", "link"),
    ],
)
def test_a_fault_switches_the_output_off_and_the_drive_does_not_chase(shake, fault, kind):
    onset_s = 5.6  # in the middle of a fit
    test = shake("generator", DWELL, f"{fault}@{onset_s}s")
    times, volts = test.drive.samples()
    assert (test.aborts, test.outcome.safe, test.drive.volts) == ([kind], True, 0)
    assert onset_s - 0.01 < test.drive.last_live_s < onset_s + 1
    assert test.drive.peak_v < 1.02 * np.abs(volts[times < onset_s]).max()


def fading(monkeypatch, db_at):
    sample = Sensors.sample
    monkeypatch.setattr(
        Sensors, "sample", lambda s, motion: sample(s, motion) * 10 ** (db_at(motion.times_s) / 20)
    )


def test_a_sensor_that_fades_is_caught_where_a_sweep_has_been_before(shake, monkeypatch):
    fading(monkeypatch, lambda time_s: -3 * np.maximum(time_s - 6.5, 0))
    sweep = {"do": "sweep", "start": "200 Hz", "end": "203 Hz", "sweep_rate": "3 Hz/s"}
    test = shake("generator", sweep | {"amplitude": "1 g", "passes": 8})
    assert test.aborts == ["open-loop"]
    assert 1.5 < test.drive.peak_v * abs(test.twins.table.response(200.0)) < 2.1


def test_a_sensor_that_works_loose_in_a_pause_is_not_taken_as_the_new_plant(shake, monkeypatch):
    paused = []

    def act(link, state, time_s):
        paused.extend([state] * (state == "paused"))
        link.paused = time_s > 0 and not paused

    fading(monkeypatch, lambda _: -14 * len(paused))
    test = shake("generator", DWELL, link=Operator(act))
    assert test.aborts == ["open-loop"]
    assert test.drive.peak_v * abs(test.twins.table.response(120.0)) < 2.1


def test_a_sensor_that_is_off_fails_the_loop_check_far_under_the_level(shake):
    test = shake("generator", DWELL, "sensor-off@0s")
    assert "loop check" in test.outcome.reason
    assert test.drive.peak_v * abs(test.twins.table.response(120.0)) < 1.0


def test_a_test_weaker_than_the_least_voltage_gives_is_not_run(shake):
    test = shake("generator", DWELL | {"amplitude": "0.004 g"})  # 1 mV gives 0.008 g
    assert "The loop check alone gives" in test.outcome.reason
    assert test.drive.peak_v <= 0.001


def test_a_level_past_the_drive_limit_is_never_tried(shake):
    test = shake("generator", DWELL, simulation={"shaker": {"gain": "0.2 g/V"}})
    assert test.aborts == ["drive-limit"]
    assert test.drive.peak_v < 6


@pytest.mark.parametrize("fault", ["generator-stuck", "generator-unplugged"])
def test_an_output_that_cannot_be_switched_off_is_reported_loudly(shake, fault, monkeypatch):
    ask = ScpiLink.ask

    def patient_until_unplugged(link, *arguments):
        """Or a busy machine could time out before the fault."""
        if link._resource:
            unplugged = shake.twins[-1].table.faults.active("generator-unplugged")
            link._resource.timeout = 20 if unplugged else 60_000
        return ask(link, *arguments)

    monkeypatch.setattr(ScpiLink, "ask", patient_until_unplugged)
    test = shake("generator", DWELL | {"duration": "2 s"}, f"{fault}@5s")
    assert (test.outcome.status, test.outcome.safe) == ("aborted", False)
    assert "STOP NOT CONFIRMED" in test.outcome.reason


def test_a_pause_is_followed_by_a_new_loop_check(shake):
    test = shake("generator", DWELL | {"duration": "3 s"}, link=PausedAWhile())
    states = [event["state"] for event in test.run.events if "state" in event]
    once = ["loop-check", "ramp-up", "full-level", "ramp-down"]
    assert states == [*once, "paused", *once]
    assert test.result["time_at_level_s"] == pytest.approx(3)


def test_a_pause_in_the_silence_before_the_start_starts_nothing(shake):
    def act(link, state, time_s):
        link.paused = True
        if state == "paused":
            link.stop()

    assert shake("generator", DWELL, link=Operator(act)).drive.peak_v == 0


def test_an_output_that_a_killed_run_left_on_is_not_taken_for_noise(shake, monkeypatch):
    build = GeneratorTwin.__init__

    def left_on(twin, *arguments):
        build(twin, *arguments)
        twin.answer("OUTP1 1")

    monkeypatch.setattr(GeneratorTwin, "__init__", left_on)
    assert shake("generator", DWELL | {"duration": "1 s"}).outcome.status == "complete"


def test_a_random_test_is_refused_by_the_check(shake, configs):
    with pytest.raises(InputError, match="generator cannot do a random test"):
        shake("generator", {"do": "random", "profile": str(configs / "profiles/headlamp.toml")})
