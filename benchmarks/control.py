"""The closed shaker loops on the twin, through the real NI driver: accuracy and speed.

python benchmarks/control.py

Accuracy is judged from the raw samples in the run file, with scipy and not with the loop's own
estimates. Speed is simulated seconds over the wall seconds of the step, run file included.
"""

import tempfile
import time
from pathlib import Path

import numpy as np
import tomli_w
from scipy import signal, stats

from rig.config.examples import examples_folder
from rig.config.profile import load_profile
from rig.engine.launch import start_run
from rig.engine.link import RunLink
from rig.engine.plan import load_plan
from rig.shaker.session import Session
from rig.store.reader import open_run

CONFIGS = examples_folder()
HEADLAMP = str(CONFIGS / "profiles" / "headlamp.toml")
ONE = {"payload": "2 kg", "responses": ["response-1"]}
RANDOM = ONE | {"do": "random", "profile": HEADLAMP, "duration": "180 s"}
WATCHED = {"failure": {"resonance_drop": "10 %"}}
FOUR = WATCHED | {"responses": [f"response-{n}" for n in (1, 2, 3, 4)], "life_test": True}
SEARCH = ONE | {"do": "search", "start": "40 Hz", "end": "1000 Hz", "amplitude": "1 g"}
ROAD = {"do": "record", "name": "road", "channels": ["z"], "duration": "89 s"}
REPLAY = ONE | {"do": "replay", "from": "road", "band": ["8 Hz", "2 kHz"], "grms": "3.5 g"}

_timings = []
_play = Session.play


def _timed_play(session):
    wall, cpu = time.perf_counter(), time.process_time()
    _play(session)
    _timings.append((time.perf_counter() - wall, time.process_time() - cpu))


def shake(title, folder, *steps, lamps="A", kind="lamp"):
    """Runs the steps and prints the speed of the last. Returns the run and its result."""
    mount = {"do": "mount", "specimens": list(lamps), "simulate": kind}
    text = {"bench": str(CONFIGS / "benches" / "simulated.toml"), "steps": [mount, *steps]}
    sequence, out = folder / "sequence.toml", folder / f"{len(_timings)}.h5"
    sequence.write_text(tomli_w.dumps(text), encoding="utf-8")
    plan = load_plan(sequence, simulate=True)
    outcome = start_run(plan, out, RunLink(), simulate=True, speed=None, seed=1)
    assert outcome.status == "complete", outcome.reason
    run, (wall, cpu) = open_run(out), _timings[-1]
    control = run.records[-1]["control"]
    seconds = control.samples / control.rate_hz
    print(f"{title}: {seconds / wall:.0f} × real time ({seconds / cpu:.0f} × by CPU time)")
    return run, list(outcome.results.values())[-1]


def at_level(record, samples):
    ((start, end),) = record.summary["full_level_s"]
    rate = record["control"].rate_hz
    return samples[round(start * rate) : round(end * rate)]


def random_accuracy(run, result):
    record = run.records[-1]
    rate, psd = round(record["control"].rate_hz), load_profile(HEADLAMP)[0].psd
    psd = psd.with_grms(result["demand_grms"])
    control, drive = (
        at_level(record, record[n].array())[-120 * rate :] for n in ("control", "drive")
    )
    hz, density = signal.welch(control, rate, nperseg=rate)
    inside = (hz >= psd.band_hz[0]) & (hz <= psd.band_hz[1])
    error = np.abs(10 * np.log10(density[inside] / psd.at(hz[inside])))
    print(
        f"  {np.mean(error <= 1.5):.2%} of {inside.sum()} lines within 1.5 dB, the worst "
        f"{error.max():.2f} dB; Grms {control.std() / psd.grms - 1:+.2%}; "
        f"drive kurtosis {stats.kurtosis(drive, fisher=False):.3f}"
    )


def lives_against_truth(run, result):
    began_s = run.records[-1].summary["full_level_s"][0][0]  # the step began at 0 on the clock
    late = [
        life["time_s"] + began_s - run.about["truth"][life["specimen"]]["cracked_at_s"]
        for life in result["lives"]
        if life["failed"]
    ]
    print(f"  {len(late)} cracks, dated from {min(late):+.2f} to {max(late):+.2f} s")


def sine_accuracy(run, result):
    record, truth = run.records[-1], run.about["truth"]["A"]
    # Wideband noise is no part of the tone, but it is left in: the figure is an upper bound.
    envelope = at_level(record, np.abs(signal.hilbert(record["control"].array())))
    print(
        f"  envelope within {np.abs(envelope - 1).max():.1%}; resonance "
        f"{result['resonance_hz']:.3f} Hz for {truth['resonance_hz']:.3f}, "
        f"Q {result['q']:.2f} for {truth['q']:g}"
    )


def main():
    Session.play = _timed_play
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        random_accuracy(*shake("random, one lamp", folder, RANDOM))
        shake("random, failure detection and odometer", folder, RANDOM | WATCHED | {"damage": {}})
        life = RANDOM | FOUR | {"grms": "4 g"}
        cracking = shake("random, four lamps crack", folder, life, lamps="ABCD", kind="demo-lamp")
        random_accuracy(*cracking)
        lives_against_truth(*cracking)
        sine_accuracy(*shake("search at 1 octave a minute", folder, SEARCH))
        result = shake("replay at 3.5 g", folder, ROAD, REPLAY)[1]
        print(f"  error {result['error_percent']:.2f} % rms; {result['grms']:.3f} g rms")


if __name__ == "__main__":
    main()
