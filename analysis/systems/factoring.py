"""Rewrites a failure logic so that its diagram takes fewer and smaller operations."""

from collections import Counter
from dataclasses import replace

from analysis.systems.logic import Gate, Gates, gates_under, parents_of

_DUAL = {"and": "or", "or": "and"}
_Term = dict[str, None]  # the factors of a product, as a set that keeps their order


def without_twins(gates: Gates, top: str) -> dict[str, Gate]:
    """Merge gates that are logically identical. The top's own inputs keep their names."""
    first: dict[tuple[str, int, tuple[str, ...]], str] = {}
    twin_of: dict[str, str] = {}
    single = {}
    for name, gate in gates_under(gates, [top]).items():
        if name != top:
            gate = replace(gate, inputs=tuple(twin_of.get(one, one) for one in gate.inputs))
        if gate.kind in _DUAL and len(set(gate.inputs)) == 1:
            twin_of[name] = gate.inputs[0]
        elif gate.kind != "network":
            key = gate.kind, gate.least, tuple(sorted(gate.inputs))
            twin_of[name] = first.setdefault(key, name)
        single[name] = gate
    return gates_under(single, [top])


def factored(gates: Gates, top: str) -> dict[str, Gate]:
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
    return gates_under(logic, [top])


def _shares_a_factor(terms: list[_Term]) -> bool:
    return len({one for term in terms for one in term}) < sum(map(len, terms))


def _by_commonest_factor(terms: list[_Term]) -> list[list[_Term]]:
    counts = Counter(one for term in terms for one in term)
    rank = {name: index for index, (name, _) in enumerate(counts.most_common())}
    groups: dict[str | None, list[_Term]] = {}
    for term in terms:
        groups.setdefault(min(term, key=rank.__getitem__, default=None), []).append(term)
    return list(groups.values())
