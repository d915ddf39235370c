"""Finds the independent subtrees of a failure logic, each of which can count as one event."""

from collections.abc import Sequence

from analysis.systems.factoring import factored, without_twins
from analysis.systems.logic import Gate, Gates, gates_under, parents_of, true_gates

# No name in a user's file can hold a NUL.
_TOP = "\0"


def modularise(gates: Gates, roots: Sequence[str]) -> tuple[dict[str, Gate], set[str]]:
    """Return an equivalent logic, each gate after its inputs, and the names of its modules."""
    merged: Gates = {**gates, _TOP: Gate("xor", tuple(roots))}
    for rewrite in (without_twins, factored):
        merged = merge_nested(rewrite(merged, _TOP), _TOP)
    grouped = gates_under(_group_companions(merged, _find_modules(merged)), [_TOP])
    modules = _find_modules(grouped)
    del grouped[_TOP]
    return grouped, modules - {_TOP}


def merge_nested(gates: Gates, top: str) -> dict[str, Gate]:
    """Dissolve each `and` that only an `and` uses into it, and likewise each `or`."""
    gates = gates_under(gates, [top])
    parents = parents_of(gates)
    merged: dict[str, Gate] = {}
    dissolved = set()
    for name, gate in reversed(gates.items()):
        if name in dissolved:
            continue
        if gate.kind not in ("and", "or"):
            merged[name] = gate
            continue
        inputs: dict[str, None] = {}
        pending = list(reversed(gate.inputs))
        while pending:
            one = pending.pop()
            if one in gates and gates[one].kind == gate.kind and len(parents[one]) == 1:
                dissolved.add(one)
                pending += reversed(gates[one].inputs)
            else:
                inputs[one] = None
        merged[name] = Gate(gate.kind, tuple(inputs))
    return dict(reversed(merged.items()))


def _group_companions(gates: Gates, modules: set[str]) -> dict[str, Gate]:
    """Make a module of events that always appear together, under gates of one kind."""
    companions: dict[tuple[str, ...], list[str]] = {}
    for name, parents in parents_of(gates).items():
        if name not in gates or name in modules:
            companions.setdefault(tuple(parents), []).append(name)
    grouped: dict[str, Gate] = {}
    group_of: dict[str, str] = {}
    for users, names in companions.items():
        kinds = {gates[user].kind for user in users}
        whole_gate = len(users) == 1 and len(names) == len(gates[users[0]].inputs)
        if len(names) > 1 and kinds in ({"and"}, {"or"}) and not whole_gate:
            grouped[_TOP + names[0]] = Gate(kinds.pop(), tuple(names))
            group_of |= dict.fromkeys(names, _TOP + names[0])
    for name, gate in gates.items():
        if gate.kind in ("and", "or"):
            gate = Gate(gate.kind, tuple(dict.fromkeys(group_of.get(i, i) for i in gate.inputs)))
        grouped[name] = gate
    return grouped


def _find_modules(gates: Gates) -> set[str]:
    """Find the gates whose descendants a walk visits only from inside them (Dutuit and Rauzy)."""
    first, last, left = {_TOP: 0}, {_TOP: 0}, {}
    path, clock = [(_TOP, iter(gates[_TOP].inputs))], 0
    while path:
        clock += 1
        name = next(path[-1][1], None)
        if name is None:
            left[path.pop()[0]] = clock
            continue
        last[name] = clock
        if first.setdefault(name, clock) == clock and name in gates:
            path.append((name, iter(gates[name].inputs)))
    modules = set()
    for name, gate in gates.items():
        earliest = min((first[one] for one in gate.inputs), default=first[name])
        latest = max((last[one] for one in gate.inputs), default=last[name])
        if first[name] < earliest and latest < left[name]:
            modules.add(name)
        first[name], last[name] = min(first[name], earliest), max(last[name], latest)
    # Cut sets compose only through a module that needs a failure to hold.
    return modules - true_gates(gates, ())
