"""Builds a study's command from its signature."""

import inspect
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from rig import registry
from rig.cli.output import FAILED, json_option, print_json, print_warnings
from rig.cli.progress import showing_progress
from rig.config.parameters import Parameter, parameters
from rig.errors import InputError
from rig.result import Result
from rig.studies.study import file_count

_OUTPUTS = {
    "plot": "Write the figures to a .png, .svg or .pdf file.",
    "report": "Write a self-contained HTML report.",
    "tables": "Write the tables to an .xlsx or .csv file.",
}


def study_command(name: str) -> click.Command:
    function = registry.studies.find(name)
    fewest, most = file_count(function)

    @result_options
    def run(files: tuple[str, ...] = (), **options: Any) -> None:
        outputs = {key: options.pop(key) for key in ("as_json", *_OUTPUTS)}
        for key in _OUTPUTS:
            if outputs[key] and Path(outputs[key]).resolve() in (Path(f).resolve() for f in files):
                raise InputError(f"{outputs[key]}: --{key} would overwrite an input.")
        with showing_progress():
            result = function(*files, **options)
        present(result, **outputs)

    params: list[click.Parameter] = [_option(parameter) for parameter in parameters(function)]
    if most != 0:
        metavar = "FILE..." if most is None else " ".join(["FILE"] * most)
        metavar = metavar if fewest else f"[{metavar}]"
        params.insert(0, click.Argument(["files"], nargs=-1, required=fewest > 0, metavar=metavar))
    # Click rewraps a paragraph unless \b leads it.
    text = (inspect.getdoc(function) or "").replace("\nExample", "\n\b\nExample")
    return click.command(name, params=params, help=text)(run)


def result_options(command: Callable[..., None]) -> Callable[..., None]:
    """Add the flags that `present` takes to a command."""
    for name, text in reversed(_OUTPUTS.items()):
        command = click.option(f"--{name}", metavar="FILE", help=text)(command)
    return json_option(command)


def present(
    result: Result, as_json: bool, plot: str | None, report: str | None, tables: str | None
) -> None:
    """Write and print a Result, then exit with its verdict."""
    about_plot: list[str] = []
    if plot:
        from rig.report.plots import write_plot

        about_plot = write_plot(result, plot)
    if report:
        from rig.report.page import write_report

        write_report([result], report)
    if tables:
        from rig.formats.export import export_tables

        export_tables(result.tables, tables, simulated=result.simulated)
    result.warnings += about_plot
    if as_json:
        print_json(result.to_json())
    else:
        from rig.cli.show import show_result

        show_result(result)
    print_warnings(result.warnings)
    if result.passed is False:
        sys.exit(FAILED)


def _option(parameter: Parameter) -> click.Option:
    setting = parameter.setting
    # Every default is None here, so that the study's own signature stays the one source of it.
    if parameter.type is bool:
        flag = parameter.flag
        flag = f"{flag}/--no-{flag[2:]}" if parameter.default else flag
        return click.Option([flag, parameter.name], is_flag=True, default=None, help=setting.help)
    default = "" if parameter.default in (None, ()) else f"default: {parameter.default}"
    facts = "; ".join(filter(None, [parameter.allowed, "required" * parameter.required, default]))
    text = f"{setting.help}  [{facts}]" if facts else setting.help
    if parameter.choices:
        metavar = f"[{'|'.join(parameter.choices)}]"
    elif parameter.type is not str:
        metavar = "NUMBER"
    else:
        metavar = "FILE" if setting.path else "QUANTITY" if setting.unit else "TEXT"
    return click.Option(
        [parameter.flag, parameter.name], multiple=parameter.repeatable, metavar=metavar, help=text
    )
