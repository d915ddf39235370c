import pytest

from drivers.keysight_33500 import Keysight33500
from rig.config.bench import bench_model
from rig.config.model import load
from rig.engine.shutdown import make_safe
from rig.shaker.sources.abandoned import adopt_drive
from simulators.clock import TwinClock
from simulators.faults import Faults
from simulators.keysight_33500 import GeneratorTwin
from simulators.line import LineServer
from simulators.shaker.table import ShakerTable


@pytest.mark.parametrize(("bench", "runs_on"), [("generator", False), ("simulated", True)])
def test_only_what_drives_the_benchs_shaker_is_adopted(configs, request, bench, runs_on):
    clock = TwinClock()
    twin = GeneratorTwin("generator", ShakerTable(clock, Faults(clock)))
    twin.running = True  # as a dead process left it
    server = LineServer(twin)
    request.addfinalizer(server.close)
    instruments = {"generator": Keysight33500(server.visa_address, timeout_s=20)}
    instruments["generator"].open()
    request.addfinalizer(instruments["generator"].close)
    adopt_drive(load(configs / "benches" / f"{bench}.toml", bench_model())[0], instruments)
    assert make_safe(instruments) == []
    assert twin.running == runs_on
