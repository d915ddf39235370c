import re

import pytest

from rig.errors import InputError
from rig.studies.systems.sneak import sneak

SUPPLY = 'sources.cell = { plus = "+", minus = "-" }\n'


@pytest.fixture
def findings(tmp_path):
    def run(text):
        (tmp_path / "circuit.toml").write_text(SUPPLY + text, encoding="utf-8")
        return sneak(tmp_path / "circuit.toml")["findings"]

    return run


def test_the_radio_plays_through_the_brake_switch(rig_json, configs):
    (found,) = rig_json("sneak", configs / "circuits/hazard-lamps.toml", status=1)["findings"]
    assert (found["name"], found["kind"]) == ("radio", "powered")
    assert found["path"] == ["battery", "hazard", "brake", "radio"]
    assert found["states"] == [{"ignition": "open", "hazard": "closed", "brake": "closed"}]


def test_a_diode_mends_it(rig_json, configs):
    found = rig_json("sneak", configs / "circuits/hazard-lamps-with-diode.toml")
    assert (found["state_count"], found["findings"], found["passed"]) == (8, [], True)


LOST_GROUND = """
switches.a.between = ["+", "x"]
switches.strap.between = ["return", "-"]
loads.left = { between = ["x", "return"], on_when = [{ a = "closed" }] }
loads.right = { between = ["y", "return"], on_when = [] }
loads.relay = { between = ["y", "-"] }
"""


def test_a_lost_ground_sends_current_backwards_through_another_load(findings):
    (found,) = findings(LOST_GROUND)
    assert found["path"] == ("cell", "a", "left", "right", "relay")
    assert found["states"] == [{"a": "closed", "strap": "open"}]
    assert not findings(LOST_GROUND + 'impossible = [{ strap = "open" }]')
    assert not findings(LOST_GROUND.replace("[] }", '[], either_when = [{ strap = "open" }] }'))


def test_a_shunted_load_is_unpowered_although_a_path_runs_through_it(findings):
    (found,) = findings(
        """
        switches.test.between = ["x", "-"]
        loads.resistor = { between = ["+", "x"] }
        loads.lamp = { between = ["x", "-"], on_when = [{}] }
        """
    )
    assert (found["kind"], found["blocked_by"]) == ("unpowered", ("test",))
    assert found["path"] == ("cell", "resistor", "lamp")


def test_a_reversed_diode_powers_nothing(findings):
    (found,) = findings(
        """
        diodes.d = { anode = "x", cathode = "+" }
        loads.lamp = { between = ["x", "-"], on_when = [{}] }
        """
    )
    assert (found["kind"], found["path"]) == ("unpowered", ())


def test_a_selector_that_shorts_the_source(findings):
    (found,) = findings(
        """
        switches.s.positions = { off = [], run = [["+", "x"]], brake = [["x", "-"]] }
        switches.jog.between = ["+", "x"]
        loads.motor = { between = ["x", "-"], on_when = [{ s = "run" }, { jog = "closed" }] }
        """
    )
    assert (found["kind"], found["path"]) == ("short circuit", ("cell", "jog", "s"))
    assert found["states"] == [{"s": "brake", "jog": "closed"}]


def test_two_supplies_behind_diodes_do_not_feed_each_other(findings):
    assert not findings(
        """
        sources.backup = { plus = "b", minus = "-" }
        switches.main.between = ["+", "x"]
        diodes.one = { anode = "x", cathode = "bus" }
        diodes.two = { anode = "b", cathode = "bus" }
        loads.clock = { between = ["bus", "-"], on_when = [{}] }
        loads.pilot = { between = ["x", "-"], on_when = [{ main = "closed" }] }
        """
    )


LAMP = 'switches.key.between = ["+", "x"]\nloads.lamp = { between = ["x", "-"], on_when = [%s] }\n'
MANY = "".join(f'switches.s{i}.between = ["+", "x"]\n' for i in range(40))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            LAMP % '{ kye = "closed" }',
            "loads.lamp.on_when: 'kye' is not a switch. Did you mean 'key'?",
        ),
        (LAMP % '{ key = "on" }', "'key' has no position 'on'"),
        ('loads.lamp.between = ["+", "-"]', "add 'on_when' to at least one"),
        (LAMP % "" + MANY, "The limit is 16,384"),
    ],
    ids=["switch", "position", "intent", "size"],
)
def test_bad_circuits(findings, text, message):
    with pytest.raises(InputError, match=rf"circuit\.toml: .*{re.escape(message)}"):
        findings(text)
