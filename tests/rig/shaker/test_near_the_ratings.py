"""The gate lets an honest test use nearly all of a rating, and stops one that would pass it."""

import numpy as np
import pytest
import tomli_w
from scipy import signal

from tests.rig.shaker.steps.trial import Operator

QUICK = {"payload": "2 kg", "levels_db": [-6.0], "level_time": "1 s"}
DWELL = QUICK | {"do": "dwell", "duration": "4 s"}
SWEEP = QUICK | {"do": "sweep", "sweep_rate": "4 oct/min"}
RATINGS = np.array([3000 / 5 / 9.80665, 1.8, 12.5])  # g with 2 kg, m/s, mm


def pause_once():
    seen = []

    def act(link, state, time_s):
        seen.append(state)
        link.paused = time_s > 1 and "paused" not in seen

    return Operator(act)


@pytest.fixture
def strong(configs, tmp_path):
    """The example bench with an amplifier that can reach every rating."""
    text = (configs / "benches" / "simulated.toml").read_text("utf-8")
    (bench := tmp_path / "bench.toml").write_text(
        text + '[simulation.shaker]\ngain = "16 g/V"\n', "utf-8"
    )
    return bench


@pytest.mark.parametrize(
    ("step", "rating"),
    [
        (DWELL | {"frequency": "5 Hz", "amplitude": "1.195 g"}, 2),
        (DWELL | {"frequency": "13 Hz", "amplitude": "8.07 g"}, 2),
        (DWELL | {"frequency": "30 Hz", "amplitude": "32.9 g"}, 1),
        (DWELL | {"frequency": "200 Hz", "amplitude": "58.1 g"}, 0),
        (SWEEP | {"start": "5 Hz", "end": "15 Hz", "amplitude": "6 g", "displacement": "23 mm"}, 2),
    ],
)
def test_a_sine_near_a_rating_runs_and_pauses(trial, true_peaks, strong, step, rating):
    done = trial(step, lamps=(), bench=strong, link=pause_once())
    assert done.outcome.status == "complete", done.outcome.reason
    assert 0.9 < (true_peaks() / RATINGS)[rating] < 1


@pytest.mark.parametrize(("share", "status"), [(0.55, "complete"), (0.99, "aborted")])
def test_a_random_test_ends_before_a_peak_passes_the_stroke(
    trial, true_peaks, strong, tmp_path, share, status
):
    # Flat from 6 Hz, and driven from 5.25: its mean square is G·g² / (3·(2π)⁴·f³).
    density = (share * 0.0125 / 3) ** 2 * 3 * (2 * np.pi) ** 4 * 5.25**3 / 9.80665**2
    profile = {"unit": "g^2/Hz", "breakpoints": [[6, density], [200, density]]}
    (path := tmp_path / "profile.toml").write_text(tomli_w.dumps(profile), "utf-8")
    step = QUICK | {"do": "random", "profile": str(path), "duration": "60 s"}
    done = trial(step, lamps=(), bench=strong)
    assert done.outcome.status == status, done.outcome.reason
    assert bool(done.events("ratings")[1:]) == (status == "aborted")
    assert 0.5 < true_peaks()[2] / RATINGS[2] < 1


def test_a_replay_at_nine_tenths_of_the_stroke_runs(trial, true_peaks, strong, tmp_path):
    noise = np.random.default_rng(1).standard_normal(10_000)
    mm = signal.sosfiltfilt(signal.butter(6, (8, 14), "bandpass", fs=1000, output="sos"), noise)
    mm *= signal.windows.tukey(len(mm), 0.2)
    mm *= 0.9 * RATINGS[2] / np.abs(mm).max()
    np.save(path := tmp_path / "road.npy", np.diff(mm, 2) * 1000 / 9.80665)
    step = QUICK | {"do": "replay", "file": str(path), "unit": "g", "rate": "1000 Hz"}
    done = trial(step, lamps=(), bench=strong)
    assert done.outcome.status == "complete", done.outcome.reason
    assert true_peaks()[2] / RATINGS[2] == pytest.approx(0.9, abs=0.03)
