"""`rig import` and `rig export`."""

from dataclasses import replace
from pathlib import Path
from typing import Any, cast

import click

from rig.cli.output import json_option, print_outcome
from rig.cli.progress import showing_progress
from rig.cli.study import study_command
from rig.config.parameters import check_settings, parameters
from rig.errors import InputError, nearest
from rig.formats.export import export_recording, export_tables, refuse_input
from rig.formats.importing import import_file
from rig.formats.options import RecordingOptions
from rig.formats.recordings import open_recording, unknowns
from rig.formats.source import detect_format
from rig.recording import Recording
from rig.result import Table
from rig.store.reader import open_run
from rig.studies.signals.info import info


def _reading_options(*without: str) -> list[click.Parameter]:
    """Return the options of `rig info`, which say how to read a recording."""
    names = {parameter.name for parameter in parameters(info)} - set(without)
    return [option for option in study_command("info").params if option.name in names]


@click.command("import", params=_reading_options("step"))
@click.argument("file")
@click.option("--out", required=True, metavar="RUN.h5", help="The run file to create.")
@json_option
def import_command(file: str, out: str, as_json: bool, **reading: Any) -> None:
    """Copy another instrument's file into a run file.

    The run file keeps the channels' names, units, sample rates, start times and metadata, and
    the hash of the original file.

    \b
    Example:
      rig import ride.csv --out ride.h5 --rate 500 --unit "m/s^2"
    """
    options = cast(RecordingOptions, check_settings(info, reading))
    with showing_progress():
        recording = import_file(file, Path(out), options)
    recording.source.warnings += unknowns(recording.channels)
    _report(recording, out, as_json)


@click.command("export", params=_reading_options())
@click.argument("file")
@click.option("--out", required=True, metavar="FILE", help="The file to write, such as data.csv.")
@click.option("--results", is_flag=True, help="Write a run's results instead of its samples.")
@json_option
def export_command(file: str, out: str, results: bool, as_json: bool, **reading: Any) -> None:
    """Write a recording's channels, or a run's results, in another format.

    The extension of --out sets the format. For channels, use .csv, .xlsx, .parquet, .uff (dataset
    58), .rsp (RPC-III), .mat or .wav. For results, use .xlsx or .csv.

    \b
    Example:
      rig export run.h5 --out control.csv --channel control --start "10 s" --end "20 s"
    """
    kind, options = detect_format(file), check_settings(info, reading)
    refuse_input(out, file)
    if results:
        if kind != "run":
            raise InputError(f"{file}: not a run file, so it holds no results.")
        _export_results(file, out, options, as_json)
        return
    with showing_progress(), open_recording(file, **options) as recording:
        export_recording(recording, out)
    _report(recording, out, as_json)


def _export_results(file: str, out: str, options: dict[str, Any], as_json: bool) -> None:
    if others := [name for name in options if name != "step"]:
        raise InputError(f"--{others[0]} selects samples. It cannot be used with --results.")
    run = open_run(file)
    stored, tables = run.results, []
    for step in options.get("step") or stored:
        if step not in stored:
            raise InputError(f"{file}: no result of a step '{step}'. {nearest(step, stored)}")
        result = stored[step]
        if rows := [[value.label, value.value, value.unit] for value in result.headline]:
            tables.append(Table(step, ["Quantity", "Value", "Unit"], rows))
        tables += [replace(table, title=f"{step}, {table.title}") for table in result.tables]
    if not tables:
        raise InputError(f"{file}: the run holds no results.")
    simulated = run.simulated or any(result.simulated for result in stored.values())
    export_tables(tables, out, simulated=simulated)
    about = {"path": out, "tables": [table.title for table in tables], "simulated": simulated}
    print_outcome(as_json, about, f"Wrote {len(tables)} table(s){_marked(simulated)} to {out}.")


def _report(recording: Recording, out: str, as_json: bool) -> None:
    source = recording.source
    warnings = [f"{source.path}: {warning}" for warning in source.warnings]
    channels = [
        {"name": c.name, "unit": c.unit, "samples": c.samples, "rate_hz": c.rate_hz}
        for c in recording.channels
    ]
    about = {"simulated": source.simulated, "inputs": [source], "warnings": warnings}
    read = f"Read {source.path}: {'; '.join(source.notes)}"
    wrote = f"Wrote {len(channels)} channel(s){_marked(source.simulated)} to {out}."
    print_outcome(as_json, {"path": out, "channels": channels} | about, read, wrote)


def _marked(simulated: bool) -> str:
    return " of SIMULATED data" if simulated else ""
