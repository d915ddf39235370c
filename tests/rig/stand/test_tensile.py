import numpy as np
import pytest

from drivers.ni.stream import NiStream
from rig.engine.context import Context
from rig.engine.link import RunLink
from rig.stand.twins import StandTwins
from tests.rig.stand.examples import TENSILE, at_view

BRIDGES = {"load_cell": "force", "extensometer": "extension", "gauge_length": "50 mm"}


@pytest.fixture
def pull(trial):
    def run(keys=None, **options):
        return trial("wire", TENSILE | (keys or {}), **({"bench": "tensile-stand"} | options))

    return run


def test_a_pull_keeps_its_rate_and_stops_at_the_break(pull):
    test = pull()
    summary = test.run.records[0].summary
    assert summary["ended_by"] == "break"
    strength = test.column("force").max() / summary["area_mm2"]
    assert strength == pytest.approx(test.truth["tensile_strength_mpa"], rel=2e-3)
    half_a_count = 0.0101
    assert test.column("displacement") == pytest.approx(0.2 * test.column("time"), abs=half_a_count)
    broke_at = test.truth["slack_mm"] + test.truth["total_elongation_percent"]  # of 100 mm
    assert test.simulation[StandTwins].frame.position_mm() == pytest.approx(broke_at, abs=0.011)
    assert test.stand_is_stopped()


def test_a_load_cell_that_overloads_stops_the_stand(pull, monkeypatch):
    clipping = "overloaded", lambda _: ["cDAQ1Mod3/ai0"]
    link = at_view(3, lambda _: monkeypatch.setattr(NiStream, *clipping))
    test = pull(BRIDGES, bench="simulated", link=link)
    assert "load cell is overloaded" in test.outcome.reason
    assert test.stand_is_stopped()


def test_the_chain_recovers_a_wire_through_load_cell_and_extensometer(pull, rig_json):
    test = pull(BRIDGES, bench="simulated")
    measured = rig_json("tensile", test.outcome.path)
    assert measured["simulated"]
    for key in ("tensile_strength_mpa", "yield_strength_mpa", "modulus_gpa"):
        assert measured[key] == pytest.approx(test.truth[key], rel=3e-3)


def test_the_pull_goes_on_when_the_extensometer_is_removed(pull):
    link = at_view(40, lambda link: link.commands.append("remove"))
    test = pull(BRIDGES | {"speed": "0.5 mm/s"}, bench="simulated", link=link)
    assert np.isfinite(test.column("extension")).nonzero()[0].tolist() == list(range(40))
    assert test.run.records[0].summary["ended_by"] == "break"


@pytest.mark.parametrize(("key", "limit"), [("max_force", "40 N"), ("max_travel", "1 mm")])
def test_a_limit_ends_the_pull_and_takes_the_load_off(pull, key, limit):
    test = pull({key: limit})
    assert test.run.records[0].summary["ended_by"] == key
    channel = "force" if key == "max_force" else "displacement"
    assert 0.95 < test.column(channel).max() / float(limit.split()[0]) <= 1.002
    assert f"did not break before {key}" in test.outcome.warnings[0]
    assert abs(test.simulation[StandTwins].frame.push_n()) < 5.1
    assert test.stand_is_stopped()


@pytest.mark.parametrize("fault", ["force-gauge-garbled", "force-gauge-late", "stand-cut"])
def test_a_spoilt_reply_is_logged_and_asked_again(pull, fault):
    test = pull(faults=[f"{fault}@2s"])
    assert test.outcome.status == "complete"
    assert "Asking again" in test.outcome.warnings[0]
    rising = test.column("force")[:60]
    assert np.diff(rising).min() > -0.3
    assert np.diff(rising).max() < 2.0  # two samples' worth
    assert test.run.records[0].summary["ended_by"] == "break"


@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        ("force-gauge-unplugged", "is down"),
        ("force-gauge-overload", "overloaded"),
        ("stand-jammed", "stuck"),
    ],
)
def test_a_fault_stops_the_stand_and_keeps_the_data(pull, fault, reason):
    test = pull(faults=[f"{fault}@2s"])
    assert (test.outcome.status, test.outcome.safe) == ("aborted", True)
    assert reason in test.outcome.reason
    assert test.stand_is_stopped()
    assert test.simulation[StandTwins].frame.position_mm() < 0.42
    assert len(test.column("force")) >= 39


def test_a_stand_that_ignores_its_speed_is_stopped(pull):
    test = pull({"speed": "0.05 mm/s"}, faults=["stand-racing@0s"])
    assert "Check that it can run at that speed." in test.outcome.reason
    assert test.simulation[StandTwins].frame.position_mm() < 0.35
    assert test.stand_is_stopped()


def test_an_unplugged_stand_is_reported_as_not_stopped(pull):
    outcome = pull(faults=["stand-unplugged@2s"]).outcome
    assert (outcome.status, outcome.safe) == ("aborted", False)
    assert outcome.reason.count("press its stop button") == 1


def test_stop_halts_the_stand_within_a_sample(pull):
    test = pull(link=at_view(20, RunLink.stop))
    assert test.outcome.status == "aborted"
    assert test.stand_is_stopped()
    assert test.simulation[StandTwins].frame.position_mm() == pytest.approx(0.2, abs=0.011)


def test_a_pause_halts_the_stand_and_the_pull_then_goes_on(pull, monkeypatch):
    headings = []

    def wait(context):
        if context.paused:
            headings.append(context.simulation[StandTwins].frame.heading())
            link.paused = False

    monkeypatch.setattr(Context, "wait_while_paused", wait)
    link = at_view(20, lambda link: setattr(link, "paused", True))
    test = pull(link=link)
    assert headings == [0]
    assert test.run.records[0].summary["ended_by"] == "break"
