"""The three methods that need no parts list. Each returns the failure rate."""

import math
from statistics import geometric_mean

from analysis.errors import AnalysisError
from analysis.prediction.similarity import active_element_rate, computer_log_rate, radar_log_parts
from rig.config.prediction import ActiveElements, Computer, Radar, SimilarEquipment, SimilarFunction
from rig.config.toml import read_toml
from rig.errors import nearest
from rig.figures import Axis, Plot, Series
from rig.result import Result, Table, Value
from rig.studies.systems.prediction.catalogue import DATA
from rig.studies.systems.prediction.parts import add_contributors

_HANDBOOK = "H.-L. Peng's Reliability Technology Handbook (2000)"
_REGRESSION_YEAR = 1974


def add_similar_equipment(result: Result, plan: SimilarEquipment) -> float:
    known = [(one.name, 1e6 / one.fpmh, one.factor) for one in plan.references]
    if plan.equipment:
        achieved = read_toml(DATA / "equipment.toml")[0]["achieved"]
        if plan.equipment not in achieved:
            hint = nearest(plan.equipment, achieved)
            raise AnalysisError(f"equipment: there is no '{plan.equipment}'. {hint}")
        low, high = achieved[plan.equipment]
        known = [(f"{plan.equipment}, low", low, 1), (f"{plan.equipment}, high", high, 1)]
        result.method.append(f"The range is what RADC reported in 1988, from {_HANDBOOK}, table 1.")
    mtbfs = [mtbf / factor for _, mtbf, factor in known]
    result.values |= {"mtbf_low_h": min(mtbfs), "mtbf_high_h": max(mtbfs)}
    result.headline += [Value("Lowest MTBF", min(mtbfs), "h"), Value("Highest", max(mtbfs), "h")]
    columns = ["Equipment", "MTBF (h)", "Factor on its rate", "Adjusted MTBF (h)"]
    rows = [[*one, mtbf] for one, mtbf in zip(known, mtbfs, strict=True)]
    result.tables.append(Table("Similar equipment", columns, rows))
    names = Axis("Equipment", ticks=[(place, one[0][:28]) for place, one in enumerate(known)])
    bars = Series("", list(range(len(mtbfs))), mtbfs, "bars")
    result.figures.append(Plot("Similar equipment", names, Axis("Adjusted MTBF", "h"), [bars]))
    result.method.append("Similar equipment: the geometric mean of the adjusted MTBFs.")
    return 1e6 / geometric_mean(mtbfs)


def add_active_elements(result: Result, plan: ActiveElements) -> float:
    curve = sorted((point.active_elements, point.fpmh) for point in plan.curve)
    count = plan.active_elements
    rate = active_element_rate(count, curve)
    if not curve[0][0] <= count <= curve[-1][0]:
        result.warnings.append(
            f"{count} active elements lie outside the curve, so the failure rate is scaled in "
            "proportion from its nearest point."
        )
    result.headline.append(Value("Active elements", count))
    counts, mtbfs = [point[0] for point in curve], [1e6 / point[1] for point in curve]
    rows = [list(point) for point in zip(counts, mtbfs, strict=True)]
    result.tables.append(Table("Curve", ["Active elements", "MTBF (h)"], rows))
    series = [
        Series("Curve", counts, mtbfs, "line" if len(curve) > 1 else "open-points"),
        Series("This design", [count], [1e6 / rate], "points"),
    ]
    axes = Axis("Active elements", log=True), Axis("MTBF", "h", log=True)
    result.figures.append(Plot("MTBF against complexity", *axes, series))
    result.method.append("Active-element count: read from the given curve on log-log scales.")
    return rate


def add_similar_function(result: Result, plan: SimilarFunction) -> float:
    design = plan.radar or plan.computer
    assert design
    result.method.append(f"Similar function: the regression of RADC-TR-74-235, from {_HANDBOOK}.")
    if design.design_year > _REGRESSION_YEAR:
        result.warnings.append(
            f"The regression dates from {_REGRESSION_YEAR}. For a design of {design.design_year}, "
            "use it only to compare options."
        )
    return _radar(result, design) if isinstance(design, Radar) else _computer(result, design)


def _radar(result: Result, radar: Radar) -> float:
    log_parts = radar_log_parts(
        radar.design_year, radar.detection_range, radar.dynamic_range_db,
        radar.target_resolution, radar.pulse_width, radar.beam_width,
    )  # fmt: skip
    count = math.exp(log_parts)
    lines = []
    for name, kind in read_toml(DATA / "equipment.toml")[0]["radar"].items():
        parts = count * kind["share"]
        rate = parts * kind["rate"] * kind[radar.environment]
        lines.append({"name": name, "count": round(parts), "failure_rate_fpmh": rate})
    total = sum(line["failure_rate_fpmh"] for line in lines)
    add_contributors(result, lines, total)
    result.values |= {"part_count": round(count), "part_rate_fpmh": total / count}
    result.headline += [Value("Parts", round(count)), Value("Each", total / count, "fpmh")]
    return total


def _computer(result: Result, one: Computer) -> float:
    result.warnings.append(
        "The source gives no unit for the computer's regression. It is read as failures per "
        "million hours, as all its other rates are."
    )
    design = one.design_year, one.add_time, one.power, one.instructions, one.memory_time
    return math.exp(computer_log_rate(*design))
