"""Minimal cut sets: found from a BDD, then counted and ranked without listing them.

No library that installs on Windows has the subtraction that this needs.
"""

import heapq
import math
from collections.abc import Iterator, Mapping
from functools import cache, cached_property
from typing import Any

import numpy as np

from analysis.errors import AnalysisError
from analysis.systems.decisions import DecisionDiagram

MOST_NODES = 1 << 24
_STEPS_A_NODE = 64
# Up to here the interpreter is done before numba would have loaded.
_INTERPRETED_NODES, _INTERPRETED_STEPS = 1 << 15, 400_000
MOST_ORDERS = 40
_MOST_CELLS = 30_000_000


def minimal_solutions(bdd: DecisionDiagram, coherent: bool) -> DecisionDiagram:
    room = _INTERPRETED_NODES
    compiled = len(bdd) > room
    while room < 2 * len(bdd) and room < MOST_NODES:
        room *= 2
    while True:
        sizes = (len(bdd), 3 * room, 2 * room, 3 * room, 4 * (len(bdd.variables) + 2))
        work: list[Any] = [bdd.level, bdd.low, bdd.high, *(np.zeros(n, np.int32) for n in sizes)]
        if compiled:
            count = _compiled()(*work, coherent, room * _STEPS_A_NODE)
        else:
            work = [array.tolist() for array in work]
            count = _solve(*work, coherent, _INTERPRETED_STEPS)  # type: ignore[call-arg]
        if count:
            break
        if room >= MOST_NODES:
            raise AnalysisError(f"their diagram passes the limit of {MOST_NODES:,} nodes.")
        room, compiled = min(8 * room, MOST_NODES), True
    image, nodes = work[3], np.array(work[4][: 3 * count], np.int32).reshape(-1, 3)
    roots = {name: int(image[node]) for name, node in bdd.roots.items()}
    modules = {name: int(image[node]) for name, node in bdd.modules.items()}
    level, low, high = nodes.T
    return DecisionDiagram(bdd.variables, level, low, high, roots, modules).tidied()


@cache
def _compiled() -> Any:
    from analysis.simd import kernel  # which loads numba

    return kernel(_solve)


def _solve(
    level: Any, low: Any, high: Any, image: Any,
    nodes: Any, unique: Any, memo: Any, stack: Any, coherent: bool, steps: int,
) -> int:  # fmt: skip
    """Fills `image` with each BDD node's family of cut sets. Returns the node count, or 0 if full.

    All are flat and zeroed: `nodes` of (level, low, high), the hash table `unique`, `memo` of
    (f, g, f without g), and `stack` of (f, g, stage, high).
    """
    room = len(nodes) // 3
    nodes[0] = nodes[3] = level[0]
    nodes[4] = nodes[5] = image[1] = 1
    count = 2

    def node(at: int, without: int, within: int, new: int) -> int:
        if within == 0:
            return without
        slot = ((at * 12582917 + without * 4256249 + within * 741457) >> 3) & (2 * room - 1)
        while unique[slot]:
            i = 3 * unique[slot]
            if nodes[i] == at and nodes[i + 1] == without and nodes[i + 2] == within:
                return unique[slot]
            slot = (slot + 1) & (2 * room - 1)
        i = 3 * new
        nodes[i], nodes[i + 1], nodes[i + 2], unique[slot] = at, without, within, new
        return new

    for index in range(2, len(level)):
        # A set that needs this variable is minimal unless it holds a set that does not.
        f, g, top, result, calling = image[high[index]], image[low[index]], 0, 0, True
        while calling or top:
            steps -= 1
            if steps < 0 or count >= room - 2:
                return 0
            if calling:
                while f > 1 and nodes[3 * g] < nodes[3 * f]:
                    g, steps = nodes[3 * g + 1], steps - 1
                slot = 3 * (((f * 12582917 + g * 4256249) >> 3) & (room - 1))
                if f == 0 or f == g or (g == 1 and not coherent):
                    result = 0
                elif f == 1 or g <= 1:
                    result = f
                elif memo[slot] == f and memo[slot + 1] == g:
                    result = memo[slot + 2]
                else:
                    stack[top], stack[top + 1], stack[top + 2] = f, g, 0
                    top += 4
                    g = nodes[3 * g + 2] if nodes[3 * g] == nodes[3 * f] else 0
                    f = nodes[3 * f + 2]
                    continue
                calling = False
                continue
            f, g, stage = stack[top - 4], stack[top - 3], stack[top - 2]
            if stage == 2:
                result = node(nodes[3 * f], result, stack[top - 1], count)
                count += result == count
                slot = 3 * (((f * 12582917 + g * 4256249) >> 3) & (room - 1))
                memo[slot], memo[slot + 1], memo[slot + 2] = f, g, result
                top -= 4
                continue
            g = nodes[3 * g + 1] if nodes[3 * g] == nodes[3 * f] else g
            # In a coherent tree a set can hold one of the others only by being equal to it.
            if stage == 0 and not coherent:
                f, stack[top - 2] = result, 1
            else:
                f, stack[top - 2], stack[top - 1] = nodes[3 * f + 1], 2, result
            calling = True
        image[index] = node(level[index], image[low[index]], result, count)
        count += image[index] == count
    return count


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
