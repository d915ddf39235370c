"""`rig check`, `rig run` and `rig resume`."""

import math
import sys
from typing import Any

import click

from rig.cli.options import fault_option, field_option, seed_option
from rig.cli.output import FAILED, FAULT, json_option, print_json, print_warnings, printable
from rig.cli.show import show_result
from rig.cli.terminal import terminal_link
from rig.engine.launch import last_checkpoint, resume_run, start_run
from rig.engine.plan import describe_plan, load_plan, stored_tasks
from rig.engine.runner import RunOutcome
from rig.errors import InputError
from rig.store.reader import open_run

_bench = click.option("--bench", metavar="FILE", help="Use this bench file, not the sequence's.")
_speed = click.option(
    "--speed",
    default="1",
    metavar="N|max",
    help="Run a simulation N times as fast as real time, or as fast as possible.  [default: 1]",
)


@click.command("check")
@click.argument("sequence")
@_bench
@click.option("--simulate", is_flag=True, help="Also check that the sequence can be simulated.")
@json_option
def check_command(sequence: str, bench: str | None, simulate: bool, as_json: bool) -> None:
    """Check that a sequence can run on its bench, and show the time and disk space it needs.

    This does not connect to any instrument, and nothing moves.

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
@click.option("--out", required=True, metavar="RUN.h5", help="The run file to create.")
@click.option("--simulate", is_flag=True, help="Use simulated instruments, and ask no questions.")
@_speed
@seed_option
@fault_option
@field_option
@json_option
def run_command(
    sequence: str, bench: str | None, out: str, fields: dict[str, str], as_json: bool, **how: Any
) -> None:
    """Run a test sequence, and save its data in a new run file.

    Press Ctrl-C to stop the run safely. On a real bench you can also type pause, continue or
    stop, and press Enter.

    \b
    Example:
      rig run sequences/spring.toml --out runs/spring.h5 --simulate --speed max
    """
    plan = load_plan(sequence, bench, simulate=how["simulate"], fields=fields)
    how["speed"] = _pace(how["speed"])
    with terminal_link(attended=not how["simulate"]) as link:
        outcome = start_run(plan, out, link, **how)
    _finish(outcome, as_json)


@click.command("resume")
@click.argument("run", metavar="RUN.h5")
@_speed
@fault_option
@click.option("--yes", is_flag=True, help="Do not ask before a real bench starts to move.")
@json_option
def resume_command(run: str, speed: str, faults: tuple[str, ...], yes: bool, as_json: bool) -> None:
    """Continue an interrupted or aborted run from where it stopped, in the same run file.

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
        question = printable(f"Next steps: {left}. The bench will move. Is it ready?")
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


def _finish(outcome: RunOutcome, as_json: bool) -> None:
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
    print_warnings(warning for warning in outcome.warnings if warning not in outcome.reason)
    if outcome.reason:
        click.secho(printable(outcome.reason), fg="red", bold=not outcome.safe, err=True)
    sys.exit({"complete": 0, "failed": FAILED, "aborted": FAULT}[outcome.status])
