import math
import re

import pytest
from pytest import approx

from rig.errors import InputError
from rig.studies.systems.system.system import system


# Published with the Aralia fault tree data set (OpenPRA).
@pytest.mark.parametrize(
    ("name", "probability", "count"),
    [
        ("baobab1", "1.01708e-04", 46188),
        ("baobab2", "7.13018e-04", 4805),
        ("chinese", "1.17058e-03", 392),
        ("das9201", "1.34237e-02", 14217),
        ("das9601", "4.23440e-03", 4259),
        ("isp9605", "1.37171e-05", 5630),
    ],
)
def test_aralia_trees(rig_json, data, name, probability, count):
    found = rig_json("system", data / "fault-trees" / f"{name}.xml")
    assert f"{found['top_probability']:.5e}" == probability
    assert found["minimal_cut_set_count"] == count
    assert sum(one["count"] for one in found["cut_set_orders"]) == count


def number(value):
    return f'<float value="{value}"/>'


def event(name, expression):
    return f'<define-basic-event name="{name}">{expression}</define-basic-event>'


A, B, TIME = '<event name="a"/>', '<basic-event name="b"/>', "<system-mission-time/>"
EVENTS = event("a", number(0.1)) + event("b", number(0.2))


def model(formula, data=EVENTS):
    return f"""<opsa-mef>
    <define-fault-tree name="tree"><define-gate name="top">{formula}</define-gate>
    </define-fault-tree><model-data>{data}</model-data></opsa-mef>"""


@pytest.mark.parametrize(
    ("formula", "probability"),
    [
        (A, 0.1),
        (f"<label>Any text</label><and>{A}<not>{B}</not></and>", 0.08),
        (f"<xor>{A}{B}</xor>", 0.26),
        (f"<nand>{A}{B}</nand>", 0.98),
        (f"<nor>{A}{B}</nor>", 0.72),
        (f"<iff>{A}{B}</iff>", 0.74),
        (f"<imply>{A}{B}</imply>", 0.92),
        (f'<atleast min="2">{A}{B}<constant value="true"/></atleast>', 0.28),
        (f'<or><and>{A}<house-event name="on"/></and><and>{B}<event name="off"/></and></or>', 0.1),
    ],
)
def test_formulas(solve, formula, probability):
    houses = """<define-house-event name="on"><constant value="true"/></define-house-event>
    <define-house-event name="off"/>"""
    assert solve(model(formula, EVENTS + houses), "m.xml")["top_probability"] == approx(probability)


@pytest.mark.parametrize(
    ("expression", "probability"),
    [
        (f'<exponential><parameter name="rate"/>{TIME}</exponential>', 1 - math.exp(-0.2)),
        (f"<exponential>{number(1e-3)}{number(50)}</exponential>", 1 - math.exp(-0.05)),
        (f"<Weibull>{number(160)}{number(2)}{number(20)}{TIME}</Weibull>", 1 - math.exp(-0.25)),
        (f"<GLM>{number(0)}{number(0.01)}{number(0.04)}{TIME}</GLM>", 0.2 * (1 - math.exp(-5))),
        (
            f"<periodic-test>{number(0.01)}{number(30)}{number(5)}{TIME}</periodic-test>",
            1 - math.exp(-0.05),
        ),
        (f"<lognormal-deviate>{number(0.3)}{number(3)}{number(0.95)}</lognormal-deviate>", 0.3),
    ],
)
def test_expressions(solve, expression, probability):
    parameters = f"""
    <define-parameter name="rate"><mul><int value="2"/><parameter name="base"/></mul>
    </define-parameter><define-parameter name="base">{number(1e-3)}</define-parameter>"""
    result = solve(model(A, event("a", expression) + parameters), "m.xml", at="100 h")
    assert result["top_probability"] == approx(probability)


# Debian's scram 0.16.2 gives these top probabilities.
@pytest.mark.parametrize(
    ("kind", "factors", "probability"),
    [("MGL", [0.2, 0.3], 0.0444184), ("alpha-factor", [0.7, 0.2, 0.1], 0.069566)],
)
def test_common_cause_models(solve, kind, factors, probability):
    members = "".join(f'<basic-event name="{name}"/>' for name in "abc")
    group = f"""<define-CCF-group name="g" model="{kind}"><members>{members}</members>
    <distribution>{number(0.1)}</distribution>
    <factors>{"".join(f"<factor>{number(f)}</factor>" for f in factors)}</factors>
    </define-CCF-group>"""
    result = solve(model(f'<atleast min="2">{members}</atleast>', group), "m.xml")
    assert result["top_probability"] == approx(probability, rel=1e-5)


def test_private_names_and_a_second_file(tmp_path):
    part = f"""<define-component name="part" role="private">{event("a", number(0.5))}
    <define-gate name="g">{A}</define-gate></define-component></define-fault-tree>"""
    tree = model(f'<and>{A}<gate name="part.g"/></and>', "").replace("</define-fault-tree>", part)
    (tmp_path / "tree.xml").write_text(tree, "utf-8")
    (tmp_path / "data.xml").write_text(f"<opsa-mef>{EVENTS}</opsa-mef>", "utf-16")
    result = system(tmp_path / "tree.xml", tmp_path / "data.xml")
    assert result["top_probability"] == approx(0.05)
    assert len(result.inputs) == 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (model('<event name="aa"/>'), "line 2: 'aa' is not defined. Did you mean 'a'?"),
        (model(f'<or>{A}<gate name="top"/></or>'), "line 2: 'top' is part of itself"),
        (model(A, event("a", number(1.5))), "line 3: the probability of 'a' is 1.5, outside"),
        (model(A, event("a", number("nan"))), "line 3: the probability of 'a' is nan"),
        (model(A, event("a", number("0,1"))), "line 3: '0,1' is not a number"),
        (model(A, EVENTS * 2), "'a' is already defined"),
        (model(f'<atleast min="3">{A}{B}</atleast>'), "min of 'top' is '3', with 2 inputs"),
        (model(f"<maybe>{A}</maybe>"), "<maybe> is not supported"),
        (
            model(A, '<define-parameter name="p"><parameter name="p"/></define-parameter>'),
            "'p' is part of itself",
        ),
        (model("<not>" * 200 + A + "</not>" * 200), "nested more than 100 deep"),
        (model(A)[:-5], "not valid XML"),
        ("<html/>", "not an Open-PSA model"),
        ('<!DOCTYPE x [<!ENTITY p "0.1">]>' + model(A, event("a", number("&p;"))), "entities"),
    ],
    ids=lambda text: text[-30:],
)
def test_bad_files(solve, text, message):
    with pytest.raises(InputError, match=rf"m\.xml.*{re.escape(message)}"):
        solve(text, "m.xml")


def test_no_other_file_is_read(solve, tmp_path):
    other = tmp_path / "other.xml"
    other.write_text(EVENTS, "utf-8")
    with pytest.raises(InputError, match="entities are not read"):
        solve(f'<!DOCTYPE x [<!ENTITY e SYSTEM "{other.as_uri()}">]>' + model(A, "&e;"), "m.xml")
    # A document type is common in real files. This one is no DTD, so reading it would fail.
    result = solve(f'<!DOCTYPE opsa-mef SYSTEM "{other.as_uri()}">' + model(A), "m.xml")
    assert result["top_probability"] == approx(0.1)
