"""Networks against a search of every state, and against published figures."""

import random

import numpy as np
from pytest import approx

from analysis.systems.logic import Gate, true_gates
from analysis.systems.network import NetworkLink, network_gate
from tests.analysis.systems.test_structure import NOW, structure, subsets, total


def mesh(rows, columns):
    def junction(*at):
        return {(0, 0): "in", (rows - 1, columns - 1): "out"}.get(at, str(at))

    return [
        NetworkLink(junction(i, j), f"{i} {j} {down}", junction(i + down, j + 1 - down))
        for i in range(rows)
        for j in range(columns)
        for down in (0, 1)
        if i + down < rows and j + 1 - down < columns
    ]


def reaches_outlet(links, failed):
    ways = [(a, b) for a, member, b, _ in links if member not in failed]
    ways += [(b, a) for a, member, b, one_way in links if member not in failed and not one_way]
    reached = {"in"}
    for _ in range(6):
        reached |= {end for start, end in ways if start in reached}
    return "out" in reached


def test_random_networks_match_a_search_of_every_state():
    for seed in range(40):
        draw = random.Random(seed)
        chances = {f"e{i}": draw.uniform(0.1, 0.5) for i in range(7)}
        links = [NetworkLink("in", "e0", "a"), NetworkLink("a", "e1", "out")]
        for name in [*chances, "e2", "e3"]:
            start, end = draw.sample(["in", "a", "b", "c", "d", "out"], 2)
            links.append(NetworkLink(start, name, end, one_way=draw.random() < seed % 3 / 2))
        draw.shuffle(links)
        gates, cases = {"net": network_gate(links)}, subsets(chances)
        blocked = [case for case in cases if not reaches_outlet(links, case)]
        assert [case for case in cases if true_gates(gates, case)] == blocked
        assert structure(gates, chances, "net").state(NOW)[1, 0] == approx(total(blocked, chances))


def test_the_paths_across_a_mesh_are_counted_as_published():
    """OEIS A007764: 1,262,816 paths lead from corner to corner of 6 × 6 junctions."""
    links = mesh(6, 6)
    random.Random(0).shuffle(links)
    # With every link and the verdict negated, the minimal cut sets are the paths.
    gates = {link.member: Gate("not", (f"{link.member} works",)) for link in links}
    gates |= {"cut": network_gate(links), "joined": Gate("not", ("cut",))}
    system = structure(gates, {f"{link.member} works": 0.5 for link in links}, "joined")
    assert system.cut_sets().count == 1_262_816


def test_the_work_follows_the_width_and_not_the_length():
    states = [max(layer.shape[1] for layer in network_gate(mesh(3, n)).layers) for n in (10, 100)]
    assert states[0] == states[1] < 20


def test_hundreds_of_branches_in_parallel_are_narrow():
    links = [NetworkLink("in", f"a{i}", str(i)) for i in range(300)]
    links += [NetworkLink(str(i), f"b{i}", "out") for i in range(300)]
    system = structure({"net": network_gate(links)}, {link.member: 0.9 for link in links}, "net")
    assert system.state(np.zeros(1))[1, 0] == approx(0.99**300)
