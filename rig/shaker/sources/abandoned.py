"""Takes over the shaker's drive from a run whose process has died."""

from collections.abc import Mapping

from drivers.daq import Daq, Output
from drivers.instrument import Instrument
from drivers.shaker import Controller, Generator
from rig.config.bench import Bench
from rig.shaker.bench import ShakerConfig


def adopt_drive(bench: Bench, instruments: Mapping[str, Instrument]) -> None:
    """The open instrument's `make_safe` then stops the drive, though it did not start it."""
    if (shaker := bench.table(ShakerConfig)) is None or bench.daq is None:
        return
    source = instruments.get(shaker.driven_by)
    if isinstance(source, Daq):
        source.adopt(Output(str(bench.daq.output), shaker.drive_limit), bench.daq.sample_rate)
    elif isinstance(source, Controller | Generator):
        source.adopt()
