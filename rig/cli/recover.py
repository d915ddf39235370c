"""`rig recover`."""

import click

from rig.cli.output import json_option, print_outcome
from rig.store.recover import recover


@click.command("recover")
@click.argument("run", metavar="RUN.h5")
@json_option
def recover_command(run: str, as_json: bool) -> None:
    """Repair a run file after a crash or a power failure, so that any HDF5 program can open it.

    Every sample that was saved to disk is kept. You can still resume the run afterwards.

    \b
    Example:
      rig recover runs/life-test.h5
    """
    closed = recover(run)
    samples = sum(c.samples for record in closed.records for c in record.channels.values())
    about = {"path": run, "status": closed.status, "simulated": closed.simulated}
    kind = "simulated run" if closed.simulated else "run"
    text = f"{run}: {kind} {closed.status}. The file holds {samples} samples and is ready to use."
    print_outcome(as_json, about | {"samples": samples}, text)
