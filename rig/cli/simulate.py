"""`rig simulate`: serves a bench's twins, in real time, for another process to connect to."""

import signal
import sys
import time
from pathlib import Path
from typing import Any

import click
import tomli_w

from rig.cli.options import fault_option, seed_option
from rig.cli.output import json_option, print_json, print_warnings, printable
from rig.config.bench import Bench, bench_model
from rig.config.model import validate
from rig.config.toml import read_toml
from rig.engine.launch import parse_fault
from rig.engine.simulation import Simulation, specimen_kinds
from rig.errors import InputError
from rig.stand.twins import StandTwins
from rig.units import quantity
from simulators.clock import WallClock

_HEADER = "# Written by `rig simulate`. Its addresses last only while that command runs.\n"
_USAGE = "Type `mount KIND NAME...`, `turn 0.5 mm`, `fault NAME` or `stop`."


@click.command("simulate")
@click.argument("bench_file", metavar="BENCH")
@click.option("--out", metavar="BENCH.toml", help="Save the new bench file instead of printing it.")
@click.option(
    "--mount", "kind", type=click.Choice(specimen_kinds()), help="Fit this kind of specimen first."
)
@click.option("--specimen", "specimens", multiple=True, help="Name of a specimen. Repeatable.")
@seed_option
@fault_option
@json_option
def simulate_command(
    bench_file: str,
    out: str | None,
    kind: str | None,
    specimens: tuple[str, ...],
    seed: int,
    faults: tuple[str, ...],
    as_json: bool,
) -> None:
    """Start simulated instruments for other programs to use. Press Ctrl-C to end.

    They run in real time, and only this computer can connect to them. The command prints a new
    bench file with their addresses. A run that uses this file is marked as simulated.

    While it runs, type `mount KIND NAME...` to fit specimens, `turn 0.5 mm` to turn the hand
    wheel, `fault NAME` to cause a fault, or `stop` to end.

    \b
    Example:
      rig simulate benches/simulated.toml --mount wire --out twins.toml
    """
    data, _ = read_toml(bench_file)
    bench = validate(data, bench_model(), bench_file)
    schedule = list(map(parse_fault, faults))
    with Simulation(bench, seed=seed, clock=WallClock(), faults=schedule) as simulation:
        if kind:
            simulation.mount(kind, specimens or ["S1"])
        served = _pointing_at_twins(data, bench, simulation.bench)
        text = _HEADER + tomli_w.dumps(served)
        if out:
            _write(Path(out), text)
        if as_json:
            print_json({"bench": served, "faults": simulation.known_faults()})
        elif not out:
            click.echo(text)
        click.echo(printable(f"Simulating the instruments of {bench.name}. {_USAGE}"), err=True)
        _serve_until_stopped(simulation)


def _pointing_at_twins(data: dict[str, Any], real: Bench, twins: Bench) -> dict[str, Any]:
    """Return the user's bench file, in its own units, with the twins' addresses and settings."""
    served = data | {"simulated": True}
    for role, twin in twins.instruments.items():
        before = dict(real.instruments[role])
        changed = {key: value for key, value in twin if value != before[key] and key != "timeout"}
        served[role] = {k: v for k, v in (data[role] | changed).items() if v not in (None, {})}
    return served


def _write(path: Path, text: str) -> None:
    if path.exists() and not path.read_bytes().startswith(_HEADER.strip().encode()):
        raise InputError(
            f"{path}: already exists, and `rig simulate` did not write it. Choose another name."
        )
    path.write_text(text, encoding="utf-8")


def _serve_until_stopped(simulation: Simulation) -> None:
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        for line in sys.stdin:
            if line.strip() == "stop":
                return
            try:
                _obey(simulation, line.split())
            except InputError as error:
                print_warnings([str(error)])
        while True:  # started with no terminal
            time.sleep(1)
    except KeyboardInterrupt:
        return
    finally:
        signal.signal(signal.SIGTERM, previous)


def _obey(simulation: Simulation, words: list[str]) -> None:
    match words:
        case ["mount", kind, *names]:
            simulation.mount(kind, names or ["S1"])
        case ["turn", *distance]:
            simulation[StandTwins].hand.turn(quantity(" ".join(distance), "mm"))
        case ["fault", name]:
            simulation.require_fault(name)
            simulation.faults.add(name)
        case [_, *_]:
            raise InputError(_USAGE)
