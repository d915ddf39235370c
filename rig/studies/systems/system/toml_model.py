"""Reads a system model and its components from TOML, and names the place of each mistake."""

import math
from collections.abc import Iterable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

from analysis.life.distribution import Distribution
from analysis.life.models import LOGNORMAL, NORMAL
from analysis.systems.bdd import MOST_EVENTS
from analysis.systems.common_cause import exposed
from analysis.systems.lives import ConstantRate, FixedProbability, Life, distributed
from analysis.systems.logic import CycleError, Gate, bottom_up
from rig import registry
from rig.config.model import load
from rig.config.system import Component, DiagramBlock, SystemFile, TreeGate
from rig.config.toml import read_toml
from rig.errors import InputError, nearest
from rig.result import Result
from rig.studies.study import located
from rig.studies.systems.system.blocks import block_gates, is_group, with_dependent_blocks
from rig.studies.systems.system.model import FailureLogic, SystemModel, choose_top
from rig.units import converts, factor

MOST_MEMBERS = 200_000  # through `count`, a short list can stand for thousands


def component_life(component: Component, folder: Path) -> tuple[Life, Result | None]:
    """Give the component's life, and the result of any study that it came from."""
    result = None
    if component.source is None:
        life = _stated(component)
    else:
        path = folder / component.source.replace("\\", "/")
        name = component.study or _study_for(path)
        result = registry.studies.find(name)(path, **component.settings)
        if component.usage_per_hour and name != "life":
            raise InputError("'usage_per_hour' is only for a life fit.")
        life = _fitted(result, component.usage_per_hour) if name == "life" else _worked_out(result)
    if component.mttr or component.dormant_failure_rate:
        if not isinstance(life, ConstantRate):
            raise InputError("'mttr' and 'dormant_failure_rate' need a constant failure rate.")
        repair_rate = 1 / component.mttr if component.mttr else 0.0
        life = ConstantRate(life.rate, repair_rate, component.dormant_failure_rate or 0.0)
    return life, result


def _stated(component: Component) -> Life:
    if component.reliability is not None:
        return FixedProbability(1 - component.reliability)
    if component.failure_probability is not None:
        return FixedProbability(component.failure_probability)
    if component.failure_rate is not None:
        return ConstantRate(component.failure_rate)
    if component.mtbf:
        return ConstantRate(1 / component.mtbf)
    if weibull := component.weibull:
        return distributed(Distribution.weibull(weibull.shape, weibull.scale, weibull.location))
    if lognormal := component.lognormal:
        return distributed(Distribution(LOGNORMAL, math.log(lognormal.median), lognormal.sigma))
    if normal := component.normal:
        return distributed(Distribution(NORMAL, normal.mean, normal.sd))
    return FixedProbability(math.nan)


def _study_for(path: Path) -> str:
    if path.suffix.lower() != ".toml":
        return "life"
    return "part" if "variables" in read_toml(path)[0] else "predict"


def _worked_out(result: Result) -> Life:
    key = "failure_rate_fpmh" if result.study == "predict" else "failure_probability"
    value = result.values.get(key)
    if value is None or not math.isfinite(value):
        raise InputError(f"rig {result.study} gives no {key}. {' '.join(result.warnings)}".strip())
    return ConstantRate(value * 1e-6) if result.study == "predict" else FixedProbability(value)


def _fitted(result: Result, usage_per_hour: float | None) -> Life:
    if result.values.get("mu") is None:
        raise InputError(
            "the life fit gives no single distribution. For several stress levels, write "
            f"settings = {{ use_stress = ... }}. {' '.join(result.warnings)}".strip()
        )
    unit = result["time_unit"]
    if not usage_per_hour and not converts(unit, "h"):
        raise InputError(
            f"the lives are in {unit or 'no stated unit'}. Give 'usage_per_hour': the amount of "
            "that unit in one hour of service."
        )
    hours = 1 / usage_per_hour if usage_per_hour else factor(unit, "h")
    model = registry.life_models[result["distribution"]]
    fit = Distribution(model, result["mu"], result["sigma"], result["location"]).stretched(hours)
    return ConstantRate(1 / float(fit.scale)) if model.fixed_shape == 1 else distributed(fit)


class SystemFileReader:
    def __init__(self, path: str) -> None:
        self.path = path
        self.file, source = load(path, SystemFile)
        self.sources = [source]
        self.warnings: list[str] = []
        self.places: dict[str, str] = {}
        self.copies: dict[str, list[str]] = {}
        self.gates: dict[str, Gate] = {}
        self.lives: dict[str, Life] = {}
        self.blocks: dict[str, DiagramBlock] = {}
        self.member_count = 0

    def model(self, wanted: str | None) -> SystemModel:
        file = self.file
        named: dict[str, DiagramBlock | TreeGate] = {**file.blocks, **file.gates}
        for section in ("components", "blocks", "gates"):
            for name in getattr(file, section):
                self._define(name, f"{section}.{name}")
        self._add_components()
        for name, node in named.items():
            self._add(name, node)
        written = FailureLogic(self.gates, self.lives)
        try:
            bottom_up(self.gates, named)
        except CycleError as error:
            place = self.places[error.name.split("\0")[0]]
            raise InputError(f"{self.path}: {place}: {error}") from None
        tops = self._tops(wanted, list(named))
        with_causes = self._with_common_causes()
        self._warn_of_unused(with_causes, tops, wanted)
        described: dict[str, Component | DiagramBlock | TreeGate] = {**file.components, **named}
        return SystemModel(
            self.path,
            file.name or Path(self.path).stem,
            tops,
            written,
            with_causes,
            with_dependent_blocks(with_causes, self.blocks, tops, self._at),
            self.sources,
            named=list(named),
            blocks=self.blocks,
            common_causes={name: self._units(c.members) for name, c in file.common_causes.items()},
            descriptions={name: one.description for name, one in described.items()},
            weights={
                u: c.weight for n, c in file.components.items() if c.weight for u in self.copies[n]
            },
            is_fault_tree=tops[0] in file.gates,
            mission_time=file.at,
            phases=[] if wanted else file.phases,
            event_tree=None if wanted else file.event_tree,
            warnings=self.warnings,
        )

    def _at(self, place: str) -> AbstractContextManager[None]:
        return located(f"{self.path}: {self.places.get(place, place)}")

    def _define(self, name: str, place: str) -> None:
        if name in self.places:
            raise InputError(f"{self.path}: {place}: '{name}' is also {self.places[name]}.")
        if not name.strip() or "\0" in name:
            raise InputError(f"{self.path}: {place}: {name!r} cannot be a name.")
        self.places[name] = place

    def _add_components(self) -> None:
        if (count := sum(one.count for one in self.file.components.values())) > MOST_EVENTS:
            raise InputError(f"{self.path}: {count:,} components. The limit is {MOST_EVENTS:,}.")
        known: dict[str, Life] = {}  # so that like components have one life, and run one study
        for name, component in self.file.components.items():
            key = component.model_dump_json(exclude={"count", "weight", "description"})
            if key not in known:
                with self._at(name):
                    known[key], result = component_life(component, Path(self.path).parent)
                if result:
                    self.sources += [one for one in result.inputs if one not in self.sources]
                    self.warnings += [f"{name}: {warning}" for warning in result.warnings]
            self.copies[name] = [name]
            if component.count > 1:
                self.copies[name] = [f"{name} #{i + 1}" for i in range(component.count)]
                for copy in self.copies[name]:
                    self._define(copy, self.places[name])
            self.lives |= dict.fromkeys(self.copies[name], known[key])

    def _units(self, names: Iterable[str]) -> list[str]:
        """Check the names, and replace each component that has a count with its copies."""
        units: dict[str, None] = {}
        for name in names:
            if name not in self.places:
                raise InputError(f"'{name}' is not defined. {nearest(name, self.places)}")
            for unit in self.copies.get(name, [name]):
                if unit in units:
                    raise InputError(
                        f"'{unit}' is listed twice. A name is one unit; for several equal ones, "
                        "give the component a count."
                    )
                units[unit] = None
        return list(units)

    def _members(self, names: Iterable[str]) -> list[str]:
        """List the units of a block, gate or common cause, and count them against the limit."""
        units = self._units(names)
        self.member_count += len(units)
        if self.member_count > MOST_MEMBERS:
            raise InputError(f"the model's lists hold more than {MOST_MEMBERS:,} names, the limit.")
        return units

    def _single(self, name: str) -> str:
        if len(self._units([name])) > 1:
            raise InputError(f"'{name}' has a count. Name one copy here, such as '{name} #1'.")
        return name

    def _add(self, name: str, node: DiagramBlock | TreeGate) -> None:
        members = []
        for index, member in enumerate(node.members, 1):
            if not isinstance(member, str):
                self._define(f"{name}[{index}]", f"{self.places[name]}.{node.kind}[{index}]")
                self._add(f"{name}[{index}]", member)
            members.append(member if isinstance(member, str) else f"{name}[{index}]")
        with self._at(name):
            units = self._members(members)
            if node.at_least > len(units):
                raise InputError(f"at_least is {node.at_least}, but there are only {len(units)}.")
            if node.kind in ("network", "not"):
                units = [self._single(member) for member in members]
            if isinstance(node, TreeGate):
                kind: Any = "at_least" if node.of else node.kind
                self.gates[name] = Gate(kind, tuple(units), node.at_least)
                return
            if node.voter:
                self._single(node.voter)
            self.blocks[name] = node if node.network else node.model_copy(update={node.kind: units})
            self.gates |= block_gates(name, self.blocks[name])

    def _tops(self, wanted: str | None, named: list[str]) -> list[str]:
        file = self.file

        def main() -> str:
            return choose_top(self.path, wanted or file.top, self.gates, named, self.lives)

        if wanted or not (file.phases or file.event_tree):
            return [main()]
        if file.event_tree:
            with self._at("event_tree"):
                if file.phases:
                    raise InputError("a file has phases or an event tree, not both.")
                return self._units(map(self._single, file.event_tree.barriers))
        tops = [phase.top or main() for phase in file.phases]
        for index, top in enumerate(tops, 1):
            with self._at(f"phases[{index}].top"):
                self._single(top)
        return tops

    def _with_common_causes(self) -> FailureLogic:
        lives, causes = dict(self.lives), dict[str, list[str]]()
        for name, group in self.file.common_causes.items():
            with self._at(f"common_causes.{name}"):
                members = self._members(group.members)
                if others := [member for member in members if member not in self.lives]:
                    raise InputError(f"'{others[0]}' is not a component. List components only.")
                if group.cause:
                    if self._single(group.cause) in members or group.cause not in self.lives:
                        raise InputError("the cause must be a component other than the members.")
                    causes.setdefault(group.cause, []).extend(self._whole_groups(members))
                elif group.beta is not None:
                    life = self.lives[members[0]]
                    if name in self.places:
                        raise InputError(f"'{name}' is also {self.places[name]}.")
                    if any(lives[member] != life for member in members):
                        raise InputError(
                            "beta needs equal members that are in no other beta group."
                        )
                    lives = {name: life.share(group.beta)} | lives
                    lives |= dict.fromkeys(members, life.share(1 - group.beta))
                    causes[name] = self._whole_groups(members)
        gates, renamed = exposed(self.gates, causes)
        return FailureLogic(gates, lives, renamed)

    def _whole_groups(self, members: list[str]) -> list[str]:
        """Replace all the units of a standby or load-sharing block with the block itself."""
        left = dict.fromkeys(members)
        for name, block in self.blocks.items():
            if is_group(block) and all(unit in left for unit in block.members):
                left = {unit: None for unit in left if unit not in block.members} | {name: None}
        return list(left)

    def _warn_of_unused(self, logic: FailureLogic, tops: list[str], wanted: str | None) -> None:
        used = set(bottom_up(logic.gates, map(logic.gate_for, tops)))
        unused = [name for name, copies in self.copies.items() if not used.issuperset(copies)]
        if unused and not wanted:
            self.warnings.append(f"Not used by any block or gate: {', '.join(unused[:20])}.")
