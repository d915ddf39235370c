import numpy as np
import pytest

from rig.engine.launch import resume_run
from rig.engine.link import RunLink
from rig.stand.twins import StandTwins
from tests.rig.stand.examples import SPRING, Operator, at_view


def slope(trial, rows):
    return np.polyfit(trial.column("displacement")[rows], trial.column("force")[rows], 1)[0]


@pytest.mark.parametrize("bench", ["simulated", "hand-turned"])
def test_the_same_step_finds_the_constant_on_the_stand_and_by_hand(trial, bench):
    test = trial("tension-spring", SPRING, bench=bench)
    assert test.outcome.status == "complete"
    assert test.column("displacement")[0] == pytest.approx(0, abs=0.021)
    assert test.column("displacement")[-1] == pytest.approx(10, abs=0.6)
    assert slope(test, slice(1, None)) == pytest.approx(test.truth["stiffness_n_per_mm"], rel=3e-3)
    assert test.simulation[StandTwins].frame.push_n() == 0


@pytest.mark.parametrize("bench", ["simulated", "hand-turned"])
def test_unloading_from_past_the_knee_shows_a_set(trial, bench):
    step = SPRING | {"travel": "20 mm", "increment": "2 mm", "unload": True}
    test = trial("tension-spring", step, bench=bench)
    x, force = test.column("displacement"), test.column("force")
    top = x.argmax()
    out, back = np.interp(10, x[:top], force[:top]), np.interp(10, x[:top:-1], force[:top:-1])
    assert out - back > 0.3


def test_the_force_limit_cuts_the_travel_short(trial):
    test = trial("tension-spring", SPRING | {"max_force": "0.7 N"})
    assert test.outcome.status == "complete"
    assert "before its full travel" in test.outcome.warnings[0]
    furthest = test.simulation.state()["specimens"]["A"]["history"]["furthest_mm"]
    peak = test.truth["initial_tension_n"] + test.truth["stiffness_n_per_mm"] * furthest
    assert 0.6 < peak <= 0.702


@pytest.mark.parametrize("bench", ["simulated", "hand-turned"])
def test_the_wrong_direction_touches_nothing(trial, bench):
    test = trial("tension-spring", SPRING | {"direction": "push", "approach": "2 mm"}, bench=bench)
    assert test.outcome.status == "aborted"
    assert "Nothing was touched within 2 mm" in test.outcome.reason


def test_a_resumed_test_starts_again_from_where_the_first_began(trial):
    test = trial("tension-spring", SPRING, link=at_view(5, RunLink.stop))
    assert resume_run(test.outcome.path, RunLink(), speed=None).status == "complete"
    assert [record.status for record in test.run.records] == ["aborted", "complete"]
    assert test.column("force")[:5] == pytest.approx(test.column("force", 0), abs=0.005)


def by_hand(trial, react, **keys):
    return trial("tension-spring", SPRING | keys, bench="hand-turned", link=Operator(react))


def points(view):
    return len(view.figures[0].series[0].x)


def test_the_operator_is_guided_in_and_out_and_points_are_taken_at_rest(trial):
    views = []
    test = by_hand(trial, lambda _, view: views.append(view))
    said = list(dict.fromkeys(view.guidance for view in views))
    assert said[0] == "Turn the wheel up slowly, until the gauge shows a force."
    assert said[1:3] == ["Turn the wheel up to 1.00 mm.", "Hold still."]
    assert said[-1] == "Turn the wheel down until the specimen is free."
    assert np.diff(test.column("displacement")[1:]) == pytest.approx(1.0, abs=0.45)


def test_undo_keeps_the_raw_point_and_marks_it(trial):
    pressed = []

    def react(link, view):
        if points(view) == 4 and not pressed:
            pressed.append(link.commands.append("undo"))

    test = by_hand(trial, react)
    assert test.run.records[0].summary["undone"] == [3]
    assert test.column("displacement")[-1] > 9.4


def test_a_key_takes_a_point_at_once_and_another_ends_the_specimen(trial):
    keys = {3: "take", 4: "next"}

    def react(link, view):
        if key := keys.pop(points(view), None):
            link.commands.append(key)

    test = by_hand(trial, react)
    assert test.outcome.status == "complete"
    assert len(test.column("time")) == 4
    assert np.diff(test.column("time"))[-1] < 0.5  # before anything could settle


def test_the_operator_is_turned_back_short_of_the_force_limit(trial):
    test = by_hand(trial, lambda *_: None, max_force="0.8 N")
    assert test.outcome.status == "complete"
    assert 0.55 < test.column("force").max() < 0.8


def test_an_operator_who_overshoots_is_warned(trial):
    views = []
    test = by_hand(trial, lambda _, view: views.append(view), max_force="0.2 N", increment="2 mm")
    assert any("down now" in view.guidance for view in views)
    assert "Close to overload" in test.outcome.warnings[0]
