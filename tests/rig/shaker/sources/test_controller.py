import tomllib
from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from analysis.vibration.psd import Psd
from drivers.shaker import Demand
from drivers.vibrationview import VibrationView
from rig.engine.launch import resume_run
from rig.engine.link import RunLink
from rig.errors import InputError
from rig.shaker.control.limits import Trip
from rig.shaker.sources.controller import demand_offset_db
from rig.shaker.twins import ShakerTwins
from rig.store.reader import open_run
from simulators.ni.sensors import Sensors
from simulators.shaker.random_test import RandomTest
from simulators.vibrationview import VibrationViewTwin
from tests.rig.shaker.sources.conftest import PausedAWhile
from tests.rig.shaker.steps.tamper import assert_all_is_recomputed, keys_that_differ, scaled

HEADLAMP_GRMS = 2.0262


@pytest.fixture
def random(shake, configs):
    def run(*faults, tables=None, lamp="lamp", link=None, **keys):
        step = {"do": "random", "profile": str(configs / "profiles/headlamp.toml")}
        step |= {"stored_profile": "headlamp.vrp", "duration": "6 s"} | keys
        return shake("vibrationview", step, *faults, lamp=lamp, link=link, **(tables or {}))

    return run


def at_level(record):
    ((start_s, end_s),) = record.summary["full_level_s"]
    return record["control"].array()[round(5120 * start_s) : round(5120 * end_s)]


def test_a_scaled_profile_is_run_recorded_and_stopped(random):
    test = random(scale_db=-3.0, duration="12 s")
    record, control = test.run.records[0], at_level(test.run.records[0])
    assert test.outcome.status == "complete"
    assert (len(control), list(record.channels)) == (12 * 5120, ["control"])
    assert control.std() == pytest.approx(HEADLAMP_GRMS * 10 ** (-3 / 20), rel=0.03)
    hz, psd = signal.welch(control, 5120, nperseg=512)
    assert psd[(hz >= 240) & (hz <= 270)].mean() == pytest.approx(0.006, rel=0.15)
    assert record["control"].array()[-100:].std() < 0.05
    assert test.drive.volts == 0
    assert_all_is_recomputed(test.outcome.path)
    assert "grms" in keys_that_differ(test.outcome.path, scaled("control", 1.001))


def test_a_lamp_that_cracks_ends_a_life_test(random):
    keys = {"responses": ["response-1"], "failure": {"resonance_drop": "10 %"}, "life_test": True}
    test = random(lamp="demo-lamp", grms="6.5 g", duration="60 s", **keys)
    (life,) = test.result["lives"]
    began = next(e["clock_s"] for e in test.run.events if e.get("state") == "full-level")
    assert life["failed"]
    assert life["time_s"] == pytest.approx(test.twins.truth()["L1"]["cracked_at_s"] - began, abs=3)


@pytest.mark.parametrize(
    ("faults", "keys", "why"),
    [
        (["controller-wrong-profile@0s"], {}, "differs in shape by +6.0 dB"),
        (["controller-fixed-level@0s"], {"scale_db": -3.0}, "level cannot be set"),
    ],
)
def test_a_wrong_demand_is_refused_before_anything_moves(random, faults, keys, why):
    test = random(*faults, **keys)
    assert why in test.outcome.reason
    assert (test.aborts, test.drive.peak_v) == (["demand"], 0)


@pytest.fixture
def stored_higher(configs):
    """The bench's tables, with the controller's file so many dB above the step's profile."""
    bench = tomllib.loads((configs / "benches/vibrationview.toml").read_text("utf-8"))
    points = bench["simulation"]["shaker"]["stored_profiles"]["headlamp.vrp"]

    def tables(db):
        stored = {"headlamp.vrp": [[hz, 10 ** (db / 10) * level] for hz, level in points]}
        return {"simulation": {"shaker": {"stored_profiles": stored}}}

    return tables


def test_a_stored_profile_at_another_level_is_refused(random, stored_higher):
    test = random(tables=stored_higher(2))
    assert ("+2.0 dB from" in test.outcome.reason, test.drive.peak_v) == (True, 0)


@pytest.mark.parametrize(("levels_db", "db", "ends_by_s"), [([-6.0], 7, 4.5), ([], 0.5, 6)])
def test_a_demand_that_shows_only_once_it_runs_is_checked_then(
    random, stored_higher, monkeypatch, levels_db, db, ends_by_s
):
    demand = VibrationView.demand
    monkeypatch.setattr(
        VibrationView, "demand", lambda c: demand(c) if c.status().running else None
    )
    # Half a second of silence, 2 s to start, the time at the level, and a second to stop.
    test = random(tables=stored_higher(db), levels_db=levels_db)
    assert test.aborts == ["demand"]
    assert test.drive.last_live_s < ends_by_s


def test_a_controller_that_never_shows_its_demand_is_stopped(random, monkeypatch):
    monkeypatch.setattr(VibrationView, "demand", lambda _: None)
    assert "shows no demand" in random().outcome.reason


def test_a_controller_whose_level_sticks_on_the_way_up_is_stopped(random):
    assert "no longer lets its level be set" in random("controller-fixed-level@1s").outcome.reason


def test_a_controller_that_runs_open_loop_is_stopped(random, monkeypatch):
    status = VibrationView.status
    monkeypatch.setattr(VibrationView, "status", lambda c: replace(status(c), open_loop=True))
    assert "running open loop" in random().outcome.reason


@pytest.mark.parametrize(("factor", "why"), [(4, "past full level on the way up"), (0.6, "stays")])
def test_a_controller_and_a_daq_that_disagree_never_count_time(random, monkeypatch, factor, why):
    sample = Sensors.sample
    monkeypatch.setattr(Sensors, "sample", lambda *given: factor * sample(*given))
    monkeypatch.setattr("rig.shaker.sources.controller._LONGEST_WAIT_S", 6)
    test = random()
    assert why in test.outcome.reason
    assert test.run.records[0].summary["time_at_level_s"] == 0


def test_a_controller_whose_level_is_fixed_runs_its_own_schedule(random):
    test = random("controller-fixed-level@0s", duration="2 s")
    assert test.outcome.status == "complete"
    assert at_level(test.run.records[0]).std() == pytest.approx(HEADLAMP_GRMS, rel=0.06)


@pytest.mark.parametrize(
    ("fault", "kinds"),
    [
        ("sensor-off", {"open-loop"}),
        ("overload", {"overload"}),
        ("stall", {"timeout"}),
        ("amplifier-off", {"open-loop", "controller"}),
        ("gain-jump", {"level", "controller"}),
        ("controller-abort", {"controller"}),
    ],
)
def test_a_fault_stops_the_controller_within_a_second(random, fault, kinds):
    test = random(f"{fault}@6.03s")
    assert test.outcome.safe
    assert test.aborts[0] in kinds
    assert test.drive.volts == 0
    assert 6.03 < test.drive.last_live_s < 7.03


def test_a_sensor_that_is_off_from_the_start_never_sees_full_level(random):
    test = random("sensor-off@0s")
    assert test.aborts == ["open-loop"]
    assert test.run.records[0].summary["time_at_level_s"] == 0


@pytest.mark.parametrize("fault", ["controller-unplugged", "controller-stuck"])
def test_a_controller_that_cannot_be_stopped_is_reported_loudly(random, fault):
    test = random(f"{fault}@6s", duration="2 s")
    assert (test.outcome.status, test.outcome.safe) == ("aborted", False)
    assert "STOP NOT CONFIRMED" in test.outcome.reason


def test_a_pause_stops_the_controller_and_does_not_count(random):
    test = random(link=PausedAWhile(), duration="3 s")
    record = test.run.records[0]
    first, second = record.summary["full_level_s"]
    assert (first[1] - first[0], second[1] - second[0]) == pytest.approx((2, 1))
    assert record["control"].array()[round(5120 * (first[1] + 0.7)) :][:640].std() < 0.01


def test_a_resumed_run_does_only_the_time_that_is_left(random):
    test = random("nan@7s", duration="3 s")
    done_s = test.run.records[0].summary["time_at_level_s"]
    result = resume_run(test.outcome.path, RunLink(), speed=None).results["shake"]
    ((start_s, end_s),) = open_run(test.outcome.path).records[-1].summary["full_level_s"]
    assert 0 < done_s < 3
    assert (result["time_at_level_s"], done_s + end_s - start_s) == pytest.approx((3, 3))


def test_an_api_key_that_is_used_and_echoed_reaches_no_file(random, rig, monkeypatch, tmp_path):
    key, start = "not-a-real-key-7f3a", ShakerTwins.start
    build, stop = VibrationViewTwin.__init__, RandomTest.stop

    def with_the_benchs_key(shaker, servers):
        changes = start(shaker, servers)
        del changes["controller"]["api_key_variable"]
        return changes

    monkeypatch.setenv("VIBRATIONVIEW_API_KEY", key)
    monkeypatch.setattr(ShakerTwins, "start", with_the_benchs_key)
    monkeypatch.setattr(VibrationViewTwin, "__init__", lambda *given: build(*given, key=key))
    monkeypatch.setattr(RandomTest, "stop", lambda test, _, **how: stop(test, f"by {key}", **how))
    test = random("controller-abort@1s")
    assert "by (key)" in test.outcome.reason
    rig("report", test.outcome.path, "--out", tmp_path / "report.html")
    for text in (test.outcome.path.read_bytes(), (tmp_path / "report.html").read_bytes()):
        assert b"by (key)" in text
        assert key.encode() not in text


def test_what_a_controller_cannot_do_is_refused_by_the_check(random, shake, configs):
    with pytest.raises(InputError, match="stored_profile"):
        random(stored_profile="")
    with pytest.raises(InputError, match="cannot notch"):
        random(notch={"response-1": str(configs / "profiles/headlamp.toml")})
    with pytest.raises(InputError, match="cannot do a sweep"):
        shake(
            "vibrationview", {"do": "sweep", "start": "10 Hz", "end": "20 Hz", "amplitude": "1 g"}
        )


class TestDemandOffset:
    profile = Psd.from_breakpoints([(20, 0.01), (500, 0.01)])
    hz = np.arange(0.0, 1000, 2.5)
    flat = 0.01 * ((hz >= 20) & (hz <= 500))

    def test_it_converts_the_controllers_unit(self):
        demand = Demand(self.hz, 2 * self.flat * 9.80665**2, "(m/s²)²/Hz")
        assert demand_offset_db(demand, self.profile) == pytest.approx(3.0103, abs=1e-4)

    @pytest.mark.parametrize(
        ("demand", "why"),
        [
            (Demand(hz, flat, "G"), "no PSD"),
            (Demand(hz[:100], flat[:100], "G²/Hz"), "do not cover"),
            (Demand(hz, flat + 0.001 * (hz > 600), "G²/Hz"), "goes past"),
            (Demand(hz, flat * (hz < 400), "G²/Hz"), "at 400 Hz"),
        ],
    )
    def test_it_refuses_another_shape(self, demand, why):
        with pytest.raises(Trip, match=why):
            demand_offset_db(demand, self.profile)
