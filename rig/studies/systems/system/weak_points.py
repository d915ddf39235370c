"""Where a system is weak: cut sets, importance, single points and common modes."""

import itertools
import math
from typing import Any

from analysis.errors import AnalysisError
from analysis.systems.logic import gates_under, true_gates
from analysis.systems.structure import Importance, Structure
from rig.figures import Axis, Plot, Series
from rig.result import Result, Table, Value
from rig.studies.systems.system.model import SystemModel


def add_weak_points(
    result: Result, model: SystemModel, system: Structure, time: float, listed: int
) -> None:
    importances = system.importances(time)
    _add_cut_sets(result, system, {n: i.probability for n, i in importances.items()}, listed)
    _add_importances(result, model, importances)
    # A standby block is one event to the solver, but no single point.
    whole = len(model.solved.gates) == len(model.exposed.gates)
    singles = (system if whole else model.exposed.structure(model.tops[0])).single_points()
    result.values["single_point_failures"] = singles
    some = ", ".join(singles[:8]) + (f" and {len(singles) - 8} more" if len(singles) > 8 else "")
    result.headline.append(Value("Single-point failures", some or "none"))
    _add_common_modes(result, model)


def _add_cut_sets(
    result: Result, system: Structure, probabilities: dict[str, float], listed: int
) -> None:
    result.values |= {"minimal_cut_set_count": None, "cut_set_orders": [], "cut_sets": []}
    try:
        cut_sets = system.cut_sets()
    except (AnalysisError, MemoryError) as error:
        result.warnings.append(f"The cut sets are left out: {error}")
        return
    known = not any(map(math.isnan, probabilities.values()))
    ranked = cut_sets.leading(probabilities if known else dict.fromkeys(probabilities, 0.5))
    leading: list[dict[str, Any]] = [
        {"events": events, "probability": math.prod(probabilities[event] for event in events)}
        for events in itertools.islice(ranked, listed)
    ]
    orders = cut_sets.count_by_order()
    result.values |= {
        "minimal_cut_set_count": cut_sets.count,
        "cut_set_orders": [{"order": order, "count": count} for order, count in orders.items()],
        "cut_sets": leading,
    }
    result.headline.append(Value("Minimal cut sets", _count(cut_sets.count)))
    rows: list[list[Any]] = [[order, _count(count)] for order, count in orders.items()]
    if rest := cut_sets.count - sum(orders.values()):
        rows.append(["higher", _count(rest)])
    if cut_sets.count > len(leading):
        result.tables.append(
            Table("Minimal cut sets by order", ["Events in the set", "Sets"], rows)
        )
    rows = [[", ".join(one["events"]), len(one["events"]), one["probability"]] for one in leading]
    if rows:
        result.tables.append(Table("Leading cut sets", ["Events", "Order", "Probability"], rows))
    if not system.coherent:
        result.method.append(
            "The tree has negation. A cut set lists the events that occur, and all others are "
            "taken not to. The top probability is exact, negation included."
        )


def _count(count: int) -> int | str:
    """Give a very long count as text, because spreadsheets and pages lose its digits."""
    return count if count < 10**15 else f"{str(count)[0]}.{str(count)[1:5]}e+{len(str(count)) - 1}"


def _add_importances(result: Result, model: SystemModel, found: dict[str, Importance]) -> None:
    def rank(name: str) -> float:
        share = found[name].fussell_vesely
        return 0.0 if math.isnan(share) else -float(f"{share:.10g}")

    names = sorted(found, key=rank)
    result.values["importance"] = [{"name": name, **vars(found[name])} for name in names]
    if all(math.isnan(one.fussell_vesely) for one in found.values()):
        return
    columns = ["Name", "Failure probability", "Birnbaum", "Fussell-Vesely", "Achievement worth"]
    rows = [[name, *vars(found[name]).values()] for name in names]
    if any(model.descriptions.get(name) for name in names):
        columns.append("Description")
        rows = [[*row, model.descriptions.get(row[0], "")] for row in rows]
    result.tables.append(Table("Importance", columns, rows))
    result.method.append(
        "Birnbaum importance is the derivative of the top probability Q by the event's own q. "
        "Fussell-Vesely is the share of Q that goes when q is zero, and achievement worth the "
        "factor on Q when q is one."
    )
    first = names[:12]
    if len(first) > 1:
        axis = Axis("", ticks=[(float(index), name) for index, name in enumerate(first)])
        shares = [found[name].fussell_vesely for name in first]
        bars = Series("", list(range(len(first))), shares, "bars")
        result.figures.append(Plot("Importance", axis, Axis("Fussell-Vesely"), [bars]))


def _add_common_modes(result: Result, model: SystemModel) -> None:
    top = model.tops[0]
    gates = gates_under(model.written.gates, [top])
    groups: list[dict[str, Any]] = [
        {"name": name, "members": members, "fails_system": top in true_gates(gates, set(members))}
        for name, members in model.common_causes.items()
    ]
    result.values["common_mode_groups"] = groups
    if groups:
        rows = [[g["name"], ", ".join(g["members"]), g["fails_system"]] for g in groups]
        columns = ["Group", "Members", "Fails the system alone"]
        result.tables.append(Table("Common-mode groups", columns, rows))
