"""What every command shares: exit statuses, and the printing of JSON, warnings and errors."""

import json
import sys
from collections.abc import Iterable
from typing import Any, NoReturn

import click

from rig.result import plain

FAILED, BAD_INPUT, FAULT = 1, 2, 3

json_option = click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")


def print_json(data: dict[str, Any]) -> None:
    click.echo(json.dumps(plain(data | {"warnings": data.get("warnings", [])})))


def print_outcome(as_json: bool, data: dict[str, Any], *lines: str) -> None:
    """Print `data` as JSON, or else `lines` for a person, and then the warnings in `data`."""
    if as_json:
        print_json(data)
    else:
        click.echo(printable("\n".join(lines)))
    print_warnings(data.get("warnings", []))


def print_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        click.echo(f"Warning: {printable(warning)}", err=True)


def fail(message: str, status: int, as_json: bool) -> NoReturn:
    click.echo(f"Error: {printable(message)}", err=True)
    if as_json:
        print_json({"error": message})
    sys.exit(status)


def printable(text: str) -> str:
    """Replace control characters, so that text from a file cannot control the terminal."""
    return "".join(c if c.isprintable() or c.isspace() else "�" for c in text)
