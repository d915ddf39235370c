"""Whatever is wrong in a file or a setting, the message is ours and there is no traceback."""

import copy
import datetime
import json
import math
import random
import re
import shutil
import tomllib
from pathlib import Path

import pytest
import tomli_w

from rig import registry
from rig.config.bench import bench_model
from rig.config.examples import examples_folder
from rig.config.lab import Lab
from rig.config.material import Material
from rig.config.model import validate
from rig.config.parameters import check_settings, parameters
from rig.config.part import PartFile
from rig.config.prediction import PredictionFile
from rig.config.profile import Profile
from rig.config.system import SystemFile
from rig.engine.sequence import SequenceFile, unroll
from rig.errors import InputError
from rig.studies.systems.prediction.catalogue import Rates
from rig.studies.systems.sneak import CircuitFile
from rig.studies.vibration.mission import Mission

PYDANTIC = re.compile(
    r"(?i:\b(input|it|string|list|value|tuple|dictionary) should)|Value error|after validation"
    r"|validation error|pydantic|instance of|Field required|not permitted|unable to|Unable to"
    r"|greater than|function-[wba]|constrained-|\[key\]|\b(list|dict|tuple|literal)\["
    r"|datetime\.|\b[A-Z][a-z]+(Config|Table|File|Step|Settings|Entry)\b|is not valid here"
)
WRONG = [
    *("", "x", "-5 s", "1e99 mm", "0 Hz", True, 0, -1, 2.5, 10**18, math.nan, math.inf),
    *([], ["x"], [1, 2, 3], [[]], [{}], {}, {"x": 1}, {"": []}),
    *(datetime.date(2025, 1, 2), datetime.datetime(2025, 1, 2, 3, 4), datetime.time(3, 4)),
]
# By folder: the model, and a command that reads such a file.
KINDS = {
    "benches": (bench_model(), "check wait.toml --bench"),
    "circuits": (CircuitFile, "sneak"),
    "configs": (Lab, "report saved.json --out report.html --lab"),
    "materials": (Material, "damage recordings/bracket-strain.csv --material"),
    "missions": (Mission, "spectra --per-octave 1 --cache off"),
    "parts": (PartFile, "part"),
    "predictions": (PredictionFile, "predict"),
    "profiles": (Profile, "profile"),
    "sequences": (SequenceFile, "check"),
    "systems": (SystemFile, "system"),
}
EXAMPLES = sorted(examples_folder().rglob("*.toml"))


def places(item, path=()):
    """The path of every key, and of the first two entries of every list of plain values."""
    inner = item.items() if isinstance(item, dict) else enumerate(item)
    for key, value in inner:
        if isinstance(key, str) or isinstance(value, dict) or key < 2:
            yield (*path, key)
            if isinstance(value, dict | list):
                yield from places(value, (*path, key))


def changed(data, path, value):
    """None takes the key out."""
    data = parent = copy.deepcopy(data)
    for key in path[:-1]:
        parent = parent[key]
    if value is None:
        del parent[path[-1]]
    else:
        parent[path[-1]] = value
    return data


def refusal(data, model):
    try:
        loaded = validate(data, model, "f")
        if model is SequenceFile:
            unroll(loaded, "f")
    except InputError as error:
        return str(error)
    return ""


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_any_wrong_value_in_any_key_is_refused_in_our_words(example):
    data = tomllib.loads(example.read_text(encoding="utf-8"))
    model = Rates if "environments" in data else KINDS[example.parent.name][0]
    assert not refusal(data, model)
    cases = [(path, value) for path in places(data) for value in [*WRONG, None]]
    messages = {refusal(changed(data, *case), model) for case in cases} - {""}
    assert len(messages) > 20
    assert not [m for m in messages if PYDANTIC.search(m) or not m.startswith("f: ")]


@pytest.fixture(scope="module")
def lab(rig, tmp_path_factory):
    folder = tmp_path_factory.mktemp("lab")
    shutil.copytree(examples_folder(), folder, dirs_exist_ok=True)
    (folder / "wait.toml").write_text('steps = [{ do = "wait", duration = "1 s" }]')
    saved = rig("bounds", "--failures", "1", "--specimens", "20", "--json").stdout
    (folder / "saved.json").write_text(saved, encoding="utf-8")
    return folder


@pytest.mark.parametrize("kind", KINDS)
def test_commands_refuse_wrong_values_in_our_words(kind, lab, rig, monkeypatch):
    monkeypatch.chdir(lab)
    chance, statuses = random.Random(kind), []
    wrong = Path("wrong.toml") if kind == "configs" else Path(kind, "wrong.toml")
    for _ in range(15):
        example = chance.choice([path for path in EXAMPLES if path.parent.name == kind])
        data = tomllib.loads(example.read_text(encoding="utf-8"))
        data = changed(data, chance.choice(list(places(data))), chance.choice(WRONG))
        wrong.write_text(tomli_w.dumps(data), encoding="utf-8")
        outcome = rig(*KINDS[kind][1].split(), wrong)
        assert isinstance(outcome.exception, SystemExit | None), data
        assert not PYDANTIC.search(outcome.stderr)
        statuses.append(outcome.exit_code)
    assert 2 in statuses


def test_a_damaged_saved_result_is_refused_in_our_words(lab, rig):
    saved = json.loads((lab / "saved.json").read_text(encoding="utf-8"))
    damage = {"study": 1, "simulated": [], "settings": "x", "warnings": [{}], "inputs": [7, {}]}
    (lab / "damaged.json").write_text(json.dumps(saved | damage))
    outcome = rig("report", lab / "damaged.json", "--out", lab / "damaged.html")
    assert outcome.exit_code == 2
    assert "simulated: it must be true or false, not a list." in outcome.stderr
    assert "inputs[1]: it must be a table of keys, not 7." in outcome.stderr
    assert not PYDANTIC.search(outcome.stderr)


@pytest.mark.parametrize("name", registry.studies)
def test_any_wrong_keyword_of_any_study_is_refused_in_our_words(name):
    study, messages = registry.studies[name], set()
    for parameter in parameters(study):
        for value in [*WRONG, b"\xff", {1}, 1j]:
            try:
                check_settings(study, {parameter.name: value})
            except InputError as error:
                messages.add(str(error))
    assert messages or not parameters(study)
    assert not [m for m in messages if PYDANTIC.search(m) or not m.startswith("--")]


def repeat(specimens):
    steps = [{"do": "wait", "duration": "1 s"}]
    return {"steps": [{"do": "repeat", "specimens": specimens, "steps": steps}]}


RATES = {"edition": "own", "environments": ["GB"]}


@pytest.mark.parametrize(
    ("model", "data", "message"),
    [
        (Lab, {}, "the key 'name' is missing."),
        (Lab, {"name": ""}, "name: it must not be empty."),
        (Lab, {"name": True}, "name: it must be text in quotes, not true."),
        (Lab, {"name": "A", "fields": ["x"]}, "fields: it must be a table of keys, not a list."),
        (Mission, {"events": []}, "events: too few entries: give at least 1, not 0."),
        (Mission, {"events": {}}, "events: it must be a list in [ ], not a table."),
        (Mission, {"events": [{"sine": [["5 Hz"]]}]}, "sine[1]: too few entries in this list."),
        (Mission, {"events": [{"sweep": "liner"}]}, "'liner' is not valid. Did you mean 'linear'?"),
        (Mission, {"events": [{"repeats": math.nan}]}, "repeats: it must be a number, not nan."),
        (Mission, {"events": [{"header": 1.5}]}, "header: it must be a whole number, not 1.5."),
        (PredictionFile, {"method": "similar-function"}, "give one of 'radar' and 'computer'."),
        (PredictionFile, {}, "the key 'method' is missing."),
        (
            PredictionFile,
            {"method": "part-count"},
            "method: 'part-count' is not valid. Did you mean 'parts-count'?",
        ),
        (SequenceFile, repeat("S1"), "it must be a whole number or a list in [ ], not 'S1'."),
        (SequenceFile, repeat([1]), "specimens[1]: it must be text in quotes, not 1."),
        (
            Rates,
            RATES | {"count": {"a": {"source": "x", "types": {"b": ["n/a"]}}}},
            "count.a.types.b[1]: it must be a number or '-', not 'n/a'.",
        ),
        (
            bench_model(),
            {"name": "A", "meter": {"driver": "scpi", "address": "x", "wires": 3}},
            "meter.wires: it must be 2 or 4, not 3.",
        ),
    ],
)
def test_each_kind_of_problem_has_its_sentence(model, data, message):
    assert refusal(data, model).splitlines()[-1].endswith(message)
