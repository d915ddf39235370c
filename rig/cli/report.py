"""`rig report`."""

from typing import Any

import click

from rig.cli.options import field_option
from rig.cli.output import json_option, print_outcome
from rig.cli.progress import showing_progress
from rig.report.fields import LABELS
from rig.report.page import Report


@click.command("report", epilog=f"The standard names for --field: {', '.join(LABELS)}.")
@click.argument("files", nargs=-1, required=True, metavar="FILE...")
@click.option("--out", required=True, metavar="FILE", help="The .html file to write.")
@click.option("--lab", metavar="FILE", help="A lab file, with the lab's name, address and logo.")
@click.option("--title", help="The report's title. Default: the name of the run or result.")
@field_option
@json_option
def report_command(files: tuple[str, ...], out: str, as_json: bool, **details: Any) -> None:
    """Write one HTML report of runs and results. For a PDF, print it from a browser.

    Each FILE is a run file, or a study's result that was saved from --json. The exit status is 0
    if the report was written, even if a test in it failed.

    \b
    Example:
      rig report spring.h5 --out spring.html --lab lab.toml --field "customer=Example Ltd"
    """
    with showing_progress():
        report = Report(files, out, **details)
        report.write()
    missing = [key for key in LABELS if key not in report.fields]
    about = {"path": out, "verdict": report.verdict, "simulated": report.simulated}
    notes = {"not_stated": missing, "inputs": report.sources, "warnings": report.warnings}
    lines = [f"Wrote {out}: {report.verdict}{', on SIMULATED data' if report.simulated else ''}."]
    if missing:
        lines.append(f"These details are not stated. Add them with --field: {', '.join(missing)}.")
    print_outcome(as_json, about | notes, *lines)
