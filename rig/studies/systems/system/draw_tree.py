"""Lays out a fault tree from the top down."""

from collections.abc import Collection, Iterable

from analysis.systems.logic import ALWAYS, NEVER, Gate
from rig.figures import Diagram, Node
from rig.studies.systems.system.model import SystemModel

_MOST_COLUMNS, _MOST_INPUTS, _MOST_LEVELS = 16, 10, 6
_LEVEL = 1.5


def tree_diagram(model: SystemModel, top: str, marked: Collection[str] = ()) -> Diagram:
    """Draw as much of the tree as stays legible. A gate that is used twice is drawn once."""
    gates = {n: g for n, g in model.written.gates.items() if n not in model.blocks}
    opened = _opened(gates, top)
    diagram = Diagram(f"Fault tree of {top}", [])
    columns = iter(range(_MOST_COLUMNS + 1))
    closed = []

    def place(name: str, parent: str, y: float) -> float:
        """Draws an input and all below it, and returns its x."""
        gate = gates.get(name)
        in_place = "\0" in name or (gate and name.endswith("]") and name not in model.named)
        label = "" if in_place else name
        if gate is None or opened.get(name) != parent:
            x = float(next(columns))
            if gate in (ALWAYS, NEVER):
                label += "\n= true" if gate == ALWAYS else "\n= false"
            elif gate:
                closed.append(name)
                label = f"{label or _symbol(gate)} △"
            is_event = name in model.written.lives
            diagram.nodes.append(Node(label, x, y, "circle" if is_event else "box", name in marked))
            return x
        xs = [place(one, name, y - _LEVEL) for one in shortened(gate.inputs)]
        x, bus = (xs[0] + xs[-1]) / 2, y - _LEVEL + 0.45
        diagram.nodes.append(Node(_symbol(gate), x, y - 0.65, "gate"))
        diagram.nodes += [Node(label, x, y)] if label else []
        diagram.lines += [[(x, y), (x, bus)], [(xs[0], bus), (xs[-1], bus)]]
        diagram.lines += [[(one, bus), (one, y - _LEVEL)] for one in xs]
        return x

    place(top, "", 0.0)
    if closed:
        diagram.title += " (△ is not drawn out here)"
    return diagram


def shortened(names: Iterable[str]) -> list[str]:
    inputs = list(dict.fromkeys(names))
    if len(inputs) <= _MOST_INPUTS:
        return inputs
    return [*inputs[: _MOST_INPUTS - 1], f"and {len(inputs) - _MOST_INPUTS + 1} more"]


def _opened(gates: dict[str, Gate], top: str) -> dict[str, str]:
    """The gates to draw out, level by level while there is room, each with its parent."""
    opened: dict[str, str] = {}
    queue, columns = [(top, "", 0)], 1
    for name, parent, level in queue:
        inputs = shortened(gates[name].inputs) if name in gates and name not in opened else []
        if inputs and level < _MOST_LEVELS and columns + len(inputs) - 1 <= _MOST_COLUMNS:
            opened[name], columns = parent, columns + len(inputs) - 1
            queue += [(one, name, level + 1) for one in inputs]
    return opened


def _symbol(gate: Gate) -> str:
    return f"≥{gate.least}" if gate.kind == "at_least" else gate.kind.upper()
