"""Candidate variable orders. A BDD's size can differ a thousandfold between them."""

import operator
from collections.abc import Callable, Iterator, Sequence
from functools import reduce

import numpy as np

from analysis.systems.logic import Gates, depth_first, leaf_counts, parents_of

_MOST_BY_OVERLAP, _MOST_NARROWED = 30_000, 6_000  # names; both take more than linear time
_MOVES = 2500  # when sifting: as many passes as fit, and at least one


def candidate_orders(
    gates: Gates, modules: set[str], roots: Sequence[str], declared: Sequence[str]
) -> Iterator[list[str]]:
    """Yield different orders of the events and modules, each module above all that it holds."""
    seen = []
    for order in _orders(gates, modules, roots, declared):
        variables = _by_module(gates, modules, roots, order)
        if variables not in seen:
            seen.append(variables)
            yield variables


def _orders(
    gates: Gates, modules: set[str], roots: Sequence[str], declared: Sequence[str]
) -> Iterator[list[str]]:
    parents, leaves = parents_of(gates), leaf_counts(gates)

    def walk(key: Callable[[str], float]) -> list[str]:
        return _walk(gates, roots, lambda inputs: iter(sorted(inputs, key=key)))

    yield walk(lambda name: -leaves.get(name, 1.0))
    yield (order := walk(lambda name: 0))
    if len(order) <= _MOST_BY_OVERLAP:
        yield (order := _by_overlap(gates, modules, roots, order, lambda n, old: n / (n + old)))
        yield _by_overlap(gates, modules, roots, order, operator.sub)
    yield walk(lambda name: leaves.get(name, 1.0))
    yield walk(lambda name: -len(parents[name]))

    position = {name: float(index) for index, name in enumerate(declared)}
    for name, gate in gates.items():
        position[name] = min((position[one] for one in gate.inputs), default=0.0)
    yield sorted(position, key=position.__getitem__)

    for smoothing in (20, 200) if len(order) <= _MOST_NARROWED else ():
        yield (line := _narrowed(gates, order, smoothing))
        yield line[::-1]


def _walk(
    gates: Gates, roots: Sequence[str], in_turn: Callable[[Sequence[str]], Iterator[str]]
) -> list[str]:
    def inputs_of(name: str) -> Iterator[str]:
        if name not in gates:
            return iter(())
        # A network's inputs are in the order of its sweep.
        return (iter if gates[name].kind == "network" else in_turn)(gates[name].inputs)

    return depth_first(roots, inputs_of)


def _by_overlap(
    gates: Gates,
    modules: set[str],
    roots: Sequence[str],
    names: list[str],
    novelty: Callable[[int, int], float],
) -> list[str]:
    """Walk the gates, going next where the most variables are placed and the fewest are new."""
    variables = [name for name in names if name in modules or name not in gates]
    support = {name: 1 << index for index, name in enumerate(variables)}
    for name, gate in gates.items():
        if name not in modules:
            support[name] = reduce(operator.or_, (support[one] for one in gate.inputs), 0)
    placed = 0

    def key(name: str) -> tuple[float, int]:
        old = (support[name] & placed).bit_count()
        new = support[name].bit_count() - old
        return novelty(new, old) if new else -len(names), new

    def in_turn(inputs: Sequence[str]) -> Iterator[str]:
        nonlocal placed
        left = list(inputs)
        while left:
            left.sort(key=key)
            batch = 1 + len(left) // 64  # keeps a gate of thousands of inputs quick
            for name in left[:batch]:
                yield name
                placed |= support[name]
            del left[:batch]

    return _walk(gates, roots, in_turn)


def _by_module(
    gates: Gates, modules: set[str], roots: Sequence[str], order: list[str]
) -> list[str]:
    depth = dict.fromkeys(roots, 0)
    for name, gate in reversed(list(gates.items())):
        for one in gate.inputs:
            depth[one] = depth[name] + (name in modules)
    variables = [name for name in order if name in modules or (name in depth and name not in gates)]
    return sorted(variables, key=depth.__getitem__)


def _narrowed(gates: Gates, names: list[str], smoothing: int) -> list[str]:
    """Reorder `names` so that few connections pass any point. More `smoothing` changes more.

    A BDD is at most 2^connections wide there. This suits logic whose events are shared all over,
    where a walk from the top has no structure to follow.
    """
    index = {name: i for i, name in enumerate(names)}
    parents = parents_of(gates)
    # A gate carries one result along its own inputs, and a shared name one value to its users.
    groups = [[n, *(i for i in gate.inputs if len(parents[i]) == 1)] for n, gate in gates.items()]
    groups += [[name, *users] for name, users in parents.items() if len(users) > 1]
    nets = [np.unique([index[name] for name in group]) for group in groups if len(group) > 1]
    if not nets:
        return names
    position = _sifted(nets, _smoothed(nets, len(names), smoothing))
    return [names[i] for i in np.argsort(position)]


def _smoothed(nets: list[np.ndarray], count: int, rounds: int) -> np.ndarray:
    """Move each name to the mean of its nets' centres: Aloul, Markov and Sakallah's FORCE."""
    net, name = np.repeat(np.arange(len(nets)), list(map(len, nets))), np.concatenate(nets)
    sizes, degrees = np.bincount(net), np.maximum(np.bincount(name, minlength=count), 1)
    position = np.arange(count, dtype=float)
    for _ in range(rounds):
        centres = np.bincount(net, position[name]) / sizes
        position = np.bincount(name, centres[net], count) / degrees
    return np.argsort(np.argsort(position, kind="stable"))


def _sifted(nets: list[np.ndarray], position: np.ndarray) -> np.ndarray:
    """Move each name in turn to where the sum of 1.5^connections over all gaps is least."""
    count = len(position)
    nets_of: list[list[np.ndarray]] = [[] for _ in position]
    passing = np.zeros(count + 1, int)  # through the gap before each position
    for net in nets:
        passing[position[net].min() + 1 : position[net].max() + 1] += 1
        for name in net:
            nets_of[name].append(net)
    cost = 1.5 ** np.minimum(np.arange(len(nets) + 1), 1500)
    for _ in range(min(6, 1 + _MOVES // count)):
        for name in np.argsort(position):
            old = position[name]
            position -= position > old
            # Its own nets through each gap of the others, were it before or after that gap.
            before, after = np.zeros((2, count), int)
            for net in nets_of[name]:
                others = position[net[net != name]].tolist()
                before[: max(others, default=-1) + 1] += 1
                after[min(others, default=count) + 1 :] += 1
            rest = np.concatenate(
                [(passing[:-1] - after)[: old + 1], (passing[1:] - before)[old + 1 :]]
            )
            before, after = rest + before, rest + after
            new = np.argmin(np.cumsum(cost[after] - cost[before]) + cost[before])
            position += position >= new
            position[name] = new
            passing = np.concatenate([after[: new + 1], before[new:]])
    return position
