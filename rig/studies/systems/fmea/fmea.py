"""The study of a failure modes and effects worksheet."""

from collections import Counter
from pathlib import Path
from typing import Annotated, Literal, Unpack

from analysis.systems import criticality as scales
from rig.config.setting import Setting
from rig.figures import Axis, Heatmap, Plot, Series
from rig.formats.export import export_tables, refuse_input
from rig.formats.options import TableOptions
from rig.result import Result, Table, Value
from rig.studies.study import File, study
from rig.studies.systems.fmea.ranking import (
    has,
    item_criticalities,
    rank,
    ranked_worksheet,
    summary_table,
)
from rig.studies.systems.fmea.rating import FailureMode, Shares, rate_modes, read_shares
from rig.studies.systems.fmea.sheet import FmeaWorksheet
from rig.units import quantity

_ORDERS = {
    "rpn": "by RPN, then by severity",
    "criticality": "by mode criticality, then by severity class",
    "matrix": "by the cell of the criticality matrix",
}


@study(
    outputs="""item_count items.criticality matrix.{1,2,3,4}{A,B,C,D,E}
    modes.{line,rank,risk_class,severity,occurrence,detection,rpn,alpha,mode_criticality}"""
)
def fmea(
    file: File,
    *,
    out: Annotated[
        str | None, Setting("Write the ranked worksheet to .xlsx or .csv.", path="write")
    ] = None,
    rank_by: Annotated[
        Literal["rpn", "criticality", "matrix"] | None,
        Setting("What to rank by. Default: the first of these that the columns allow."),
    ] = None,
    at: Annotated[
        str | None, Setting('Operating time for rows without one, such as "100 h".', "h", above=0)
    ] = None,
    mode_shares: Annotated[
        str | None,
        Setting("Table of observed shares: Item or Part type, Mode, Share.", path="read"),
    ] = None,
    **reading: Unpack[TableOptions],
) -> Result:
    """Rank a failure modes and effects (FMEA) worksheet.

    Severity classes I to IV with probability classes A to E give the criticality matrix. Severity,
    occurrence and detection scores from 1 to 10 give the risk priority number (RPN). A failure rate
    gives the criticality of each mode.

    Example:
      rig fmea fmea/card-reader.csv --out ranked.xlsx
    """
    hours = None if at is None else quantity(at, "h", "--at")
    sheet = FmeaWorksheet(file, **reading)
    result = Result(f"Failure modes of {Path(file).stem}", {}, inputs=[sheet.table.source])
    observed: Shares = {}
    if mode_shares:
        observed, source = read_shares(mode_shares)
        result.inputs.append(source)
    modes = rate_modes(sheet, observed, hours)
    ranked, by = rank(modes, rank_by, sheet.path)
    _add_ranking(result, ranked, by)
    if has(modes, "criticality_index"):
        _add_matrix(result, modes)
    if has(modes, "rpn"):
        _add_rpn(result, sheet, modes)
    if has(modes, "mode_criticality"):
        _add_criticality(result, modes)
    elif mode_shares or at:
        result.warnings.append("No row has a failure rate, so there is no mode criticality.")
    if out:
        refuse_input(out, *(source.path for source in result.inputs))
        export_tables([ranked_worksheet(sheet, modes, ranked)], out, simulated=result.simulated)
    return result


def _add_ranking(result: Result, ranked: list[FailureMode], by: str) -> None:
    worst = list(dict.fromkeys(m.item or m.id or m.mode for m in ranked if m.rank == 1))
    result.values |= {
        "ranked_by": by,
        "item_count": len({(mode.id, mode.item) for mode in ranked if mode.mode}),
        "worst_items": worst,
        "modes": [vars(mode) for mode in ranked],
    }
    result.headline += [
        Value("Items", result["item_count"]),
        Value("Rows", len(ranked)),
        Value("Worst", ", ".join(worst[:5]) + (", …" if len(worst) > 5 else "")),
    ]
    result.tables.append(summary_table(ranked))
    result.method.append(f"Ranked {_ORDERS[by]}. Equal rows share a rank.")
    if lines := [str(mode.line) for mode in ranked if mode.rank is None]:
        more = ", …" if len(lines) > 20 else ""
        result.warnings.append(
            f"Not fully rated, so listed last: line {', '.join(lines[:20])}{more}."
        )


def _add_matrix(result: Result, modes: list[FailureMode]) -> None:
    counts = Counter(mode.criticality_index for mode in modes)
    result.values["matrix"] = {index: counts[index] for index in scales.RISK_CLASSES}
    for risk, verdict in scales.VERDICTS.items():
        count = sum(mode.risk_class == risk for mode in modes)
        result.headline.append(Value(f"Risk class {risk}, {verdict}", count))
    grid = [
        [scales.criticality_index(s, p) for s in scales.SEVERITIES] for p in scales.PROBABILITIES
    ]
    across, down = (
        [f"{name} {word}" for name, word in classes.items()]
        for classes in (scales.SEVERITIES, scales.PROBABILITIES)
    )
    rows = [[name, *(counts[index] for index in row)] for name, row in zip(down, grid, strict=True)]
    result.tables.append(Table("Criticality matrix", ["Probability", *across], rows))
    result.figures.append(
        Heatmap(
            "Criticality matrix: rows in each cell",
            Axis("Severity", ticks=[(i + 0.5, name) for i, name in enumerate(across)]),
            Axis("Probability", ticks=[(i + 0.5, name) for i, name in enumerate(down[::-1])]),
            list(range(len(across) + 1)),
            list(range(len(down) + 1)),
            [[5 - scales.RISK_CLASSES[index] for index in row] for row in grid[::-1]],
            Axis(
                "Risk", ticks=[(5.0 - risk, verdict) for risk, verdict in scales.VERDICTS.items()]
            ),
            [[str(counts[index] or "") for index in row] for row in grid[::-1]],
        )
    )
    result.method.append(
        "Severity class I, or 1, is the worst. Where a row states no probability class, it follows "
        "from its probability or mode criticality: A from 0.2, B from 0.1, C from 0.01, D from "
        "0.001."
    )


def _add_rpn(result: Result, sheet: FmeaWorksheet, modes: list[FailureMode]) -> None:
    result.headline.append(Value("Highest RPN", max(mode.rpn or 0 for mode in modes)))
    result.figures.append(_bars("Highest RPNs", "RPN", modes, "rpn"))
    columns = ["Score", "Severity", "Occurrence", "Detection: mostly found"]
    result.tables.append(Table("Scoring scales", columns, [list(b) for b in scales.SCORE_BANDS]))
    result.method.append(
        "RPN is severity × occurrence × detection, where 10 is the worst. An empty occurrence is "
        "scored from the mode's failure rate."
    )
    if old := sheet.table.find("RPN"):
        pairs = zip(modes, old.texts, strict=True)
        if wrong := [m for m, text in pairs if m.rpn and text.isdecimal() and text != str(m.rpn)]:
            lines = ", ".join(str(mode.line) for mode in wrong[:20])
            result.warnings.append(f"The worksheet's own RPN is not S × O × D on line {lines}.")


def _add_criticality(result: Result, modes: list[FailureMode]) -> None:
    items = result.values["items"] = item_criticalities(modes)
    rows = [
        [f"{i['id']} {i['item']}".strip(), i["severity_class"], i["criticality"]] for i in items
    ]
    result.tables.append(Table("Item criticality", ["Item", "Severity class", "Criticality"], rows))
    result.figures.append(_bars("Most critical modes", "β·α·λ·t", modes, "mode_criticality"))
    result.method.append(
        "Mode criticality is β·α·λ·t, times the quantity. An empty β counts as 1. An empty α comes "
        "from the observed shares, or else from the handbook's."
    )
    shares: dict[str, dict[str, float]] = {}
    for mode in modes:
        shares.setdefault(f"{mode.id} {mode.item}".strip(), {})[mode.mode] = mode.alpha or 0.0
    for item, own in shares.items():
        if item and sum(own.values()) > 1.005:
            result.warnings.append(f"The alphas of '{item}' add up to {sum(own.values()):.3g}.")


def _bars(title: str, label: str, modes: list[FailureMode], field: str) -> Plot:
    worst = sorted(modes, key=lambda mode: -(getattr(mode, field) or 0))[:12]
    names = [(float(i), f"{m.item or m.id}: {m.mode}"[:40]) for i, m in enumerate(worst)]
    heights = [getattr(mode, field) or 0 for mode in worst]
    bars = Series("", list(range(len(worst))), heights, "bars")
    return Plot(title, Axis("", ticks=names), Axis(label), [bars])
