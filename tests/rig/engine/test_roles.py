"""A role that another package declares is read, opened, simulated and stopped like ours."""

import subprocess
import sys
from typing import ClassVar

import pytest

from drivers.instrument import Identity, Instrument
from drivers.registry import BUILT_IN
from rig import registry
from rig.config.bench import Role, bench_model
from rig.config.instrument import InstrumentConfig
from rig.config.model import validate
from rig.engine.instruments import Instruments, role_name
from rig.engine.simulation import Simulation, Twins
from simulators.clock import TwinClock


class Oven(Instrument):
    def __init__(self, address):
        self.address = address

    def open(self):
        return Identity("Acme", "Oven")

    def make_safe(self):
        pass

    def close(self):
        pass


class OvenConfig(InstrumentConfig):
    role: ClassVar[str] = "oven"


class OvenTwins(Twins):
    KINDS = ("cake",)

    def __init__(self, simulation, state):
        self.fitted = state.get("oven", [])

    def known_faults(self):
        return {"oven-door": "The door opens."}

    def start(self, servers):
        return {"oven": {"address": "127.0.0.1:1"}}

    def mount(self, kind, names):
        self.fitted = list(names)

    def resistance_ohm(self):
        return None

    def truth(self):
        return {}

    def state(self):
        return {"oven": self.fitted}


OVEN = Role("baking oven", OvenConfig, Oven, 45, f"{__name__}:OvenTwins")


@pytest.fixture
def bench(monkeypatch):
    monkeypatch.setitem(registry.roles._entries, "oven", (f"{__name__}:OVEN", ""))
    monkeypatch.setitem(BUILT_IN, "oven", {"acme": f"{__name__}:Oven"})
    tables = {
        "meter": {"driver": "keysight-34461a", "address": "USB0"},
        "oven": {"driver": "acme", "address": "COM2"},
        "stand": {"driver": "esm303", "address": "COM1"},
    }
    return validate({"name": "test"} | tables, bench_model.__wrapped__(), "bench.toml")


def test_a_new_role_takes_its_place_in_the_stopping_order(bench):
    assert list(bench.instruments) == ["stand", "oven", "meter"]
    assert role_name("oven") == "baking oven"


def test_a_new_role_is_simulated_by_its_own_twins(bench):
    with Simulation(bench, seed=0, clock=TwinClock(), roles=["oven"]) as simulation:
        instruments = Instruments(simulation.bench)
        instruments.open(["oven"])
        simulation.mount("cake", ["C1"])
    assert instruments.opened["oven"].address == "127.0.0.1:1"
    assert simulation.known_faults() == {"oven-door": "The door opens."}
    resumed = Simulation(bench, seed=0, clock=TwinClock(), state=simulation.state())
    assert resumed[OvenTwins].fitted == ["C1"]


def test_what_moves_is_stopped_first():
    roles = [name for name, role in registry.roles.items() if role.driver]
    roles.sort(key=lambda name: registry.roles[name].stop_order)
    assert roles[:4] == ["controller", "generator", "daq", "stand"]


def test_a_stands_simulation_does_not_load_the_shakers_slow_simulators():
    code = """
import sys
from tests.drivers.twins import connected
with connected("stand", "esm303") as (_, simulation, _):
    assert simulation.state()["shaker"] is None
assert "simulators.shaker.table" not in sys.modules and "grpc" not in sys.modules
"""
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
