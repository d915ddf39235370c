"""`rig demo`."""

from functools import partial
from pathlib import Path

import click

from rig.cli.output import json_option
from rig.cli.study import present
from rig.cli.terminal import terminal_link


@click.command("demo")
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    default="demo",
    metavar="DIR",
    help="Folder for the run files and report.html.  [default: demo]",
)
@click.option("--seed", type=click.IntRange(0), default=0, help="Makes other specimens and roads.")
@json_option
def demo_command(out: Path, seed: int, as_json: bool) -> None:
    """Run the whole chain on the simulated bench, in under two minutes.

    Springs and wires give a reliability index. A road lap gives an 8 h spec, which drives the
    shaker until eight lamps crack, and their lives give a Weibull fit.

    \b
    Example:
      rig demo --out demo
    """
    from rig.demo.chain import run_demo

    result = run_demo(out, seed, partial(terminal_link, attended=False))
    present(result, as_json, plot=None, report=None, tables=None)
