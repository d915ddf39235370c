"""The study of sneak paths in a switched circuit."""

from collections import Counter
from functools import partial
from pathlib import Path
from typing import Any

from analysis.systems.circuit import Branch
from analysis.systems.sneak import LoadIntent, SneakFinding, SneakSearch, State, condensed
from rig.config.circuit import CircuitFile
from rig.config.model import load
from rig.figures import Diagram, Node
from rig.progress import report_progress
from rig.result import Result, Table, Value
from rig.studies.study import File, study

_MOST_DRAWN = 8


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
