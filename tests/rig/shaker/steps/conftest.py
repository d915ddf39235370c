import pytest
import tomli_w

from rig.engine import context
from rig.engine.launch import resume_run, start_run
from rig.engine.link import RunLink
from rig.engine.plan import load_plan
from rig.engine.simulation import Simulation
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
