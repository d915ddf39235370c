from drivers.keysight_33500 import Keysight33500
from rig.config.bench import bench_model
from rig.config.model import load
from rig.engine.shutdown import make_safe
from rig.shaker.drive_source import source_of
from simulators.clock import TwinClock
from simulators.faults import Faults
from simulators.keysight_33500 import GeneratorTwin
from simulators.line import LineServer
from simulators.shaker.table import ShakerTable


def test_a_generator_is_switched_off_only_once_it_is_adopted(configs, request):
    clock = TwinClock()
    twin = GeneratorTwin("generator", ShakerTable(clock, Faults(clock)))
    twin.running = True  # as a dead process left it
    server = LineServer(twin)
    request.addfinalizer(server.close)
    instruments = {"generator": Keysight33500(server.visa_address, timeout_s=20)}
    instruments["generator"].open()
    request.addfinalizer(instruments["generator"].close)
    assert make_safe(instruments) == []
    assert twin.running  # it is not ours to switch off
    bench = load(configs / "benches" / "generator.toml", bench_model())[0]
    source_of(bench).adopt(bench, instruments["generator"])
    assert make_safe(instruments) == []
    assert not twin.running
