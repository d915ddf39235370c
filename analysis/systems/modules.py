"""Rewrites a failure logic so that its diagram takes fewer and smaller operations.

The last step finds the modules: independent subtrees, each of which can count as one event.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from analysis.systems.logic import Gate, Gates, gates_under, parents_of, true_gates

# No name in a user's file can hold a NUL.
_TOP = "\0"
_DUAL = {"and": "or", "or": "and"}
_Term = dict[str, None]  # the factors of a product, as a set that keeps their order


def modularise(gates: Gates, roots: Sequence[str]) -> tuple[dict[str, Gate], set[str]]:
    """Return an equivalent logic, each gate after its inputs, and the names of its modules."""
    merged: Gates = {**gates, _TOP: Gate("xor", tuple(roots))}
    for rewrite in (_without_duplicates, _factored):
        merged = merge_nested(rewrite(merged), _TOP)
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


def _without_duplicates(gates: Gates) -> dict[str, Gate]:
    """Merge gates that are logically identical. The top's own inputs keep their names."""
    first: dict[tuple[str, int, tuple[str, ...]], str] = {}
    same_as: dict[str, str] = {}
    single = {}
    for name, gate in gates_under(gates, [_TOP]).items():
        if name != _TOP:
            gate = replace(gate, inputs=tuple(same_as.get(one, one) for one in gate.inputs))
        if gate.kind in _DUAL and len(set(gate.inputs)) == 1:
            same_as[name] = gate.inputs[0]
        elif gate.kind != "network":
            key = gate.kind, gate.least, tuple(sorted(gate.inputs))
            same_as[name] = first.setdefault(key, name)
        single[name] = gate
    return gates_under(single, [_TOP])


def _factored(gates: Gates) -> dict[str, Gate]:
    """Rewrite ab + ac as a(b + c), and its dual likewise, where no other gate uses the terms."""
    parents, logic = parents_of(gates), dict(gates)

    def added(gate: Gate) -> str:
        if len(gate.inputs) == 1:
            return gate.inputs[0]
        logic[f"\0factor {len(logic)}"] = gate
        return next(reversed(logic))

    def term(name: str, kind: str) -> _Term:
        own = name in gates and gates[name].kind == _DUAL[kind] and len(parents[name]) == 1
        return dict.fromkeys(gates[name].inputs if own else [name])

    sums = [(n, [term(i, g.kind) for i in g.inputs]) for n, g in gates.items() if g.kind in _DUAL]
    while sums:
        name, terms = sums.pop()
        if name in gates and not _shares_a_factor(terms):
            continue
        gate = logic[name]
        product = Gate("or" if gate.kind == "and" else "and", ())
        inputs = []
        for group in _by_commonest_factor(terms):
            common = [one for one in group[0] if all(one in other for other in group[1:])]
            taken = set(common)
            rests = [{one: None for one in other if one not in taken} for other in group]
            if all(rests):  # or else one term absorbs the others
                common.append(added(replace(gate, inputs=())))
                sums.append((common[-1], rests))
            inputs.append(added(replace(product, inputs=tuple(common))))
        logic[name] = replace(gate, inputs=tuple(inputs))
    return gates_under(logic, [_TOP])


def _shares_a_factor(terms: list[_Term]) -> bool:
    return len({one for term in terms for one in term}) < sum(map(len, terms))


def _by_commonest_factor(terms: list[_Term]) -> list[list[_Term]]:
    counts = Counter(one for term in terms for one in term)
    rank = {name: index for index, (name, _) in enumerate(counts.most_common())}
    groups: dict[str | None, list[_Term]] = {}
    for term in terms:
        groups.setdefault(min(term, key=rank.__getitem__, default=None), []).append(term)
    return list(groups.values())
