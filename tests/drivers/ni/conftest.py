from contextlib import ExitStack
from types import SimpleNamespace

import numpy as np
import pytest

from drivers.daq import Input, Output
from drivers.ni.daq import NiDaq
from simulators.clock import TwinClock
from simulators.faults import Faults
from simulators.ni.chassis import Chassis
from simulators.ni.sensors import Accelerometer, Bridge
from simulators.ni.server import DaqServer
from simulators.shaker.table import ShakerTable

CONTROL = Input("Mod1/ai0", "accelerometer", 50.0, 100.0)
RESPONSE = Input("Mod1/ai1", "accelerometer", 10.0, 500.0)
LOAD_CELL = Input("Mod2/ai0", "load-cell", 2.0, 500.0)
DRIVE = Output("Mod3/ao0", 5.0)
BLOCK = 640
WIRING = {
    CONTROL.physical: Accelerometer("table", 50.0),
    RESPONSE.physical: Accelerometer("specimen-1", 10.0),
    LOAD_CELL.physical: Bridge(lambda times: 100 * times, 2.0 / 500),
}


@pytest.fixture
def connect():
    """Opens a driver on a new twin. `shake` starts a stream with four blocks of `volts` queued."""
    with ExitStack() as cleanup:

        def connect(*faults, clock=None, timeout_s=60.0, **modules):
            clock = clock or TwinClock()
            table = ShakerTable(clock, Faults(clock, faults))
            chassis = Chassis(table, WIRING, DRIVE.physical, **modules)
            server = DaqServer(chassis)
            cleanup.callback(server.close)

            def driver():
                daq = NiDaq(server.address, ["Mod1", "Mod3"], timeout_s)
                cleanup.callback(daq.close)
                return daq

            daq = driver()
            identity = daq.open()

            def shake(volts=1.0, blocks=4):
                stream = daq.stream([CONTROL, RESPONSE], 5120, DRIVE)
                stream.write(np.resize(volts, blocks * BLOCK).astype(float))
                stream.start()
                return stream

            return SimpleNamespace(
                daq=daq, identity=identity, table=table, clock=clock, trace=chassis.trace,
                shake=shake, driver=driver, server=server,
            )  # fmt: skip

        yield connect
