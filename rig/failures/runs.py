"""Makes failure records from the failed and surviving specimens of a run."""

import os
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from rig.errors import InputError
from rig.failures import workflow
from rig.failures.record import FailureRecord
from rig.failures.store import FailureStore
from rig.store import reader
from rig.studies.life.from_run import ShakerPeriod, SpecimenHistory, histories


@dataclass
class RunSpecimens:
    """The specimens of one run, each as the fields of a failure record."""

    run_id: str
    specimens: list[dict[str, Any]]
    warnings: list[str]


def find_specimens(path: str, beside: Path, exponent: float | None) -> RunSpecimens:
    run = reader.open_run(path)
    if run.status == "running":
        raise InputError(f"{path}: the run is still running. Import it after it has ended.")
    if any(not record.sha256 for record in run.records):
        raise InputError(f"{path}: it was interrupted. Use `rig recover` or `rig resume` first.")
    found = RunSpecimens(run.id, [], [])
    lives: Counter[str] = Counter()
    events = {(e["step"], e.get("specimen")): e for e in run.events if e["kind"] == "failure"}
    for history in histories(run.records):
        last = history.last
        record, name = last.record, last.specimen
        if not last.failed and not history.at_level:
            continue
        lives[name] += 1
        fields = {"serial_number": name, "failed": last.failed, "simulated": run.simulated}
        fields |= {"run_id": run.id, "run_life": lives[name], "run_path": _relative(path, beside)}
        fields |= {"run_record": record.name, "run_sha256": record.sha256}
        event = events.get((record.step, name), {}) if last.failed else {}
        fields["date"] = event.get("time", record.started)[:10]
        fields["description"] = _description(last, event.get("record_s"))
        fields["mode"] = last.cause if last.failed else ""
        try:
            fields |= _age(history, exponent)
        except InputError as error:
            fields |= {"age": None, "age_unit": "", "stress": None, "stress_unit": ""}
            found.warnings.append(f"{path}: {name} gets no age, because {error}")
        found.specimens.append(fields)
    if not found.specimens:
        found.warnings.append(f"{path}: no specimen failed or ran at the test level.")
    return found


def import_specimens(store: FailureStore, found: RunSpecimens, item: str) -> dict[str, list[int]]:
    """Save each specimen once. Return the numbers of the added, updated and unchanged records."""
    known = {
        (record.serial_number, record.run_life): record for record in store.of_run(found.run_id)
    }
    outcome: dict[str, list[int]] = {"added": [], "updated": [], "unchanged": []}
    for fields in found.specimens:
        if (old := known.get((fields["serial_number"], fields["run_life"]))) is None:
            outcome["added"].append(workflow.add(store, fields | {"item": item}, "From a run.").id)
            continue
        new = store.save(_refreshed(old, fields))
        outcome["unchanged" if new == old else "updated"].append(old.id)
    return outcome


def check_link(record: FailureRecord, beside: Path) -> str | None:
    """Return what is wrong with the run file that a record refers to, or None."""
    path = beside / record.run_path
    try:
        run = reader.open_run(path)
    except InputError as error:
        return f"{error} If the run has moved, import it again from its new place."
    if run.id != record.run_id:
        return f"{path} now holds a different run."
    if (record.run_record, record.run_sha256) not in [(r.name, r.sha256) for r in run.records]:
        return f"{path} no longer holds {record.run_record} with the recorded hash."
    return None


def _refreshed(old: FailureRecord, fields: dict[str, Any]) -> FailureRecord:
    """Update a record from a run that was moved or resumed, and keep what people entered."""
    if fields["run_record"] < old.run_record:  # names sort in order: this is an older copy
        return old
    keys = ["run_path"]
    if resumed := fields["run_record"] > old.run_record:
        keys += ["run_record", "run_sha256"]
    if resumed and not old.failed:
        keys += ["failed", "date", "description", "mode"]
    if (resumed and not old.failed) or old.age is None:
        keys += ["age", "age_unit", "stress", "stress_unit"]
    new = replace(old, **{key: fields[key] for key in keys})
    return new if old.status in ("closed", "void") else replace(new, status=new.stage())


def _age(history: SpecimenHistory, exponent: float | None) -> dict[str, Any]:
    if not history.at_level:
        raise InputError("it failed before the test level was reached.")
    if history.is_step_stress and exponent is None:
        raise InputError("it ran at several levels. Import it again with --exponent.")
    life = history.total(exponent)
    level = {"stress": life.stress, "stress_unit": life.stress_unit or ""}
    return {"age": life.time_s / 3600, "age_unit": "h", **level}


def _description(period: ShakerPeriod, record_s: float | None) -> str:
    what = "Failed" if period.failed else "Survived"
    cause = f": {period.cause}" if period.cause else ""
    seen = "" if record_s is None else f" Seen {record_s:g} s into the run's record."
    return f"{what} in step {period.record.step} after {period.time_s:g} s at level{cause}.{seen}"


def _relative(path: str, folder: Path) -> str:
    try:
        return Path(os.path.relpath(Path(path).resolve(), folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return Path(path).resolve().as_posix()
