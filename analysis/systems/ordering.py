"""Candidate variable orders. A BDD's size can differ a thousandfold between them."""

import operator
from collections.abc import Callable, Iterator, Sequence
from functools import reduce

from analysis.systems.arrangement import narrowed
from analysis.systems.logic import Gates, depth_first, leaf_counts, parents_of

_MOST_BY_OVERLAP, _MOST_NARROWED = 30_000, 6_000  # names; both take more than linear time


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
        yield (line := narrowed(gates, order, smoothing))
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
