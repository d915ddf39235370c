"""Takes over the shaker's drive from a run whose process has died."""

from collections.abc import Mapping

from drivers.daq import Daq, Output
from drivers.instrument import Instrument
from drivers.shaker import Controller, Generator
from rig.config.bench import Bench


def adopt_drive(bench: Bench, instruments: Mapping[str, Instrument]) -> None:
    """The open instrument's `make_safe` then stops the drive, though it did not start it."""
    if bench.shaker is None or bench.daq is None:
        return
    source = instruments.get(bench.shaker.driven_by)
    if isinstance(source, Daq):
        source.adopt(Output(str(bench.daq.output), bench.shaker.drive_limit), bench.daq.sample_rate)
    elif isinstance(source, Controller | Generator):
        source.adopt()
