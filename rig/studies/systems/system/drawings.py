"""Lays out block diagrams from left to right, and fault trees from the top down."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field, replace

from analysis.systems.logic import ALWAYS, NEVER, Gate
from rig.config.system import DiagramBlock
from rig.figures import Diagram, Node
from rig.result import Result
from rig.studies.systems.system.blocks import needed
from rig.studies.systems.system.model import SystemModel

# In a block diagram
_MOST_BOXES, _MOST_LINKS = 36, 30
_WIDEST = 12
_ROW = 0.75
# In a fault tree
_MOST_COLUMNS, _MOST_INPUTS, _MOST_LEVELS = 16, 10, 6
_LEVEL = 1.5


@dataclass
class _SubDiagram:
    """Part of a diagram. It is entered at (0, 0) and left at (width, 0)."""

    width: float
    height: float  # half above that line, and half below
    nodes: list[Node] = field(default_factory=list)
    lines: list[list[tuple[float, float]]] = field(default_factory=list)

    def put(self, other: "_SubDiagram", x: float, y: float) -> None:
        self.nodes += [replace(node, x=node.x + x, y=node.y + y) for node in other.nodes]
        self.lines += [[(a + x, b + y) for a, b in line] for line in other.lines]


def add_drawings(result: Result, model: SystemModel) -> None:
    marked = set(result.values.get("single_point_failures", ()))
    drawings: list[Diagram] = []
    for top in list(dict.fromkeys(model.tops))[:8]:
        if top in model.blocks:
            drawings += _block_diagrams(model, top, marked)
        elif top in model.written.gates:
            drawings.append(_tree_diagram(model, top, marked))
    for drawing in drawings:
        if any(node.highlight for node in drawing.nodes):
            drawing.title += ", single-point failures marked"
    position = 0 if len(model.tops) == 1 and not model.event_tree else len(result.figures)
    result.figures[position:position] = drawings


def _block_diagrams(model: SystemModel, top: str, marked: Collection[str]) -> Iterator[Diagram]:
    """Draw the top, then a few blocks that did not fit into it."""
    queue = [top]
    for name in queue:
        layout = _BlockLayout(model, marked, name)
        piece = layout.piece(name)
        ends = [Node("", x, 0, "dot") for x in (0, piece.width)]
        yield Diagram(f"Block diagram of {name}", piece.nodes + ends, piece.lines)
        queue += [one for one in dict.fromkeys(layout.closed) if one not in queue][: 4 - len(queue)]


class _BlockLayout:
    def __init__(self, model: SystemModel, marked: Collection[str], top: str) -> None:
        self.blocks, self.marked = model.blocks, marked
        self.closed: list[str] = []
        # Open blocks level by level while the drawing stays legible.
        self.opened: set[str] = set()
        queue = [top]
        for name in queue:
            if name in self.blocks and name not in self.opened:
                self.opened.add(name)
                piece = self.piece(top)
                if name != top and (len(piece.nodes) > _MOST_BOXES or piece.width > _WIDEST):
                    self.opened.remove(name)
                elif not self.blocks[name].network and len(self.opened) < _MOST_BOXES:
                    queue += _shortened(self.blocks[name].members)
        self.closed = []

    def piece(self, name: str) -> _SubDiagram:
        block = self.blocks.get(name)
        if block is None or name not in self.opened:
            return self._box(name)
        if block.network:
            piece = self._network(name, block.network, block.one_way)
        elif block.series:
            piece = _series([self.piece(member) for member in _shortened(block.members)])
        else:
            piece = _parallel([self.piece(member) for member in _shortened(block.members)])
        if caption := _caption(block):
            piece.nodes.append(Node(caption, piece.width / 2, piece.height / 2 + 0.05, "text"))
            piece.height += 0.5
        return _series([piece, self.piece(block.voter)]) if block.voter else piece

    def _box(self, name: str, label: str = "") -> _SubDiagram:
        if name in self.blocks:
            self.closed.append(name)
        box = Node(label or name, 0.5, 0, highlight=name in self.marked)
        return _SubDiagram(1.0, _ROW, [box], [[(0, 0), (0.1, 0)], [(0.9, 0), (1, 0)]])

    def _network(
        self, name: str, links: list[tuple[str, str, str]], one_way: list[str]
    ) -> _SubDiagram:
        if len(links) > _MOST_LINKS:
            return self._box("", f"{name}\n{len(links)} links")
        spots = _junctions(links)
        dots = [Node("", x, y, "dot") for x, y in spots.values()]
        piece = _SubDiagram(spots["out"][0], 0.0, dots)
        for start, link, end in links:
            (x1, y1), (x2, y2) = spots[start], spots[end]
            x, y = (x1 + x2) / 2, (y1 + y2) / 2
            while any(abs(node.x - x) < 0.85 and abs(node.y - y) < 0.55 for node in piece.nodes):
                x, y = (x + 0.9, y) if x1 == x2 else (x, y + _ROW)
            arrow = ("↓" if y2 < y1 else "↑") if x1 == x2 else ("→" if x2 > x1 else "←")
            box = self._box(link, f"{link} {arrow}" if link in one_way else link).nodes[0]
            piece.nodes.append(replace(box, x=x, y=y))
            piece.lines.append([(x1, y1), (x, y), (x2, y2)])
        piece.height = 2 * max(abs(node.y) for node in piece.nodes) + _ROW
        return piece


def _junctions(links: list[tuple[str, str, str]]) -> dict[str, tuple[float, float]]:
    """Place the junctions, in one column for each distance from the inlet."""
    pairs = [pair for a, _, b in links for pair in ((a, b), (b, a))]
    columns, placed = [["in"]], {"in", "out"}
    while rest := [a for a, _ in pairs if a not in placed]:
        near = [b for a, b in pairs if a in columns[-1] and b not in placed]
        columns.append(list(dict.fromkeys(near or rest[:1])))
        placed.update(columns[-1])
    return {
        junction: (2.0 * x, 1.8 * ((len(column) - 1) / 2 - row))
        for x, column in enumerate([*columns, ["out"]])
        for row, junction in enumerate(column)
    }


def _caption(block: DiagramBlock) -> str:
    words = [block.kind.replace("_", " ")] if block.standby or block.load_sharing else []
    if not (block.series or block.network) and needed(block) > 1:
        words.append(f"{needed(block)} of {len(block.members)}")
    if block.inspection_interval:
        words.append(f"inspected every {block.inspection_interval:g} h")
    return ", ".join(words)


def _series(pieces: list[_SubDiagram]) -> _SubDiagram:
    row = _SubDiagram(0.0, max(piece.height for piece in pieces))
    for piece in pieces:
        row.put(piece, row.width, 0)
        row.width += piece.width
    return row


def _parallel(pieces: list[_SubDiagram]) -> _SubDiagram:
    width = max(piece.width for piece in pieces) + 0.4
    stack = _SubDiagram(width, sum(piece.height for piece in pieces))
    left, right, edge = 0.15, width - 0.15, stack.height / 2
    stack.lines += [[(0, 0), (left, 0)], [(right, 0), (width, 0)]]
    for piece in pieces:
        x, y = (width - piece.width) / 2, edge - piece.height / 2
        stack.put(piece, x, y)
        stack.lines += [[(left, 0), (left, y), (x, y)], [(width - x, y), (right, y), (right, 0)]]
        edge -= piece.height
    return stack


def _tree_diagram(model: SystemModel, top: str, marked: Collection[str]) -> Diagram:
    """Draw as much of the tree as stays legible. A gate that is used twice is drawn once."""
    gates = {n: g for n, g in model.written.gates.items() if n not in model.blocks}
    opened = _opened(gates, top)
    diagram = Diagram(f"Fault tree of {top}", [])
    columns = iter(range(_MOST_COLUMNS + 1))
    closed = []

    def place(name: str, parent: str, y: float) -> float:
        """Draw an input and all below it, and return its x."""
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
        xs = [place(one, name, y - _LEVEL) for one in _shortened(gate.inputs)]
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


def _shortened(names: Iterable[str]) -> list[str]:
    inputs = list(dict.fromkeys(names))
    if len(inputs) <= _MOST_INPUTS:
        return inputs
    return [*inputs[: _MOST_INPUTS - 1], f"and {len(inputs) - _MOST_INPUTS + 1} more"]


def _opened(gates: dict[str, Gate], top: str) -> dict[str, str]:
    """Choose the gates to draw out, level by level while there is room, each with its parent."""
    opened: dict[str, str] = {}
    queue, columns = [(top, "", 0)], 1
    for name, parent, level in queue:
        inputs = _shortened(gates[name].inputs) if name in gates and name not in opened else []
        if inputs and level < _MOST_LEVELS and columns + len(inputs) - 1 <= _MOST_COLUMNS:
            opened[name], columns = parent, columns + len(inputs) - 1
            queue += [(one, name, level + 1) for one in inputs]
    return opened


def _symbol(gate: Gate) -> str:
    return f"≥{gate.least}" if gate.kind == "at_least" else gate.kind.upper()
