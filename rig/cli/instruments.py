"""`rig instruments`: lists what is plugged in, or tests a bench's connections."""

import sys
from contextlib import ExitStack
from dataclasses import asdict
from typing import Any

import click

from drivers.discovery import discover
from drivers.errors import InstrumentError
from drivers.instrument import Instrument
from drivers.registry import BUILT_IN, drivers_for
from drivers.roles import ForceGauge, HeightGauge, Meter, Stand
from rig.cli.output import FAULT, json_option, print_json, print_warnings
from rig.cli.show import show_table
from rig.config.bench import Bench, bench_model
from rig.config.model import load
from rig.engine.instruments import Instruments, calibration_warnings
from rig.engine.simulation import Simulation
from rig.errors import InputError
from rig.result import Table
from simulators.clock import TwinClock


@click.command("instruments")
@click.argument("bench_file", metavar="[BENCH]", required=False)
@click.option("--simulate", is_flag=True, help="Use simulated instruments, not the real ones.")
@json_option
def instruments_command(bench_file: str | None, simulate: bool, as_json: bool) -> None:
    """List ports, devices and drivers, or test a bench's connections.

    With a BENCH file, this connects to each instrument and shows its identity and one reading.
    Nothing moves. The exit status is 3 if an instrument does not answer.

    \b
    Example:
      rig instruments benches/simulated.toml --simulate
    """
    if bench_file is None:
        if simulate:
            raise InputError("--simulate needs a bench file.")
        _list(as_json)
        return
    bench, _ = load(bench_file, bench_model())
    with ExitStack() as stack:
        if simulate:
            bench = stack.enter_context(Simulation(bench, seed=0, clock=TwinClock())).bench
        answers = [_ask(bench, role) for role in bench.instruments]
    _report(bench, answers, as_json)
    if not all(answer["answers"] for answer in answers):
        sys.exit(FAULT)


def _list(as_json: bool) -> None:
    found, notes = discover()
    drivers = {role: sorted(drivers_for(role)) for role in BUILT_IN}
    print_warnings(notes)
    if as_json:
        print_json({"devices": list(map(asdict, found)), "drivers": drivers, "warnings": notes})
        return
    if found:
        rows = [[device.kind, device.address, device.description] for device in found]
        show_table(Table("Ports and devices", ["Kind", "Address", "Description"], rows))
    else:
        click.echo("No port or device was found.")
    rows = [[role, ", ".join(names)] for role, names in drivers.items()]
    show_table(Table("Drivers", ["Role", "Drivers"], rows))


def _ask(bench: Bench, role: str) -> dict[str, Any]:
    config, instruments = bench.instruments[role], Instruments(bench)
    about = {"role": role, "driver": config.driver, "address": config.address}
    try:
        instruments.open([role])
        reading = _reading(instruments.opened[role])
        return about | instruments.describe()[role] | {"answers": True, "reading": reading}
    except InstrumentError as error:
        return about | {"answers": False, "error": str(error).removeprefix(f"{role}: ")}
    finally:
        for instrument in instruments.opened.values():
            instrument.close()


def _reading(instrument: Instrument) -> str:
    if isinstance(instrument, ForceGauge):
        return f"{instrument.force_n():.4g} N"
    if isinstance(instrument, HeightGauge | Stand):
        return f"{instrument.position_mm():.2f} mm"
    if isinstance(instrument, Meter):
        return f"{instrument.resistance_ohm():.5g} ohm".replace("inf ohm", "open circuit")
    return ""


def _report(bench: Bench, answers: list[dict[str, Any]], as_json: bool) -> None:
    warnings = calibration_warnings(bench, bench.instruments)
    print_warnings(warnings)
    if as_json:
        about = {"name": bench.name, "simulated": bench.simulated, "warnings": warnings}
        print_json(about | {"instruments": answers})
        return
    rows = [
        [
            *(answer[key] for key in ("role", "driver", "address")),
            answer.get("error") or " ".join(filter(None, answer["identity"].values())),
            answer.get("reading", "no answer"),
        ]
        for answer in answers
    ]
    title = bench.name + (" (simulated)" if bench.simulated else "")
    show_table(Table(title, ["Role", "Driver", "Address", "Answer", "Reading"], rows))
