"""Finds a system's reliability, mean life and availability, in one mission or over phases."""

import itertools
import math
from typing import Any

import numpy as np

from analysis.errors import AnalysisError
from analysis.systems.lives import Life, mean_availability, mean_life, works_and_fails
from analysis.systems.logic import bottom_up, events_under
from analysis.systems.phases import TimedPhase, age, phased, until
from analysis.systems.repair import with_repair
from analysis.systems.structure import Structure, in_series
from rig.errors import InputError
from rig.figures import Axis, Plot, Series
from rig.result import Result, Table, Value
from rig.studies.systems.system.model import SystemModel

# A mean life or a curve takes hundreds of walks over the diagram.
MOST_NODES_IN_TIME = 100_000
_MOST_BLOCKS = 40

_LABELS = {
    "top_probability": ("Top event probability", ""),
    "reliability": ("Mission reliability", ""),
    "failure_probability": ("Failure probability", ""),
    "basic_reliability": ("Basic reliability", ""),
    "mttf_h": ("MTTF", "h"),
    "basic_mttf_h": ("Basic MTTF", "h"),
    "availability": ("Availability at that time", ""),
    "mean_availability": ("Mean availability", ""),
    "steady_state_availability": ("Steady-state availability", ""),
}


def add_reliability(
    result: Result, model: SystemModel, system: Structure, time: float
) -> Structure | None:
    """Add the system's figures. Return the structure for its first failure, if there is one."""
    times, values = np.array([time]), dict.fromkeys(_LABELS, math.nan)
    small = len(system.diagram) <= MOST_NODES_IN_TIME
    mended = system.repaired or bool(system.inspections)
    first_failure = _first_failure(result, model, system)
    basic = None if model.is_fault_tree else _basic_structure(model)
    up, down = system.state(times)[:, 0]
    if first_failure:
        works, fails = works_and_fails(first_failure.hazard(times))[:, 0] if mended else (up, down)
        values |= {"reliability": works, "failure_probability": fails}
        if system.timed and system.coherent and small:
            values["mttf_h"] = mean_life(first_failure)
    if basic:
        values["basic_reliability"] = np.exp(-basic.hazard(times)[0])
        values["basic_mttf_h"] = mean_life(basic) if basic.timed else math.nan
    if mended:
        values["availability"] = up
        values["steady_state_availability"] = system.steady_state()[0, 0]
        if small and model.solved is not model.exposed:  # Open-PSA formulas hide their test times
            values["mean_availability"] = mean_availability(system, time)
    if model.is_fault_tree:
        values["top_probability"] = down
    else:
        del values["top_probability"]
    result.values |= {key: float(v) if math.isfinite(v) else None for key, v in values.items()}
    hidden = ("reliability", "failure_probability") if model.is_fault_tree and not mended else ()
    _add_headlines(result, [key for key in values if key not in hidden])
    _explain(result, model, system, small)
    if not model.is_fault_tree:
        _add_blocks(result, model, time, len(system.diagram) < MOST_NODES_IN_TIME / _MOST_BLOCKS)
    if system.timed and small:
        _add_curves(result, time, first_failure, basic, system if mended else None)
    return first_failure


def _add_headlines(result: Result, keys: list[str]) -> None:
    for key in keys:
        if result[key] is not None:
            result.headline.append(Value(_LABELS[key][0], result[key], _LABELS[key][1]))


def _basic_structure(model: SystemModel) -> Structure:
    """Put every component in series, since each failure needs maintenance."""
    logic = model.exposed
    used = set(bottom_up(logic.gates, map(logic.gate_for, model.tops)))
    return in_series({name: life for name, life in model.written.lives.items() if name in used})


def _first_failure(result: Result, model: SystemModel, system: Structure) -> Structure | None:
    if not system.coherent and (system.repaired or system.inspections):
        return None
    try:
        return with_repair(system)
    except AnalysisError as error:
        # A fault tree is asked for its top probability, and that stands.
        notes = result.method if model.is_fault_tree else result.warnings
        notes.append(f"Reliability and MTTF are left out: {error} Availability is exact.")
        return None


def _explain(result: Result, model: SystemModel, system: Structure, small: bool) -> None:
    result.method.append(
        "Exact, from a binary decision diagram: a component that is used in several places is "
        "counted once. Components fail independently, apart from what the model states."
    )
    if not model.is_fault_tree:
        result.method.append("The basic figures put every component in series, spares too.")
    if system.repaired:
        result.method.append(
            "Reliability is the chance of no system failure up to the time, with failed redundant "
            "units repaired meanwhile. Availability, cut sets and importance describe the state "
            "at that time. Everything starts new."
        )
    if system.timed and not all(life.timed for life in system.lives.values()):
        result.method.append("A component with a fixed probability fails at time zero or never.")
    if system.timed and not small:
        result.warnings.append(
            f"MTTF and curves are left out: the diagram has over {MOST_NODES_IN_TIME:,} nodes."
        )


def _add_blocks(result: Result, model: SystemModel, time: float, affordable: bool) -> None:
    under = set(bottom_up(model.written.gates, model.tops)[:-1])
    names = [name for name in model.named if name in under and name in model.blocks]
    rows = []
    for name in names[:_MOST_BLOCKS] if affordable else []:
        try:
            hazard = with_repair(model.solved.structure(name)).hazard(np.array([time]))[0]
        except AnalysisError:
            continue  # the system's own figure has said why
        if not math.isnan(hazard):
            rows.append([name, math.exp(-hazard)])
    result.values["blocks"] = [{"name": name, "reliability": value} for name, value in rows]
    if rows:
        result.tables.append(Table("Blocks, each by itself", ["Block", "Reliability"], rows))


def _add_curves(
    result: Result, time: float, mission: Life | None, basic: Life | None, mended: Life | None
) -> None:
    end = 2 * time if time > 0 else 3 * (result["mttf_h"] or 0)
    if not end:
        return
    times = np.linspace(0, end, 401)
    series = []
    if mission:
        works = np.exp(-mission.hazard(times))
        series.append(Series("Mission reliability", times, works, colour=0))
    if basic:
        series.append(Series("Basic reliability", times, np.exp(-basic.hazard(times)), "dashed"))
    if mended:
        series.append(Series("Availability", times, mended.state(times)[0]))
    series = [one for one in series if not np.isnan(one.y).all()]
    if result["reliability"] is not None and time > 0:
        series.append(Series("", [time], [result["reliability"]], "points", colour=0))
    if series:
        result.figures.append(Plot("Reliability", Axis("Time", "h"), Axis("Probability"), series))


def add_life_cycle(result: Result, model: SystemModel, time: float) -> None:
    logic = model.solved
    phases = [
        TimedPhase(logic.gate_for(top), phase.duration, phase.ageing)
        for top, phase in zip(model.tops, model.phases, strict=True)
    ]
    _check_phases(model, phases, time)
    phases = phases if math.isnan(time) else until(phases, time)
    ends = list(itertools.accumulate(phase.hours for phase in phases))
    works, fails = phased(logic.gates, logic.lives, phases).states(np.zeros(1))[::-1, :, 0].T
    before = [1.0, *(chance or math.nan for chance in works.tolist())]
    entries: list[dict[str, Any]] = [
        {"name": phase.name, "end_h": end, "phase_reliability": now / then, "reliability": now}
        for phase, end, now, then in zip(model.phases, ends, works.tolist(), before, strict=False)
    ]
    result.values |= {
        "at_h": ends[-1],
        "reliability": float(works[-1]),
        "failure_probability": float(fails[-1]),
        "basic_reliability": math.exp(-_basic_structure(model).hazard(np.array([age(phases)]))[0]),
        "mttf_h": None,
        "phases": entries,
    }
    result.headline.append(Value("Time", ends[-1], "h"))
    _add_headlines(result, ["reliability", "failure_probability", "basic_reliability"])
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


def _check_phases(model: SystemModel, phases: list[TimedPhase], time: float) -> None:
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
