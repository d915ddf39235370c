"""Reads the specimens in run files and tables, evaluates each, and gives their statistics."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from analysis.errors import AnalysisError
from rig.errors import InputError
from rig.formats.datatable import DataTable
from rig.formats.tables import read_table
from rig.progress import report_progress
from rig.recording import Samples
from rig.result import Source, Table, Value
from rig.store.reader import Record, Run, is_run_file, open_run
from rig.studies.bench.columns import CurveOptions
from rig.studies.study import File
from rig.units import convert

T = TypeVar("T")

_UNITS = {"force": "N", "displacement": "mm", "extension": "mm", "time": "s"}
_AS_TABLES = ("import", "record")  # kinds of record whose channels have no set roles
_SPECIMEN = ("specimen", "probe", "éprouvette", "próbka", "試片", "试样", "試験片")
Row = dict[str, Any]
MOST_CURVES = 12  # more would hide each other in one plot


@dataclass
class SpecimenCurve:
    """One specimen's measured channels, and where they came from."""

    name: str
    source: Source
    channels: dict[str, Samples]  # in N, mm, s, MPa and plain ratios
    summary: dict[str, Any] = field(default_factory=dict)  # of a run's record
    table: DataTable | None = None
    hold: bool = False
    alone: bool = False  # in its file

    @property
    def place(self) -> str:
        return self.source.path if self.alone else f"{self.source.path}, {self.name}"

    def own_table(self) -> DataTable | None:
        """Give the table without the header's entries for other specimens."""
        if self.table is None:
            return None
        entries = [entry for entry in self.table.entries if entry.specimen in (None, self.name)]
        return replace(self.table, entries=entries)


def read_specimens(
    files: Sequence[File],
    kinds: Sequence[str],
    channels_of: Callable[[DataTable], dict[str, Samples]],
    options: CurveOptions,
) -> tuple[list[SpecimenCurve], list[Source]]:
    """Read the records of `kinds` from run files, and what `channels_of` finds in tables."""
    specimens: list[SpecimenCurve] = []
    sources: list[Source] = []
    reading: Any = {k: v for k, v in options.items() if not k.endswith(("_column", "_unit"))}
    for index, file in enumerate(files, start=1):
        if any(Path(file).resolve() == Path(source.path).resolve() for source in sources):
            raise InputError(f"{file} is given twice, which would count its specimens twice.")
        run = open_run(Path(file)) if is_run_file(Path(file)) else None
        if run and (records := run.select(options.get("step"), kinds)):
            found = _from_records(run, records)
        elif run and not run.select(options.get("step"), _AS_TABLES):
            held = ", ".join(sorted({record.kind for record in run.records})) or "none"
            raise InputError(f"{file}: no {kinds[0]} test in this run. Its records: {held}.")
        else:
            found = _from_table(read_table(file, specimens=True, **reading), channels_of)
        specimens += found
        sources.append(found[0].source)
        sources[-1].notes = list(dict.fromkeys(sources[-1].notes))
        report_progress("Reading", index, len(files))
    return specimens, sources


def evaluate(
    specimens: Sequence[SpecimenCurve], fit: Callable[[SpecimenCurve], T]
) -> list[tuple[SpecimenCurve, T]]:
    """Fit each specimen. One that fails is only a warning, if its file has a good one."""
    done, failed = [], []
    for index, specimen in enumerate(specimens, start=1):
        try:
            done.append((specimen, fit(specimen)))
        except AnalysisError as error:
            failed.append((specimen, error))
        report_progress("Specimens", index, len(specimens))
    for specimen, cause in failed:
        if not any(other.source is specimen.source for other, _ in done):
            raise InputError(f"{specimen.place}: {cause}.")
        specimen.source.warnings.append(f"{specimen.name} is left out: {cause}.")
    return done


def _from_records(run: Run, records: list[Record]) -> list[SpecimenCurve]:
    whole = [record for record in records if record.status == "complete"] or records
    source = run.source(whole)
    retested = {(record.step, record.specimen) for record in whole}
    source.warnings += [
        f"{record.specimen or record.name} is left out: its test is {record.status}."
        for record in records
        if (record.step, record.specimen) not in retested
    ]
    return [_from_record(record, source) for record in whole]


def _from_record(record: Record, source: Source) -> SpecimenCurve:
    needed = ("force", "displacement") if record.kind == "spring" else ("force",)
    wanted = [record[name] for name in _UNITS if name in needed or name in record.channels]
    length = min(channel.samples for channel in wanted)
    keep = ~np.isin(np.arange(length), record.summary.get("undone", []))
    channels = {
        one.name: convert(one.read(0, length)[keep], one.unit or "", _UNITS[one.name])
        for one in wanted
    }
    if "time" not in channels and (rate := record["force"].rate_hz):
        channels["time"] = np.flatnonzero(keep) / rate
    name = record.specimen or record.name
    return SpecimenCurve(name, source, channels, record.summary, hold=record.kind == "hold")


def _from_table(
    table: DataTable, channels_of: Callable[[DataTable], dict[str, Samples]]
) -> list[SpecimenCurve]:
    def curve(name: str, own: DataTable, channels: dict[str, Samples]) -> SpecimenCurve:
        return SpecimenCurve(name, own.source, channels, table=own, hold="time" in channels)

    if groups := table.stacked or table.side_by_side():
        return [curve(name, group, channels_of(group)) for name, group in groups.items()]
    channels, source = channels_of(table), table.source
    if (labels := table.find(*_SPECIMEN)) is None:
        return [replace(curve(Path(source.path).stem, table, channels), alone=True)]
    source.notes.append(f"specimen: column '{labels.name}'")
    rows: dict[str, list[int]] = {}
    label = ""
    for row, text in enumerate(labels.texts):
        label = text or label  # a spreadsheet often names a specimen on its first row only
        rows.setdefault(label, []).append(row)
    return [
        curve(name, table, {key: v[own] for key, v in channels.items()})
        for name, own in rows.items()
    ]


def statistics(rows: Sequence[Row], name: str, unit: str) -> Row:
    """Give the rows' mean as `name_unit`, and their sample sd as `name_sd_unit`."""
    values = measured(rows, f"{name}_{unit}")
    return {
        f"{name}_{unit}": float(np.mean(values)) if values else None,
        f"{name}_sd_{unit}": float(np.std(values, ddof=1)) if len(values) > 1 else None,
    }


def measured(rows: Sequence[Row], key: str) -> list[float]:
    return [row[key] for row in rows if row.get(key) is not None]


def headline(values: Row, label: str, name: str, unit: str, symbol: str) -> list[Value]:
    """List the mean and the sd that `statistics` gave, if there are any."""
    pairs = ((label, f"{name}_{unit}"), ("  sample sd", f"{name}_sd_{unit}"))
    return [Value(text, values[key], symbol) for text, key in pairs if values.get(key) is not None]


def specimen_table(title: str, rows: Sequence[Row], columns: dict[str, str]) -> Table:
    """Make a table with the headings in `columns`, leaving out the empty columns."""
    keys = [key for key in columns if measured(rows, key)]
    cells = [[row[key] for key in keys] for row in rows]
    return Table(title, [columns[key] for key in keys], cells)


def thinned(x: Samples, y: Samples, most: int = 400) -> tuple[Samples, Samples]:
    """Pick points evenly along the drawn curve, keeping its highest and its last."""
    if len(x) <= most:
        return x, y
    steps = np.hypot(np.diff(x) / (np.ptp(x) or 1), np.diff(y) / (np.ptp(y) or 1))
    along = np.append(0, np.cumsum(steps))
    keep = np.searchsorted(along, np.linspace(0, along[-1], most - 1, endpoint=False))
    keep = np.union1d(keep, [np.argmax(y), len(x) - 1])
    return x[keep], y[keep]
