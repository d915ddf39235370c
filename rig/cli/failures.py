"""rig failures: failure records, from open to closed."""

import getpass
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Any

import click

from rig.cli.output import json_option, print_json, print_warnings, printable
from rig.cli.study import present, result_options
from rig.errors import InputError
from rig.failures import runs, summaries, views, workflow
from rig.failures.record import CLASSES, STAGES, STATUSES, FailureRecord, checked_text, entered
from rig.failures.store import open_store
from rig.formats.export import export_tables, refuse_input
from rig.result import Result

Command = Callable[..., None]

_FIELDS = {
    "item": "The kind of part or equipment, as the FMEA names it.",
    "serial-number": "Which unit it is.",
    "count": "How many units the record stands for.",
    "date": "The day it was seen, such as 2025-03-31.",
    "description": "What was seen.",
    "age": 'Time or use until then, such as "1200 h" or "35000 cycles".',
    "stress": 'The level it ran at, such as "3.5 g".',
    "failure-class": "Repeatable: " + ", ".join("/".join(axis) for axis in CLASSES) + ".",
    "mode": "How it failed.",
    "mode-code": "Your code for the mode. A code that is in use brings its mode along.",
    "cause": "Why it failed.",
    "action": "The corrective action.",
    "verification": "What shows that the action worked.",
}
_OF_SURVIVORS = list(_FIELDS)[:7]
_file = click.argument("file")
_number = click.argument("number", metavar="ID", type=click.IntRange(1, 2**62))
_item = click.option("--item", help="Only this item.")
_real = click.option("--real", is_flag=True, help="Leave out simulated records.")
_out = click.option("--out", metavar="FILE", help="Write the table to .csv or .xlsx.")
_simulated = click.option("--simulated", is_flag=True, help="Mark it as simulated, for good.")
_user = click.option("--user", help="Name for the history. Default: your login.")
_note = click.option("--note", default="", help="A remark for the history.")
_reason = click.option("--note", required=True, help="Why, for the history.")


def _fields(*names: str, required: tuple[str, ...] = ()) -> Callable[[Command], Command]:
    def decorate(command: Command) -> Command:
        for name in reversed(names):
            command = click.option(
                f"--{name}",
                type=click.IntRange(1, 10**12) if name == "count" else str,
                multiple=name == "failure-class",
                required=name in required,
                help=_FIELDS[name],
            )(command)
        return command

    return decorate


@click.group("failures")
def failures_command() -> None:
    """Keep failure records in one SQLite file, from open to closed.

    \b
    Example:
      rig failures add failures.sqlite --item "Main blower" --mode "bearing failure"
    """


@failures_command.command("add")
@_file
@_fields(*_FIELDS, required=("item",))
@_simulated
@_user
@json_option
def _add(file: str, user: str | None, as_json: bool, **options: Any) -> None:
    """Record a failure. Starts FILE if there is none.

    \b
    Example:
      rig failures add failures.sqlite --item "Main blower" --age "4100 h" --mode "seized"
    """
    _change(file, user, as_json, workflow.add, entered(options), create=True)


@failures_command.command("survived")
@_file
@_fields(*_OF_SURVIVORS, required=("item", "age"))
@_simulated
@_user
@json_option
def _survived(file: str, user: str | None, as_json: bool, **options: Any) -> None:
    """Record units that still work, for the life table.

    \b
    Example:
      rig failures survived failures.sqlite --item "Main blower" --count 17 --age "9000 h"
    """
    _change(file, user, as_json, workflow.add, entered(options) | {"failed": False}, create=True)


@failures_command.command("import")
@_file
@click.argument("paths", metavar="RUN...", nargs=-1, required=True)
@_fields("item", required=("item",))
@click.option(
    "--exponent",
    type=float,
    help="Inverse power law's exponent, for specimens that ran at several levels.",
)
@_user
@json_option
def _import(
    file: str,
    paths: tuple[str, ...],
    item: str,
    exponent: float | None,
    user: str | None,
    as_json: bool,
) -> None:
    """Record the failures and survivors of runs, once each.

    \b
    Example:
      rig failures import failures.sqlite lamps.h5 --item Headlamp
    """
    item = entered({"item": item})["item"]
    if exponent is not None and not 0 < exponent <= 50:
        raise InputError(f"--exponent must be above 0 and at most 50, not {exponent:g}.")
    found = [runs.find_specimens(path, Path(file).parent, exponent) for path in paths]
    with open_store(file, "create", _who(user)) as store:
        outcomes = [runs.import_specimens(store, one, item) for one in found]
    numbers = {key: [n for outcome in outcomes for n in outcome[key]] for key in outcomes[0]}
    warnings = [warning for one in found for warning in one.warnings]
    simulated = any(fields["simulated"] for one in found for fields in one.specimens)
    if as_json:
        print_json(numbers | {"simulated": simulated, "warnings": warnings})
    else:
        told = ", ".join(f"{len(listed)} {key}" for key, listed in numbers.items())
        click.echo(f"Records: {told}.{' SIMULATED DATA.' * simulated}")
    print_warnings(warnings)


@failures_command.command("update")
@_file
@_number
@_fields(*_FIELDS)
@_note
@_user
@json_option
def _update(
    file: str, number: int, note: str, user: str | None, as_json: bool, **options: Any
) -> None:
    """Fill in or change a record. "" empties a field.

    \b
    Example:
      rig failures update failures.sqlite 1 --cause "Grease dried out"
    """
    if not (fields := entered(options)) and not note:
        raise InputError("Give a field to change, or a --note.")
    _change(file, user, as_json, workflow.update, number, fields, checked_text("note", note))


@failures_command.command("close")
@_file
@_number
@_fields(*STAGES)
@_note
@_user
@json_option
def _close(
    file: str, number: int, note: str, user: str | None, as_json: bool, **options: Any
) -> None:
    """Close a failure that has its cause, action and verification.

    \b
    Example:
      rig failures close failures.sqlite 1 --verification "No failure in 2000 h at 70 degC"
    """
    fields = entered(options)
    _change(file, user, as_json, workflow.close, number, fields, checked_text("note", note))


@failures_command.command("reopen")
@_file
@_number
@_reason
@_user
@json_option
def _reopen(file: str, number: int, note: str, user: str | None, as_json: bool) -> None:
    """Reopen a closed or void record.

    \b
    Example:
      rig failures reopen failures.sqlite 1 --note "It came back"
    """
    _change(file, user, as_json, workflow.reopen, number, checked_text("note", note))


@failures_command.command("void")
@_file
@_number
@_reason
@_user
@json_option
def _void(file: str, number: int, note: str, user: str | None, as_json: bool) -> None:
    """Strike out a record made in error. Nothing is deleted.

    \b
    Example:
      rig failures void failures.sqlite 2 --note "Entered twice"
    """
    _change(file, user, as_json, workflow.void, number, checked_text("note", note))


@failures_command.command("list")
@_file
@_item
@click.option("--status", type=click.Choice(STATUSES), multiple=True, help="Repeatable.")
@_real
@result_options
def _list(file: str, item: str | None, status: tuple[str, ...], real: bool, **outputs: Any) -> None:
    """List the records.

    \b
    Example:
      rig failures list failures.sqlite --status open
    """
    _present(file, views.listing(views.select(file, item, real), status), outputs)


@failures_command.command("show")
@_file
@_number
@result_options
def _show(file: str, number: int, **outputs: Any) -> None:
    """Show a record with its history, and look for its run.

    \b
    Example:
      rig failures show failures.sqlite 1
    """
    _present(file, views.detail(file, number), outputs)


@failures_command.command("pareto")
@_file
@click.option(
    "--by",
    type=click.Choice(["mode", "mode-code", "item", "cause", "failure-class", "status"]),
    default="mode",
    show_default=True,
    help="What to group by.",
)
@_item
@_real
@result_options
def _pareto(file: str, by: str, item: str | None, real: bool, **outputs: Any) -> None:
    """Count the failures, the most frequent first.

    \b
    Example:
      rig failures pareto failures.sqlite --by cause --plot pareto.png
    """
    _present(file, summaries.pareto(views.select(file, item, real), by), outputs)


@failures_command.command("shares")
@_file
@_item
@_real
@_out
@result_options
def _shares(file: str, item: str | None, real: bool, **outputs: Any) -> None:
    """Each item's observed mode shares, for rig fmea.

    \b
    Example:
      rig failures shares failures.sqlite --out shares.csv
    """
    _present(file, summaries.mode_shares(views.select(file, item, real)), outputs)


@failures_command.command("lives")
@_file
@_item
@_real
@_out
@result_options
def _lives(file: str, item: str | None, real: bool, **outputs: Any) -> None:
    """One item's failures and survivors, for rig life.

    \b
    Example:
      rig failures lives failures.sqlite --item "Main blower" --out lives.csv
    """
    _present(file, summaries.life_table(views.select(file, item, real)), outputs)


def _change(
    file: str,
    user: str | None,
    as_json: bool,
    step: Callable[..., FailureRecord],
    *arguments: Any,
    create: bool = False,
) -> None:
    with open_store(file, "create" if create else "write", _who(user)) as store:
        record = step(store, *arguments)
    if as_json:
        print_json(asdict(record))
    else:
        mark = " SIMULATED DATA." * record.simulated
        click.echo(printable(f"Record {record.id} ({record.item}): {record.status}.{mark}"))


def _present(file: str, result: Result, outputs: dict[str, Any]) -> None:
    for key, name in outputs.items():
        if name and key != "as_json":
            refuse_input(name, file)
    if out := outputs.pop("out", None):
        export_tables(result.tables, out, simulated=result.simulated)
    present(result, **outputs)


def _who(user: str | None) -> str:
    try:
        return checked_text("user", user or getpass.getuser())
    except (OSError, KeyError, ImportError):  # a service account may have no name
        return "unknown"
