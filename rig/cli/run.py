"""`rig check`, `rig run` and `rig resume`."""

import math
import sys

import click

from rig.cli.output import (
    FAILED,
    FAULT,
    json_option,
    parse_field,
    print_json,
    print_warnings,
    printable,
)
from rig.cli.show import show_result
from rig.cli.terminal import terminal_link
from rig.engine.launch import last_checkpoint, resume_run, start_run
from rig.engine.plan import describe_plan, load_plan, stored_tasks
from rig.engine.runner import Outcome
from rig.errors import InputError
from rig.store.reader import open_run

_bench = click.option("--bench", metavar="FILE", help="Use this bench, not the sequence's own.")
_speed = click.option(
    "--speed", default="1", metavar="N|max", help="Simulated seconds to a real one.  [default: 1]"
)
_fault = click.option(
    "--fault",
    "faults",
    multiple=True,
    metavar="NAME@TIME",
    help="Rehearse a fault, as in sensor-off@97s or disk-full@1min. Repeatable.",
)


@click.command("check")
@click.argument("sequence")
@_bench
@click.option("--simulate", is_flag=True, help="Also check that it can run on the twins.")
@json_option
def check_command(sequence: str, bench: str | None, simulate: bool, as_json: bool) -> None:
    """Check a sequence against its bench, and give its duration and disk space.

    Nothing is connected and nothing moves.

    \b
    Example:
      rig check sequences/headlamp-random.toml
    """
    result = describe_plan(load_plan(sequence, bench, simulate=simulate))
    if as_json:
        print_json(result.values | {"warnings": result.warnings})
    else:
        show_result(result)
    print_warnings(result.warnings)


@click.command("run")
@click.argument("sequence")
@_bench
@click.option("--out", required=True, metavar="RUN.h5", help="The new run file.")
@click.option("--simulate", is_flag=True, help="Run unattended on the instruments' twins.")
@_speed
@click.option("--seed", type=click.IntRange(0), default=0, help="Seeds twins and random drives.")
@_fault
@click.option("--field", "fields", multiple=True, metavar="NAME=TEXT", help="For the report.")
@json_option
def run_command(
    sequence: str,
    bench: str | None,
    out: str,
    simulate: bool,
    speed: str,
    seed: int,
    faults: tuple[str, ...],
    fields: tuple[str, ...],
    as_json: bool,
) -> None:
    """Run a sequence into a new run file.

    Ctrl-C stops it in order. On a real bench, type pause, continue or stop, and Enter.

    \b
    Example:
      rig run sequences/spring.toml --out runs/spring.h5 --simulate --speed max
    """
    plan = load_plan(sequence, bench, simulate=simulate, fields=dict(map(parse_field, fields)))
    pace = _pace(speed)
    with terminal_link(attended=not simulate) as link:
        outcome = start_run(
            plan, out, link, simulate=simulate, speed=pace, seed=seed, faults=faults
        )
    _finish(outcome, as_json)


@click.command("resume")
@click.argument("run", metavar="RUN.h5")
@_speed
@_fault
@click.option("--yes", is_flag=True, help="Start a real bench without asking.")
@json_option
def resume_command(run: str, speed: str, faults: tuple[str, ...], yes: bool, as_json: bool) -> None:
    """Take up an interrupted or aborted run where it stopped, in the same file.

    \b
    Example:
      rig resume runs/life-test.h5
    """
    stored = open_run(run)
    done = last_checkpoint(stored).get("index", 0)
    tasks = stored_tasks(stored)[done:]
    simulate, pace = stored.about["run"]["simulate"], _pace(speed)
    if not simulate and not yes:
        left = ", ".join(task.label for task in tasks[:3])
        click.echo(printable(f"The run was {stored.status}. {stored.reason}"), err=True)
        question = printable(f"Next: {left}. The bench will move. Is it ready?")
        if not (sys.stdin.isatty() and click.confirm(question, err=True)):
            raise InputError(f"{run}: not resumed. Confirm at the terminal, or add --yes.")
    with terminal_link(attended=not simulate) as link:
        outcome = resume_run(run, link, speed=pace, faults=faults)
    _finish(outcome, as_json)


def _pace(speed: str) -> float | None:
    if speed == "max":
        return None
    try:
        if 0 < float(speed) < math.inf:
            return float(speed)
    except ValueError:
        pass
    raise InputError(f"--speed: give a positive number or max, not '{speed}'.")


def _finish(outcome: Outcome, as_json: bool) -> None:
    if as_json:
        print_json(outcome.to_json())
    else:
        for name, result in outcome.results.items():
            if result.study == "step:ask" and result.passed is None:
                continue  # the log has shown an answer that judges nothing
            click.echo(printable(f"\n== {name}"))
            show_result(result)
        kind = "Simulated run" if outcome.simulated else "Run"
        click.echo(printable(f"\n{kind} {outcome.status}: {outcome.path}"))
    print_warnings(outcome.warnings)
    if outcome.reason:
        click.secho(printable(outcome.reason), fg="red", bold=not outcome.safe, err=True)
    sys.exit({"complete": 0, "failed": FAILED, "aborted": FAULT}[outcome.status])
