"""Summarises failure records as a Pareto chart, mode shares and a life table."""

from collections import Counter
from collections.abc import Callable
from itertools import accumulate

from rig.errors import InputError
from rig.failures.record import FailureRecord
from rig.failures.views import RecordSelection, name_key
from rig.figures import Axis, Plot, Series
from rig.result import Result, Table, Value
from rig.units import convert

_UNKNOWN = "unknown"
_MOST_BARS = 20


def pareto(selection: RecordSelection, by: str) -> Result:
    failures = _failures(selection)
    key, label = by.replace("-", "_"), by.replace("-", " ")
    groups = _tally(failures, lambda record: getattr(record, key))
    total = sum(count for _, count in groups)
    so_far = accumulate(count / total for _, count in groups)
    result = selection.result(f"Failures by {label}", failures)
    result.values = {"by": by, "failure_count": total}
    result.values["groups"] = [
        {"name": name, "count": count, "share": count / total, "cumulative_share": reached}
        for (name, count), reached in zip(groups, so_far, strict=True)
    ]
    rows = [
        [g["name"], g["count"], round(100 * g["share"], 1), round(100 * g["cumulative_share"], 1)]
        for g in result["groups"]
    ]
    result.headline = [Value("Failures", total), Value("Most frequent", groups[0][0])]
    columns = [label.capitalize(), "Failures", "Share (%)", "Cumulative (%)"]
    result.tables.append(Table("Pareto", columns, rows))
    top = result["groups"][:_MOST_BARS]
    places = list(range(len(top)))
    ticks = [(place, f"{one['name'][:28]} ({one['count']})") for place, one in enumerate(top)]
    series = [
        Series("Share", places, [100 * one["share"] for one in top], "bars"),
        Series("Cumulative", places, [100 * one["cumulative_share"] for one in top]),
    ]
    axes = Axis(label.capitalize(), ticks=[*ticks]), Axis("Failures", "%", limits=(0, 105))
    result.figures.append(Plot(result.title, *axes, series))
    return result


def mode_shares(selection: RecordSelection) -> Result:
    """Give each mode's share of its item's failures, as a table for `rig fmea --mode-shares`."""
    failures = _failures(selection)
    result = selection.result("Observed mode shares", failures)
    by_item: dict[str, list[FailureRecord]] = {}
    for record in failures:
        by_item.setdefault(name_key(record.item), []).append(record)
    rows = []
    for records in by_item.values():
        modes = _tally(records, lambda record: record.mode or record.mode_code)
        total = sum(count for _, count in modes)
        rows += [[records[0].item, mode, count / total, count] for mode, count in modes]
    keys = ("item", "mode", "share", "count")
    result.values["shares"] = [dict(zip(keys, row, strict=True)) for row in rows]
    result.tables.append(Table("Mode shares", ["Item", "Mode", "Share", "Failures"], rows))
    result.method.append("A share is a mode's part of all the failures of its item.")
    if bare := [record for record in failures if not (record.mode or record.mode_code)]:
        result.warnings.append(f"No mode in {_named(bare)}: counted as '{_UNKNOWN}'.")
    return result


def life_table(selection: RecordSelection) -> Result:
    """List one item's failures and survivors, as a table for `rig life`."""
    # A run's specimen was on test even if its failure was a false alarm.
    units = [one for one in selection.records if one.status != "void" or one.run_id]
    if len(items := {name_key(one.item): one.item for one in units}) > 1:
        raise InputError(f"{selection.path}: choose one with --item: {', '.join(items.values())}.")
    aged = _last_seen([one for one in units if one.age is not None])
    if not aged:
        raise InputError(f"{selection.path}: none of these records has an age.")
    result = selection.result(f"Lives of {aged[0].item}", aged)
    failed = [one.failed and one.status != "void" for one in aged]
    columns = {
        "time": _in_one_unit(selection.path, aged, "age"),
        "status": ["F" if one else "S" for one in failed],
        "count": [one.count for one in aged],
        "mode": [
            (x.mode or x.mode_code or _UNKNOWN) * f for x, f in zip(aged, failed, strict=True)
        ],
        "id": [one.id for one in aged],
    }
    units_of = {"time": aged[0].age_unit}
    if any(one.stress is not None for one in aged):
        columns["stress"] = _in_one_unit(selection.path, aged, "stress")
        units_of["stress"] = aged[0].stress_unit
    rows = [list(row) for row in zip(*columns.values(), strict=True)]
    headings = [f"{key} ({units_of[key]})" if key in units_of else key for key in columns]
    result.tables.append(Table("Lives", headings, rows))
    failures = sum(one.count for one, is_failure in zip(aged, failed, strict=True) if is_failure)
    survivors = sum(one.count for one in aged) - failures
    result.values = {"failure_count": failures, "survivor_count": survivors}
    result.values |= {f"{key}_unit": unit for key, unit in units_of.items()}
    result.values["lives"] = [dict(zip(columns, row, strict=True)) for row in rows]
    result.headline = [Value("Failures", failures), Value("Survivors", survivors)]
    if ageless := [one for one in units if one.age is None]:
        result.warnings.append(f"No age in {_named(ageless)}: left out of the table.")
    if not survivors and not all(one.run_id for one in aged):
        result.warnings.append(
            "No survivor is recorded. If other units are still working, enter them with "
            "`rig failures survived`, or the fitted life will be far too short."
        )
    return result


def _failures(selection: RecordSelection) -> list[FailureRecord]:
    failures = [one for one in selection.records if one.failed and one.status != "void"]
    if not failures:
        raise InputError(f"{selection.path}: there is no failure to count.")
    return failures


def _tally(
    records: list[FailureRecord], name_of: Callable[[FailureRecord], str]
) -> list[tuple[str, int]]:
    """Count units by name, the most frequent first. Each name keeps its first spelling."""
    spellings: dict[str, str] = {}
    counts: Counter[str] = Counter()
    for record in records:
        name = name_of(record) or _UNKNOWN
        counts[spellings.setdefault(name_key(name), name)] += record.count
    return counts.most_common()


def _last_seen(records: list[FailureRecord]) -> list[FailureRecord]:
    """Drop a survivor that was entered by hand if its serial number has a later record."""
    last = {one.serial_number: one.id for one in records if not one.run_id}
    return [
        one
        for one in records
        if one.failed or one.run_id or not one.serial_number or last[one.serial_number] == one.id
    ]


def _in_one_unit(path: str, records: list[FailureRecord], key: str) -> list[float]:
    if lacking := [record for record in records if getattr(record, key) is None]:
        raise InputError(f"{path}: no {key} in {_named(lacking)}, though others have one.")
    unit, values = getattr(records[0], f"{key}_unit"), []
    for record in records:
        given = getattr(record, f"{key}_unit")
        try:
            values.append(convert(getattr(record, key), given, unit))
        except InputError:
            raise InputError(
                f"{path}: the {key} of record {record.id} is in {given}, which does not convert "
                f"to the {unit} of record {records[0].id}."
            ) from None
    return values


def _named(records: list[FailureRecord]) -> str:
    numbers = ", ".join(str(record.id) for record in records[:20])
    return f"record{'s' * (len(records) > 1)} {numbers}{', …' * (len(records) > 20)}"
