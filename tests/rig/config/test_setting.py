import re
import subprocess
import sys
from collections.abc import Sequence
from typing import Annotated

import pytest
from pydantic import StrictFloat, StrictInt

from rig import registry
from rig.cli.study import _option
from rig.config.fields import Hertz, Rate, Seconds
from rig.config.model import Model, validate
from rig.config.parameters import check_settings, parameters
from rig.config.setting import Setting
from rig.errors import InputError


class Keys(Model):
    payload: Annotated[float, Setting("Mass.", "kg", min=0)] = 0.0
    limit: Annotated[float | None, Setting("Limit.", "V", above=0, max=10)] = None
    count: Annotated[StrictInt, Setting("Count.", "cycles", min=1, below=9)] = 1
    alarm_db: Annotated[StrictFloat, Setting("Band.", "dB", above=0)] = 3.0
    every: Annotated[Seconds, Setting("Interval.", min=10)] = 10.0
    pause: Annotated[Seconds | None, Setting("Pause.", "s", min=-5, max=60)] = None
    band: Annotated[tuple[Hertz, Hertz] | None, Setting("Band.", max=2000)] = None
    levels: Annotated[list[StrictFloat] | None, Setting("Levels.", "dB", min=-40, below=0)] = None
    rate: Annotated[Rate, Setting("Rate.", max=100)] = 1.0
    start: Annotated[str, Setting("Start.", "s", max=60)] = "0 s"
    specimens: Annotated[StrictInt | list[str], Setting("Count or names.", min=1)] = 1


def study(
    *,
    q: Annotated[float, Setting("Q.", min=1, max=200)] = 10,
    rate: Annotated[float | None, Setting("Rate.", "Hz", above=0)] = None,
    at: Annotated[Sequence[str], Setting("Age.", "h", max=2)] = (),
    hold: Annotated[Seconds | None, Setting("Hold.", max=60)] = None,
): ...


@pytest.mark.parametrize(
    ("key", "given", "held"),
    [
        ("payload", "500 gram", 0.5),
        ("payload", "0 kg", 0),
        ("limit", "10 V", 10),
        ("limit", None, None),
        ("count", 8, 8),
        ("alarm_db", 2, 2),
        ("every", "2 min", 120),
        ("pause", "1 min", 60),
        ("band", ["5 Hz", "2 kHz"], (5, 2000)),
        ("levels", [-40, -3], [-40, -3]),
        ("rate", 50, 50),
        ("specimens", ["A"], ["A"]),
        ("start", "1 min", "1 min"),
    ],
)
def test_a_key_is_held_in_its_unit(key, given, held):
    assert validate({key: given}, Keys, "f").model_dump()[key] == held


@pytest.mark.parametrize(
    ("key", "given", "message"),
    [
        ("payload", "-1 lb", "payload: it must be at least 0 kg, not -1 lb."),
        ("payload", 2, 'payload: 2 has no unit. Write it like "2 kg".'),
        ("limit", "0 V", "limit: it must be more than 0 and at most 10 V, not 0 V."),
        ("count", 9, "count: it must be at least 1 and less than 9 cycles, not 9."),
        ("alarm_db", 0, "alarm_db: it must be more than 0 dB, not 0."),
        ("every", "9 s", "every: it must be at least 10 s, not 9 s."),
        ("pause", "0 s", "pause: it must be more than 0 and at most 60 s, not 0 s."),
        ("band", ["5 Hz", "3 kHz"], "band[2]: it must be from 0.001 to 2000 Hz, not 3 kHz."),
        ("levels", [0], "levels[1]: it must be at least -40 and less than 0 dB, not 0."),
        ("rate", 101, "rate: it must be more than 0 and at most 100 Hz, not 101 Hz."),
        ("specimens", 0, "specimens: it must be at least 1, not 0."),
        ("start", "2 min", "start: it must be at most 60 s, not 2 min."),
    ],
)
def test_a_key_out_of_range_is_refused_with_the_range(key, given, message):
    with pytest.raises(InputError) as caught:
        validate({key: given}, Keys, "f")
    assert str(caught.value) == f"f: {message}"


def test_a_range_that_cannot_be_checked_is_a_mistake_in_the_code():
    class Wrong(Model):
        inner: Annotated[Keys, Setting("Table.", min=0)]

    with pytest.raises(TypeError, match="a range does not apply"):
        Wrong.model_validate({})


def test_a_study_takes_values_in_range():
    given = {"q": "200", "rate": "2 kHz", "at": "120 min", "hold": 60}
    assert check_settings(study, given) == {"q": 200, "rate": 2000, "at": ["120 min"], "hold": 60}


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"q": "0.5"}, "--q: it must be from 1 to 200, not 0.5."),
        ({"rate": "0 kHz"}, "--rate: it must be more than 0 Hz, not 0 kHz."),
        ({"at": ["1 h", "121 min"]}, "--at: it must be at most 2 h, not 121 min."),
        ({"hold": 0}, "--hold: it must be more than 0 and at most 60 s, not 0."),
    ],
)
def test_a_study_refuses_values_out_of_range(given, message):
    with pytest.raises(InputError) as caught:
        check_settings(study, given)
    assert str(caught.value) == message


def test_declaring_a_setting_does_not_import_pydantic():
    code = "import sys, rig.config.parameters; print('pydantic' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"


def test_a_study_and_a_model_are_described_alike():
    keyword, key = parameters(study)[-1], next(p for p in parameters(Keys) if p.name == "pause")
    for each in (keyword, key):
        assert (each.type, each.required, each.default) == (float, False, None)
        assert each.allowed == "more than 0 and at most 60 s"
    assert (keyword.setting.help, key.setting.help) == ("Hold.", "Pause.")


def test_a_nested_table_is_described_by_its_model():
    class Outer(Model):
        rows: Annotated[dict[str, Keys], Setting("Rows.", label="Table rows")]
        more_rows: list[Keys] | None = None

    rows, more = parameters(Outer)
    assert (rows.type, rows.named, rows.required, rows.label) == (Keys, True, True, "Table rows")
    assert (more.type, more.repeatable, more.label) == (Keys, True, "more rows")


@pytest.mark.parametrize(
    ("ends", "enforced", "shown"),
    [
        ({"min": 1e-6, "max": 1e12}, "from 0.000001 to 1000000000000", "more than 0"),
        ({"min": 0, "max": 1e30}, "from 0 to 1e+30", "at least 0"),
        ({"min": 0.001, "max": 1e6}, "from 0.001 to 1000000", "at least 0.001"),
        ({"min": -273.15, "max": 1e5}, "from -273.15 to 100000", "from -273.15 to 100000"),
    ],
)
def test_a_range_is_written_plainly_and_help_leaves_out_overflow_guards(ends, enforced, shown):
    def guarded(*, x: Annotated[float, Setting("X.", **ends)] = 1): ...

    assert _option(parameters(guarded)[0]).help == f"X.  [{shown}; default: 1]"
    with pytest.raises(InputError) as caught:
        check_settings(guarded, {"x": -300})
    assert str(caught.value) == f"--x: it must be {enforced}, not -300."


@pytest.mark.parametrize("name", registry.studies)
def test_no_flags_help_gives_its_unit_twice(name):
    for parameter in parameters(registry.studies[name]):
        if unit := parameter.setting.unit:
            assert not re.search(rf"\bin {re.escape(unit)}\b", parameter.setting.help)


def test_a_flags_help_gives_its_unit_and_range():
    q, rate, at, _ = (_option(parameter).help for parameter in parameters(study))
    assert q == "Q.  [from 1 to 200; default: 10]"
    assert (rate, at) == ("Rate.  [more than 0 Hz]", "Age.  [at most 2 h]")
