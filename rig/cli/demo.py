"""`rig demo`."""

from functools import partial
from pathlib import Path

import click

from rig.cli.options import seed_option
from rig.cli.output import json_option
from rig.cli.study import present
from rig.cli.terminal import terminal_link


@click.command("demo")
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    default="demo",
    metavar="DIR",
    help="Write the run files and report.html to this folder.  [default: demo]",
)
@seed_option
@json_option
def demo_command(out: Path, seed: int, as_json: bool) -> None:
    """Run example tests on a simulated bench, and write a report. It takes under two minutes.

    The demo measures springs and wires, and calculates a spring's reliability index. Then it
    makes an 8 h shaker test from a road recording, shakes eight lamps until they crack, and fits
    a Weibull distribution to their lives.

    \b
    Example:
      rig demo --out demo
    """
    from rig.demo.chain import run_demo

    result = run_demo(out, seed, partial(terminal_link, attended=False))
    present(result, as_json, plot=None, report=None, tables=None)
