import numpy as np
import pytest

from rig.engine.verify import verify_run
from rig.result import plain
from tests.rig.shaker.steps.tamper import (
    assert_all_is_recomputed,
    edited,
    keys_that_differ,
    scaled,
    summarised,
)
from tests.rig.shaker.steps.trial import DWELL, HEADLAMP, RANDOM, RATE, SWEEP, Operator

SHORT = {"duration": "3 s"}
REPLAY = {key: value for key, value in RANDOM.items() if key != "profile"} | SHORT
REPLAY |= {"do": "replay", "from": "road", "band": ["10 Hz", "500 Hz"]}
ROAD = {"do": "record", "name": "road", "channels": ["z"], "duration": "2 s"}


@pytest.fixture
def watched(trial):
    """Runs a step for a watcher, who must get this figure as data. Returns the run's path."""

    def run(step, title):
        views = []
        done = trial(step, link=Operator(lambda link, *_: views.append(link.live), watched=True))
        assert done.outcome.status == "complete"
        assert title in [figure["title"] for figure in plain(views[-1].figures)]
        assert views[-1].specimens == {"A": "intact"}
        return done.outcome.path

    return run


def detuned(record):
    """The specimen rings 2 % faster."""
    samples = record["response-1"][...]
    places = np.arange(len(samples))
    record["response-1"][...] = np.interp(1.02 * places, places, samples)


def test_a_notched_random_test_follows_from_its_samples(watched):
    keys = {"notch": {"response-1": HEADLAMP}, "damage": {"distance": "100 km"}}
    path = watched(RANDOM | SHORT | keys | {"control": ["control", "control-2"]}, "Control PSD")
    assert_all_is_recomputed(path)
    assert keys_that_differ(path, scaled("control", 1.001)) >= {
        *("grms", "worst_line_db", "notched_grms", "mission_share", "distance_km", "damage.fds[1]")
    }
    assert keys_that_differ(path, scaled("drive", 1.001)) == {"drive_peak_v"}
    assert keys_that_differ(path, scaled("response-1", 2)) >= {"notched_grms", "lines_out_count"}


def test_a_search_follows_from_its_samples(watched):
    path = watched(SWEEP | {"do": "search", "sweep_rate": "8 oct/min"}, "Transmissibility")
    assert_all_is_recomputed(path)
    assert keys_that_differ(path, scaled("control", 1.2)) >= {
        *("worst_error_percent", "out_of_tolerance_percent", "within_tolerance", "passed"),
        "resonances[1].transmissibility",
    }
    assert keys_that_differ(path, detuned) >= {"resonance_hz", "q"}


def test_a_tracked_dwell_follows_from_its_samples_and_frequencies(watched):
    path = watched(DWELL | SHORT | {"track": True}, "Resonance against time")
    assert_all_is_recomputed(path)
    assert keys_that_differ(path, scaled("response-1", 1.01)) >= {"q"}
    assert keys_that_differ(path, scaled("drive-frequency", 1.001)) >= {
        *("resonance_hz", "worst_error_percent", "lives[1].first_resonance_hz")
    }


def test_each_round_of_a_repeat_replays_its_own_recording_and_verifies(trial):
    done = trial({"do": "repeat", "specimens": 2, "steps": [ROAD, REPLAY]}, lamps="")
    first, second = (done.outcome.results[f"replay (S{n})"]["demand_grms"] for n in (1, 2))
    assert first != second
    assert_all_is_recomputed(done.outcome.path)
    assert keys_that_differ(done.outcome.path, scaled("control", 1.001)) == {
        "grms",
        "error_percent",
    }


def test_a_recording_follows_from_its_samples(trial):
    path = trial(ROAD).outcome.path
    assert_all_is_recomputed(path)
    assert keys_that_differ(path, scaled("z", 1.001)) == {"channels[1].rms", "channels[1].peak"}
    shortened = keys_that_differ(path, lambda record: record["z"].resize((RATE,)))
    assert "duration_s" in shortened


@pytest.mark.parametrize("keys", [{}, {"snapshots": {"every": "10 s", "length": "1 s"}}])
def test_the_lives_of_an_aborted_run_are_recomputed_though_it_has_no_result(trial, keys):
    def act(link, state, time_s):
        link.commands.extend(["fail B"] if time_s >= 1 else [])
        if time_s >= 2:
            link.stop()

    def lengthen(summary):
        summary["lives"][1]["time_s"] += 0.125

    done = trial(DWELL | {"life_test": True} | keys, lamps="AB", link=Operator(act))
    assert verify_run(done.outcome.path).passed
    forged = verify_run(edited(done.outcome.path, summarised(lengthen), record=0))
    assert any("lives[2].time_s was" in each for each in forged["differences"])


def test_with_snapshots_the_accuracy_follows_from_the_spectra_and_the_rest_is_named(trial):
    turns = []

    def act(link, state, time_s):
        turns.append(state)
        link.paused = time_s >= 4 and "paused" not in turns

    keys = {
        "duration": "12 s",
        "resolution": "2 Hz",
        "snapshots": {"every": "10 s", "length": "1 s"},
    }
    path = trial(RANDOM | keys, link=Operator(act)).outcome.path
    verified = verify_run(path)
    assert verified.passed
    assert "lives.last_resonance_hz, drive_peak_v." in verified["unchecked"][0]
    assert "grms" not in verified["unchecked"][0]
    assert keys_that_differ(path, scaled("control psd", 1.001), record=0) == {
        "grms",
        "worst_line_db",
    }
