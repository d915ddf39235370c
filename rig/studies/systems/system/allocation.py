"""Allocates a reliability target, and sets it beside what each unit reaches today."""

import math
from typing import Any

import numpy as np

from analysis.systems.structure import Structure, allocate
from rig.errors import InputError
from rig.result import Result, Table, Value
from rig.studies.systems.system.model import SystemModel

_RULES = {
    "proportional": "in proportion to what it has now (the ARINC method)",
    "equal": "in equal shares",
    "weighted": "in proportion to its weight",
}


def add_allocation(
    result: Result,
    model: SystemModel,
    system: Structure | None,
    time: float,
    target: float,
    rule: str,
) -> None:
    if system is None or not system.coherent:
        raise InputError(
            f"{model.path}: --reliability needs a reliability, and no 'not' or 'xor' gate."
        )
    present = {name: float(life.hazard(np.array([time]))[0]) for name, life in system.lives.items()}
    weights = {"proportional": present, "equal": dict.fromkeys(present, 1.0)}.get(
        rule, model.weights
    )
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
