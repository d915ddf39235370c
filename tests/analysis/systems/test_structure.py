"""The decision diagrams against truth tables and closed forms."""

import itertools
import math
import random

import numpy as np
import pytest
from pytest import approx

from analysis.errors import AnalysisError
from analysis.systems import bdd, cut_sets
from analysis.systems.lives import FixedProbability
from analysis.systems.logic import ALWAYS, NEVER, Gate
from analysis.systems.structure import Structure

NOW = np.zeros(1)


def random_tree(seed, negation):
    """Sparse enough to have modules, and shared enough to need a BDD."""
    draw = random.Random(seed)
    chances = {f"e{i}": draw.uniform(0.02, 0.6) for i in range(8)}
    gates = {"on": ALWAYS, "off": NEVER} if seed % 5 == 0 else {}
    unused, names = [*chances, *gates], [*chances, *gates]
    while len(unused) > 1:
        kind = draw.choice(["and", "or", "at_least"] + ["xor", "not"] * negation)
        draw.shuffle(unused)
        inputs = [unused.pop()]
        if kind != "not":
            inputs += [unused.pop(), *draw.sample(names, draw.choice([0, 0, 1, 2]))]
        name = f"g{len(gates)}"
        gates[name] = Gate(kind, tuple(inputs), draw.randint(1, len(inputs)))
        names.append(name)
        unused.append(name)
    return gates, chances, unused[0]


def occurs(gates, name, failed):
    if name not in gates:
        return name in failed
    gate = gates[name]
    inputs = [occurs(gates, one, failed) for one in gate.inputs]
    rules = {"and": all(inputs), "or": any(inputs), "not": not any(inputs), "xor": sum(inputs) % 2}
    return bool(rules.get(gate.kind, sum(inputs) >= gate.least))


def subsets(names):
    return [frozenset(s) for n in range(len(names) + 1) for s in itertools.combinations(names, n)]


def total(cases, chances):
    return sum(math.prod(p if e in case else 1 - p for e, p in chances.items()) for case in cases)


def structure(gates, chances, *tops):
    return Structure(gates, {name: FixedProbability(p) for name, p in chances.items()}, tops)


@pytest.mark.parametrize("negation", [False, True])
def test_random_trees_match_their_truth_tables(negation):
    for seed in range(60):
        gates, chances, top = random_tree(seed, negation)
        true = [case for case in subsets(chances) if occurs(gates, top, case)]
        smallest = {case for case in true if not any(other < case for other in true)}
        system = structure(gates, chances, top)
        assert system.state(NOW)[1, 0] == approx(total(true, chances), abs=1e-14)

        cut_sets = system.cut_sets()
        listed = list(map(frozenset, cut_sets.leading(chances)))
        assert cut_sets.count == len(listed) and set(listed) == smallest
        products = [math.prod(chances[e] for e in one) for one in listed]
        assert products == approx(sorted(products, reverse=True))
        sizes = list(map(len, smallest))
        assert cut_sets.count_by_order() == {size: sizes.count(size) for size in sizes}
        assert set(system.single_points()) == {e for e in chances if {e} in smallest}

        for event, found in system.importances(0.0).items():
            with_it, without = (total(true, chances | {event: p}) for p in (1.0, 0.0))
            assert found.birnbaum == approx(with_it - without, abs=1e-13)
            if true:
                assert found.fussell_vesely == approx(1 - without / total(true, chances), abs=1e-11)
                assert found.achievement_worth == approx(with_it / total(true, chances))


def test_every_gate_can_be_a_top_of_one_diagram():
    for seed in range(20):
        gates, chances, _ = random_tree(seed, negation=True)
        tops = [*gates, "e0"]
        found = structure(gates, chances, *tops).states(NOW)[:, 1, 0]
        cases = subsets(chances)
        exact = [total([c for c in cases if occurs(gates, top, c)], chances) for top in tops]
        assert found == approx(exact, abs=1e-14)


def test_a_count_past_64_bits_is_exact():
    gates = {f"g{i}": Gate("or", tuple(f"e{i}.{j}" for j in range(10))) for i in range(30)}
    chances = {event: 0.01 for gate in gates.values() for event in gate.inputs}
    system = structure(gates | {"top": Gate("and", tuple(gates))}, chances, "top")
    assert system.cut_sets().count == 10**30
    assert system.cut_sets().count_by_order() == {30: 10**30}
    assert len(next(system.cut_sets().leading(chances))) == 30
    assert system.state(NOW)[1, 0] == approx((1 - 0.99**10) ** 30, rel=1e-12, abs=0)


def test_the_compiled_kernel_counts_the_sets_of_a_voting_gate(monkeypatch):
    monkeypatch.setattr(cut_sets, "_INTERPRETED_NODES", 4)
    chances = {f"e{i}": 0.01 for i in range(300)}
    system = structure({"top": Gate("at_least", tuple(chances), 5)}, chances, "top")
    assert system.cut_sets().count == math.comb(300, 5)


def test_a_chain_of_gates_deeper_than_the_recursion_limit():
    depth = 1500
    gates = {f"g{i}": Gate(("or", "and")[i % 2], (f"e{i}", f"g{i + 1}")) for i in range(depth)}
    chances = {f"e{i}": 0.5 for i in range(depth)} | {f"g{depth}": 0.5}
    system = structure(gates, chances, "g0")
    assert system.state(NOW)[1, 0] == approx(2 / 3)  # p = 1/2 + p/4
    assert system.cut_sets().count == depth // 2 + 1


def pairs_behind_a_bad_order(count):
    """Walked as written, all the a come before all the b, which takes 2^count nodes."""
    gates = {f"pair{i}": Gate("and", (f"a{i}", f"b{i}")) for i in range(count)}
    chances = {f"{side}{i}": 0.1 for side in "ab" for i in range(count)}
    gates["pairs"] = Gate("at_least", tuple(gates), 1)
    gates["all"] = Gate("and", tuple(name for name in chances if name[0] == "a"))
    gates["top"] = Gate("or", ("all", "pairs"))
    return structure(gates, chances, "top")


def test_another_order_is_tried_when_the_first_explodes():
    system = pairs_behind_a_bad_order(40)
    assert system.state(NOW)[1, 0] == approx(1 - 0.99**40)
    assert len(system.diagram) < 1000


def test_a_diagram_past_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr(bdd, "HEATS", ((150, 5), (200, 1)))
    with pytest.raises(AnalysisError, match="limit of 200 nodes"):
        pairs_behind_a_bad_order(40).state(NOW)


def test_a_hopeless_diagram_gets_one_last_try(monkeypatch):
    monkeypatch.setattr(bdd, "HEATS", ((150, 5), (200, 1)))
    monkeypatch.setattr(bdd, "_TELLING_NODES", 150)
    monkeypatch.setattr(bdd, "_DOUBT", 0)
    monkeypatch.setattr(bdd, "_LAST_CHANCE", (20_000, 1))
    chances = {f"e{i}": 0.5 for i in range(41)}
    system = structure({"top": Gate("at_least", tuple(chances), 21)}, chances, "top")
    assert system.state(NOW)[1, 0] == approx(0.5)


def test_a_lack_of_memory_is_an_error_and_no_crash(monkeypatch):
    monkeypatch.setattr(bdd, "_BYTES_A_NODE", 2**45)
    with pytest.raises(AnalysisError, match="too little memory"):
        pairs_behind_a_bad_order(2).state(NOW)


def test_sums_of_products_keep_their_meaning_when_factors_are_drawn_out():
    for seed in range(30):
        draw = random.Random(seed)
        chances = {f"e{i}": draw.uniform(0.1, 0.6) for i in range(6)}
        inner, outer = draw.sample(["and", "or"], 2)
        terms = [draw.sample(list(chances), draw.randint(1, 4)) for _ in range(6)]
        gates = {f"g{i}": Gate(inner, tuple(term)) for i, term in enumerate(terms + terms[:1])}
        gates["top"] = Gate(outer, tuple(gates))
        true = [case for case in subsets(chances) if occurs(gates, "top", case)]
        assert structure(gates, chances, "top").state(NOW)[1, 0] == approx(total(true, chances))
