"""Every driver in the registry is held to its role."""

import math
import socket

import pytest

from drivers.errors import InstrumentError
from drivers.instrument import Identity, Instrument
from drivers.registry import load_driver
from rig.engine.simulation import Simulation
from rig.stand.twins import StandTwins
from simulators.clock import TwinClock
from tests.drivers.twins import DRIVERS, STATIC_DRIVERS, bench_of, connected, press, read


def of_role(*roles):
    return pytest.mark.parametrize(("role", "driver"), [d for d in DRIVERS if d[0] in roles])


def build(config):
    return load_driver(config.role, config.driver)(config.address, **config.settings())


@pytest.mark.parametrize(("role", "driver"), DRIVERS)
def test_opens_makes_safe_twice_and_closes_twice(role, driver):
    with Simulation(bench_of(role, driver), seed=0, clock=TwinClock()) as simulation:
        instrument = build(simulation.bench.instruments[role])
        assert isinstance(instrument, Instrument)
        identity = instrument.open()
        instrument.make_safe()
        instrument.make_safe()
        instrument.close()
        instrument.close()
    assert isinstance(identity, Identity)
    assert identity.maker


@pytest.mark.parametrize(("role", "driver"), DRIVERS)
def test_touches_nothing_until_opened_and_then_fails_with_its_own_error(role, driver):
    with Simulation(bench_of(role, driver), seed=0, clock=TwinClock()) as simulation:
        config = simulation.bench.instruments[role]
    with socket.socket() as refusing:  # bound but not listening, so nobody else takes the port
        refusing.bind(("127.0.0.1", 0))
        port = max(config.address.replace("/", ":").split(":"), key=lambda p: p.isdigit() * len(p))
        address = config.address.replace(port, str(refusing.getsockname()[1]))
        instrument = build(config.model_copy(update={"address": address, "timeout": 0.5}))
        with pytest.raises(InstrumentError):
            instrument.open()
        instrument.close()


@pytest.mark.parametrize(("role", "driver"), STATIC_DRIVERS)
def test_a_closed_driver_gives_no_reading(role, driver):
    with connected(role, driver) as (instrument, _, _):
        instrument.close()
        with pytest.raises(InstrumentError, match="not open"):
            read(role, instrument)


@of_role("force_gauge")
def test_a_gauge_zeroes_and_reads_a_push_as_positive_and_a_pull_as_negative(role, driver):
    with connected(role, driver) as (gauge, simulation, clock):
        assert abs(gauge.force_n()) > 0.01  # its hook
        gauge.zero()
        press(simulation, clock, 1.0)
        truth = simulation.truth()["T"]
        pushed = truth["stiffness_n_per_mm"] * (1.0 - truth["slack_mm"])
        assert gauge.force_n() == pytest.approx(pushed, abs=0.002)
        simulation.mount("tension-spring", ["S"])
        simulation[StandTwins].frame.move(9.0, 1000.0)
        clock.sleep(0.1)
        truth = simulation.truth()["S"]
        pulled = truth["stiffness_n_per_mm"] * (10 - truth["slack_mm"]) + truth["initial_tension_n"]
        assert gauge.force_n() == pytest.approx(-pulled, abs=0.002)


@of_role("height_gauge", "stand")
def test_position_counts_upwards_from_the_last_zero(role, driver):
    with connected(role, driver) as (instrument, simulation, clock):
        press(simulation, clock, 1.0)
        instrument.zero()
        press(simulation, clock, 3.5)
        assert instrument.position_mm() == pytest.approx(-2.5)
        instrument.zero()
        assert instrument.position_mm() == pytest.approx(0.0, abs=1e-9)


def test_a_height_gauge_in_inches_reads_in_millimetres():
    with connected("height_gauge", "digimatic", unit="in") as (gauge, simulation, clock):
        gauge.zero()
        press(simulation, clock, 12.7)
        assert gauge.position_mm() == pytest.approx(-12.7, abs=0.003)


@of_role("stand")
def test_a_stand_keeps_its_speed_and_stops_by_itself_or_when_told(role, driver):
    with connected(role, driver) as (stand, simulation, clock):
        stand.move_to(4.0, 0.5)
        clock.sleep(2)
        assert (stand.position_mm(), stand.moving()) == (1.0, True)
        stand.make_safe()
        clock.sleep(2)
        assert (stand.position_mm(), stand.moving()) == (1.0, False)
        stand.move_to(-2.0, 0.5)
        stand.close()
        clock.sleep(100)
        assert simulation[StandTwins].frame.position_mm() == -2.0


@of_role("stand")
@pytest.mark.parametrize(("to", "speed"), [(1, 0), (1, -1), (1, 1e3), (math.nan, 1), (1e6, 1)])
def test_a_stand_refuses_a_move_that_it_cannot_make(role, driver, to, speed):
    with connected(role, driver) as (stand, _, _):
        with pytest.raises(InstrumentError, match="cannot go"):
            stand.move_to(to, speed)
        assert not stand.moving()


@of_role("meter")
@pytest.mark.parametrize(("wires", "leads_ohm"), [(4, 0.0), (2, 0.05)])
def test_a_meter_reads_an_open_circuit_as_infinite(role, driver, wires, leads_ohm):
    with connected(role, driver, wires=wires) as (meter, simulation, clock):
        assert meter.resistance_ohm() == math.inf
        press(simulation, clock, 1.0)
        contact = simulation.truth()["T"]["new_resistance_ohm"]
        assert meter.resistance_ohm() == pytest.approx(contact + leads_ohm, abs=3e-4)
