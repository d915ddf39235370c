"""The steps that take a record from open to closed."""

from dataclasses import replace
from datetime import date
from typing import Any

from rig.errors import InputError
from rig.failures.record import STAGES, FailureRecord
from rig.failures.store import FailureStore
from rig.formats.headings import plain_name

_OF_A_FAILURE = {"failure_class", "mode", "mode_code", *STAGES}


def add(store: FailureStore, fields: dict[str, Any], note: str = "") -> FailureRecord:
    return store.add(_filled(store, FailureRecord(date=date.today().isoformat()), fields), note)


def update(
    store: FailureStore, number: int, fields: dict[str, Any], note: str = ""
) -> FailureRecord:
    record = store.get(number)
    where = f"{store.path}: record {number}"
    if not fields:
        return store.save(record, note)
    if record.status in ("closed", "void"):
        raise InputError(f"{where} is {record.status}. Reopen it to change it.")
    if not record.failed and _OF_A_FAILURE & fields.keys():
        raise InputError(f"{where} is for survivors. To give a mode or a cause, add a failure.")
    if record.run_id and {"serial_number", "count"} & fields.keys():
        raise InputError(f"{where} is from a run: its serial number and count cannot change.")
    if record.action and fields.get("action", record.action) != record.action:
        fields = {"verification": ""} | fields  # what was verified was the old action
    return store.save(_filled(store, record, fields), note)


def close(
    store: FailureStore, number: int, fields: dict[str, Any], note: str = ""
) -> FailureRecord:
    record = update(store, number, fields)
    if record.status in ("closed", "void", "survived"):
        raise InputError(f"{store.path}: record {number} is {record.status}, not an open failure.")
    if missing := [f"--{name}" for name in STAGES if not getattr(record, name)]:
        raise InputError(f"{store.path}: to close record {number}, give {' and '.join(missing)}.")
    return store.save(replace(record, status="closed"), note)


def reopen(store: FailureStore, number: int, note: str) -> FailureRecord:
    """Reopen a closed or void record. A closed one must be verified again."""
    record = store.get(number)
    if record.status not in ("closed", "void"):
        raise InputError(f"{store.path}: record {number} is {record.status}, not closed or void.")
    if record.status == "closed":
        record = replace(record, verification="")
    return store.save(replace(record, status=record.stage()), note)


def void(store: FailureStore, number: int, note: str) -> FailureRecord:
    return store.save(replace(store.get(number), status="void"), note)


def _filled(store: FailureStore, record: FailureRecord, given: dict[str, Any]) -> FailureRecord:
    """Set the given fields, the status that follows, and the mode of a code that is in use."""
    record = replace(record, **given)
    record = replace(record, status=record.stage())
    if not record.mode_code or not {"mode", "mode_code"} & given.keys():
        return record
    others = (one for one in store.with_code(record.mode_code) if one.id != record.id)
    known = next((one for one in others if one.mode), None)
    if known and given.get("mode") and plain_name(known.mode) != plain_name(record.mode):
        raise InputError(
            f"{store.path}: the code {record.mode_code} stands for '{known.mode}' in record "
            f"{known.id}, not for '{record.mode}'."
        )
    return replace(record, mode=known.mode) if known else record
