"""rig failures: failure records, from open to closed."""

import getpass
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Any

import click

from rig.cli.output import json_option, print_outcome
from rig.cli.study import present, result_options
from rig.errors import InputError
from rig.failures import runs, summaries, views, workflow
from rig.failures.record import CLASSES, STAGES, STATUSES, FailureRecord, checked_text, entered
from rig.failures.store import open_store
from rig.formats.export import export_tables, refuse_input
from rig.result import Result

Decorator = Callable[[Any], Any]

_FIELDS = {
    "item": "Kind of part or equipment. Use the same name as in the FMEA.",
    "serial-number": "Serial number of the unit.",
    "count": "Number of units in this record. A new record has 1.",
    "date": "Date of the observation, such as 2025-03-31. A new record has today's.",
    "description": "What you saw.",
    "age": 'How long the unit had been in use, such as "1200 h" or "35000 cycles".',
    "stress": 'Stress level at which the unit ran, such as "3.5 g".',
    "failure-class": "Class of the failure. Repeat the option to give one word from each group: "
    + ", ".join("/".join(group) for group in CLASSES)
    + ".",
    "mode": 'Failure mode: how the unit failed, such as "bearing failure".',
    "mode-code": "Your own code for the failure mode. A code that you used before fills in --mode.",
    "cause": "Why the unit failed.",
    "action": "The corrective action.",
    "verification": "The evidence that the corrective action worked.",
}
_OF_SURVIVORS = list(_FIELDS)[:7]
_number = click.argument("number", metavar="ID", type=click.IntRange(1, 2**62))
_runs = click.argument("paths", metavar="RUN...", nargs=-1, required=True)
_item = click.option("--item", help="Use only the records of this item.")
_real = click.option("--real", is_flag=True, help="Leave out simulated records.")
_out = click.option("--out", metavar="FILE", help="Write the table to a .csv or .xlsx file.")
_simulated = click.option(
    "--simulated", is_flag=True, help="Mark the record as simulated. This cannot be undone."
)
_user = click.option("--user", help="Your name, for the record's history. Default: your login.")
_note = click.option("--note", default="", help="A remark to keep in the record's history.")
_reason = click.option("--note", required=True, help="Your reason, for the record's history.")
_exponent = click.option(
    "--exponent",
    type=float,
    help="Exponent of the inverse power law. Needed if a specimen ran at more than one level.",
)
_status = click.option(
    "--status",
    type=click.Choice(STATUSES),
    multiple=True,
    help="List only the records with this status. Repeatable.",
)
_by = click.option(
    "--by",
    type=click.Choice(["mode", "mode-code", "item", "cause", "failure-class", "status"]),
    default="mode",
    show_default=True,
    help="Group the failures by this field.",
)


def _fields(*names: str, required: tuple[str, ...] = ()) -> list[Decorator]:
    return [
        click.option(
            f"--{name}",
            type=click.IntRange(1, 10**12) if name == "count" else str,
            multiple=name == "failure-class",
            required=name in required,
            help=_FIELDS[name],
        )
        for name in names
    ]


def _command(name: str, *options: Decorator) -> Decorator:
    """Declare a subcommand that takes FILE, and then these arguments and options."""

    def decorate(function: Any) -> click.Command:
        for option in reversed([click.argument("file"), *options]):
            function = option(function)
        return failures_command.command(name)(function)

    return decorate


@click.group("failures")
def failures_command() -> None:
    """Record failures with their causes and corrective actions.

    In each command, FILE is the SQLite file that holds the records, and ID is a record's number.

    \b
    Example:
      rig failures add failures.sqlite --item "Main blower" --mode "bearing failure"
    """


@_command("add", *_fields(*_FIELDS, required=("item",)), _simulated, _user, json_option)
def _add(file: str, user: str | None, as_json: bool, **options: Any) -> None:
    """Record a failure. This creates FILE if it does not exist.

    \b
    Example:
      rig failures add failures.sqlite --item "Main blower" --age "4100 h" --mode "seized"
    """
    _change(file, user, as_json, workflow.add, entered(options), create=True)


@_command(
    "survived", *_fields(*_OF_SURVIVORS, required=("item", "age")), _simulated, _user, json_option
)
def _survived(file: str, user: str | None, as_json: bool, **options: Any) -> None:
    """Record units that still work. A life fit needs them too.

    \b
    Example:
      rig failures survived failures.sqlite --item "Main blower" --count 17 --age "9000 h"
    """
    _change(file, user, as_json, workflow.add, entered(options) | {"failed": False}, create=True)


@_command("import", _runs, *_fields("item", required=("item",)), _exponent, _user, json_option)
def _import(
    file: str, paths: list[str], item: str, exponent: float | None, user: str | None, as_json: bool
) -> None:
    """Record the failed and surviving specimens of run files.

    A specimen that is already recorded is not added again.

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
    told = ", ".join(f"{len(listed)} {key}" for key, listed in numbers.items())
    text = f"Records: {told}.{' SIMULATED DATA.' * simulated}"
    print_outcome(as_json, numbers | {"simulated": simulated, "warnings": warnings}, text)


@_command("update", _number, *_fields(*_FIELDS), _note, _user, json_option)
def _update(
    file: str, number: int, note: str, user: str | None, as_json: bool, **options: Any
) -> None:
    """Fill in or change a record. To empty a field, give "".

    \b
    Example:
      rig failures update failures.sqlite 1 --cause "Grease dried out"
    """
    if not (fields := entered(options)) and not note:
        raise InputError("Give a field to change, or a --note.")
    _change(file, user, as_json, workflow.update, number, fields, checked_text("note", note))


@_command("close", _number, *_fields(*STAGES), _note, _user, json_option)
def _close(
    file: str, number: int, note: str, user: str | None, as_json: bool, **options: Any
) -> None:
    """Close a record. It needs a cause, an action and a verification.

    \b
    Example:
      rig failures close failures.sqlite 1 --verification "No failure in 2000 h at 70 degC"
    """
    fields = entered(options)
    _change(file, user, as_json, workflow.close, number, fields, checked_text("note", note))


@_command("reopen", _number, _reason, _user, json_option)
def _reopen(file: str, number: int, note: str, user: str | None, as_json: bool) -> None:
    """Reopen a closed or void record.

    \b
    Example:
      rig failures reopen failures.sqlite 1 --note "It came back"
    """
    _change(file, user, as_json, workflow.reopen, number, checked_text("note", note))


@_command("void", _number, _reason, _user, json_option)
def _void(file: str, number: int, note: str, user: str | None, as_json: bool) -> None:
    """Cancel a record that was made by mistake. It stays in the file, but is not counted.

    \b
    Example:
      rig failures void failures.sqlite 2 --note "Entered twice"
    """
    _change(file, user, as_json, workflow.void, number, checked_text("note", note))


@_command("list", _item, _status, _real, result_options)
def _list(file: str, item: str | None, status: tuple[str, ...], real: bool, **outputs: Any) -> None:
    """List the records.

    \b
    Example:
      rig failures list failures.sqlite --status open
    """
    _present(file, views.listing(views.select(file, item, real), status), outputs)


@_command("show", _number, result_options)
def _show(file: str, number: int, **outputs: Any) -> None:
    """Show a record and its history. This also checks that its run file is still there.

    \b
    Example:
      rig failures show failures.sqlite 1
    """
    _present(file, views.detail(file, number), outputs)


@_command("pareto", _by, _item, _real, result_options)
def _pareto(file: str, by: str, item: str | None, real: bool, **outputs: Any) -> None:
    """Count the failures in groups, with the most frequent first.

    \b
    Example:
      rig failures pareto failures.sqlite --by cause --plot pareto.png
    """
    _present(file, summaries.pareto(views.select(file, item, real), by), outputs)


@_command("shares", _item, _real, _out, result_options)
def _shares(file: str, item: str | None, real: bool, **outputs: Any) -> None:
    """Give each failure mode's share of an item's failures. `rig fmea` reads this table.

    \b
    Example:
      rig failures shares failures.sqlite --out shares.csv
    """
    _present(file, summaries.mode_shares(views.select(file, item, real)), outputs)


@_command("lives", _item, _real, _out, result_options)
def _lives(file: str, item: str | None, real: bool, **outputs: Any) -> None:
    """List the ages of an item's failures and survivors. `rig life` reads this table.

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
    text = f"Record {record.id} ({record.item}): {record.status}."
    print_outcome(as_json, asdict(record), text + " SIMULATED DATA." * record.simulated)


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
