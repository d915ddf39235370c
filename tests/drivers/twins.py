"""One driver, connected to its twin."""

from contextlib import contextmanager

from drivers.registry import BUILT_IN
from rig.config.bench import bench_model
from rig.config.model import validate
from rig.engine.instruments import Instruments
from rig.engine.simulation import Simulation
from rig.stand.twins import StandTwins
from simulators.clock import TwinClock

DRIVERS = [(role, driver) for role, drivers in BUILT_IN.items() for driver in drivers]
STATIC_ROLES = ("force_gauge", "height_gauge", "stand", "meter")
STATIC_DRIVERS = [pair for pair in DRIVERS if pair[0] in STATIC_ROLES]

_CHANNEL = {"input": "Mod1/ai0", "kind": "accelerometer", "sensitivity": "50 mV/g", "range": "9 g"}
_TABLES = {
    "force_gauge": {"capacity": "5 N"},
    "height_gauge": {"unit": "mm"},
    "daq": {"address": "local", "sample_rate": "5120 Hz", "channels": {"control": _CHANNEL}},
    "controller": {"address": "http://127.0.0.1:5000/api/v1"},
}


def bench_of(role, driver, **keys):
    table = {"driver": driver, "address": "COM1"} | _TABLES.get(role, {}) | keys
    return validate({"name": "test", role: table}, bench_model(), "bench.toml")


@contextmanager
def connected(role, driver, **keys):
    """The open driver, its simulation, and their clock."""
    clock = TwinClock()
    with Simulation(bench_of(role, driver, **keys), seed=1, clock=clock) as simulation:
        instruments = Instruments(simulation.bench)
        instruments.open([role])
        try:
            yield instruments.opened[role], simulation, clock
        finally:
            instruments.opened[role].close()


def press(simulation, clock, depth_mm):
    """Put the crosshead `depth_mm` below where it started, onto a contact terminal."""
    simulation.mount("contact-terminal", ["T"])
    simulation[StandTwins].frame.move(-depth_mm, 1e6)
    clock.sleep(0.01)


def read(role, instrument):
    name = {"force_gauge": "force_n", "meter": "resistance_ohm"}.get(role, "position_mm")
    return getattr(instrument, name)()
