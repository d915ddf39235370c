from dataclasses import dataclass

import pytest
import tomli_w

from rig.engine import context
from rig.engine.launch import start_run
from rig.engine.link import RunLink
from rig.engine.plan import load_plan
from rig.engine.simulation import Simulation
from rig.stand.twins import StandTwins
from rig.store.reader import open_run


@dataclass
class Trial:
    outcome: object
    simulation: Simulation

    @property
    def run(self):
        return open_run(self.outcome.path)

    @property
    def truth(self):
        return self.simulation.truth()["A"]

    def column(self, name, record=-1):
        return self.run.records[record][name].array()

    def stand_is_stopped(self):
        return self.simulation[StandTwins].frame.heading() == 0


@pytest.fixture
def sequence(tmp_path, configs):
    """Writes a sequence that mounts one specimen, A, and then takes `steps`."""

    def write(kind, *steps, bench="simulated"):
        mount = {"do": "mount", "specimens": ["A"], "simulate": kind}
        bench = configs / "benches" / f"{bench}.toml" if isinstance(bench, str) else bench
        text = tomli_w.dumps({"name": "test", "bench": str(bench), "steps": [mount, *steps]})
        path = tmp_path / "sequence.toml"
        path.write_text(text, encoding="utf-8")
        return path

    return write


@pytest.fixture
def trial(sequence, tmp_path, monkeypatch):
    """Runs such a sequence on the twins, and keeps them for inspection."""
    started, enter = [], Simulation.__enter__
    monkeypatch.setattr(Simulation, "__enter__", lambda self: started.append(self) or enter(self))
    monkeypatch.setattr(context, "_FRAME_S", 0.0)  # a watching test sees every view

    def run(kind, *steps, bench="simulated", faults=(), link=None):
        plan = load_plan(sequence(kind, *steps, bench=bench), simulate=True)
        out = tmp_path / f"run-{len(started)}.h5"
        outcome = start_run(plan, out, link or RunLink(), simulate=True, speed=None, faults=faults)
        return Trial(outcome, started[-1])

    return run
