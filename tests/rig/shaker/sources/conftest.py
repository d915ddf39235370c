import tomllib
from types import SimpleNamespace

import pytest
import tomli_w

from rig.engine.launch import start_run
from rig.engine.link import RunLink
from rig.engine.plan import load_plan
from rig.shaker.twins import ShakerTwins
from rig.store.reader import open_run


@pytest.fixture
def shake(configs, tmp_path, monkeypatch):
    """Runs one step on an example bench with a lamp fitted, and keeps the twins for a look."""
    twins, start = [], ShakerTwins.start
    monkeypatch.setattr(ShakerTwins, "start", lambda self, s: twins.append(self) or start(self, s))
    monkeypatch.setattr("drivers.vibrationview._STOP_POLL_S", 0)

    def run(bench, step, *faults, lamp="lamp", link=None, **tables):
        example = tomllib.loads((configs / f"benches/{bench}.toml").read_text(encoding="utf-8"))
        step = {"name": "shake", "payload": "4 kg", "levels_db": [-6.0], "level_time": "1 s"} | step
        steps = [{"do": "mount", "specimens": ["L1"], "simulate": lamp}, step]
        sequence = {"name": "Test", "bench": "bench.toml", "steps": steps}
        for name, content in (("bench", example | tables), ("sequence", sequence)):
            (tmp_path / f"{name}.toml").write_text(tomli_w.dumps(content), encoding="utf-8")
        plan, out = load_plan(tmp_path / "sequence.toml", simulate=True), tmp_path / "run.h5"
        outcome = start_run(plan, out, link or RunLink(), simulate=True, speed=None, faults=faults)
        stored = open_run(out)
        return SimpleNamespace(
            outcome=outcome,
            result=outcome.results.get("shake"),
            run=stored,
            twins=twins[-1],
            drive=twins[-1].output(example["shaker"]["driven_by"]),
            aborts=[event["kind"] for event in stored.events if event["level"] == "abort"],
        )

    run.twins = twins
    return run


class PausedAWhile(RunLink):
    """Pauses for two blocks, once two seconds are done."""

    def __init__(self):
        super().__init__()
        self._turns = 0

    @property
    def paused(self):
        if self.progress is None or self.progress.done < 1.875:  # obeyed one block later
            return False
        self._turns += self.progress.label.endswith("paused")
        return self._turns < 2

    @paused.setter
    def paused(self, _):
        pass
