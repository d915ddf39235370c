from itertools import groupby

import numpy as np
import pytest
import tomli_w

from rig.engine import context
from rig.engine.launch import resume_run, start_run
from rig.engine.link import RunLink
from rig.engine.plan import load_plan
from rig.engine.simulation import Simulation
from simulators.shaker.plant import Plant
from tests.rig.shaker.steps.trial import Trial


@pytest.fixture
def sequence(tmp_path, configs):
    """Writes a sequence that mounts lamps, and then takes `steps`."""

    def write(*steps, lamps=("A",), kind="lamp", bench="simulated"):
        mount = [{"do": "mount", "specimens": list(lamps), "simulate": kind}] if lamps else []
        bench = configs / "benches" / f"{bench}.toml" if isinstance(bench, str) else bench
        path = tmp_path / "sequence.toml"
        path.write_text(tomli_w.dumps({"bench": str(bench), "steps": [*mount, *steps]}), "utf-8")
        return path

    return write


@pytest.fixture
def twins(monkeypatch):
    """Every simulation that is started, for its truth and the volts that really went out."""
    started, enter = [], Simulation.__enter__
    monkeypatch.setattr(Simulation, "__enter__", lambda self: started.append(self) or enter(self))
    return started


@pytest.fixture
def trial(sequence, twins, tmp_path, monkeypatch):
    monkeypatch.setattr(context, "_FRAME_S", 0.0)  # a watching test sees every view

    def run(*steps, faults=(), link=None, **mounting):
        plan = load_plan(sequence(*steps, **mounting), simulate=True)
        out = tmp_path / f"run-{len(twins)}.h5"
        outcome = start_run(plan, out, link or RunLink(), simulate=True, speed=None, faults=faults)
        return Trial(outcome, twins[-1])

    return run


@pytest.fixture
def resume(twins):
    return lambda path: Trial(resume_run(path, RunLink(), speed=None), twins[-1])


@pytest.fixture
def true_peaks(monkeypatch):
    """Gives the highest g, m/s and mm that the twin's table has really reached. Mount no lamp."""
    seen, shake = [], Plant.shake

    def watched(plant, volts, times_s):
        seen.append((plant, g := shake(plant, volts, times_s)))
        return g

    def peaks():
        found = []
        # The twin makes a new plant whenever it starts from rest.
        for plant, parts in groupby(seen, key=lambda each: each[0]):
            g = np.concatenate([part for _, part in parts])
            velocity = np.cumsum(g) * 9.80665 / plant._rate_hz
            displacement = 1000 * np.cumsum(velocity) / plant._rate_hz
            found.append(np.abs([g, velocity, displacement]).max(axis=1))
        return np.max(found, axis=0)

    monkeypatch.setattr(Plant, "shake", watched)
    return peaks
