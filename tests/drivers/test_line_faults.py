"""No fault of a cable or a front panel yields a wrong reading."""

import threading
import time

import pytest

from drivers.errors import InstrumentError
from rig.stand.twins import StandTwins
from tests.drivers.twins import STATIC_DRIVERS, connected, press, read

GAUGES = [driver for role, driver in STATIC_DRIVERS if role == "force_gauge"]
every_driver = pytest.mark.parametrize(("role", "driver"), STATIC_DRIVERS)


def strike(simulation, role, fault):
    simulation.faults.add(f"{role.replace('_', '-')}-{fault}")


def hurry(instrument, seconds):
    """Shorten the wait, once the instrument is open, for a reply that will not come."""
    link = instrument._link
    link._timeout_s = seconds
    if hasattr(link, "_resource"):
        link._resource.timeout = seconds * 1000


def true_reading(role, simulation):
    frame = simulation[StandTwins].frame
    if role == "meter":
        return frame.resistance_ohm()
    return frame.push_n() if role == "force_gauge" else frame.position_mm()


@every_driver
@pytest.mark.parametrize("fault", ["late", "garbled", "cut", "missing"])
def test_a_spoilt_reply_raises_and_the_next_reading_is_fresh(role, driver, fault):
    with connected(role, driver) as (instrument, simulation, clock):
        if role != "meter":
            instrument.zero()
            press(simulation, clock, 0.8)
        strike(simulation, role, fault)
        hurry(instrument, 0.05)
        with pytest.raises(InstrumentError) as caught:
            read(role, instrument)
        assert caught.value.kind in ("timeout", "reply")
        hurry(instrument, 0.5 if role == "height_gauge" else 20)  # that one waits it out
        press(simulation, clock, 1.4)
        assert read(role, instrument) == pytest.approx(true_reading(role, simulation), abs=0.002)


@every_driver
def test_a_reply_split_at_any_byte_is_put_together(role, driver):
    with connected(role, driver) as (instrument, simulation, clock):
        if role != "meter":
            instrument.zero()
        press(simulation, clock, 1.0)
        for _ in range(30):
            strike(simulation, role, "split")
            expected = true_reading(role, simulation)
            assert read(role, instrument) == pytest.approx(expected, abs=0.002)


@every_driver
@pytest.mark.parametrize("fault", ["unplugged", "silent"])
def test_a_dead_link_keeps_raising(role, driver, fault):
    with connected(role, driver) as (instrument, simulation, _):
        strike(simulation, role, fault)
        hurry(instrument, 0.05)
        for _ in range(2):
            with pytest.raises(InstrumentError, match=r"127\.0\.0\.1"):
                read(role, instrument)


@pytest.mark.parametrize("driver", GAUGES)
def test_an_overload_is_no_reading(driver):
    with connected("force_gauge", driver) as (gauge, simulation, _):
        strike(simulation, "force_gauge", "overload")
        with pytest.raises(InstrumentError, match="overloaded") as caught:
            gauge.force_n()
        assert caught.value.kind == "overload"


@every_driver
def test_a_unit_changed_on_the_panel_is_converted_or_refused(role, driver):
    with connected(role, driver) as (instrument, simulation, clock):
        if role != "meter":
            instrument.zero()
        press(simulation, clock, 1.4)
        strike(simulation, role, "unit")
        if driver in ("imada-zts", "mark10", "esm303"):  # their replies name the unit
            expected = true_reading(role, simulation)
            assert read(role, instrument) == pytest.approx(expected, rel=0.01)
            return
        with pytest.raises(InstrumentError) as caught:
            read(role, instrument)
        assert caught.value.kind == "unit"


def test_a_stand_switched_to_inches_still_moves_in_millimetres():
    with connected("stand", "esm303") as (stand, simulation, clock):
        strike(simulation, "stand", "unit")
        stand.move_to(2.0, 1.0)
        clock.sleep(1)
        assert simulation[StandTwins].frame.position_mm() == pytest.approx(1.0)
        clock.sleep(100)
        assert simulation[StandTwins].frame.position_mm() == pytest.approx(2.0)


@pytest.mark.parametrize("fault", ["unstoppable", "unplugged", "silent"])
def test_a_stop_that_is_not_confirmed_says_so(fault):
    with connected("stand", "esm303") as (stand, simulation, _):
        stand.move_to(5.0, 1.0)
        strike(simulation, "stand", fault)
        hurry(stand, 0.05)
        with pytest.raises(InstrumentError, match="press its stop button") as caught:
            stand.make_safe()
        assert caught.value.kind == "unconfirmed-stop"


def test_a_stop_does_not_wait_for_a_thread_that_is_stuck():
    with connected("stand", "esm303") as (stand, simulation, _):
        stand.move_to(5.0, 1.0)
        stopper = threading.Thread(target=stand.make_safe)
        with stand._link.lock:
            stopper.start()
            deadline = time.monotonic() + 20
            while simulation[StandTwins].frame.heading() and time.monotonic() < deadline:
                time.sleep(0.01)
            assert simulation[StandTwins].frame.heading() == 0
        stopper.join()
