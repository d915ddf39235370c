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
    record = _coded(store, replace(FailureRecord(date=date.today().isoformat()), **fields), fields)
    return store.add(replace(record, status=record.stage()), note)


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
        raise InputError(f"{where} is of survivors, which have no mode or cause. Add a failure.")
    if record.run_id and {"serial_number", "count"} & fields.keys():
        raise InputError(f"{where} is a run's specimen, so its serial number and count are fixed.")
    if record.action and fields.get("action", record.action) != record.action:
        fields = {"verification": ""} | fields  # what was verified was the old action
    record = _coded(store, replace(record, **fields), fields)
    return store.save(replace(record, status=record.stage()), note)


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
    """A closed failure must be verified again."""
    record = store.get(number)
    if record.status not in ("closed", "void"):
        raise InputError(f"{store.path}: record {number} is {record.status}, not closed or void.")
    if record.status == "closed":
        record = replace(record, verification="")
    return store.save(replace(record, status=record.stage()), note)


def void(store: FailureStore, number: int, note: str) -> FailureRecord:
    return store.save(replace(store.get(number), status="void"), note)


def _coded(store: FailureStore, record: FailureRecord, given: dict[str, Any]) -> FailureRecord:
    """A code stands for one mode, so a known code brings its mode along."""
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
