"""Stops what an engine that has died left running."""

from drivers.errors import InstrumentError
from rig.engine.instruments import Instruments
from rig.engine.shutdown import close_all, make_safe
from rig.engine.step import parse_bench
from rig.errors import InputError


def stop_abandoned(bench_file: dict[str, str], roles: list[str]) -> list[str]:
    """Returns a message for each stop that was not confirmed."""
    bench, problems = parse_bench(bench_file), []
    outputs = ["stand"] if "stand" in roles else []
    if bench.shaker and bench.shaker.driven_by in roles:
        outputs.append(bench.shaker.driven_by)
    for role in outputs:
        instruments = Instruments(bench)
        try:
            instruments.open([role])
            if role != "stand":
                from rig.shaker.sources.abandoned import adopt_drive  # slow, and a stand is moving

                adopt_drive(bench, instruments.opened)
            problems += make_safe(instruments.opened)
        except (InputError, InstrumentError) as error:
            problems.append(f"STOP NOT CONFIRMED on the {role}. Use the emergency stop. {error}")
        finally:
            close_all(instruments.opened)
    return problems
