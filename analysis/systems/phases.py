"""A life cycle in phases, each with its own length, severity and needs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from analysis.errors import AnalysisError
from analysis.systems.bdd import MOST_EVENTS
from analysis.systems.lives import HazardCurve, Life
from analysis.systems.logic import Gate, Gates, events_under, gates_under
from analysis.systems.structure import Structure


@dataclass(frozen=True)
class TimedPhase:
    top: str  # what must not fail in this phase
    hours: float
    ageing: float = 1.0  # how fast every unit ages, against its stated life


def phased(gates: Gates, lives: Mapping[str, Life], phases: Sequence[TimedPhase]) -> Structure:
    """Build the structure whose tops are failure by the end of each phase, the last first.

    Esary and Ziehms' transformation: a unit is a series of independent parts, one for each phase.
    So a unit that failed unnoticed in one phase is still failed in the next.
    """
    used = events_under(gates, [phase.top for phase in phases])
    if len(used) * len(phases) > MOST_EVENTS:
        raise AnalysisError(
            f"{len(used):,} components in {len(phases)} phases are too many. Components × phases "
            f"is limited to {MOST_EVENTS:,}. Merge some phases."
        )
    logic: dict[str, Gate] = {}
    parts: dict[str, Life] = {}
    for index, phase in enumerate(phases):
        for name, gate in gates_under(gates, [phase.top]).items():
            inputs = tuple(_in(index, one) for one in gate.inputs)
            logic[_in(index, name)] = replace(gate, inputs=inputs)
        for name in used:
            parts[f"{_in(index, name)}\0part"] = _during(lives[name], phases[: index + 1])
            earlier = (_in(index - 1, name),) if index else ()
            logic[_in(index, name)] = Gate("or", (*earlier, f"{_in(index, name)}\0part"))
        so_far = tuple(_in(i, phases[i].top) for i in range(index + 1))
        logic[_in(index, "\0end")] = Gate("or", so_far)
    by_unit = dict(sorted(parts.items(), key=lambda item: item[0].split("\0")[0]))
    return Structure(logic, by_unit, [_in(i, "\0end") for i in reversed(range(len(phases)))])


def until(phases: Sequence[TimedPhase], time: float) -> list[TimedPhase]:
    """Return the phases that have begun by `time`, with the last of them cut short."""
    begun: list[TimedPhase] = []
    left = time
    for phase in phases:
        if left > 1e-12 * time or not begun:
            begun.append(TimedPhase(phase.top, min(phase.hours, left), phase.ageing))
        left -= phase.hours
    return begun


def age(phases: Sequence[TimedPhase]) -> float:
    return sum(phase.hours * phase.ageing for phase in phases)


def _in(index: int, name: str) -> str:
    return f"{name}\0phase {index}"


def _during(life: Life, phases: Sequence[TimedPhase]) -> Life:
    """Return the life of failing in the last of the phases, given no failure before it."""
    before, after = np.minimum(life.hazard(np.array([age(phases[:-1]), age(phases)])), 1e200)
    gained = after - before if len(phases) > 1 else after
    return HazardCurve(lambda time: np.full(len(time), gained), timed=False)
