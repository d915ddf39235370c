"""Holds real results to the `outputs` that their steps and studies declare, both ways.

A key that only some setting brings needs an example here.
"""

import json
import shlex
from contextlib import chdir
from pathlib import Path

import pytest
import tomli_w
from click.testing import CliRunner

from rig import registry
from rig.cli.main import rig
from rig.engine.references import declared_keys, is_declared

# Their keys hold names from the user's model, or vary with its kind.
OPEN = {"info", "part", "predict", "step:analyse"}
DECLARED = {name: study.outputs for name, study in registry.studies.items()}
DECLARED |= {f"step:{do}": step.outputs for do, step in registry.steps.items()}
RELEASED = Path(__file__).parents[2] / "release" / "result-keys-v1.json"

PRESS = {"direction": "push", "travel": "0.4 mm", "speed": "4 mm/s", "max_force": "2 N"}
SHAKE = {"payload": "2 kg", "responses": ["response-1"], "levels_db": []}
SHAKE |= {"damage": {"mission": "profiles/headlamp.toml", "distance": "1000 km"}}
SINE = {"start": "60 Hz", "end": "100 Hz", "amplitude": "1 g", "sweep_rate": "8 oct/min"}
SEQUENCE = [
    {"do": "ask", "question": "Mass?", "unit": "kg", "simulate": "1 kg"},
    {"do": "check", "value": "ask.value", "min": 0},
    {"do": "mount", "specimens": ["T1"], "simulate": "contact-terminal"},
    PRESS | {"do": "spring", "increment": "0.04 mm", "unload": True},
    PRESS | {"do": "hold", "duration": "5 s"},
    PRESS | {"do": "cycle", "cycles": 1},
    {"do": "zero"},
    {"do": "move", "by": "0.1 mm", "speed": "1 mm/s", "max_force": "2 N"},
    {"do": "wait", "duration": "1 s"},
    {"do": "record", "channels": ["z"], "duration": "2 s"},
    {"do": "mount", "specimens": ["L1"], "simulate": "lamp"},
    SHAKE | SINE | {"do": "search"},
    SHAKE | SINE | {"do": "sweep", "sweep_rate": "30 oct/min"},
    SHAKE | {"do": "dwell", "from": "search", "track": True, "amplitude": "1 g", "duration": "2 s"},
    SHAKE | {"do": "random", "profile": "profiles/headlamp.toml", "duration": "4 s"},
    SHAKE | {"do": "replay", "from": "record", "band": ["20 Hz", "500 Hz"], "grms": "1 g"},
]
LIVES = "time (h),mode,stress (g),temperature (degC)\n" + "".join(
    f"{time * 600 / stress / heat:.3f},{mode},{stress},{heat}\n"
    for stress, heat in ((2, 40), (3, 40), (4, 60), (4, 90))
    for time, mode in ((3, "crack"), (4.1, "wire"), (5, "crack"), (7.2, "wire"))
)
STRAIN, BAND = "recordings/bracket-strain.csv", "--b 4 --fmin 10 --fmax 40 --per-octave 3"
LIFE = "life lives.csv --at '1 h' --bounds fisher"
USE = "--use-stress '1 g' --use-temperature '30 degC' --law peck"
COMMANDS = [
    "spring run.h5 --beam cantilever --length '9 mm' --width '1 mm' --thickness '0.3 mm'",
    "spring run.h5 --wire-diameter '0.23 mm' --coil-diameter '2.5 mm' --turns 12",
    "tensile data/steel-tensile.csv --width '20 mm' --thickness '6 mm'",
    f"rainflow {STRAIN} --b 5 --cycles",
    f"damage {STRAIN} --material materials/example-steel.toml",
    f"damage {STRAIN} --material materials/example-steel.toml --method strain-life",
    "compare recordings/track.csv recordings/highway.csv --track-distance 1km --field-distance 1km",
    f"spectra recordings/track.csv {BAND}",
    f"spectra missions/car-life.toml {BAND} --cache off",
    f"spec recordings/track.csv --repeats 9000 --duration '8 h' {BAND}",
    f"spec missions/car-life.toml --duration '8 h' {BAND} --cache off",
    "profile profiles/headlamp.toml --duration '2 h'",
    "exponent --stress 2g --life 160h --stress 3g --life 30h --stress 5g --life 4h --use-stress 1g",
    f"{LIFE} {USE}",
    f"{LIFE} {USE} --distribution lognormal",
    "life modes.csv --at '1 h' --bounds fisher --unbias",
    "life modes.csv --at '1 h' --bounds fisher --distribution lognormal",
    "life modes.csv --distribution weibull3 --method rrx",
    "plan --reliability 0.9 --at '8 h' --specimens 6 --shape 2",
    "bounds --failures 1 --specimens 22",
    "bounds --failures 3 --total-time '5000 h' --at '100 h'",
    "exponent",
    "sneak circuits/hazard-lamps.toml",
    *(f"fmea fmea/{name}.csv" for name in ("card-reader", "pump-rpn", "blower-criticality")),
    "system systems/shared-component.toml --reliability 0.99",
]


def numbers(item, key=""):
    """Each key that is no text, and whether it is surely a number: None and [] may be either."""
    if isinstance(item, dict):
        return {k for name, v in item.items() for k in numbers(v, f"{key}.{name}".lstrip("."))}
    if isinstance(item, list):
        return {k for member in item or [None] for k in numbers(member, key)}
    return set() if isinstance(item, str) else {(key, item is not None)}


def run(command):
    outcome = CliRunner().invoke(rig, [*shlex.split(command), "--json"], catch_exceptions=False)
    assert outcome.exit_code in (0, 1), f"rig {command}: {outcome.stderr}"
    return json.loads(outcome.stdout)


@pytest.fixture(scope="module")
def found(tmp_path_factory):
    """The keys that hold numbers in real results, by study or step."""
    with chdir(tmp_path_factory.mktemp("results")):
        run("init .")
        Path("seq.toml").write_text(tomli_w.dumps({"steps": SEQUENCE}), encoding="utf-8")
        Path("lives.csv").write_text(LIVES, encoding="utf-8")
        modes = "\n".join(line.rsplit(",", 2)[0] for line in LIVES.splitlines())
        Path("modes.csv").write_text(modes, encoding="utf-8")
        ran = run("run seq.toml --bench benches/simulated.toml --out run.h5 --simulate --speed max")
        systems = [
            f"system {path.as_posix()} --at '100 h'" for path in Path("systems").glob("*.toml")
        ]
        results = [*ran["results"].values(), *map(run, COMMANDS + systems)]
    keys = {}
    for result in results:
        kind = result.pop("study")
        for about in ("simulated", "passed", "settings", "inputs", "warnings"):
            del result[about]
        keys.setdefault(kind, set()).update(numbers(result))
    return keys


@pytest.mark.parametrize("kind", [kind for kind in DECLARED if DECLARED[kind] is not None])
def test_a_result_holds_the_numbers_that_are_declared_and_no_others(found, kind):
    seen, declared = found.get(kind, ()), set(declared_keys(DECLARED[kind]))
    assert {key for key, sure in seen if sure} - declared == set()
    assert declared - {key for key, _ in seen} == set()
    assert (kind in found) == bool(DECLARED[kind])


def test_every_step_and_study_declares_its_keys():
    assert {kind for kind, outputs in DECLARED.items() if outputs is None} == OPEN


def test_every_key_that_a_released_sequence_may_name_is_still_accepted():
    released = json.loads(RELEASED.read_text(encoding="utf-8"))
    keys = [(kind, key) for kind, text in released.items() for key in text.split()]
    assert [(kind, key) for kind, key in keys if not is_declared(key, DECLARED[kind])] == []


@pytest.mark.parametrize(
    ("outputs", "keys"),
    [
        ("", ""),
        ("b\n a", "a b"),
        ("k{,_sd}_n", "k_n k_sd_n"),
        ("{a,b}.{c,\n    d}", "a.c a.d b.c b.d"),
        ("x.{a,b{1,2}}", "x.a x.b1 x.b2"),
    ],
)
def test_braces_expand_as_in_a_shell(outputs, keys):
    assert declared_keys(outputs) == keys.split()
