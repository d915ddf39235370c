"""Sets gates and events in a line so that few connections pass any point of it.

A BDD in that order is at most 2^connections wide there. This suits logic whose events are shared
all over, where a walk from the top has no structure to follow.
"""

import numpy as np

from analysis.systems.logic import Gates, parents_of

_MOVES = 2500  # as many passes as fit, and at least one


def narrowed(gates: Gates, names: list[str], smoothing: int) -> list[str]:
    """Reorder `names` for a narrower BDD. More `smoothing` keeps less of the given order."""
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
