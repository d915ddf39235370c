"""Checks a run's data against its hashes, and recomputes its results from the raw samples."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

from analysis.errors import AnalysisError
from drivers.errors import InstrumentError
from rig.engine.context import StepId
from rig.engine.files import InputUnavailable, StoredFiles
from rig.engine.integrity import ItemCheck, check_hashes
from rig.engine.plan import stored_tasks
from rig.engine.sequence import PlannedStep, results_by_id
from rig.engine.step import StoredRun
from rig.errors import InputError
from rig.progress import report_progress
from rig.report.comparison import ResultComparison
from rig.result import Result, Table, Value
from rig.store.access import read_committed
from rig.store.reader import Run, open_run

# An edited file may lack anything, or hold it in any shape.
_EXPLAINED = (AnalysisError, InputError, InstrumentError)
_DAMAGE = (*_EXPLAINED, ArithmeticError, AttributeError, LookupError, TypeError, ValueError)


def verify_run(path: str | Path) -> Result:
    """Verify a run file. It passes if nothing differs; warnings name what was not checked."""
    run = open_run(path)
    if run.status == "running":
        raise InputError(f"{path}: the run is still going. Verify it when it has ended.")
    findings = [*read_committed(run.path, partial(check_hashes, run)), *_results(run)]
    differences, unchecked = (
        [f"{finding.item}: {finding.detail}" for finding in findings if finding.verdict == verdict]
        for verdict in ("differs", "unchecked")
    )
    same = len(findings) - len(differences) - len(unchecked)
    source = run.source()
    worst_first = sorted(findings, key=lambda f: ("differs", "unchecked", "ok").index(f.verdict))
    return Result(
        f"Verification of {run.path.name}",
        {
            "status": run.status,
            "verified": same > 0 and not differences,
            "differences": differences,
            "unchecked": unchecked,
            "checks": [finding._asdict() for finding in findings],
        },
        [
            Value("Run", run.status),
            Value("SHA-256 of its records", source.sha256),
            Value("The same", same),
            Value("Different", len(differences)),
            Value("Not checked", len(unchecked)),
        ],
        [Table("Checks", ["Item", "Verdict", "Detail"], list(map(list, worst_first)))],
        method=[
            "All that the file holds is hashed with SHA-256. Results are recomputed and must "
            "agree within what another processor's rounding explains. The hashes lie in the "
            "same file: they show damage and careless edits, and are no signature."
        ],
        warnings=differences + unchecked,
        inputs=[source],
        passed=not differences if same or differences else None,
        study="verify",
    )


def _results(run: Run) -> Iterator[ItemCheck]:
    try:
        results = run.results
        tasks = stored_tasks(run) if results or "sequence" in run.about else []
    except _DAMAGE as error:
        yield ItemCheck("results", "unchecked", f"none is recomputed: {_cause(error)}")
        return
    by_id = results_by_id(tasks, results)
    for label in sorted(results.keys() - {id.label for id in by_id}):
        yield ItemCheck(label, "differs", "no step of the stored sequence gives this result.")
    files, events = StoredFiles(run), _log(run)
    earlier: dict[StepId, Result] = {}
    for number, task in enumerate(tasks):
        report_progress("Recomputing results", number, len(tasks))
        stored_run = StoredRun(run, task.records(run), earlier, files, task.specimen, events)
        # A step that was cut short has no result, but a life study reads its summaries.
        if task.id in by_id or (stored_run.records and task.step.on_resume == "continue"):
            yield from _recomputed(task, by_id.get(task.id), stored_run)
        if task.id in by_id:
            earlier[task.id] = by_id[task.id]


def _log(run: Run) -> list[dict[str, Any]] | None:
    try:
        return run.events
    except _DAMAGE:
        return None  # a step that needs the log reports the damage


def _recomputed(
    task: PlannedStep, stored: Result | None, stored_run: StoredRun
) -> Iterator[ItemCheck]:
    # A study of other files may need more of them than the run could keep.
    of_files = task.step.reads_other_files
    try:
        fresh = task.step.recompute(stored_run)
    except _DAMAGE as error:
        if isinstance(error, InputUnavailable) or of_files or stored is None:
            yield ItemCheck(task.label, "unchecked", f"not recomputed: {_cause(error)}")
        else:
            yield ItemCheck(task.label, "differs", f"it can no longer be computed: {_cause(error)}")
        return
    if stored is not None:
        comparison = ResultComparison(stored, fresh or {})
        if of_files and comparison.changed_inputs:
            cause = f"{comparison.changed_inputs[0]} is new, gone or changed since the run."
            yield ItemCheck(task.label, "unchecked", f"not recomputed: {cause}")
            return
        if comparison.changed_inputs or _own_records_changed(stored, fresh, stored_run):
            comparison.differences.append("the data is not what it was computed from")
        yield from _findings(task.label, comparison)
    for record in stored_run.records:
        if record.name in stored_run.summaries:
            comparison = ResultComparison(
                Result("", record.summary), stored_run.summaries[record.name]
            )
            yield from _findings(f"summary of {record.name}", comparison)


def _own_records_changed(stored: Result, fresh: object, stored_run: StoredRun) -> bool:
    """A step's result that names no input rests on the step's records. A study names all."""
    if isinstance(fresh, Result) and (fresh.inputs or fresh.study):
        return False
    own = stored_run.run.source(stored_run.records).sha256
    return own not in {source.sha256 for source in stored.inputs}


def _findings(item: str, comparison: ResultComparison) -> Iterator[ItemCheck]:
    found, left_out = comparison.differences, comparison.left_out
    if found:
        more = f", and {len(found) - 3} more" if len(found) > 3 else ""
        yield ItemCheck(item, "differs", "; ".join(found[:3]) + more + ".")
    if left_out:
        rest = "" if found else " Any other value is the same."
        yield ItemCheck(
            item, "unchecked", f"hashed, but not recomputed: {', '.join(left_out)}.{rest}"
        )
    if not found and not left_out:
        yield ItemCheck(item, "ok", "recomputed, and the same.")


def _cause(error: Exception) -> str:
    if isinstance(error, _EXPLAINED):
        return str(error)
    return f"something that it needs is missing or malformed ({error!r})."
