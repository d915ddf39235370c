"""Options that several commands have."""

import click

from rig.errors import InputError


def _parse_fields(_: click.Context, __: click.Parameter, texts: tuple[str, ...]) -> dict[str, str]:
    fields = {}
    for text in texts:
        name, equals, value = text.partition("=")
        if not equals or not name.strip():
            raise InputError(f"--field: write NAME=TEXT, not '{text}'.")
        fields[name.strip()] = value
    return fields


_SEED = "Seed for the random numbers. The same seed gives the same simulated data and drive."
_FAULT = "Simulate a fault at this time, such as sensor-off@97s. Repeatable."
_FIELD = 'A detail for the report, such as "customer=Example Ltd". Repeatable.'

seed_option = click.option("--seed", type=click.IntRange(0), default=0, metavar="N", help=_SEED)
fault_option = click.option("--fault", "faults", multiple=True, metavar="NAME@TIME", help=_FAULT)
field_option = click.option(
    "--field", "fields", multiple=True, metavar="NAME=TEXT", callback=_parse_fields, help=_FIELD
)
