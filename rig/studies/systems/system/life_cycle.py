"""The reliability over a life cycle of phases."""

import itertools
import math
from typing import Any

import numpy as np

from analysis.systems.logic import events_under
from analysis.systems.phases import TimedPhase, age, phased, until
from rig.errors import InputError
from rig.figures import Axis, Plot, Series
from rig.result import Result, Table, Value
from rig.studies.systems.system.model import SystemModel
from rig.studies.systems.system.reliability import add_headlines, basic_structure


def add_life_cycle(result: Result, model: SystemModel, time: float) -> None:
    logic = model.solved
    phases = [
        TimedPhase(logic.gate_for(top), phase.duration, phase.ageing)
        for top, phase in zip(model.tops, model.phases, strict=True)
    ]
    _check(model, phases, time)
    phases = phases if math.isnan(time) else until(phases, time)
    ends = list(itertools.accumulate(phase.hours for phase in phases))
    works, fails = phased(logic.gates, logic.lives, phases).states(np.zeros(1))[::-1, :, 0].T
    entries: list[dict[str, Any]] = [
        {"name": phase.name, "end_h": end, "phase_reliability": now / before, "reliability": now}
        for phase, end, now, before in zip(
            model.phases,
            ends,
            works.tolist(),
            [1.0, *(w or math.nan for w in works.tolist())],
            strict=False,
        )
    ]
    result.values |= {
        "at_h": ends[-1],
        "reliability": float(works[-1]),
        "failure_probability": float(fails[-1]),
        "basic_reliability": math.exp(-basic_structure(model).hazard(np.array([age(phases)]))[0]),
        "mttf_h": None,
        "phases": entries,
    }
    result.headline.append(Value("Time", ends[-1], "h"))
    add_headlines(result, ["reliability", "failure_probability", "basic_reliability"])
    columns = ["Phase", "Ends at (h)", "Reliability in the phase", "Reliability so far"]
    result.tables.append(Table("Phases", columns, [list(one.values()) for one in entries]))
    axis = Axis("End of phase", ticks=[(float(i), one["name"]) for i, one in enumerate(entries)])
    series = [Series("", list(range(len(works))), works, s, colour=0) for s in ("line", "points")]
    result.figures.append(
        Plot("Reliability over the life cycle", axis, Axis("Reliability"), series)
    )
    result.method.append(
        "Exact over all phases together. Every component ages in every phase, and one that failed "
        "unnoticed is still failed in the next. A phase's own figure is conditional on the earlier "
        "ones."
    )


def _check(model: SystemModel, phases: list[TimedPhase], time: float) -> None:
    total = sum(phase.hours for phase in phases)
    if time > total * (1 + 1e-12):
        raise InputError(f"{model.path}: the phases end at {total:g} h, before {time:g} h.")
    for name in events_under(model.solved.gates, [phase.top for phase in phases]):
        life = model.solved.lives[name]
        if life.repaired or life.inspections:
            raise InputError(
                f"{model.path}: '{name}' is repaired or inspected. Phases do not allow this."
            )
    if not all(model.solved.structure(top).coherent for top in model.tops):
        raise InputError(f"{model.path}: phases do not allow 'not' or 'xor' gates.")
