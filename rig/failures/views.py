"""Selects failure records, and shows them as Results."""

import hashlib
import json
from collections import Counter
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from rig.errors import InputError, nearest
from rig.failures.record import STATUSES, FailureRecord
from rig.failures.runs import check_link
from rig.failures.store import open_store
from rig.formats.headings import plain_name
from rig.result import Result, Source, Table, Value, shown

_SHOWN = (
    "status", "item", "serial_number", "count", "date", "description", "failure_class", "mode",
    "mode_code", "cause", "action", "verification", "age", "stress", "run_path", "run_id",
    "run_record", "run_sha256",
)  # fmt: skip


@dataclass
class RecordSelection:
    path: str
    records: list[FailureRecord]

    def result(self, title: str, used: list[FailureRecord]) -> Result:
        """Start a Result. Its input's hash covers only `used`, so new records do not change it."""
        digest = hashlib.sha256(json.dumps([asdict(one) for one in used]).encode()).hexdigest()
        simulated = sum(record.simulated for record in used)
        source = Source(self.path, digest, simulated > 0, [f"{len(used)} record(s)"])
        result = Result(title, {}, inputs=[source], study="failures")
        if 0 < simulated < len(used):
            result.warnings.append(
                f"{simulated} of these {len(used)} records are simulated. --real leaves them out."
            )
        return result


def select(path: str, item: str | None, real: bool) -> RecordSelection:
    with open_store(path) as store:
        records = store.records()
    if item is not None:
        items = dict.fromkeys(record.item for record in records)
        records = [record for record in records if name_key(record.item) == name_key(item)]
        if not records:
            raise InputError(f"{path}: no record of the item '{item}'. {nearest(item, items)}")
    return RecordSelection(path, [record for record in records if not (real and record.simulated)])


def name_key(name: str) -> str:
    """Drop a name's case and punctuation, so that its spellings match, as in `rig fmea`."""
    return plain_name(name) or name


def listing(selection: RecordSelection, statuses: tuple[str, ...]) -> Result:
    records = [one for one in selection.records if not statuses or one.status in statuses]
    result = selection.result("Failure records", records)
    counts = Counter(record.status for record in records)
    result.values = {"records": records, "status_counts": {s: counts[s] for s in STATUSES}}
    result.headline = [Value(s.capitalize(), counts[s]) for s in STATUSES if counts[s]]
    keys = ["id", "status", "date", "item", "serial_number", "count", "mode", "age", "cause"]
    rows = [[_cell(one, key) for key in keys] + [one.simulated] for one in records]
    result.tables.append(Table("Records", [*map(_label, keys), "Simulated"], rows))
    return result


def detail(path: str, number: int) -> Result:
    with open_store(path) as store:
        record, history = store.get(number), store.history(number)
    result = RecordSelection(path, [record]).result(f"Record {number}", [record])
    result.values = asdict(record) | {"history": history}
    result.headline = [Value(_label(k), _cell(record, k)) for k in _SHOWN if _cell(record, k)]
    rows = [[one["time"], one["user"], _changes(one["changes"]), one["note"]] for one in history]
    rows[0][2] = "entered"
    result.tables.append(Table("History", ["Time", "User", "Change", "Note"], rows))
    if record.run_id:
        problem = check_link(record, Path(path).parent)
        result.values["run_found"] = problem is None
        result.warnings += [problem] if problem else []
    return result


def _label(key: str) -> str:
    return {"id": "ID", "failure_class": "Class"}.get(key) or key.replace("_", " ").capitalize()


def _cell(record: FailureRecord, key: str) -> Any:
    value = getattr(record, key)
    if key in ("age", "stress"):
        return "" if value is None else f"{shown(value)} {getattr(record, f'{key}_unit')}"
    return value


def _changes(changes: dict[str, list[Any]]) -> str:
    def told(value: Any) -> str:
        return shown(None if value == "" else value)

    return "; ".join(f"{key}: {told(old)} → {told(new)}" for key, (old, new) in changes.items())
