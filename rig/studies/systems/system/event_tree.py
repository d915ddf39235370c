"""The sequences and outcomes of an event tree."""

from typing import Any

import numpy as np

from analysis.systems.event_tree import Path, all_paths, check_paths, path_gates
from analysis.systems.structure import Structure
from rig.config.system import EventTree
from rig.errors import InputError, nearest
from rig.figures import Diagram, Node
from rig.result import Result, Table, Value, shown
from rig.studies.study import located
from rig.studies.systems.system.model import SystemModel, building


def add_event_tree(result: Result, model: SystemModel, tree: EventTree, time: float) -> None:
    with located(f"{model.path}: event_tree"):
        paths = _paths(tree)
    logic = model.solved
    gates, tops = path_gates([{logic.gate_for(b): f for b, f in path.items()} for path in paths])
    structure = Structure(logic.gates | gates, logic.lives, tops, building)
    chances = structure.states(np.array([time]))[:, 1, 0].tolist()
    names = [one.outcome for one in tree.sequences] or [_failures(path) for path in paths]

    def figures(probability: float) -> dict[str, Any]:
        frequency = None if tree.frequency is None else tree.frequency * probability
        return {"probability": probability, "frequency_per_year": frequency}

    sequences = [
        {"outcome": name, "works": _with(path, False), "fails": _with(path, True)} | figures(chance)
        for name, path, chance in zip(names, paths, chances, strict=True)
    ]
    outcomes = [
        {"name": name, **figures(sum(c for n, c in zip(names, chances, strict=True) if n == name))}
        for name in dict.fromkeys(names)
    ]
    result.values |= {"sequences": sequences, "outcomes": outcomes}
    result.headline.append(Value("Initiating event", tree.initiator))
    measures = ["Probability, given the initiator", "Frequency (1/year)"]
    result.tables += [
        Table("Outcomes", ["Outcome", *measures], _rows(outcomes)),
        Table("Sequences", ["Outcome", "Works", "Fails", *measures], _rows(sequences)),
    ]
    result.method.append(
        "Each sequence is solved exactly as one Boolean function, so barriers that share a "
        "component are not taken as independent."
    )
    if len(paths) <= 32:
        labels = [f"{name}\n{shown(chance)}" for name, chance in zip(names, chances, strict=True)]
        result.figures.append(_drawing(tree, paths, labels))


def _paths(tree: EventTree) -> list[Path]:
    if not tree.sequences:
        return all_paths(tree.barriers)
    paths: list[Path] = []
    for index, one in enumerate(tree.sequences, 1):
        for name in one.works + one.fails:
            if name not in tree.barriers:
                hint = nearest(name, tree.barriers)
                raise InputError(f"sequences[{index}]: '{name}' is not a barrier. {hint}")
            if name in one.works and name in one.fails:
                raise InputError(f"sequences[{index}]: '{name}' both works and fails.")
        paths.append({b: b in one.fails for b in tree.barriers if b in one.works + one.fails})
    check_paths(paths)
    return paths


def _with(path: Path, fails: bool) -> list[str]:
    return [barrier for barrier in path if path[barrier] == fails]


def _failures(path: Path) -> str:
    return " and ".join(_with(path, True)) + " failed" if any(path.values()) else "nothing failed"


def _rows(entries: list[dict[str, Any]]) -> list[list[Any]]:
    return [[", ".join(v) if isinstance(v, list) else v for v in one.values()] for one in entries]


def _drawing(tree: EventTree, paths: list[Path], labels: list[str]) -> Diagram:
    """Draw the event tree, with a column for each barrier. Working goes up and failing down."""
    diagram, end = Diagram("Event tree", []), len(tree.barriers) + 1.0
    rows = iter(range(len(paths) + 1))

    def branch(indices: list[int], column: int, start: float) -> float:
        """Draw these sequences from `start` on, and return the height of their stem."""
        if column == len(tree.barriers):
            y = -0.7 * next(rows) - 0.8
            diagram.nodes.append(Node(labels[indices[0]], end, y))
            diagram.lines.append([(start, y), (end - 0.4, y)])
            return y
        sides: dict[bool | None, list[int]] = {False: [], None: [], True: []}
        for index in indices:
            sides[paths[index].get(tree.barriers[column])].append(index)
        if len(sides[None]) == len(indices):
            return branch(indices, column + 1, start)
        fork, heights = column + 0.5, []
        for fails, group in sides.items():
            if group:
                heights.append(branch(group, column + 1, fork))
                word = {False: "works", None: "either", True: "fails"}[fails]
                diagram.nodes.append(Node(word, fork + 0.5, heights[-1] + 0.12, "text"))
        stem = (heights[0] + heights[-1]) / 2
        diagram.lines.append([(fork, heights[0]), (fork, heights[-1])])
        diagram.lines.append([(start, stem), (fork, stem)])
        return stem

    diagram.nodes.append(Node(tree.initiator, -0.2, branch(list(range(len(paths))), 0, 0.2)))
    diagram.nodes += [Node(name, index, 0) for index, name in enumerate(tree.barriers, 1)]
    return diagram
