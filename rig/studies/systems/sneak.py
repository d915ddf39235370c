"""The study of sneak paths in a switched circuit, and the circuit's file."""

from collections import Counter
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from analysis.systems.sneak import Branch, LoadIntent, SneakFinding, SneakSearch, State, condensed
from rig.config.model import Model, load
from rig.config.setting import Setting
from rig.errors import nearest
from rig.figures import Diagram, Node
from rig.progress import report_progress
from rig.result import Result, Table, Value
from rig.studies.study import File, study

Pair = tuple[str, str]
Conditions = list[dict[str, str]]  # any one of these sets of switch positions
_MOST_DRAWN = 8


class Supply(Model):
    plus: str
    minus: str
    voltage: Annotated[float, Setting(unit="V", above=0)] | None = None


class Switch(Model):
    between: Pair | None = None
    positions: (
        Annotated[dict[Annotated[str, Field(min_length=1)], list[Pair]], Field(min_length=1)] | None
    ) = None

    one_of = ("between", "positions")

    @property
    def contacts(self) -> dict[str, list[Pair]]:
        """The pairs of nodes that each position joins."""
        return {"open": [], "closed": [self.between]} if self.between else self.positions or {}


class Diode(Model):
    anode: str
    cathode: str


class CircuitLoad(Model):
    between: Pair
    on_when: Conditions | None = None
    either_when: Conditions = Field(default_factory=list)


class CircuitFile(Model):
    name: str = ""
    impossible: Conditions = Field(default_factory=list)
    sources: Annotated[dict[str, Supply], Field(min_length=1)]
    switches: dict[str, Switch] = Field(default_factory=dict)
    diodes: dict[str, Diode] = Field(default_factory=dict)
    loads: Annotated[dict[str, CircuitLoad], Field(min_length=1)]

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        names = Counter([*self.sources, *self.switches, *self.diodes, *self.loads])
        if doubled := [name for name, count in names.items() if count > 1]:
            raise ValueError(f"two parts are called '{doubled[0]}'.")
        if len({source.voltage is None for source in self.sources.values()}) > 1:
            raise ValueError("sources: give a voltage for all of them, or for none.")
        if all(each.on_when is None for each in self.loads.values()):
            raise ValueError("loads: add 'on_when' to at least one, to say when it should be on.")
        self._check("impossible", self.impossible)
        for name, each in self.loads.items():
            self._check(f"loads.{name}.on_when", each.on_when or [])
            self._check(f"loads.{name}.either_when", each.either_when)
        return self

    def _check(self, place: str, conditions: Conditions) -> None:
        for name, position in (pair for condition in conditions for pair in condition.items()):
            if name not in self.switches:
                hint = nearest(name, self.switches)
                raise ValueError(f"{place}: '{name}' is not a switch. {hint}")
            if position not in (known := self.switches[name].contacts):
                hint = nearest(position, known)
                raise ValueError(f"{place}: '{name}' has no position '{position}'. {hint}")


@study(outputs="state_count sneak_state_count")
def sneak(file: File) -> Result:
    """Find sneak paths: switch positions in which a load is wrongly on or wrongly off.

    FILE is a TOML list of sources, switches, diodes and loads. Every combination of switch
    positions is tried. The exit status is 1 if a load is wrong or a source is short-circuited.

    Example:
      rig sneak circuits/hazard-lamps-with-diode.toml
    """
    circuit, source = load(str(file), CircuitFile)
    switches = {name: switch.contacts for name, switch in circuit.switches.items()}
    search = SneakSearch(_branches(circuit), switches, circuit.impossible)
    intents = {
        name: LoadIntent(one.on_when, one.either_when)
        for name, one in circuit.loads.items()
        if one.on_when is not None
    }
    found = search.findings(intents, partial(report_progress, "Trying switch states"))
    findings = [
        vars(finding) | {"states": [dict(zip(switches, state, strict=True)) for state in states]}
        for finding, states in found.items()
    ]
    wrong = len({state for states in found.values() for state in states})
    return Result(
        circuit.name or Path(file).stem,
        {"state_count": len(search.states), "sneak_state_count": wrong, "findings": findings},
        [Value("Switch states tried", len(search.states)), Value("Against the intent", wrong)],
        [_table(circuit, found)] if found else [_intent_table(circuit)],
        [_drawing(circuit, list(found))] if found else [],
        [
            "Each state is solved as a steady DC circuit with ideal switches and diodes. A load is "
            "powered when current flows through it either way, also in series with another load."
        ],
        _loose_ends(search.circuit.branches),
        [source],
        passed=not found,
    )


def _branches(circuit: CircuitFile) -> list[Branch]:
    sources = circuit.sources.items()
    return [
        *(Branch(name, "source", one.minus, one.plus, one.voltage or 1.0) for name, one in sources),
        *(Branch(name, "diode", one.anode, one.cathode) for name, one in circuit.diodes.items()),
        *(Branch(name, "load", *one.between) for name, one in circuit.loads.items()),
    ]


def _loose_ends(branches: list[Branch]) -> list[str]:
    ends = [(node, branch.name) for branch in branches for node in (branch.start, branch.end)]
    counts = Counter(node for node, _ in ends)
    return [
        f"Only {name} is on the node '{n}'. Check its spelling."
        for n, name in ends
        if counts[n] == 1
    ]


def _words(positions: dict[str, str]) -> str:
    return ", ".join(f"{name} {at}" for name, at in positions.items() if at) or "always"


def _table(circuit: CircuitFile, found: dict[SneakFinding, list[State]]) -> Table:
    sizes = [len(switch.contacts) for switch in circuit.switches.values()]
    rows: list[list[Any]] = []
    for finding, states in found.items():
        path = " → ".join(finding.path) or "none in any state"
        path += f" (kept off by {', '.join(finding.blocked_by)})" if finding.blocked_by else ""
        for state in condensed(states, sizes):
            when = _words(dict(zip(circuit.switches, state, strict=True)))
            rows.append([finding.name, finding.kind, when, path])
    return Table("Against the intent", ["Part", "Is", "When", "Path"], rows)


def _intent_table(circuit: CircuitFile) -> Table:
    rows = [
        [name, "; or ".join(map(_words, one.on_when)) or "never"]
        for name, one in circuit.loads.items()
        if one.on_when is not None
    ]
    return Table("Confirmed", ["Load", "Powered when"], rows)


def _drawing(circuit: CircuitFile, findings: list[SneakFinding]) -> Diagram:
    diagram = Diagram("Paths, each from a source and back to it", [])
    for row, finding in enumerate(findings[:_MOST_DRAWN]):
        diagram.nodes.append(Node(f"{finding.name}:\n{finding.kind}", -1, -row, "text"))
        for x, name in enumerate(finding.path):
            marked = name == finding.name or name in finding.blocked_by
            diagram.nodes.append(
                Node(name, x, -row, "circle" if name in circuit.sources else "box", marked)
            )
        if finding.path:
            end, below = len(finding.path) - 0.4, -row - 0.4
            diagram.lines.append([(0, -row), (end, -row), (end, below), (0, below), (0, -row)])
    return diagram
