"""Stops the stand and the shaker after the engine's process has crashed."""

from drivers.errors import InstrumentError
from rig.engine.instruments import Instruments
from rig.engine.link import RunLink
from rig.engine.shutdown import close_all, make_safe
from rig.engine.step import parse_bench
from rig.errors import InputError
from rig.gui.work.messages import RunEnding
from rig.shaker.bench import ShakerConfig


def stop_outputs(link: RunLink, bench_file: dict[str, str], roles: list[str]) -> RunEnding:
    """Connect to each of `roles` that can move something, and stop it."""
    bench, problems = parse_bench(bench_file), []
    outputs = {"stand": "stand"} if "stand" in roles else {}
    if (shaker := bench.table(ShakerConfig)) and shaker.driven_by in roles:
        outputs["shaker"] = shaker.driven_by
    for role in outputs.values():
        instruments = Instruments(bench)
        try:
            instruments.open([role])
            if role != "stand" and hasattr(instruments.opened[role], "adopt"):
                from rig.shaker.drive_source import source_of  # slow, and a stand is moving

                source_of(bench).adopt(bench, instruments.opened[role])
            problems += make_safe(instruments.opened)
        except (InputError, InstrumentError) as error:
            problems.append(f"STOP NOT CONFIRMED on the {role}. Use the emergency stop. {error}")
        finally:
            close_all(instruments.opened)
    reason = " ".join(["The control program crashed.", *problems])
    return RunEnding("interrupted", reason, not problems, list(outputs))
