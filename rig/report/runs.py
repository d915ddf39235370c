"""Makes a report's section from a run file."""

import hashlib
from collections import Counter
from datetime import datetime
from pathlib import PureWindowsPath
from typing import Any

from rig.config.toml import parse_toml
from rig.report.fields import expired, instrument_table
from rig.report.section import ReportSection
from rig.report.tables import written
from rig.result import Result, Source, Table, Value, shown
from rig.store.reader import Record, Run

Event = dict[str, Any]

_UNFINISHED = {
    "aborted": "The run was aborted.",
    "interrupted": "The run was interrupted and has not been resumed, so its data ends early.",
    "running": "The run was still running when this report was written.",
}


def run_section(run: Run) -> ReportSection:
    events, how = run.events, run.about.get("run", {})
    results = _by_heading(run.results)
    section = ReportSection(
        how.get("name") or _imported_name(run) or run.path.name,
        results,
        _sources(run, list(results.values())),
        run.simulated or any(result.simulated for result in results.values()),
        run.status,
        facts=_facts(run),
        fields=run.about.get("fields", {}),
        lives={
            life["specimen"]: life["failed"]
            for record in run.records
            for life in record.summary.get("lives", [])
        },
    )
    if run.status in _UNFINISHED:
        section.notices.append(f"{_UNFINISHED[run.status]} {run.reason}".strip())
    if "import" in run.about:
        section.notices.append(
            "This data was imported from another program's file. "
            "Its instruments, calibration and test dates are not on record."
        )
    else:
        section.dates = [
            t[:10] for t in (run.started, run.ended, *(e["time"] for e in events)) if t
        ]
        section.deviations = _deviations(events)
    if results:
        section.results |= _raw_channels(run, _cut_short(run), "Unfinished steps, as recorded")
    else:
        section.results = _raw_channels(run, run.records, "Recorded channels")
        what = "Its channels are shown as recorded." if section.results else "Nothing was recorded."
        section.notices.append(f"The run holds no result. {what}")
    instruments = instrument_table(run, events)
    section.notices += (lapses := expired(instruments))
    section.out_of_calibration = bool(lapses)
    tables = [_specimens(run, events), instruments, _procedure(run, events), _answers(events)]
    section.tables = [table for table in tables if table.rows]
    return section


def _imported_name(run: Run) -> str:
    imported = run.about.get("import")
    return f"Recording {PureWindowsPath(imported['source']['path']).name}" if imported else ""


def _by_heading(by_step: dict[str, Result]) -> dict[str, Result]:
    """Give each result a unique heading. Answers with no verdict go in their own table."""
    kept = {n: r for n, r in by_step.items() if r.study != "step:ask" or r.passed is not None}
    titles = Counter(result.title for result in kept.values())
    return {r.title if titles[r.title] == 1 else f"{r.title}: {n}": r for n, r in kept.items()}


def _cut_short(run: Run) -> list[Record]:
    """Return the last record of each step that did not finish."""
    last = {(record.step, record.kind, record.specimen): record for record in run.records}
    return [record for record in last.values() if record.status != "complete"]


def _raw_channels(run: Run, records: list[Record], title: str) -> dict[str, Result]:
    """Show the recorded channels of steps that have no result."""
    from rig.formats.readers.run import record_channels
    from rig.studies.signals.info import info

    filled = [record for record in records if any(c.samples for c in record.channels.values())]
    if not filled:
        return {}
    # Only the first few are drawn, so those of a record that was cut short come first.
    cut_first = sorted(filled, key=lambda record: record.status == "complete")
    names = [c.name for c in record_channels(cut_first) if not c.metadata.get("stamps")]
    seen = info(run.path, step=[record.name for record in filled], channel=names)
    headline = [
        Value(f"Time at level in {record.step}", record.summary["time_at_level_s"], "s")
        for record in {record.step: record for record in filled}.values()
        if "time_at_level_s" in record.summary
    ]
    tables = [table for table in seen.tables if table.id != "records"]
    warnings = [text for text in seen.warnings if "its data ends early" not in text]
    drawn = f"{len(seen.figures)} of the {len(names)} channels are drawn."
    method = [drawn] if len(seen.figures) < len(names) else []
    return {title: Result(title, {}, headline, tables, seen.figures, method, warnings)}


def _facts(run: Run) -> list[tuple[str, str]]:
    how, imported = run.about.get("run", {}), "import" in run.about
    faults = ", ".join(f"{name} at {shown(at)} s" for name, at in how.get("faults", []))
    facts = {
        "Purpose": how.get("description"),
        "Status": run.status.capitalize(),
        "Imported" if imported else "Started": _moment(run.started),
        "Ended": "" if imported else _moment(run.ended),
        "Simulation": f"seed {how['seed']}" if how.get("simulate") else "",
        "Simulated faults": faults,
        "Run ID": run.id,
        "Recorded by": run.software,
    }
    return [(label, text) for label, text in facts.items() if text]


def _sources(run: Run, results: list[Result]) -> list[Source]:
    sources = [whole := run.source()]
    if unhashed := [record.step for record in run.records if record.status == "running"]:
        whole.notes.append(f"{unhashed[0]} is still being recorded, and is not in the hash")
        whole.sha256 = whole.sha256 if len(run.records) > len(unhashed) else ""
    if imported := run.about.get("import"):
        sources.append(Source(**imported["source"]))
    files = run.about.get("files", {}).values()
    sources += [Source(f["path"], f["sha256"], notes=["named by the sequence"]) for f in files]
    for name in ("sequence", "bench"):
        if stored := run.about.get(name):
            digest = hashlib.sha256(stored["text"].encode()).hexdigest()
            sources.append(Source(stored["path"], digest, notes=[f"the {name}, as stored"]))
    # Results name the same data again, or a part of it, under the name that its file had then.
    parts = [[], *([record] for record in run.records if record.sha256)]
    known = {source.sha256 for source in (*sources, *map(run.source, parts))}
    inputs = [source for result in results for source in result.inputs]
    listed = {source.path for source in inputs if source.sha256 in known}
    return sources + [source for source in inputs if source.path not in listed]


def _specimens(run: Run, events: list[Event]) -> Table:
    # A record joins its specimens' names, which may hold commas. The log keeps them apart.
    mounted = {", ".join(e["specimens"]): e["specimens"] for e in events if e.get("specimens")}
    steps: dict[str, list[str]] = {}
    outcomes: dict[str, dict[str, str]] = {}
    for record in run.records if "import" not in run.about else ():
        lives = {life["specimen"]: life for life in record.summary.get("lives", [])}
        names = mounted.get(record.specimen) or record.specimen.split(", ")
        for name in lives or filter(None, names):
            ending = "" if record.status == "complete" else f" ({record.status})"
            steps.setdefault(name, []).append(record.step + ending)
            if life := lives.get(name):
                fate = f"failed ({life['cause']})" if life["failed"] else "no failure"
                text = f"{record.step}: {fate} after {shown(life['time_s'])} s at level"
                outcomes.setdefault(name, {})[record.step] = text  # a resumed step counts on
    rows: list[list[Any]] = [[name, ", ".join(dict.fromkeys(done))] for name, done in steps.items()]
    if not outcomes:
        return Table("Specimens tested", ["Specimen", "Steps"], rows)
    rows = [[*row, "; ".join(outcomes.get(row[0], {}).values()) or None] for row in rows]
    return Table("Specimens tested", ["Specimen", "Steps", "Outcome"], rows)


def _procedure(run: Run, events: list[Event]) -> Table:
    """List the steps from the sequence's own text, in which each quantity has its unit."""
    rows: list[list[Any]] = []
    # Steps have distinct names and start in order, so a count tells which were never reached.
    begun = [event["step"] for event in events if event["kind"] == "step"]
    started, running = iter(dict.fromkeys(begun)), run.status == "running"
    marks = {None: ": NOT YET RUN" if running else ": NOT RUN"}
    if begun and run.status in _UNFINISHED:
        marks[begun[-1]] = ": RUNNING" if running else ": THE RUN ENDED HERE"

    def add(steps: list[dict[str, Any]], prefix: str) -> None:
        for number, step in enumerate(steps, 1):
            given = {k: v for k, v in step.items() if k not in ("do", "name", "steps", "simulate")}
            name = f"{step['name']} ({step['do']})" if "name" in step else step["do"]
            if step["do"] != "repeat":
                name += marks.get(next(started, None), "")
            rows.append([f"{prefix}{number}", name, written(given)])
            add(step.get("steps", []), f"{prefix}{number}.")

    if sequence := run.about.get("sequence"):
        add(parse_toml(sequence["text"], sequence["path"])["steps"], "")
    return Table("Procedure, as written in the sequence", ["No.", "Step", "Settings"], rows)


def _deviations(events: list[Event]) -> Table:
    rows = [
        [*_when(event), event["level"] if event["level"] != "info" else "pause", event["message"]]
        for event in events
        if event["level"] != "info" or event["kind"] == "pause"
    ]
    columns = ["Time", "Run clock (s)", "Step", "Kind", "What happened"]
    return Table("Deviations, alarms and gaps", columns, rows)


def _answers(events: list[Event]) -> Table:
    rows = [[*_when(e), e["question"], e["answer"]] for e in events if e.get("answer")]
    return Table("Operator's answers", ["Time", "Run clock (s)", "Step", "Prompt", "Answer"], rows)


def _when(event: Event) -> list[Any]:
    step = f"{event['step']} ({event['specimen']})" if event.get("specimen") else event["step"]
    return [_moment(event["time"])[:19], round(event["clock_s"], 1), step or "–"]


def _moment(stamp: str) -> str:
    return stamp and datetime.fromisoformat(stamp).strftime("%Y-%m-%d %H:%M:%S %z")
