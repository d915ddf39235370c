"""A failure logic over independent lives, which is a life in its turn."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from analysis.errors import AnalysisError
from analysis.systems.bdd import Progress, build_diagram
from analysis.systems.cut_sets import CutSets
from analysis.systems.decisions import DecisionDiagram
from analysis.systems.lives import Life, hazard_of, works_and_fails
from analysis.systems.logic import Gate, Gates, events_under, gates_under

_CELLS_AT_ONCE = 4_000_000


@dataclass(frozen=True)
class Importance:
    probability: float
    birnbaum: float
    fussell_vesely: float
    achievement_worth: float


class Structure(Life):
    """Evaluates the gates or events `tops` over independent lives. Its own life is the first's."""

    def __init__(
        self,
        gates: Gates,
        lives: Mapping[str, Life],
        tops: Sequence[str],
        progress: Progress = lambda done, total: None,
    ) -> None:
        self.tops, self.top, self.progress = list(tops), tops[0], progress
        self.gates = gates_under(gates, tops)
        used = set(events_under(gates, tops))
        self.lives = {name: life for name, life in lives.items() if name in used}

    @property
    def timed(self) -> bool:
        return any(life.timed for life in self.lives.values())

    @property
    def repaired(self) -> bool:
        return any(life.repaired for life in self.lives.values())

    @property
    def inspections(self) -> set[float]:
        return {interval for life in self.lives.values() for interval in life.inspections}

    @property
    def coherent(self) -> bool:
        """Whether no further failure can make the system work again."""
        return all(gate.kind not in ("not", "xor") for gate in self.gates.values())

    @cached_property
    def diagram(self) -> DecisionDiagram:
        return build_diagram(self.gates, self.tops, list(self.lives), self.progress)

    def hazard(self, time: np.ndarray) -> np.ndarray:
        """Return the cumulative hazard without repair. `repair.with_repair` allows for repair."""
        return hazard_of(self._in_blocks(time, lambda life, t: works_and_fails(life.hazard(t)))[0])

    def state(self, time: np.ndarray) -> np.ndarray:
        return self.states(time)[0]

    def states(self, time: np.ndarray) -> np.ndarray:
        """Return every top's probabilities of up and of down, shaped (tops, 2, times)."""
        return self._in_blocks(time, lambda life, t: life.state(t))

    def steady_state(self) -> np.ndarray:
        return self.given(self._each(lambda life: life.steady_state()), 1)[0]

    def given(self, events: Mapping[str, np.ndarray], columns: int) -> np.ndarray:
        """Compute `states` from each event's two rows of probabilities."""
        chances = self.diagram.chances(events, columns)
        return chances[[self.diagram.roots[top] for top in self.tops]]

    def single_points(self) -> list[str]:
        """List the events that cause the top event on their own."""
        all_work = dict.fromkeys(self.lives, np.array([[1.0], [0.0]]))
        slopes = dict(self.diagram.slopes(self.top, all_work))
        return [name for name in self.lives if slopes.get(name, 0) > 0.5]

    def cut_sets(self) -> CutSets:
        return CutSets(self.diagram, self.top, self.coherent)

    def importances(self, time: float) -> dict[str, Importance]:
        events = self._each(lambda life: life.state(np.array([time])))
        slopes = dict(self.diagram.slopes(self.top, events))
        top = float(self.given(events, 1)[0, 1, 0]) or math.nan
        found = {}
        for name, chances in events.items():
            (works, fails), slope = chances[:, 0].tolist(), slopes.get(name, 0.0)
            found[name] = Importance(fails, slope, fails * slope / top, 1 + works * slope / top)
        return found

    def _each(self, chances: Callable[[Life], np.ndarray]) -> dict[str, np.ndarray]:
        once = cache(chances)
        return {name: once(life) for name, life in self.lives.items()}

    def _in_blocks(
        self, time: np.ndarray, chances: Callable[[Life, np.ndarray], np.ndarray]
    ) -> np.ndarray:
        def at(block: np.ndarray) -> np.ndarray:
            return self.given(self._each(lambda life: chances(life, block)), len(block))

        size = max(1, _CELLS_AT_ONCE // (len(self.diagram) + len(self.lives)))
        blocks = [at(time[start : start + size]) for start in range(0, len(time), size)]
        return np.concatenate(blocks, axis=2)


def in_series(lives: Mapping[str, Life]) -> Structure:
    return Structure({"\0series": Gate("or", tuple(lives))}, lives, ["\0series"])


def allocate(system: Structure, weights: Mapping[str, float], target: float) -> dict[str, float]:
    """Share out a reliability target as a cumulative hazard for each unit, by its weight.

    Equal weights give equal apportionment. With the present hazards as weights it is the ARINC
    method, carried over from a series to any coherent structure.
    """

    def hazards(log_scales: np.ndarray) -> np.ndarray:
        scales = np.exp(log_scales)
        events = {name: works_and_fails(weights[name] * scales) for name in system.lives}
        return hazard_of(system.given(events, len(scales))[0])

    allowed, (low, high) = -np.log(target), (-200.0, 200.0)
    least, most = hazards(np.array([low, high]))
    if not least < allowed < most:
        raise AnalysisError(f"no scaling of the failure rates gives a reliability of {target}.")
    while high - low > 1e-12:
        middle = (low + high) / 2
        low, high = (middle, high) if hazards(np.array([middle]))[0] < allowed else (low, middle)
    return {name: weights[name] * float(np.exp(low)) for name in system.lives}
