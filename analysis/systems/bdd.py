"""Builds the binary decision diagram of a failure logic with OxiDD, within a node budget."""

import bisect
import itertools
import math
import operator
import os
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import reduce
from pathlib import Path

import numpy as np
from oxidd.bdd import BDDFunction, BDDManager
from oxidd.util import DDMemoryError

from analysis.errors import AnalysisError
from analysis.systems.decisions import DecisionDiagram
from analysis.systems.logic import Gate, Gates, events_under, leaf_counts
from analysis.systems.modules import modularise
from analysis.systems.ordering import candidate_orders

MOST_EVENTS = 10_000
MOST_VOTES = 500_000
MOST_NODES = 16_000_000
# The orders race: under each budget of nodes, those that came farthest before get another try.
HEATS = ((20_000, 11), (80_000, 8), (300_000, 5), (1_200_000, 3), (MOST_NODES, 1))
_TELLING_NODES, _DOUBT = 300_000, 2
# A diagram can shrink again where one input absorbs others, which no forecast sees coming.
_LAST_CHANCE = (3_000_000, 1)
_MOST_CACHED = 1 << 23  # results of operations; with far fewer than nodes, OxiDD stalls
_BYTES_A_NODE, _STACK_BYTES = 70, 32 * 2**20

# OxiDD would reserve a gigabyte of stack for each manager, which a capped process cannot have.
os.environ.setdefault("OXIDD_STACK_SIZE", str(_STACK_BYTES))

Progress = Callable[[float, float], None]


def build_diagram(
    gates: Gates,
    roots: Sequence[str],
    declared: Sequence[str] = (),
    progress: Progress = lambda done, total: None,
) -> DecisionDiagram:
    """Build the roots' BDD. `declared` is the author's order of events, often a good one."""
    events = events_under(gates, roots)
    if len(events) > MOST_EVENTS:
        raise AnalysisError(f"the model has {len(events):,} events. The limit is {MOST_EVENTS:,}.")
    gates, modules = modularise(gates, roots)
    if sum(_steps(gate) for gate in gates.values() if gate.kind == "at_least") > MOST_VOTES:
        raise AnalysisError(f"the k-of-n gates are too large: Σ k(n - k + 1) > {MOST_VOTES:,}.")
    orders = candidate_orders(gates, modules, roots, list(dict.fromkeys([*declared, *events])))
    return _race(gates, modules, roots, orders, progress)


def _race(
    gates: Gates,
    modules: set[str],
    roots: Sequence[str],
    orders: Iterator[list[str]],
    progress: Progress,
) -> DecisionDiagram:
    steps = sum(map(_steps, gates.values()))
    # A network's sweep has already shown which budgets are too small.
    least = sum(layer.shape[1] for gate in gates.values() for layer in gate.layers) // 2
    heats = [heat for heat in HEATS if heat[0] > least]
    # The first order starts slowly and often ends best, so it runs in every heat but the last.
    seeded = next(orders)
    field: Iterable[list[str]] = orders
    while heats:
        budget, places = heats.pop(0)
        if places > 1 or field is orders:
            field = itertools.chain([seeded], (order for order in field if order is not seeded))
        runs = []
        for order in itertools.islice(field, places):
            attempt = _DiagramBuilder(order, modules, budget)
            if attempt.build(gates, progress):
                return attempt.export(roots)
            runs.append((attempt.sizes, order))
            del attempt
        runs.sort(key=lambda run: (-len(run[0]), run[0][-2]))
        field = [order for _, order in runs]
        telling = heats and budget >= _TELLING_NODES
        if telling and _is_hopeless([sizes for sizes, _ in runs], budget, steps):
            heats = [_LAST_CHANCE]
    raise AnalysisError(
        f"the decision diagram is expected to outgrow the limit of {HEATS[-1][0]:,} nodes in "
        "every variable order tried. Too many events are shared between distant gates: analyse "
        "the model in parts."
    )


def _is_hopeless(runs: list[list[int]], budget: int, steps: int) -> bool:
    """Predict whether the best order would pass the node limit, even at a much better pace."""
    marks = [[bisect.bisect(sizes, budget // share) for share in (64, 8, 1)] for sizes in runs]
    earlier, gain = np.maximum(np.diff(marks).mean(axis=0), 3)
    # Eight times the nodes buy as many steps again where a diagram grows exponentially, and eight
    # times as many where it grows in proportion.
    growth = np.clip(gain / earlier, 1, 8)
    to_come = range(1, 1 + math.ceil(math.log(MOST_NODES / budget, 8)))
    return steps - len(runs[0]) > _DOUBT * sum(gain * growth**k for k in to_come)


def _steps(gate: Gate) -> int:
    """Count the BDD operations that building this gate takes."""
    count = len(gate.inputs)
    return gate.least * (count - gate.least + 1) if gate.kind == "at_least" else count


class _DiagramBuilder:
    def __init__(self, order: list[str], modules: set[str], budget: int) -> None:
        try:
            # OxiDD itself would abort the process.
            np.empty(budget * _BYTES_A_NODE + 2 * _STACK_BYTES, np.uint8)
        except MemoryError:
            raise AnalysisError(f"too little memory for a diagram of {budget:,} nodes.") from None
        # OxiDD collects garbage on a thread of its own when it is nearly full. The spare room
        # keeps that from deciding a race, so that a model always gets the same order.
        self.manager = BDDManager(budget * 9 // 8, min(budget, _MOST_CACHED), 1)
        self.manager.add_vars(len(order))
        self.order, self.modules, self.budget = order, modules, budget
        self.variables = {name: self.manager.var(level) for level, name in enumerate(order)}
        self.built: dict[str, BDDFunction] = {}
        self.sizes = [0]  # the nodes made so far, after each step

    def build(self, gates: Gates, progress: Progress) -> bool:
        leaves = leaf_counts(gates)
        try:
            # Small gates first, so that the steps still to come are the costlier ones.
            for done, name in enumerate(sorted(gates, key=leaves.__getitem__)):
                progress(done, len(gates))
                self.built[name] = self._combine(gates[name], leaves)
        except DDMemoryError:
            self.sizes.append(self.budget)
            return False
        return True

    def _function(self, name: str) -> BDDFunction:
        return self.variables[name] if name in self.variables else self.built[name]

    def _combine(self, gate: Gate, leaves: dict[str, float]) -> BDDFunction:
        if gate.kind == "network":
            return self._network(gate.layers, list(map(self._function, gate.inputs)))
        weight = {i: 1.0 if i in self.variables else leaves[i] for i in gate.inputs}
        half = sum(weight.values()) / 2
        # From the deepest up, each step only adds nodes on top of what is there. An input that
        # outweighs the rest comes last, so that it is copied only once.
        names = sorted(
            gate.inputs, key=lambda i: (weight[i] > half, -(self._function(i).node_level() or 0))
        )
        inputs = list(map(self._function, names))
        if gate.kind == "not":
            return self._counted(~inputs[0])
        if gate.kind == "at_least":
            return self._at_least(gate.least, inputs)
        join = {"and": operator.and_, "or": operator.or_, "xor": operator.xor}[gate.kind]
        start = self.manager.true() if gate.kind == "and" else self.manager.false()
        return reduce(lambda joined, one: self._counted(join(joined, one)), inputs, start)

    def _network(self, layers: Sequence[np.ndarray], inputs: list[BDDFunction]) -> BDDFunction:
        verdicts = states = [self.manager.false(), self.manager.true()]
        for layer, link in zip(layers[::-1], inputs[::-1], strict=True):
            works, fails = (map(states.__getitem__, row) for row in layer.tolist())
            states = [*verdicts, *map(link.ite, fails, works)]
            self._counted(link)
        return states[2]

    def _at_least(self, least: int, inputs: list[BDDFunction]) -> BDDFunction:
        reached = [self.manager.true()] + [self.manager.false()] * least
        for index, one in enumerate(inputs, 1):
            still_useful = max(1, least - (len(inputs) - index))
            for count in range(min(least, index), still_useful - 1, -1):
                reached[count] = self._counted(one.ite(reached[count - 1], reached[count]))
        return reached[least]

    def _counted(self, function: BDDFunction) -> BDDFunction:
        # Counting the nodes visits every level.
        due = len(self.sizes) % (1 + len(self.order) // 500) == 0
        size = self.manager.num_inner_nodes() if due else self.sizes[-1]
        if size > self.budget:
            raise DDMemoryError
        self.sizes.append(size)
        return function

    def export(self, roots: Sequence[str]) -> DecisionDiagram:
        """Export to arrays through a DDDMP file, which is far faster than a walk from Python."""
        names = list(dict.fromkeys([*roots, *sorted(self.modules)]))
        functions = [self.built[n] if n in self.built else self.variables[n] for n in names]
        constants = [self.manager.false(), self.manager.true()]
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "diagram.dddmp")
            self.manager.export_dddmp(path, constants + functions, ascii=True)
            level, low, high, nodes = _read_dddmp(path, len(self.order))
        node_of = dict(zip(names, nodes[2:], strict=True))
        tops = {name: node_of[name] for name in roots}
        modules = {name: node_of[name] for name in self.modules}
        return DecisionDiagram(self.order, level, low, high, tops, modules).tidied()


def _read_dddmp(path: Path, depth: int) -> tuple[np.ndarray, np.ndarray, np.ndarray, list[int]]:
    """Read each node's level, low and high, and the roots. The first two roots are constants."""
    with path.open(encoding="ascii") as file:
        header = {key: rest for key, *rest in map(str.split, iter(file.readline, ".nodes\n"))}
        file.readline(), file.readline()  # the constants come first
        count = int(header[".nnodes"][0])
        rows = np.zeros((0, 4), np.int32)
        if count > 2:
            rows = np.loadtxt(file, np.int32, max_rows=count - 2, ndmin=2)
    roots = np.array(header[".rootids"], np.int32)
    number = np.arange(-1, count, dtype=np.int32)
    number[roots[:2]] = 0, 1
    levels = np.array(header[".ids"], np.int32)[rows[:, 1]]
    return (
        np.concatenate([np.array([depth, depth], np.int32), levels]),
        np.concatenate([np.array([0, 1], np.int32), number[rows[:, 3]]]),
        np.concatenate([np.array([0, 1], np.int32), number[rows[:, 2]]]),
        number[roots].tolist(),
    )
