"""Sneak analysis: finds where current flows in every switch state, against what was intended.

The circuit is solved, not searched for paths: a path also runs through a load that is shunted, or
that has the same potential at both ends.
"""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from analysis.errors import AnalysisError
from analysis.systems.logic import breadth_first

# Loads are of about one ohm and the largest source is one volt.
_CLOSED, _BLOCKING, _LEAK = 1e6, 1e-6, 1e-7  # siemens
_FLOWS, _SHORTED = 5e-4, 1e3  # amperes
MOST_STATES, MOST_BRANCHES = 16_384, 100

State = tuple[str, ...]  # a position for each switch
Conditions = Sequence[Mapping[str, str]]  # any one of these sets of switch positions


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


@dataclass(frozen=True)
class LoadIntent:
    on_when: Conditions
    either_when: Conditions = ()


@dataclass(frozen=True)
class SneakFinding:
    name: str  # of the load, or of the shorted source
    kind: str  # powered, unpowered or short circuit
    path: tuple[str, ...]  # of an unpowered load: its path in the nearest state that powers it
    blocked_by: tuple[str, ...] = ()  # the switches that differ from that state


class SneakSearch:
    """Tries every switch state. `switches` gives the pairs of nodes that each position joins."""

    def __init__(
        self,
        fixed: Sequence[Branch],
        switches: Mapping[str, Mapping[str, Sequence[tuple[str, str]]]],
        impossible: Conditions,
    ) -> None:
        self.fixed, self.switches = fixed, switches
        self.contacts = [
            (index, position, Branch(name, "contact", *pair))
            for index, (name, positions) in enumerate(switches.items())
            for position, pairs in positions.items()
            for pair in pairs
        ]
        branches = [*fixed, *(contact for _, _, contact in self.contacts)]
        if len(branches) > MOST_BRANCHES:
            raise AnalysisError(
                f"the circuit has {len(branches)} parts and contacts. The limit is {MOST_BRANCHES}."
            )
        if (count := math.prod(map(len, switches.values()))) > MOST_STATES:
            raise AnalysisError(f"there are {count:,} switch states. The limit is {MOST_STATES:,}.")
        self.circuit = Circuit(branches)
        every = itertools.product(*switches.values())
        self.states = [state for state in every if not self._holds(impossible, state)]
        if not self.states:
            raise AnalysisError("every switch state is marked as impossible. Allow at least one.")

    def findings(
        self, intents: Mapping[str, LoadIntent], progress: Callable[[float, float], None]
    ) -> dict[SneakFinding, list[State]]:
        """Map each finding to its states. Loads are not judged in a state with a short circuit."""
        found: dict[SneakFinding, list[State]] = {}
        flows = {}
        for done, state in enumerate(self.states):
            progress(done, len(self.states))
            closed = [state[index] == position for index, position, _ in self.contacts]
            currents = self.circuit.currents(np.array([True] * len(self.fixed) + closed))
            shorted = self.circuit.shorted(currents)
            for index in shorted:
                short = SneakFinding(
                    self.fixed[index].name, "short circuit", self._path(currents, index)
                )
                found.setdefault(short, []).append(state)
            if not shorted:
                flows[state] = currents
        for index, load in enumerate(self.fixed):
            if load.name in intents:
                for finding, state in self._against(intents[load.name], index, flows):
                    found.setdefault(finding, []).append(state)
        return found

    def _against(
        self, intent: LoadIntent, index: int, flows: Mapping[State, np.ndarray]
    ) -> Iterator[tuple[SneakFinding, State]]:
        name, nearest = self.fixed[index].name, dict[State, State]()
        powered = [state for state in flows if flows[state][index]]
        for state, currents in flows.items():
            meant = self._holds(intent.on_when, state)
            if meant == bool(currents[index]) or self._holds(intent.either_when, state):
                continue
            if not meant:
                yield SneakFinding(name, "powered", self._path(currents, index)), state
            elif not powered:
                yield SneakFinding(name, "unpowered", ()), state
            else:
                nearest = nearest or breadth_first(powered, self._neighbours)
                pairs = zip(self.switches, state, nearest[state], strict=True)
                moved = tuple(switch for switch, here, there in pairs if here != there)
                path = self._path(flows[nearest[state]], index)
                yield SneakFinding(name, "unpowered", path, moved), state

    def _neighbours(self, state: State) -> Iterator[State]:
        for index, own in enumerate(self.switches.values()):
            yield from ((*state[:index], position, *state[index + 1 :]) for position in own)

    def _holds(self, conditions: Conditions, state: State) -> bool:
        positions = dict(zip(self.switches, state, strict=True)).items()
        return any(condition.items() <= positions for condition in conditions)

    def _path(self, currents: np.ndarray, through: int) -> tuple[str, ...]:
        return tuple(self.circuit.branches[i].name for i in self.circuit.loop(currents, through))


def condensed(states: Sequence[State], sizes: Sequence[int]) -> list[State]:
    """Write the states in fewer rows, with "" for a switch whose position does not matter."""
    rows = list(states)
    for index, size in enumerate(sizes):
        alike: dict[State, list[State]] = {}
        for row in rows:
            alike.setdefault((*row[:index], "", *row[index + 1 :]), []).append(row)
        rows = [
            row for key, group in alike.items() for row in ([key] if len(group) == size else group)
        ]
    return rows
