"""Reads fault trees in the Open-PSA Model Exchange Format."""

import itertools
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from analysis.systems.bdd import MOST_EVENTS
from analysis.systems.common_cause import exposed, level_shares
from analysis.systems.lives import FixedProbability, Life
from analysis.systems.logic import ALWAYS, NEVER, CycleError, Gate, bottom_up
from rig.errors import nearest
from rig.studies.systems.system.model import FailureLogic, SystemModel, choose_top
from rig.studies.systems.system.open_psa_values import ExpressionEvaluator
from rig.studies.systems.system.xml_tree import XmlElement, read_xml

_EVENTS = ("gate", "basic-event", "house-event")
_DEFINITIONS = [f"define-{kind}" for kind in (*_EVENTS, "parameter")]
_CCF_MODELS = ("beta-factor", "MGL", "alpha-factor", "phi-factor")
_MOST_CCF_MEMBERS = 8
# Leaving these out changes no fault tree's top event.
_SKIPPED = ("define-event-tree", "define-initiating-event", "define-rule", "define-alignment")


def read_open_psa(paths: Sequence[str], top: str | None, time: float) -> SystemModel:
    """Read several files as one model, as when the probabilities have a file of their own."""
    reader, sources = _OpenPsaReader(), []
    for path in paths:
        root, source = read_xml(path)
        if root.tag not in ("opsa-mef", "open-psa"):
            root.refuse(f"not an Open-PSA model: it starts with <{root.tag}>, not <opsa-mef>.")
        reader.collect(root, "", private=False)
        sources.append(source)
    written, with_causes, groups = reader.logic(time)
    named = [name for name, one in reader.events.items() if one.tag == "define-gate"]
    top = choose_top(paths[0], top, written.gates, named, written.lives)
    return SystemModel(
        paths[0],
        reader.title or Path(paths[0]).stem,
        [top],
        written,
        with_causes,
        with_causes,
        sources,
        named=named,
        common_causes=groups,
        descriptions={name: one.label for name, one in reader.events.items()},
        is_fault_tree=True,
        warnings=reader.warnings,
    )


class _OpenPsaReader:
    def __init__(self) -> None:
        self.title = ""
        self.warnings: list[str] = []
        self.events: dict[str, XmlElement] = {}
        self.parameters: dict[str, XmlElement] = {}
        self.groups: dict[XmlElement, list[str]] = {}
        self.scopes: dict[XmlElement, str] = {}  # the containers around each element: "tree.part."
        self.by_path: dict[tuple[bool, str], str] = {}  # (is a parameter, full path) to its name
        self.gates: dict[str, Gate] = {}

    def collect(self, container: XmlElement, scope: str, private: bool) -> None:
        for one in container.content:
            hidden = one.attributes.get("role", "private" if private else "public") == "private"
            if one.tag in ("define-fault-tree", "define-component"):
                self.title = self.title or one["name"]
                self.collect(one, f"{scope}{one['name']}.", hidden)
            elif one.tag == "model-data":
                self.collect(one, scope, private)
            elif one.tag in _DEFINITIONS:
                self._define(one, scope, hidden)
            elif one.tag == "define-CCF-group":
                self._enter(one, scope)
                members = _child(one, "members").content
                self.groups[one] = [self._define(member, scope, hidden) for member in members]
            elif one.tag in _SKIPPED:
                self.warnings.append(
                    f"{one.path}: <{one.tag}> is left out: only fault trees are read."
                )
            else:
                one.refuse(f"<{one.tag}> is not supported.")

    def logic(self, time: float) -> tuple[FailureLogic, FailureLogic, dict[str, list[str]]]:
        """Give the logic as written, the logic with common causes, and each group's members."""
        values = ExpressionEvaluator(self.parameters, self._resolve, time)
        lives: dict[str, Life] = {}
        for name, one in self.events.items():
            if one.tag == "define-gate":
                self.gates[name] = self._gate(name, one.only("formula"))
            elif one.tag == "define-house-event":
                self.gates[name] = self._gate(name, one.only("constant")) if one.content else NEVER
            elif one.content:
                lives[name] = values.life(name, one.only("expression"))
            else:
                lives[name] = FixedProbability(math.nan)
        try:
            bottom_up(self.gates, self.gates)
        except CycleError as error:
            self.events[error.name.split("\0")[0]].refuse(str(error))
        split, causes = dict(lives), dict[str, Sequence[str]]()
        for group, members in self.groups.items():
            formula = _child(group, "distribution").only("expression")
            for size, share in _shares(group, len(members), values).items():
                for struck in itertools.combinations(members, size):
                    name = struck[0] if size == 1 else f"{group['name']} [{' '.join(struck)}]"
                    split[name] = values.life(group["name"], formula, share)
                    causes |= {name: struck} if size > 1 else {}
            if len(causes) > MOST_EVENTS:
                group.refuse(f"the common causes make more than {MOST_EVENTS:,} events, the limit.")
        gates, renamed = exposed(self.gates, causes)
        groups = {group["name"]: members for group, members in self.groups.items()}
        return FailureLogic(self.gates, lives), FailureLogic(gates, split, renamed), groups

    def _define(self, element: XmlElement, scope: str, hidden: bool) -> str:
        is_parameter = element.tag == "define-parameter"
        table = self.parameters if is_parameter else self.events
        name = scope + element["name"] if hidden else element["name"]
        if other := table.get(name):
            element.refuse(f"'{name}' is already defined in {other.path}, line {other.line}.")
        table[name] = element
        self.by_path[is_parameter, scope + element["name"]] = name
        self._enter(element, scope)
        return name

    def _enter(self, element: XmlElement, scope: str) -> None:
        if (unit := element.attributes.get("unit")) in ("years", "years-1", "fit"):
            self.warnings.append(
                f"{element.path}, line {element.line}: the unit '{unit}' is not converted. Numbers "
                "are used as written, and the mission time in hours."
            )
        self.scopes[element] = scope
        for child in element.content:
            self._enter(child, scope)

    def _resolve(self, reference: XmlElement) -> str:
        is_parameter, name = reference.tag == "parameter", reference["name"]
        table = self.parameters if is_parameter else self.events
        for path in (self.scopes[reference] + name, name):
            if (is_parameter, path) in self.by_path:
                return self.by_path[is_parameter, path]
        if name not in table:
            reference.refuse(f"'{name}' is not defined. {nearest(name, table)}")
        return name

    def _input(self, name: str, formula: XmlElement) -> str:
        if formula.tag in ("event", *_EVENTS):
            return self._resolve(formula)
        return self._added(name, self._gate(name, formula))

    def _added(self, name: str, gate: Gate) -> str:
        self.gates[f"{name}\0{len(self.gates)}"] = gate
        return next(reversed(self.gates))

    def _gate(self, name: str, formula: XmlElement) -> Gate:
        tag: Any = formula.tag
        if tag in ("event", *_EVENTS):
            return Gate("or", (self._resolve(formula),))
        if tag == "constant":
            if formula["value"] not in ("true", "false", "1", "0"):
                formula.refuse(f"a constant is true or false, not '{formula['value']}'.")
            return ALWAYS if formula["value"] in ("true", "1") else NEVER
        inputs = tuple(self._input(name, one) for one in formula.content)
        if not inputs or len(inputs) != {"not": 1, "iff": 2, "imply": 2}.get(tag, len(inputs)):
            formula.refuse(f"<{tag}> of '{name}' cannot have {len(inputs)} inputs.")
        if tag in ("and", "or", "xor", "not"):
            return Gate(tag, inputs)
        if tag == "atleast":
            least = formula["min"]
            if not (least.isdecimal() and len(least) < 9 and int(least) <= len(inputs)):
                formula.refuse(f"min of '{name}' is '{least}', with {len(inputs)} inputs.")
            return Gate("at_least", inputs, int(least))
        if tag in ("nand", "nor", "iff"):
            kind: Any = "xor" if tag == "iff" else tag[1:]
            return Gate("not", (self._added(name, Gate(kind, inputs)),))
        if tag != "imply":
            formula.refuse(f"the formula <{tag}> is not supported.")
        return Gate("or", (self._added(name, Gate("not", inputs[:1])), inputs[1]))


def _child(element: XmlElement, tag: str) -> XmlElement:
    found = [child for child in element.content if child.tag == tag]
    return found[0] if found else element.refuse(f"<{element.tag}> needs <{tag}>.")


def _shares(group: XmlElement, size: int, values: ExpressionEvaluator) -> dict[int, float]:
    model = group["model"]
    if model not in _CCF_MODELS:
        group.refuse(f"the model '{model}' is not known. {nearest(model, _CCF_MODELS)}")
    if size < 2 or (size > _MOST_CCF_MEMBERS and model != "beta-factor"):
        group.refuse(f"a group of this model has 2 to {_MOST_CCF_MEMBERS} members, not {size}.")
    holder = next((child for child in group.content if child.tag == "factors"), group)
    given = [child for child in holder.content if child.tag == "factor"]
    if not given or (model == "beta-factor" and len(given) > 1):
        group.refuse(f"a {model} group cannot have {len(given)} factors.")
    factors = {}
    for position, factor in enumerate(given, 2 if model in ("MGL", "beta-factor") else 1):
        level = factor.attributes.get("level", str(position))
        if level not in map(str, range(1, size + 1)):
            factor.refuse(f"the level '{level}' does not fit a group of {size}.")
        factors[int(level)] = values.probability(group["name"], factor.only("expression"))
    return level_shares(model, factors, size)
