import math

import pytest

from drivers.esm303 import Esm303
from drivers.force_gauges import Imada
from rig.engine.instruments import Instruments
from rig.engine.launch import resume_run
from rig.engine.link import RunLink
from rig.stand.twins import StandTwins
from tests.rig.stand.examples import PRESS, at_view

MOVE = {"do": "move", "speed": "4 mm/s", "max_force": "1 N"}
CYCLE = PRESS | {"do": "cycle", "travel": "0.4 mm", "cycles": 12}


def test_to_counts_from_the_zero_and_by_from_where_it_stands(trial):
    steps = [MOVE | {"by": "-3 mm"}, {"do": "zero"}, MOVE | {"name": "again", "to": "1 mm"}]
    test = trial("tension-spring", *steps)
    assert test.outcome.status == "complete"
    assert test.simulation[StandTwins].frame.position_mm() == pytest.approx(-2.0)


def test_a_move_that_meets_something_aborts_at_its_force_limit(trial):
    test = trial("contact-terminal", {"do": "zero"}, MOVE | {"by": "-9 mm", "speed": "1 mm/s"})
    assert test.outcome.status == "aborted"
    assert "max_force is 1 N" in test.outcome.reason
    assert 0.9 < test.simulation[StandTwins].frame.push_n() <= 1.0
    assert test.stand_is_stopped()


def test_a_move_may_relieve_a_load_that_is_past_its_limit(trial):
    back = MOVE | {"name": "back", "by": "-8 mm", "max_force": "0.1 N"}
    test = trial("tension-spring", MOVE | {"by": "8 mm", "max_force": "2 N"}, back)
    assert test.outcome.status == "complete"


def test_a_stand_that_goes_the_wrong_way_is_stopped(trial, monkeypatch):
    move_to = Esm303.move_to
    monkeypatch.setattr(Esm303, "move_to", lambda stand, mm, speed: move_to(stand, -mm, speed))
    test = trial("tension-spring", MOVE | {"by": "9 mm", "speed": "1 mm/s"})
    assert "wrong way" in test.outcome.reason
    assert -1 < test.simulation[StandTwins].frame.position_mm() < 0


def test_a_force_that_passes_its_limit_during_a_hold_aborts(trial, monkeypatch):
    link = at_view(2, lambda _: monkeypatch.setattr(Imada, "force_n", lambda self: -3.0))
    hold = PRESS | {"do": "hold", "direction": "pull", "travel": "5 mm", "duration": "60 s"}
    test = trial("tension-spring", hold, link=link)
    assert "max_force is 2 N" in test.outcome.reason
    assert test.column("time")[-1] < 5


def test_an_unplugged_gauge_is_named(trial):
    test = trial("tension-spring", MOVE | {"by": "5 mm"}, faults=["force-gauge-unplugged@0.5s"])
    assert test.outcome.reason.startswith("Fault on the force gauge.")


def test_a_stop_that_mentions_an_address_is_not_called_an_instruments_fault(trial, monkeypatch):
    reasons, open_ = [], Instruments.open

    def opening(instruments, roles):
        open_(instruments, roles)
        reasons.append(f"Move {instruments.bench.instruments['stand'].address} to the other PC.")

    monkeypatch.setattr(Instruments, "open", opening)
    link = at_view(1, lambda link: link.stop(reasons[0]))
    assert trial("tension-spring", MOVE | {"by": "5 mm"}, link=link).outcome.reason == reasons[0]


def test_a_hold_records_the_relaxation(trial):
    hold = PRESS | {"do": "hold", "direction": "pull", "travel": "14 mm", "duration": "3 min"}
    test = trial("tension-spring", hold | {"interval": "2 s"})
    force = test.column("force")
    assert test.column("time") == pytest.approx(range(0, 182, 2))
    expected = test.truth["relaxation_per_decade"] * math.log10((60 + 184) / (60 + 4))
    assert 1 - force[-1] / force[0] == pytest.approx(expected, abs=1.2e-3)  # two counts
    assert test.simulation[StandTwins].frame.position_mm() == 0


def test_cycling_ends_when_the_contact_is_worn(trial, rig):
    test = trial("contact-terminal", CYCLE | {"cycles": 1000, "max_resistance": "25 mohm"})
    new, life = test.truth["new_resistance_ohm"], test.truth["cycles_to_100_milliohm"]
    expected = life * ((0.025 - new) / (0.1 - new)) ** 0.25
    assert test.outcome.status == "failed"
    assert test.outcome.results["cycle"]["cycle_count"] == pytest.approx(expected, abs=3)
    assert rig("verify", test.outcome.path).exit_code == 0


def test_resumed_cycling_does_only_what_is_left(trial, rig):
    test = trial("contact-terminal", CYCLE, link=at_view(5, RunLink.stop))
    outcome = resume_run(test.outcome.path, RunLink(), speed=None)
    assert outcome.results["cycle"]["cycle_count"] == 12
    assert list(outcome.results["cycle"].figures[0].series[0].x) == list(range(1, 13))
    assert [*test.column("cycle", 0), *test.column("cycle", 1)] == list(range(1, 13))
    assert test.column("force", 1) == pytest.approx(test.column("force", 0)[0], abs=0.02)
    assert rig("verify", test.outcome.path).exit_code == 0


def test_a_gauge_that_reads_nan_stops_the_stand(trial, monkeypatch):
    link = at_view(2, lambda _: monkeypatch.setattr(Imada, "force_n", lambda self: math.nan))
    move = {"do": "move", "by": "5 mm", "speed": "1 mm/s", "max_force": "4 N"}
    test = trial("tension-spring", move, link=link)
    assert (test.outcome.status, test.outcome.reason) == ("aborted", "The force gauge reads nan.")
    assert test.stand_is_stopped()


def test_cycling_shows_its_count_and_resistance(trial):
    link = RunLink(watched=True)
    trial("contact-terminal", CYCLE | {"cycles": 2}, link=link)
    *_, cycle, resistance = link.live.readouts
    assert (cycle.label, cycle.value, resistance.unit) == ("Cycle", 2, "Ω")
    assert resistance.value == pytest.approx(0.020, abs=0.004)
