import numpy as np
import pytest
from scipy import signal

from rig.config.profile import load_profile
from rig.engine.verify import verify_run
from rig.store.reader import open_run
from tests.rig.shaker.control.table import error_db
from tests.rig.shaker.steps.trial import DWELL, HEADLAMP, RANDOM, RATE, SWEEP


def test_the_headlamp_sequence_holds_its_profile(rig_json, configs, tmp_path):
    sequence, out = configs / "sequences" / "headlamp-random.toml", tmp_path / "run.h5"
    result = rig_json("run", sequence, "--out", out, "--simulate", "--speed", "max")["results"]
    (record,) = open_run(out).records
    ((start, end),) = record.summary["full_level_s"]
    control = record["control"].array()[round((end - 120) * RATE) : round(end * RATE)]
    error = np.abs(error_db(control, load_profile(HEADLAMP)[0].psd))
    assert end - start == result["random"]["time_at_level_s"] == 180
    assert np.mean(error <= 1.5) >= 0.99
    assert error.max() <= 3
    assert control.std() == pytest.approx(2.0262, rel=0.02)
    assert result["random"]["grms"] == pytest.approx(2.0262, rel=0.02)
    assert (result["random"]["passed"], result["random"]["lines_out_count"]) == (True, 0)
    assert result["random"]["distance_km"] == pytest.approx(100_000 * 180 / 28_800, rel=0.25)
    assert record["drive"].samples == record["control"].samples
    assert verify_run(out).passed


def test_a_search_and_the_dwell_after_it_agree_with_the_twin(trial):
    dwell = {key: value for key, value in DWELL.items() if key != "frequency"}
    done = trial(SWEEP | {"do": "search"}, dwell | {"from": "search", "track": True})
    truth, (search, dwelt) = done.simulation.truth()["A"], done.outcome.results.values()
    for result in search, dwelt:
        assert result["resonance_hz"] == pytest.approx(truth["resonance_hz"], rel=0.002)
        assert result["q"] == pytest.approx(truth["q"], rel=0.03)
    record = done.run.records[0]
    ((start, end),) = record.summary["full_level_s"]
    envelope = np.abs(signal.hilbert(record["control"].array()))
    assert np.abs(envelope[round(start * RATE) : round(end * RATE)] - 1).max() < 0.05
    assert "lives" not in record.summary
    assert verify_run(done.outcome.path).passed


def test_a_recording_is_replayed_at_the_wanted_rms(trial, tmp_path):
    def road(time_s):
        tones = sum(np.sin(2 * np.pi * hz * time_s + hz) for hz in (17, 43, 79, 131))
        return tones * (1.5 + np.sin(2 * np.pi * time_s / 4))

    np.save(tmp_path / "road.npy", 9.80665 + road(np.arange(4000) / 1000))
    step = {key: value for key, value in RANDOM.items() if key not in ("profile", "duration")}
    step |= {"do": "replay", "file": "road.npy", "rate": "1 kHz", "unit": "m/s^2"}
    done = trial(step | {"grms": "3.5 g", "repeats": 3})
    wanted = road(np.arange(12 * RATE) / RATE)
    error = (done.at_level() - 3.5 * wanted / wanted.std()).std() / 3.5
    assert error < 0.02
    assert done.result["error_percent"] == pytest.approx(100 * error, rel=0.01)
    assert verify_run(done.outcome.path).passed


def test_a_spec_from_the_same_run_drives_the_shaker(trial):
    record = {"do": "record", "channels": ["z"], "duration": "10 s"}
    settings = {"repeats": 100, "duration": "1 h", "b": 4, "fmin": 10, "fmax": 500}
    spec = {"do": "analyse", "name": "spec", "study": "spec", "settings": settings}
    shake = RANDOM | {"profile": {"from": "spec"}, "scale_db": 6.0, "damage": {}}
    done = trial(record, spec, shake)
    grms = done.outcome.results["spec"]["channels"][0]["breakpoints_grms"]
    assert done.at_level().std() == pytest.approx(grms * 10**0.3, rel=0.04)
    assert done.result["mission_share"] == pytest.approx(10**1.2 * 6.5 / 3600, rel=0.3)
    assert done.result.passed is None  # too short to judge its lines
    assert "Too short" in done.result.warnings[0]
