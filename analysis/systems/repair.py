"""Reliability with repair: a redundant unit may be back before its partner fails too."""

import itertools
import math
from collections import Counter
from collections.abc import Iterator
from typing import Any

from analysis.errors import AnalysisError
from analysis.systems.lives import Life, MarkovProcess
from analysis.systems.logic import Gate, events_under, parents_of, true_gates
from analysis.systems.markov import MOST_STATES, ChainBudget, FirstFailure
from analysis.systems.modules import merge_nested
from analysis.systems.structure import Structure

_MOST_UNITS = 200


def with_repair(system: Structure) -> Structure:
    """Rebuild the system as a series of independent parts, whose `hazard` allows for repair.

    Each part that holds repairable redundancy becomes one Markov chain.
    """
    if not system.repaired:
        return system
    top = "\0system"
    gates = merge_nested({**system.gates, top: Gate("or", (system.top,))}, top)
    lives, parts, budget = dict(system.lives), [], ChainBudget()
    for branches in _independent(gates, gates[top].inputs):
        if len(branches) == 1 and branches[0] in lives:
            parts += branches
            continue
        part = Structure({**gates, top: Gate("or", tuple(branches))}, system.lives, [top])
        if part.repaired and len(part.lives) > 1:
            # Under a name of its own: the branches' names may stand for events.
            name = " + ".join(branches) + " (with repair)"
            try:
                lives[name] = first = FirstFailure(_JointProcess(part))
                budget.spend(first.chain)
            except AnalysisError as error:
                raise AnalysisError(
                    f"'{branches[0]}' holds repairable units, but {error}"
                ) from None
            branches = [name]
        parts += branches
    return Structure({**gates, top: Gate("or", tuple(parts))}, lives, [top], system.progress)


def _independent(gates: dict[str, Gate], branches: tuple[str, ...]) -> list[list[str]]:
    """Split the branches into groups that share no event."""
    leader = {branch: branch for branch in branches}

    def leader_of(branch: str) -> str:
        while leader[branch] != branch:
            branch = leader[branch]
        return branch

    user: dict[str, str] = {}
    for branch in branches:
        for event in events_under(gates, [branch]):
            leader[leader_of(branch)] = leader_of(user.setdefault(event, branch))
    groups: dict[str, list[str]] = {}
    for branch in branches:
        groups.setdefault(leader_of(branch), []).append(branch)
    return list(groups.values())


class _JointProcess(MarkovProcess):
    """Joins a structure's units in one process. Like units under the same gates are counted."""

    def __init__(self, part: Structure) -> None:
        if len(part.lives) > _MOST_UNITS:
            raise AnalysisError(f"a Markov chain takes at most {_MOST_UNITS} units.")
        self.part = part
        parents = parents_of(part.gates)
        alike: dict[tuple[Life, tuple[str, ...]], list[str]] = {}
        for name, life in part.lives.items():
            if not isinstance(life, MarkovProcess):
                raise AnalysisError(f"'{name}' in the same part has no constant failure rate.")
            # In a network it matters which of two like units has failed.
            linked = any(part.gates[user].kind == "network" for user in parents[name])
            alike.setdefault((life, (name,) if linked else tuple(parents[name])), []).append(name)
        self.kinds: list[tuple[Any, list[str]]] = [(key[0], names) for key, names in alike.items()]

    def start(self) -> dict[Any, float]:
        choices = [_starts(life, len(names)) for life, names in self.kinds]
        if math.prod(map(len, choices)) > 10 * MOST_STATES:
            raise AnalysisError(f"its Markov chain has more than {MOST_STATES} states.")
        return {
            tuple(state for state, _ in pairs): math.prod(chance for _, chance in pairs)
            for pairs in itertools.product(*(choice.items() for choice in choices))
        }

    def moves(self, state: Any) -> Iterator[tuple[Any, float]]:
        for index, (life, _) in enumerate(self.kinds):
            for own, count in state[index]:
                for following, rate in life.moves(own):
                    counts = Counter(dict(state[index])) - Counter([own]) + Counter([following])
                    moved = frozenset(counts.items())
                    yield (*state[:index], moved, *state[index + 1 :]), count * rate

    def is_up(self, state: Any) -> bool:
        failed = set()
        for (life, names), counts in zip(self.kinds, state, strict=True):
            failed.update(names[: sum(count for own, count in counts if not life.is_up(own))])
        return self.part.top not in true_gates(self.part.gates, failed)


def _starts(life: MarkovProcess, count: int) -> dict[frozenset[Any], float]:
    """Return the probability of each way in which `count` like units can start."""
    spread: dict[frozenset[Any], float] = {frozenset(): 1.0}
    for _ in range(count):
        before, spread = spread, {}
        for (counts, chance), (own, one) in itertools.product(before.items(), life.start().items()):
            after = frozenset((Counter(dict(counts)) + Counter([own])).items())
            spread[after] = spread.get(after, 0.0) + chance * one
    return spread
