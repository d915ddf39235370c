"""The study of a system: block diagram, fault tree, life cycle or event tree."""

import math
from typing import Annotated, Any, Literal

import numpy as np

from analysis.systems.logic import events_under
from analysis.systems.structure import Structure, allocate
from rig.config.setting import Setting
from rig.errors import InputError
from rig.result import Result, Table, Value
from rig.studies.study import File, study
from rig.studies.systems.system.drawings import add_drawings
from rig.studies.systems.system.event_tree import add_event_tree
from rig.studies.systems.system.model import SystemModel
from rig.studies.systems.system.open_psa import read_open_psa
from rig.studies.systems.system.reliability import add_life_cycle, add_reliability
from rig.studies.systems.system.toml_model import SystemFileReader
from rig.studies.systems.system.weak_points import add_weak_points
from rig.units import quantity

_RULES = {
    "proportional": "in proportion to what it has now (the ARINC method)",
    "equal": "in equal shares",
    "weighted": "in proportion to its weight",
}


@study(
    outputs="""at_h {top,failure}_probability {,basic_}{reliability,mttf_h} meets_target
    {,mean_,steady_state_}availability blocks.reliability phases.{end_h,reliability}
    {sequences,outcomes}.{probability,frequency_per_year} common_mode_groups.fails_system
    allocation.{reliability,allocated_reliability,allocated_failure_rate_fpmh}
    minimal_cut_set_count cut_set_orders.{order,count} cut_sets.probability phases.phase_reliability
    importance.{probability,birnbaum,fussell_vesely,achievement_worth}"""
)
def system(
    *files: File,
    at: Annotated[
        str | None,
        Setting('Mission time, such as "50 h". Default: the one in the file.', "h", min=0),
    ] = None,
    top: Annotated[str | None, Setting("Block or gate to analyse. Default: the top one.")] = None,
    cut_sets: Annotated[int, Setting("Number of cut sets to list.", min=0, max=100_000)] = 10,
    reliability: Annotated[
        float | None, Setting("System target to share among the units.", above=0, below=1)
    ] = None,
    allocate_by: Annotated[
        Literal["proportional", "equal", "weighted"], Setting("How that target is shared.")
    ] = "proportional",
) -> Result:
    """Find a system's reliability from its block diagram, fault tree or event tree.

    FILE is a TOML model, or one or more Open-PSA XML files. Gives the exact reliability, mean time
    to failure (MTTF), availability, minimal cut sets and the importance of each component.

    Example:
      rig system systems/standby-repaired.toml --at "23 h"
    """
    time = math.nan if at is None else quantity(at, "h", "--at")
    model = _read([str(file) for file in files], top, time)
    if math.isnan(time) and model.mission_time:
        time = model.mission_time
    result = Result(model.title, {"at_h": None if math.isnan(time) else time})
    result.inputs, result.warnings = model.sources, model.warnings
    _warn_of_gaps(result, model, time)
    if reliability is not None and (model.phases or model.event_tree):
        raise InputError(
            f"{model.path}: --reliability needs one block or gate. Name it with --top."
        )
    if not math.isnan(time) and not model.phases:
        result.headline.append(Value("Time", time, "h"))
    if model.phases:
        add_life_cycle(result, model, time)
    elif model.event_tree:
        add_event_tree(result, model, model.event_tree, time)
    else:
        structure = model.solved.structure(model.tops[0])
        first_failure = add_reliability(result, model, structure, time)
        if reliability is not None:
            _add_allocation(result, model, first_failure, time, reliability, allocate_by)
        add_weak_points(result, model, structure, time, cut_sets)
    add_drawings(result, model)
    return result


def _read(paths: list[str], top: str | None, time: float) -> SystemModel:
    if all(path.lower().endswith((".xml", ".opsa")) for path in paths):
        return read_open_psa(paths, top, time)
    if len(paths) != 1:
        raise InputError("Give one TOML model, or one or more Open-PSA files that end in .xml.")
    return SystemFileReader(paths[0]).model(top)


def _warn_of_gaps(result: Result, model: SystemModel, time: float) -> None:
    logic = model.exposed
    used = {n: logic.lives[n] for n in events_under(logic.gates, map(logic.gate_for, model.tops))}
    if math.isnan(time) and not model.phases and any(life.timed for life in used.values()):
        result.warnings.append('The result depends on time. Give a time, such as --at "1000 h".')
    blank = [n for n, life in used.items() if not life.timed and np.isnan(life.hazard(np.zeros(1)))]
    if blank:
        names = ", ".join(blank[:10]) + (", …" if len(blank) > 10 else "")
        result.warnings.append(f"No probability is given for {names}, so none is computed.")


def _add_allocation(
    result: Result,
    model: SystemModel,
    system: Structure | None,
    time: float,
    target: float,
    rule: str,
) -> None:
    """Share the target among the units, and set it beside what each reaches today."""
    if system is None or not system.coherent:
        raise InputError(
            f"{model.path}: --reliability needs a reliability, and no 'not' or 'xor' gate."
        )
    present = {name: float(life.hazard(np.array([time]))[0]) for name, life in system.lives.items()}
    equal = dict.fromkeys(present, 1.0)
    weights = {"proportional": present, "equal": equal, "weighted": model.weights}[rule]
    for name in present:
        if not math.isfinite(weights.get(name, math.nan)):
            lacks = "a weight" if rule == "weighted" else "a reliability above 0 at the time --at"
            raise InputError(f"{model.path}: --allocate-by {rule} needs {lacks} for '{name}'.")
    allowed = allocate(system, weights, target)
    entries: list[dict[str, Any]] = [
        {
            "name": name,
            "reliability": math.exp(-present[name]),
            "allocated_reliability": math.exp(-hazard),
            "allocated_failure_rate_fpmh": 1e6 * hazard / time if time > 0 else None,
        }
        for name, hazard in allowed.items()
    ]
    met = None if result["reliability"] is None else result["reliability"] >= target
    result.values |= {"allocation": entries, "meets_target": met}
    verdict = {None: "", True: ", met", False: ", not met"}[met]
    result.headline.append(Value("Target", f"{target}{verdict}"))
    columns = ["Unit", "Reliability now", "Allocated reliability", "Allocated mean rate (fpmh)"]
    result.tables.append(Table("Allocation", columns, [list(one.values()) for one in entries]))
    result.method.append(
        f"Each unit is allowed a cumulative hazard {_RULES[rule]}, so that the system just "
        "reaches the target."
    )
