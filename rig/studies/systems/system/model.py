"""A system model as the solvers take it, whichever format it was read from."""

from collections.abc import Collection
from dataclasses import dataclass, field

from analysis.systems.lives import Life
from analysis.systems.logic import Gate, Gates, parents_of
from analysis.systems.structure import Structure
from rig.config.system import DiagramBlock, EventTree, MissionPhase
from rig.errors import InputError, nearest
from rig.progress import report_progress
from rig.result import Source


@dataclass
class FailureLogic:
    """A fault tree whose events have lives. A unit with a common cause is `renamed` to a gate."""

    gates: dict[str, Gate]
    lives: dict[str, Life]
    renamed: dict[str, str] = field(default_factory=dict)

    def gate_for(self, name: str) -> str:
        return self.renamed.get(name, name)

    def structure(self, top: str) -> Structure:
        return Structure(self.gates, self.lives, [self.gate_for(top)], building)


@dataclass
class SystemModel:
    path: str
    title: str
    tops: list[str]  # one, or else those of the phases or the event tree
    written: FailureLogic  # as in the file, every component an event
    exposed: FailureLogic  # with its common causes
    solved: FailureLogic  # and with each block of dependent units as one event
    sources: list[Source]
    named: list[str] = field(default_factory=list)  # the blocks and gates that have a name
    blocks: dict[str, DiagramBlock] = field(default_factory=dict)  # with every member a name
    common_causes: dict[str, list[str]] = field(default_factory=dict)
    descriptions: dict[str, str] = field(default_factory=dict)
    weights: dict[str, float] = field(default_factory=dict)
    is_fault_tree: bool = False
    mission_time: float | None = None
    phases: list[MissionPhase] = field(default_factory=list)
    event_tree: EventTree | None = None
    warnings: list[str] = field(default_factory=list)


def building(done: float, total: float) -> None:
    if total > 100:
        report_progress("Building the decision diagram", done, total)


def choose_top(
    path: str, wanted: str | None, gates: Gates, named: Collection[str], events: Collection[str]
) -> str:
    """Give the wanted top, or else the only gate that no other uses."""
    if wanted is not None:
        if wanted not in named and wanted not in events:
            hint = nearest(wanted, [*named, *events])
            raise InputError(f"{path}: the top '{wanted}' is not defined. {hint}")
        return wanted
    parents = parents_of(gates)
    free = [name for name in named or events if name not in parents]
    if len(free) != 1:
        if not named:
            raise InputError(f"{path}: there is no block or gate to analyse.")
        choices = ", ".join(free[:30])
        raise InputError(f"{path}: there is more than one top. Give --top with one of: {choices}.")
    return free[0]
