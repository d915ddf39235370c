"""Short shaker steps, and what a run of them leaves behind."""

from dataclasses import dataclass

import numpy as np

from rig.config.examples import examples_folder
from rig.engine.link import RunLink
from rig.store.reader import open_run

RATE = 5120
HEADLAMP = str(examples_folder() / "profiles" / "headlamp.toml")
FULL_LEVEL_S = 7.75  # when these steps reach it
_QUICK = {"payload": "2 kg", "responses": ["response-1"], "levels_db": [-6.0], "level_time": "1 s"}
RANDOM = _QUICK | {"do": "random", "profile": HEADLAMP, "duration": "6 s"}
DWELL = _QUICK | {"do": "dwell", "frequency": "79 Hz", "amplitude": "1 g", "duration": "6 s"}
SWEEP = _QUICK | {"do": "sweep", "start": "60 Hz", "end": "100 Hz", "amplitude": "1 g"}


@dataclass
class Trial:
    outcome: object
    simulation: object

    @property
    def run(self):
        return open_run(self.outcome.path)

    @property
    def result(self):
        return list(self.outcome.results.values())[-1]

    def events(self, *kinds):
        return [event for event in self.run.events if event["kind"] in kinds]

    def at_level(self, name="control"):
        """The samples at full level, of every record."""
        parts = [
            record[name].array()[round(start * RATE) : round(end * RATE)]
            for record in self.run.records
            for start, end in record.summary.get("full_level_s", [])
        ]
        return np.concatenate(parts)


class Operator(RunLink):
    """Calls `act(link, state, seconds at level)` at each turn of a shaker step."""

    def __init__(self, act, watched=False):
        self._act = None
        super().__init__(watched=watched)
        self._act = act

    def __setattr__(self, name, value):
        super().__setattr__(name, value)
        if name == "progress" and self._act and ": " in value.label:
            self._act(self, value.label.partition(": ")[2], value.done)
