"""Failure logic: named gates over named events. True means failed."""

from collections.abc import Callable, Container, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Literal, TypeVar

import numpy as np

from analysis.errors import AnalysisError

Kind = Literal["and", "or", "at_least", "not", "xor", "network"]
T = TypeVar("T")


@dataclass(frozen=True)
class Gate:
    """Combines named inputs. An input that names no gate is a basic event."""

    kind: Kind
    inputs: tuple[str, ...]
    least: int = 0  # of an at_least gate
    # Of a network, for each input: the state that follows each state if it works (row 0) or fails.
    # The states 0 and 1 are the verdicts false and true, and the first state is 2.
    layers: tuple[np.ndarray, ...] = field(default=(), compare=False, repr=False)


Gates = Mapping[str, Gate]

ALWAYS, NEVER = Gate("and", ()), Gate("or", ())


class CycleError(AnalysisError):
    def __init__(self, names: list[str]) -> None:
        path = names if len(names) < 12 else [*names[:5], "…", *names[-5:]]
        super().__init__(f"'{names[0]}' is part of itself, in the cycle {' → '.join(path)}.")
        self.name = names[0]


def depth_first(roots: Iterable[str], inputs_of: Callable[[str], Iterable[str]]) -> list[str]:
    """List every name under the roots once, after all its inputs. It uses no recursion."""
    done: dict[str, None] = {}
    for root in roots:
        path = {} if root in done else {root: iter(inputs_of(root))}
        while path:
            name = next(reversed(path))
            following = next((one for one in path[name] if one not in done), None)
            if following is None:
                path.popitem()
                done[name] = None
            elif following in path:
                names = list(path)
                raise CycleError([*names[names.index(following) :], following])
            else:
                path[following] = iter(inputs_of(following))
    return list(done)


def breadth_first(starts: Iterable[T], neighbours: Callable[[T], Iterable[T]]) -> dict[T, T]:
    """Map all that the starts reach to the nearest start. Cycles are allowed."""
    nearest = {start: start for start in starts}
    for node in (queue := list(nearest)):
        for other in neighbours(node):
            if other not in nearest:
                nearest[other] = nearest[node]
                queue.append(other)
    return nearest


def bottom_up(gates: Gates, roots: Iterable[str]) -> list[str]:
    return depth_first(roots, lambda name: gates[name].inputs if name in gates else ())


def events_under(gates: Gates, roots: Iterable[str]) -> list[str]:
    return [name for name in bottom_up(gates, roots) if name not in gates]


def gates_under(gates: Gates, roots: Iterable[str]) -> dict[str, Gate]:
    """Return the gates that the roots need, each after its inputs."""
    return {name: gates[name] for name in bottom_up(gates, roots) if name in gates}


def parents_of(gates: Gates) -> dict[str, list[str]]:
    parents: dict[str, list[str]] = {}
    for name, gate in gates.items():
        for one in gate.inputs:
            parents.setdefault(one, []).append(name)
    return parents


def leaf_counts(gates: Gates) -> dict[str, float]:
    """Count the events that each gate would have under it if nothing were shared."""
    leaves: dict[str, float] = {}
    for name, gate in gates.items():
        leaves[name] = min(sum(leaves.get(one, 1.0) for one in gate.inputs), 1e300)
    return leaves


def true_gates(gates: Gates, failed: Container[str]) -> set[str]:
    """Return the gates that are true when just these events are. Gates must follow their inputs."""
    true: set[str] = set()
    for name, gate in gates.items():
        if _holds(gate, [one in true or one in failed for one in gate.inputs]):
            true.add(name)
    return true


def _holds(gate: Gate, inputs: list[bool]) -> bool:
    if gate.kind == "network":
        state = 2
        for layer, fails in zip(gate.layers, inputs, strict=True):
            state = layer[int(fails), state - 2] if state > 1 else state
        return state == 1
    count = sum(inputs)
    if gate.kind == "not":
        return count == 0
    if gate.kind == "xor":
        return count % 2 == 1
    return count >= {"and": len(gate.inputs), "or": 1, "at_least": gate.least}[gate.kind]
