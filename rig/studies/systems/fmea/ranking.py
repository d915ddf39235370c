"""Puts rated failure modes in order, and lays them out as tables."""

import re
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from analysis.systems.criticality import RISK_CLASSES, SEVERITIES
from rig.errors import InputError
from rig.formats.cells import parse_number
from rig.formats.datatable import Column
from rig.formats.headings import plain_name
from rig.result import Table
from rig.studies.systems.fmea.rating import FailureMode
from rig.studies.systems.fmea.sheet import FmeaWorksheet

_MATRIX_ORDER = list(RISK_CLASSES)
_SEVERITY_ORDER = [*SEVERITIES, None]

# For each ranking: the field that it needs, and the key that puts the worst first.
RANKINGS: dict[str, tuple[str, Callable[[Any], Any]]] = {
    "rpn": ("rpn", lambda mode: (-mode.rpn, -mode.severity)),
    "criticality": (
        "mode_criticality",
        lambda mode: (
            -float(f"{mode.mode_criticality:.12g}"),
            _SEVERITY_ORDER.index(mode.severity_class),
        ),
    ),
    "matrix": ("criticality_index", lambda mode: _MATRIX_ORDER.index(mode.criticality_index)),
}

_TITLES = {
    "rank": "Rank",
    "id": "ID",
    "item": "Item",
    "mode": "Failure mode",
    "cause": "Cause",
    "criticality_index": "Criticality index",
    "risk_class": "Risk class",
    "severity": "S",
    "occurrence": "O",
    "detection": "D",
    "rpn": "RPN",
    "alpha": "Alpha used",
    "alpha_from": "Alpha from",
    "mode_criticality": "Mode criticality",
}
_WRITE_BACK = ("criticality_index", "risk_class", "rpn", "alpha", "alpha_from", "mode_criticality")


def rank(modes: list[FailureMode], by: str | None, path: str) -> tuple[list[FailureMode], str]:
    """Rank the modes. Equal ones share a rank and keep their order; unrated ones come last."""
    possible = [name for name, (field, _) in RANKINGS.items() if has(modes, field)]
    if not possible or (by and by not in possible):
        raise InputError(
            f"{path}: no row can be ranked{f' by {by}' if by else ''}. The matrix needs "
            "Severity and Probability; RPN needs Severity, Occurrence and Detection; criticality "
            "needs Failure rate."
        )
    by = by or possible[0]
    field, key = RANKINGS[by]
    rated = sorted((mode for mode in modes if getattr(mode, field) is not None), key=key)
    first: dict[Any, int] = {}
    for place, mode in enumerate(rated, 1):
        mode.rank = first.setdefault(key(mode), place)
    return rated + [mode for mode in modes if mode.rank is None], by


def has(modes: list[FailureMode], field: str) -> bool:
    return any(getattr(mode, field) not in (None, "") for mode in modes)


def summary_table(ranked: list[FailureMode]) -> Table:
    fields = [field for field in _TITLES if has(ranked, field)]
    rows = [[getattr(mode, field) for field in fields] for mode in ranked]
    return Table("Failure modes, the worst first", [_TITLES[field] for field in fields], rows)


def ranked_worksheet(
    sheet: FmeaWorksheet, modes: list[FailureMode], ranked: list[FailureMode]
) -> Table:
    """Give the user's columns with the rank before and the results after, replacing old ones."""
    columns: list[Any] = list(sheet.table.columns)  # each one the user's, or a field of a mode
    for field in ("rank", *(field for field in _WRITE_BACK if has(modes, field))):
        if old := sheet.table.find(_TITLES[field]):
            columns[columns.index(old)] = field
        else:
            columns.insert(0 if field == "rank" else len(columns), field)
    row_of = {id(mode): row for row, mode in enumerate(modes)}
    rows = [
        [
            getattr(mode, one) if isinstance(one, str) else _cell(sheet, one, row_of[id(mode)])
            for one in columns
        ]
        for mode in ranked
    ]
    titles = [_TITLES[one] if isinstance(one, str) else _heading(one) for one in columns]
    return Table("Ranked worksheet", titles, rows)


def _heading(column: Column) -> str:
    from_unit_row = column.unit and column.heading == column.name
    return f"{column.heading} ({column.unit})" if from_unit_row else column.heading


def _cell(sheet: FmeaWorksheet, column: Column, row: int) -> Any:
    """Give a cell to write back. A number becomes one, but a part number such as 007 does not."""
    text = sheet.cells[column.index][row]
    if text and any(
        sheet.columns.get(role) is column for role in ("rate", "alpha", "beta", "time")
    ):
        with suppress(ValueError):
            return parse_number(text, column.decimal)
    return int(text) if re.fullmatch(r"0|[1-9][0-9]{0,8}", text) else text


def item_criticalities(modes: list[FailureMode]) -> list[dict[str, Any]]:
    """Sum each item's modes by severity class. A row for a further cause adds nothing."""
    distinct: dict[tuple[str, str, str | None], dict[tuple[str, float], float]] = {}
    for mode in modes:
        if (value := mode.mode_criticality) is not None:
            own = distinct.setdefault((mode.id, mode.item, mode.severity_class), {})
            own[plain_name(mode.mode), value] = value
    items: list[dict[str, Any]] = [
        {"id": key[0], "item": key[1], "severity_class": key[2], "criticality": sum(own.values())}
        for key, own in distinct.items()
    ]
    return sorted(
        items, key=lambda i: (_SEVERITY_ORDER.index(i["severity_class"]), -i["criticality"])
    )
