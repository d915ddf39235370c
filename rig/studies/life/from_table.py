"""Lives from a table."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from analysis.life.data import Array, Lives, Mask
from rig.errors import InputError
from rig.formats.datatable import Column, DataTable, same_unit
from rig.formats.headings import plain_name
from rig.studies.life.columns import (
    BETWEEN,
    FOUND_FAILED,
    STATUS_WORDS,
    SUSPENDED,
    assign_columns,
    read_status,
    unit_of,
)
from rig.studies.life.dataset import LifeDataset, StressLevels
from rig.units import convert, converts


def lives_in_table(table: DataTable, options: Mapping[str, Any]) -> LifeDataset:
    columns = assign_columns(table, options)
    for role in ("time", "start", "end", "count", "mode", "stress", "temperature"):
        if column := columns.get(role):
            unit = None if role in ("count", "mode") else unit_of(column, role)
            in_unit = f" in {unit}" if unit else ""
            table.source.notes.append(f"{role}: column '{column.name}'{in_unit}")
    status = np.array(read_status(table, columns["status"])) if "status" in columns else None
    if "time" in columns:
        lower, upper = _times(table, columns, status)
    else:
        lower, upper = _intervals(table, columns, status)
    _refuse(table, upper == 0, "a failure at time 0 cannot be fitted. Remove this row")
    count = _counts(table, columns.get("count"))
    kept = count > 0
    if not np.any(kept & ((lower > 0) | (upper < np.inf))):
        raise InputError(f"{table.source.path}: no unit has any time on test.")
    texts = columns["mode"].texts if "mode" in columns else [""] * len(table)
    levels: dict[str, StressLevels] = {
        role: _levels(table, columns[role], role, kept)
        for role in ("stress", "temperature")
        if role in columns
    }
    lives, unit = Lives(lower, upper, count).rows(kept), _time_unit(table, columns, options)
    return LifeDataset(lives, unit, np.array(texts, dtype=object)[kept], [table.source], levels)


def _refuse(table: DataTable, bad: Mask, cause: str) -> None:
    if bad.any():
        raise InputError(f"{table.where(int(bad.argmax()))}: {cause}.")


def _ages(table: DataTable, column: Column) -> Array:
    """Read a column of times, with NaN where a cell is empty or says infinity."""
    endless = ("inf", "+inf", "infinity", "∞")
    texts = ["" if text.lower() in endless else text for text in column.texts]
    ages = replace(column, cells=texts).numbers()
    _refuse(table, ages < 0, f"the time in the column '{column.name}' is negative")
    extreme = (ages > 1e30) | ((ages > 0) & (ages < 1e-30))
    _refuse(table, extreme, f"the time in the column '{column.name}' is outside 1e-30 to 1e30")
    return ages


def _times(table: DataTable, columns: dict[str, Column], status: Any) -> tuple[Array, Array]:
    time = _ages(table, columns["time"])
    _refuse(table, np.isnan(time), "the time is missing")
    if status is None:
        if mode := columns.get("mode"):
            kinds = [STATUS_WORDS.get(plain_name(t)) if t else SUSPENDED for t in mode.texts]
            cause = "no failure mode is named. Add a status column that says which units failed"
            _refuse(table, np.array(kinds) == SUSPENDED, cause)
        table.source.notes.append("no status column, so every row is a failure")
        return time, time
    _refuse(table, status == BETWEEN, "an interval needs the columns start and end, not one time")
    return np.where(status == FOUND_FAILED, 0.0, time), np.where(status == SUSPENDED, np.inf, time)


def _intervals(table: DataTable, columns: dict[str, Column], status: Any) -> tuple[Array, Array]:
    start, end = _ages(table, columns["start"]), _ages(table, columns["end"])
    units = [unit_of(columns[role], role) for role in ("start", "end")]
    if units[0] and units[1] and not same_unit(units[0], units[1]):
        raise InputError(f"{table.source.path}: the start is in {units[0]}, the end in {units[1]}.")
    _refuse(table, np.isnan(start) & np.isnan(end), "both the start and the end are missing")
    _refuse(table, end < start, "the end comes before the start")
    start = np.nan_to_num(start)
    if status is None:
        table.source.notes.append(
            "a row failed between its start and end; with no end, it survived"
        )
        return start, np.where(np.isnan(end), np.inf, end)
    suspended = status == SUSPENDED
    _refuse(table, ~suspended & np.isnan(end), "a failure needs an end")
    lower = np.select([status == FOUND_FAILED, suspended], [0.0, np.fmax(start, end)], start)
    return lower, np.where(suspended, np.inf, end)


def _counts(table: DataTable, column: Column | None) -> Array:
    if column is None:
        return np.ones(len(table))
    count = column.numbers()
    whole = (count >= 0) & (count <= 1e12) & (count == np.round(count))
    _refuse(table, ~whole, "the count must be a whole number from 0 to 1e12")
    if len(count) > 3 and np.all(np.diff(np.sort(count)) == 1):
        table.source.warnings.append(
            f"the column '{column.name}' was read as counts of units, but its numbers are "
            "consecutive. If it numbers the specimens, rename it 'id'."
        )
    return count


def _levels(table: DataTable, column: Column, role: str, kept: Mask) -> StressLevels:
    values, unit = column.numbers(), unit_of(column, role)
    _refuse(table, np.isnan(values), f"the {role} is missing")
    if role == "temperature":
        if not unit or not converts(unit, "K"):
            raise InputError(
                f"{table.source.path}: the column '{column.name}' needs a unit of temperature. "
                f"Write its header like '{column.name} (degC)'."
            )
        values, unit = convert(values, unit, "K"), "K"
        _refuse(table, values <= 0, "the temperature is not above absolute zero")
    if unit == "%" and not column.unit and values.max() <= 1:
        raise InputError(f"{table.source.path}: write '{column.name}' in percent: 85, not 0.85.")
    _refuse(table, values < 0, f"the {role} is negative")
    return StressLevels(values[kept], unit, column.name)


def _time_unit(
    table: DataTable, columns: dict[str, Column], options: Mapping[str, Any]
) -> str | None:
    stated = (unit_of(columns[role], role) for role in ("time", "start", "end") if role in columns)
    own, given = next(filter(None, stated), None), options.get("time_unit")
    if own and given and not same_unit(own, given):
        raise InputError(f"{table.source.path}: the file says {own}, but --time-unit says {given}.")
    return own or given
