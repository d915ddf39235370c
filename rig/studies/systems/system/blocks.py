"""What each kind of block means: its failure logic, and its life where its units interact."""

from collections import Counter
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager

from analysis.systems.lives import ConstantRate, Life
from analysis.systems.logic import Gate, bottom_up, gates_under, parents_of
from analysis.systems.markov import ChainBudget
from analysis.systems.network import INLET, OUTLET, NetworkLink, network_gate
from analysis.systems.redundancy import ColdStandby, InspectedBlock, RedundantGroup
from analysis.systems.structure import Structure
from rig.config.system import DiagramBlock
from rig.errors import InputError, nearest
from rig.studies.systems.system.model import FailureLogic

MOST_IN_GROUP = 50
MOST_LINKS = 10_000


def needed(block: DiagramBlock) -> int:
    """Say how many of the block's members must work."""
    count = len(block.members)
    return {"series": count, "majority": count // 2 + 1}.get(block.kind, block.at_least)


def is_group(block: DiagramBlock) -> bool:
    """Say whether one member's failure changes the load, state or repair of the others."""
    return bool(block.standby or block.load_sharing or block.repair_crews)


def block_gates(name: str, block: DiagramBlock) -> dict[str, Gate]:
    if block.network:
        return {name: _network(block.network, set(block.one_way))}
    members = tuple(block.members)
    failures = len(members) - needed(block) + 1
    if failures in (1, len(members)):
        gate = Gate("or" if failures == 1 else "and", members)
    else:
        gate = Gate("at_least", members, failures)
    if not block.voter:
        return {name: gate}
    if block.repair_crews:
        raise InputError("with repair_crews, put the voter in series with this block.")
    return {f"{name}\0vote": gate, name: Gate("or", (f"{name}\0vote", block.voter))}


def _network(links: list[tuple[str, str, str]], one_way: set[str]) -> Gate:
    if len(links) > MOST_LINKS:
        raise InputError(f"{len(links):,} links. The limit is {MOST_LINKS:,}.")
    members = {member for _, member, _ in links}
    if strays := sorted(one_way - members):
        raise InputError(f"one_way: '{strays[0]}' is not a link. {nearest(strays[0], members)}")
    ends = Counter(end for start, _, other in links for end in (start, other))
    if loose := [end for end, count in ends.items() if count == 1 and end not in (INLET, OUTLET)]:
        raise InputError(f"only one link meets the junction '{loose[0]}'. Check its spelling.")
    return network_gate([NetworkLink(*link, one_way=link[1] in one_way) for link in links])


def with_dependent_blocks(
    logic: FailureLogic,
    blocks: Mapping[str, DiagramBlock],
    tops: list[str],
    at: Callable[[str], AbstractContextManager[None]],
) -> FailureLogic:
    """Give the logic in which every standby, load-sharing or inspected block is one event."""
    roots = [logic.gate_for(top) for top in tops]
    used = gates_under(logic.gates, roots)
    parents = parents_of({**used, "the top": Gate("or", tuple(roots))})
    solved = FailureLogic(dict(logic.gates), dict(logic.lives), logic.renamed)
    budget = ChainBudget()
    for name in used:
        block = blocks.get(name)
        if block is None or not (is_group(block) or block.inspection_interval):
            continue
        with at(name):
            inside = bottom_up(used, [name])
            _refuse_sharing(inside, parents)
            life = _group(name, block, solved) if is_group(block) else _part(name, solved)
            if isinstance(life, RedundantGroup):
                budget.spend(life.chain)  # builds it here, where a refusal can name the place
            if block.inspection_interval:
                _refuse_ageing([logic.lives[one] for one in inside if one in logic.lives])
                if any(blocks[one].inspection_interval for one in inside[:-1] if one in blocks):
                    raise InputError("an inspected block cannot hold another inspected block.")
                life = InspectedBlock(life, block.inspection_interval)
        solved.lives[name] = life
        del solved.gates[name]
    return solved


def _part(name: str, logic: FailureLogic) -> Life:
    return logic.lives.get(name) or Structure(logic.gates, logic.lives, [name])


def _refuse_sharing(inside: list[str], parents: Mapping[str, list[str]]) -> None:
    within = set(inside)
    for name in inside[:-1]:
        if outside := [parent for parent in parents[name] if parent not in within]:
            name, user = name.split("\0")[0], outside[0].split("\0")[0]
            raise InputError(
                f"'{name}' is also used by '{user}'. The units of a standby, load-sharing or "
                "inspected block, or of one with repair crews, cannot be used elsewhere."
            )


def _refuse_ageing(lives: list[Life]) -> None:
    if not all(isinstance(life, ConstantRate) and not life.repaired for life in lives):
        raise InputError("an inspected block needs constant failure rates, and no mttr.")


def _group(name: str, block: DiagramBlock, logic: FailureLogic) -> Life:
    if len(block.members) > MOST_IN_GROUP:
        raise InputError(f"{len(block.members)} members. Such a block has at most {MOST_IN_GROUP}.")
    parts = [_part(member, logic) for member in logic.gates[name].inputs]
    owned = [unit for part in parts if isinstance(part, Structure) for unit in part.lives]
    owned += [member for member in block.members if member in logic.lives]
    if len(set(owned)) < len(owned):
        raise InputError(
            "its members share a component, or only some of them have a common cause. Put what "
            "they share in series with the block."
        )
    units = [unit for unit in map(_as_constant, parts) if unit]
    if len(units) == len(parts):
        group = RedundantGroup(
            tuple(units),
            needed(block),
            standby=bool(block.standby),
            switch_reliability=block.switch_reliability,
            switch_rate=block.switch_failure_rate,
            load_exponent=block.load_exponent,
            crews=block.repair_crews,
        )
        if block.repair_crews and not group.repaired:
            raise InputError("repair_crews needs members with an mttr.")
        return group
    cold = block.standby and block.at_least == 1 and not block.switch_failure_rate
    if not cold or block.repair_crews or not all(map(_can_wait_cold, parts)):
        raise InputError(
            "every member needs a constant failure rate. Other lives are possible in a standby "
            "block with one unit running, no repair, no dormant or switch failure rate, and no "
            "second such block inside it."
        )
    return ColdStandby(tuple(parts), block.switch_reliability)


def _as_constant(life: Life) -> ConstantRate | None:
    """Give the life as one constant rate, if it is one or an unrepaired series of them."""
    if not isinstance(life, Structure):
        return life if isinstance(life, ConstantRate) else None
    units = [unit for unit in life.lives.values() if isinstance(unit, ConstantRate)]
    in_series = all(gate.kind == "or" for gate in life.gates.values())
    if not in_series or life.repaired or len(units) < len(life.lives):
        return None
    return ConstantRate(sum(u.rate for u in units), 0.0, sum(u.dormant_rate for u in units))


def _can_wait_cold(life: Life) -> bool:
    if isinstance(life, Structure):
        return all(map(_can_wait_cold, life.lives.values()))
    dormant = isinstance(life, ConstantRate) and life.dormant_rate
    return not (life.repaired or dormant or isinstance(life, ColdStandby))
