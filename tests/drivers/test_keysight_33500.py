from types import SimpleNamespace

import numpy as np
import pytest

from drivers.errors import InstrumentError
from drivers.keysight_33500 import Keysight33500
from simulators.clock import TwinClock
from simulators.faults import Faults
from simulators.keysight_33500 import GeneratorTwin
from simulators.line import LineServer
from simulators.shaker.table import ShakerTable


class Overheard(GeneratorTwin):
    def answer(self, command):
        self.heard = [*getattr(self, "heard", []), command]
        return super().answer(command)


@pytest.fixture
def bench():
    clock = TwinClock()
    table = ShakerTable(clock, Faults(clock))
    twin = Overheard("generator", table, seed=3)  # its noise spares the end of a line
    server = LineServer(twin)
    generator = Keysight33500(server.visa_address, timeout_s=20)
    generator.open()

    def play(seconds):
        clock.sleep(seconds)
        table.catch_up()
        return twin.trace.samples()[1]

    yield SimpleNamespace(generator=generator, twin=twin, faults=table.faults, play=play)
    generator.close()
    server.close()


def test_the_transcript_sets_the_load_first_and_switches_on_last(bench):
    bench.generator.start(80.0, 2.0)
    bench.generator.set_sine(81.5, 0.25)
    assert [line for line in bench.twin.heard if not line.endswith("?")] == [
        "*CLS",
        "OUTP1 0",
        "*RST",
        "OUTP1:LOAD INF",
        "SOUR1:VOLT:UNIT VPP",
        "SOUR1:FUNC SIN;:SOUR1:VOLT:OFFS 0",
        "SOUR1:FREQ 80;:SOUR1:VOLT 0.002",
        "OUTP1 1",
        "SOUR1:FREQ 81.5;:SOUR1:VOLT 0.5",
    ]


def test_the_amplifier_gets_the_peak_that_was_asked_for(bench):
    bench.generator.start(80.0, 2.0)
    bench.generator.set_sine(80.0, 0.25)
    assert bench.play(1.0) == pytest.approx(
        0.25 * np.sin(2 * np.pi / 64 * np.arange(5120)), abs=1e-9
    )
    bench.generator.make_safe()
    assert (bench.twin.running, bench.twin.trace.volts) == (False, 0)


def test_left_at_50_ohm_the_twin_doubles_the_voltage(bench):
    bench.twin.answer("FREQ 80;VOLT 1;OUTP 1")
    assert bench.play(0.1).max() == pytest.approx(1.0)


@pytest.mark.parametrize(("hz", "volts"), [(80, 2.01), (80, np.nan), (80, -1), (0, 1), (np.nan, 1)])
def test_a_bad_sine_is_never_sent(bench, hz, volts):
    bench.generator.start(80.0, 2.0)
    sent = len(bench.twin.heard)
    with pytest.raises(InstrumentError, match="refused"):
        bench.generator.set_sine(hz, volts)
    assert len(bench.twin.heard) == sent


def test_an_output_that_someone_else_switched_on_is_left_alone(bench):
    bench.twin.answer("OUTP 1")
    bench.generator.make_safe()
    assert bench.twin.running


def test_a_garbled_reply_does_not_hinder_the_stop(bench):
    bench.generator.start(80.0, 2.0)
    bench.faults.add("generator-garbled")
    bench.generator.make_safe()
    assert not bench.twin.running


def test_an_output_that_stays_on_is_an_unconfirmed_stop(bench):
    bench.generator.start(80.0, 2.0)
    bench.faults.add("generator-stuck")
    with pytest.raises(InstrumentError, match="NOT CONFIRMED OFF") as caught:
        bench.generator.make_safe()
    assert caught.value.kind == "unconfirmed-stop"
