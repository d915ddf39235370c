"""Minimal cut sets, counted and ranked on their diagram without listing them all."""

import heapq
import math
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from analysis.systems.decisions import DecisionDiagram
from analysis.systems.minimal import minimal_solutions

MOST_ORDERS = 40
_MOST_CELLS = 30_000_000


class CutSets:
    """Holds the smallest sets of events that cause the root while no other event occurs."""

    def __init__(self, bdd: DecisionDiagram, root: str, coherent: bool) -> None:
        self.sets = minimal_solutions(bdd, coherent)
        self.root = self.sets.roots[root]

    @cached_property
    def count(self) -> int:
        sets = self.sets
        counts = np.zeros(len(sets), object)  # Python's integers do not overflow
        counts[1] = 1
        for name, nodes in sets.layers:
            ways = counts[sets.modules[name]] if name in sets.modules else 1
            counts[nodes] = counts[sets.low[nodes]] + ways * counts[sets.high[nodes]]
        return int(counts[self.root])

    def count_by_order(self) -> dict[int, int]:
        """Count the sets of one event, of two events and so on, for the lowest orders."""
        sets, small = self.sets, self.count < 2**63
        width = min(MOST_ORDERS + 1, max(3, _MOST_CELLS // (1 if small else 8) // len(sets)))
        counts = np.zeros((len(sets), width), np.int64 if small else object)
        counts[1, 0] = 1
        for name, nodes in sets.layers:
            ways = counts[sets.modules[name]] if name in sets.modules else np.array([0, 1])
            total, within = counts[sets.low[nodes]], counts[sets.high[nodes]]
            for order in np.flatnonzero(ways):
                total[:, order:] += int(ways[order]) * within[:, : width - order]
            counts[nodes] = total
        return {order: int(count) for order, count in enumerate(counts[self.root]) if count}

    def leading(self, probability: Mapping[str, float]) -> Iterator[list[str]]:
        """Yield the sets from the most probable down, by best-first search."""
        sets = self.sets
        # Whole numbers, so that equal sets tie exactly and the search can go depth first.
        cost = {name: 1 + round(-1e9 * math.log(max(p, 1e-300))) for name, p in probability.items()}
        least = self._least_costs(cost)
        # The events taken, and the nodes still to be expanded, are linked lists of pairs.
        heap: list[Any] = [(least[self.root], 0, None, (self.root, None))] if self.count else []
        pushed = 0
        while heap:
            bound, _, taken, pending = heapq.heappop(heap)
            while pending and pending[0] == 1:
                pending = pending[1]
            if not pending:
                yield _unlinked(taken)
                continue
            node, rest = pending
            name, low, high = sets.variables[sets.level[node]], sets.low[node], sets.high[node]
            bound, pushed = bound - least[node], pushed + 2
            if math.isfinite(least[low]):
                heapq.heappush(heap, (bound + least[low], 1 - pushed, taken, (low, rest)))
            if name in sets.modules:
                step, rest = least[sets.modules[name]], (sets.modules[name], (high, rest))
            else:
                step, taken, rest = cost[name], (name, taken), (high, rest)
            if math.isfinite(step + least[high]):
                heapq.heappush(heap, (bound + step + least[high], -pushed, taken, rest))

    def _least_costs(self, cost: Mapping[str, int]) -> np.ndarray:
        sets = self.sets
        least = np.zeros(len(sets))
        least[0] = math.inf
        for name, nodes in sets.layers:
            step = least[sets.modules[name]] if name in sets.modules else cost[name]
            least[nodes] = np.minimum(least[sets.low[nodes]], step + least[sets.high[nodes]])
        return least


def _unlinked(pairs: Any) -> list[str]:
    names = []
    while pairs:
        name, pairs = pairs
        names.append(name)
    return sorted(names)
