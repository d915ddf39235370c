"""Common causes: events that fail several redundant units at once."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from analysis.systems.logic import Gate, Gates


def exposed(
    gates: Gates, causes: Mapping[str, Sequence[str]]
) -> tuple[dict[str, Gate], dict[str, str]]:
    """Add gates so that each cause fails its members too. Also return the members' new names."""
    threats: dict[str, list[str]] = {}
    for cause, members in causes.items():
        for member in members:
            threats.setdefault(member, []).append(cause)
    renamed = {member: f"{member}\0exposed" for member in threats}
    logic = {
        name: replace(gate, inputs=tuple(renamed.get(one, one) for one in gate.inputs))
        for name, gate in gates.items()
    }
    for member, its_causes in threats.items():
        logic[renamed[member]] = Gate("or", (*its_causes, member))
    return logic, renamed


def level_shares(model: str, factors: Mapping[int, float], size: int) -> dict[int, float]:
    """Return, for each k, the share of a member's failure probability due to one set of k.

    The models are those of the Open-PSA format, with factors by their level.
    """
    if model == "beta-factor":
        (beta,) = factors.values()
        return {1: 1 - beta, size: beta}
    shares = {}
    for k in range(1, size + 1):
        sets = math.comb(size - 1, k - 1)
        if model == "MGL":
            at_least = math.prod(factors.get(level, 0.0) for level in range(2, k + 1))
            shares[k] = at_least * (1 - factors.get(k + 1, 0.0)) / sets
        elif model == "alpha-factor":
            total = sum(level * alpha for level, alpha in factors.items())
            shares[k] = k * factors.get(k, 0.0) / (total or math.nan) / sets
        else:
            shares[k] = factors.get(k, 0.0)
    return {k: share for k, share in shares.items() if share or k == 1}
