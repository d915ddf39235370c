from types import SimpleNamespace

import pytest

from drivers.errors import InstrumentError
from drivers.vibrationview import VibrationView
from simulators.clock import TwinClock
from simulators.faults import Faults
from simulators.shaker.table import ShakerTable
from simulators.vibrationview import RestServer, VibrationViewTwin

KEY = "not-a-real-key-7f3a"
FLAT = [(20, 0.01), (500, 0.01)]


@pytest.fixture
def bench(monkeypatch):
    monkeypatch.setenv("TEST_KEY", KEY)
    monkeypatch.setattr("drivers.vibrationview._STOP_POLL_S", 0)
    clock = TwinClock()
    profiles = {"flat.vrp": FLAT, "a & b.vrp": FLAT, "sine.vsp": FLAT}
    twin = VibrationViewTwin(ShakerTable(clock, Faults(clock)), profiles, KEY)
    server = RestServer(twin)
    controller = VibrationView(server.address, "TEST_KEY", timeout_s=20)
    controller.open()
    yield SimpleNamespace(
        controller=controller, twin=twin, clock=clock, faults=twin.table.faults, server=server
    )
    server.close()


def started(bench):
    bench.controller.load("flat.vrp")
    bench.controller.start()
    bench.clock.sleep(2.5)
    return bench.controller


def test_the_transcript_of_a_test(bench):
    controller = bench.controller
    controller.load("a & b.vrp")
    assert controller.set_level(-6)
    controller.start()
    assert not controller.status().settled
    bench.clock.sleep(2.5)
    assert controller.status().settled
    controller.make_safe()
    assert [line.replace("/api/v1", "") for line in dict.fromkeys(bench.twin.requests)] == [
        "GET /gethardwareserialnumber",
        "GET /getsoftwareversion",
        "GET /isrunning",
        "POST /opentest?filename=a+%26+b.vrp",
        "GET /testtype",
        "POST /demandmultiplier?value=-6.0000",
        "GET /demandmultiplier",
        "POST /starttest",
        "GET /allstatus",
        "POST /stoptest",
        "GET /isstarting",
    ]
    assert (bench.twin.test.running, bench.twin.test.trace.volts) == (False, 0)


def test_the_demand_is_none_until_a_profile_is_open(bench):
    assert bench.controller.demand() is None
    bench.controller.load("flat.vrp")
    demand = bench.controller.demand()
    assert demand.density[demand.frequency_hz == 100] == pytest.approx(0.01)


@pytest.mark.parametrize(
    ("name", "why"), [("x.vrp", "TEST_NOT_FOUND"), ("sine.vsp", "not a random")]
)
def test_a_wrong_file_is_refused(bench, name, why):
    with pytest.raises(InstrumentError, match=why):
        bench.controller.load(name)


def test_a_test_that_someone_else_started_is_left_running_unless_it_is_adopted(bench):
    started(bench)
    other = VibrationView(bench.server.address, "TEST_KEY", timeout_s=20)
    other.open()
    with pytest.raises(InstrumentError, match="already running"):
        other.load("flat.vrp")
    other.make_safe()
    assert bench.controller.status().running
    other.adopt()
    other.make_safe()
    assert not bench.twin.test.running


@pytest.mark.parametrize(
    ("key", "why"),
    [("wrong-key", "refused the API key"), ("", "not set"), ("a\nb", "invalid character")],
)
def test_a_bad_key_is_explained_and_not_repeated(bench, monkeypatch, key, why):
    monkeypatch.setenv("TEST_KEY", key)
    with pytest.raises(InstrumentError, match=why) as caught:
        bench.controller.open()
    assert not key or key not in str(caught.value)


def test_a_key_that_the_server_echoes_is_hidden(bench):
    controller = started(bench)
    bench.twin.test.stop(f"Stopped by {KEY}")
    assert "Stopped by (key)" in controller.status().text
    controller.make_safe()
    with pytest.raises(InstrumentError, match=r"not found: \(key\)"):
        controller.load(KEY)


def test_a_redirect_is_not_followed(bench):
    bench.faults.add("controller-redirect")
    with pytest.raises(InstrumentError, match="redirects"):
        bench.controller.status()
    assert bench.twin.requests[-1] == "GET /api/v1/allstatus"


def test_proxy_settings_are_ignored(bench, monkeypatch):
    proxy = RestServer(VibrationViewTwin(bench.twin.table, {}))
    for name in ("http_proxy", "HTTP_PROXY", "ALL_PROXY"):
        monkeypatch.setenv(name, proxy.address.removesuffix("/api/v1"))
    for name in ("no_proxy", "NO_PROXY"):
        monkeypatch.delenv(name, raising=False)
    assert bench.controller.open().model == "VibrationVIEW"
    proxy.close()
    assert not proxy.twin.requests


def test_a_garbled_reply_is_an_error_but_does_not_hinder_a_stop(bench):
    controller = started(bench)
    bench.faults.add("controller-garbled")
    with pytest.raises(InstrumentError, match="no readable answer"):
        controller.status()
    bench.faults.add("controller-garbled")
    controller.make_safe()
    assert not bench.twin.test.running


@pytest.mark.parametrize("fault", ["controller-stuck", "controller-unplugged"])
def test_a_stop_that_cannot_be_confirmed_says_so(bench, fault):
    controller = started(bench)
    bench.faults.add(fault)
    with pytest.raises(InstrumentError, match="NOT CONFIRMED STOPPED") as caught:
        controller.make_safe()
    assert caught.value.kind == "unconfirmed-stop"
    assert bench.twin.test.running
