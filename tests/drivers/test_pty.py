"""The serial drivers on a terminal device, which pyserial treats as a real port."""

import os
import select
import socket
import threading
from contextlib import contextmanager

import pytest

from drivers import digimatic
from drivers.errors import InstrumentError
from drivers.registry import load_driver
from rig.engine.simulation import Simulation
from rig.stand.twins import StandTwins
from simulators.clock import TwinClock
from tests.drivers.twins import STATIC_DRIVERS, bench_of, press, read

tty = pytest.importorskip("tty", reason="Windows has no pty")


@contextmanager
def cable_to(address):
    """The path of a pty that is wired to a twin. Leaving the block unplugs it."""
    master, slave = os.openpty()
    tty.setraw(slave)
    twin = socket.create_connection(("127.0.0.1", int(address.rpartition(":")[2])))

    def carry():
        while True:
            ready = select.select([master, twin], [], [])[0]
            if master in ready:
                twin.sendall(os.read(master, 4096))
            if twin in ready and not os.write(master, twin.recv(4096)):
                return

    carrier = threading.Thread(target=carry, daemon=True)
    carrier.start()
    try:
        yield os.ttyname(slave)
    finally:
        twin.shutdown(socket.SHUT_WR)
        carrier.join()
        twin.close()
        os.close(master)
        os.close(slave)


@pytest.mark.parametrize(("role", "driver"), [d for d in STATIC_DRIVERS if d[0] != "meter"])
def test_reads_holds_the_port_for_itself_and_notices_an_unplug(role, driver, monkeypatch):
    monkeypatch.setattr(digimatic, "_POWER_UP_S", 0.0)
    clock = TwinClock()
    with Simulation(bench_of(role, driver), seed=0, clock=clock) as simulation:
        config = simulation.bench.instruments[role]
        with cable_to(config.address) as path:
            instrument, rival = (load_driver(role, driver)(path, **config.settings()) for _ in "ab")
            instrument.open()
            instrument.zero()
            press(simulation, clock, 1.0)
            expected = simulation[StandTwins].frame.push_n() if role == "force_gauge" else -1.0
            assert read(role, instrument) == pytest.approx(expected, abs=0.002)
            with pytest.raises(InstrumentError, match="another program has it open"):
                rival.open()
        with pytest.raises(InstrumentError, match="is down"):
            read(role, instrument)
        instrument.close()


def test_a_port_that_is_not_there_is_named_in_plain_words(tmp_path):
    with pytest.raises(InstrumentError, match="ttyUSB9 cannot be opened: there is no such port"):
        load_driver("stand", "esm303")(str(tmp_path / "ttyUSB9")).open()
