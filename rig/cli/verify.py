"""`rig verify`."""

from typing import Any

import click

from rig.cli.progress import showing_progress
from rig.cli.study import present, result_options
from rig.engine.verify import verify_run


@click.command("verify")
@click.argument("run", metavar="RUN.h5")
@result_options
def verify_command(run: str, **outputs: Any) -> None:
    """Check that a run's data and results have not changed.

    This compares the data with its stored hashes, and calculates each result again. If anything
    differs, it says what, and the exit status is 1.

    \b
    Example:
      rig verify runs/spring.h5
    """
    with showing_progress():
        result = verify_run(run)
    present(result, **outputs)
