"""Where current flows in a circuit of sources, contacts, diodes and loads.

The circuit is solved, not searched for paths: a path also runs through a load that is shunted, or
that has the same potential at both ends.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from analysis.errors import AnalysisError

# Loads are of about one ohm and the largest source is one volt.
_CLOSED, _BLOCKING, _LEAK = 1e6, 1e-6, 1e-7  # siemens
_FLOWS, _SHORTED = 5e-4, 1e3  # amperes


@dataclass(frozen=True)
class Branch:
    """A source drives current from `start` to `end`, and a diode passes it that way."""

    name: str
    kind: Literal["source", "contact", "diode", "load"]
    start: str
    end: str
    voltage: float = 0.0


class Circuit:
    def __init__(self, branches: Sequence[Branch]) -> None:
        self.branches = list(branches)
        nodes = list(dict.fromkeys(node for one in branches for node in (one.start, one.end)))
        self.incidence = np.array(
            [[(node == one.start) - (node == one.end) for node in nodes] for one in branches], float
        )
        kinds = np.array([one.kind for one in branches])
        self.diodes, self.sources = kinds == "diode", kinds == "source"
        volts = np.array([one.voltage for one in branches])
        self.drive = volts / volts.max()
        # Unlike loads, so that no bridge hides a path by being in balance.
        unlike = np.random.default_rng(0).uniform(0.6, 1.6, len(branches))
        self.conductance = np.where(kinds == "load", unlike, _CLOSED)

    def currents(self, present: np.ndarray) -> np.ndarray:
        """Solve for each branch's current from start to end. A negligible one becomes zero.

        Flipping only the first diode that is in the wrong state is sure to end (Murty's rule).
        """
        conducts = np.ones(len(self.branches), bool)
        leaks = _LEAK * np.eye(self.incidence.shape[1])
        for _ in range(100 + 50 * int(self.diodes.sum())):
            siemens = present * np.where(conducts, self.conductance, _BLOCKING)
            weighted = self.incidence.T * siemens
            potentials = np.linalg.solve(weighted @ self.incidence + leaks, -weighted @ self.drive)
            volts = self.incidence @ potentials + self.drive
            amperes = siemens * volts
            wrong = self.diodes & np.where(conducts, amperes < -_FLOWS / 10, volts > _FLOWS / 10)
            if not wrong.any():
                return np.where(np.abs(amperes) > _FLOWS, amperes, 0.0)
            conducts[wrong.argmax()] ^= True
        raise AnalysisError("the circuit has no stable state. Check the diodes' directions.")

    def shorted(self, currents: np.ndarray) -> list[int]:
        return np.flatnonzero(self.sources & (currents > _SHORTED)).tolist()

    def loop(self, currents: np.ndarray, through: int) -> list[int]:
        """Find the shortest loop of current through a branch, listed from its source on."""
        least = _SHORTED / 100 if self.sources[through] else 0.0
        onward: dict[str, list[tuple[int, str]]] = {}
        ends = {}
        for index in np.flatnonzero(np.abs(currents) > least).tolist():
            one = self.branches[index]
            start, end = ends[index] = (one.start, one.end)[:: 1 if currents[index] > 0 else -1]
            onward.setdefault(start, []).append((index, end))
        goal, first = ends[through]
        ways, queue = {first: [through]}, [first]
        for node in queue:
            for index, end in onward.get(node, ()):
                if end not in ways:
                    ways[end] = [*ways[node], index]
                    queue.append(end)
        loop = ways.get(goal, [through])
        turn = next((i for i, one in enumerate(loop) if self.sources[one] and currents[one] > 0), 0)
        return loop[turn:] + loop[:turn]
