"""Pins what programs and files may rely on. surface.json only ever grows.

After adding to the surface, record it with `python -m tests.release.test_surface`.
"""

import inspect
import json
import re
import shlex
import shutil
from contextlib import chdir
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory

import click
import pytest
from click.testing import CliRunner
from pydantic import BaseModel

import rig
from drivers.errors import InstrumentError
from drivers.instrument import Identity
from drivers.roles import ForceGauge, HeightGauge, Meter, Stand
from drivers.serial_link import SerialLink
from rig import registry
from rig.cli.main import rig as group
from rig.config.bench import bench_model
from rig.config.examples import examples_folder
from rig.stand.bench import SerialConfig

PINNED = Path(__file__).with_name("surface.json")
MANUAL = PINNED.parents[2] / "docs" / "python.md"
EXAMPLES = (
    "check sequences/headlamp-random.toml",
    "info recordings/track.csv",
    "spring data/springs.csv",
    "tensile data/steel-tensile.csv --diameter '10 mm'",
    "part parts/contact-terminal.toml --size thickness --reliability 0.9999",
    "rainflow recordings/track.csv --b 4 --cycles",
    "damage recordings/bracket-strain.csv --material materials/example-steel.toml",
    "compare recordings/track.csv recordings/highway.csv --b 4",
    "spectra recordings/track.csv --b 4",
    "spec recordings/track.csv --channel z --repeats 20000 --duration '8 h' --b 4",
    "profile profiles/headlamp.toml",
    "exponent --stress '1.81 g' --life '161 h' --stress '4.81 g' --life '4 h'",
    "life life/headlamp.csv --use-stress 2.02 --at '8 h'",
    "plan --reliability 0.9 --confidence 0.9",
    "bounds --failures 1 --specimens 20",
    "system systems/pump-station.toml --at '100 h'",
    "system systems/cooling-fault-tree.toml --at '100 h'",
    "system systems/fire-event-tree.toml",
    "fmea fmea/card-reader.csv",
    "predict predictions/search-radar.toml",
    "sneak circuits/hazard-lamps.toml",
    "spectra missions/car-life.toml --b 4 --per-octave 3 --cache off",
    "system systems/shared-component.toml --reliability 0.99",
    "predict predictions/controller.csv --environment GF --allocation '200 h'",
    "init again",
    "instruments benches/tensile-stand.toml --simulate",
    "run wait.toml --out wait.h5 --simulate --speed max",
    "info run-v1.h5",
    "verify run-v1.h5",
    "recover run-v1.h5",
    "report run-v1.h5 --out report.html",
    "import recordings/track.csv --out track.h5",
    "export track.h5 --out track.csv",
    "failures add lab.sqlite --item pump --mode leak --age '9 h'",
    *(f"failures {what} lab.sqlite" for what in ("list", "pareto", "shares", "lives")),
    "failures show lab.sqlite 1",
)
# Each kind of file, and the module of its model.
FILES = {
    kind: f"rig.config.{kind}"
    for kind in ("lab", "material", "part", "prediction", "profile", "system")
} | {
    "circuit": "rig.studies.systems.sneak",
    "mission": "rig.studies.vibration.mission",
    "rates": "rig.studies.systems.prediction.catalogue",
    "sequence": "rig.engine.sequence",
}
WAIT = 'bench = "benches/hand-turned.toml"\nsteps = [{ do = "wait", duration = "1 s" }]'
# What a driver in another package builds on.
FOR_DRIVERS = (ForceGauge, HeightGauge, Stand, Meter, Identity, SerialLink, InstrumentError)


def python_names():
    def arguments(item):
        """A study's files are positional, and its shared keywords are pinned as flags."""
        declared = inspect.signature(item).parameters.values() if inspect.isfunction(item) else []
        named = [p for p in declared if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
        return [
            p.name
            for p in named
            if item.__name__ not in registry.studies or p.kind is p.KEYWORD_ONLY
        ]

    found = {f"rig.{name}": arguments(getattr(rig, name)) for name in rig.__all__}
    for kind in FOR_DRIVERS:
        # A new abstract method would break every subclass, so they are one entry.
        abstract = " ".join(sorted(getattr(kind, "__abstractmethods__", ())))
        entries = [abstract] if abstract else arguments(kind.__init__)[1:]
        found[f"{kind.__module__}.{kind.__name__}"] = entries
    return found | {f"rig.{name}": members for name, members in listed_members().items()}


def listed_members():
    rows = re.findall(r"(?m)^\| `([A-Z]\w+)` \| (.*)", MANUAL.read_text(encoding="utf-8"))
    own = {name: re.sub(r", each with [^;|]*", "", text) for name, text in rows}
    return {name: re.findall(r"`(\w+)(?:\(.*?\))?`", text) for name, text in own.items()}


def flags(command=group, name="rig"):
    found = {}
    if isinstance(command, click.Group):
        context = click.Context(command)
        for sub in command.list_commands(context):
            found |= flags(command.get_command(context, sub), f"{name} {sub}")
    options = [each for each in command.params if isinstance(each, click.Option)]
    choices = [f"{o.opts[0]} {c}" for o in options for c in _choices(o)]
    return found | {name: [flag for o in options for flag in o.opts + o.secondary_opts] + choices}


def _choices(option):
    metavar = option.metavar or ""
    return metavar[1:-1].split("|") if metavar.startswith("[") else []


def config_keys():
    """Each key under its tables, as "tolerance.alarm_db", and each choice, as "sweep=linear"."""

    def keys(schema, tables, path="", seen=()):
        if reference := schema.get("$ref"):
            if reference not in seen:  # a gate may hold gates
                yield from keys(tables[reference.split("/")[-1]], tables, path, (*seen, reference))
            return
        for choice in schema.get("enum", [schema["const"]] if "const" in schema else []):
            yield f"{path}={choice}"
        for key, inner in schema.get("properties", {}).items():
            yield (under := f"{path}.{key}".lstrip("."))
            yield from keys(inner, tables, under, seen)
        one_of = [*schema.get("anyOf", []), *schema.get("oneOf", [])]
        for inner in [*one_of, schema.get("items"), schema.get("additionalProperties")]:
            if isinstance(inner, dict):
                yield from keys(inner, tables, path, seen)

    def in_module(module, left_out=()):
        classes = [item for item in vars(import_module(module)).values() if inspect.isclass(item)]
        models = [c for c in classes if issubclass(c, BaseModel) and c.__module__ == module]
        schemas = {m.__name__: m.model_json_schema() for m in models if m not in left_out}
        nested = {name for n, s in schemas.items() for name in s.get("$defs", {}) if name != n}
        files = [schema for name, schema in schemas.items() if name not in nested]
        return [key for schema in files for key in keys(schema, schema.get("$defs", {}))]

    found = {name: in_module(module) for name, module in FILES.items()}
    for do, step in registry.steps.items():
        others = [other for other in registry.steps.values() if other is not step]
        found[f"step {do}"] = in_module(step.__module__, others)
    # The tables are declared in several packages. The keys that they share are pinned bare, too.
    schemas = (model.model_json_schema() for model in (bench_model(), SerialConfig))
    return found | {"bench": [key for each in schemas for key in keys(each, each["$defs"])]}


def json_keys():
    def keys(item, under):
        if isinstance(item, dict) and under.split(".")[-2:-1] not in (["metadata"], ["settings"]):
            return [k for n, v in item.items() for k in (under + n, *keys(v, f"{under}{n}."))]
        return keys(item[0], under) if isinstance(item, list) and item else []

    with TemporaryDirectory() as folder, chdir(folder):
        shutil.copytree(examples_folder(), ".", dirs_exist_ok=True)
        shutil.copy(PINNED.with_name("run-v1.h5"), ".")
        Path("wait.toml").write_text(WAIT, encoding="utf-8")
        outputs = {e: CliRunner().invoke(group, [*shlex.split(e), "--json"]) for e in EXAMPLES}
    for example, output in outputs.items():
        assert output.exit_code <= 1, f"{example}: {output.stderr}"
    return {f"rig {e} --json": keys(json.loads(output.stdout), "") for e, output in outputs.items()}


PARTS = {part.__name__: part for part in (python_names, flags, config_keys, json_keys)}


@pytest.mark.parametrize("part", PARTS)
def test_nothing_is_gone_and_nothing_is_added_unawares(part):
    pinned = json.loads(PINNED.read_text(encoding="utf-8"))[part]
    assert {name: set(keys) for name, keys in PARTS[part]().items()} == {
        name: set(keys.split(", ")) - {""} for name, keys in pinned.items()
    }


def test_the_manual_lists_every_public_name():
    page = MANUAL.read_text(encoding="utf-8")
    names = [*rig.__all__, *(kind.__name__ for kind in FOR_DRIVERS)]
    assert not [name for name in names if f"`{name}" not in page]


def test_each_type_has_the_members_that_the_manual_lists():
    run = rig.open_run(PINNED.with_name("run-v1.h5"))
    record = run.records[0]
    with rig.open_recording(run) as recording:
        examples = [run, record, record["force"], recording, run.results["stiffness"]]
    for example in examples:
        members = listed_members()[type(example).__name__]
        assert members
        assert not [member for member in members if not hasattr(example, member)]


if __name__ == "__main__":
    surface = json.loads(PINNED.read_text(encoding="utf-8"))
    for part, find in PARTS.items():
        for name, keys in find().items():
            old = set(surface.setdefault(part, {}).get(name, "").split(", ")) - {""}
            surface[part][name] = ", ".join(sorted(old | set(keys)))
    PINNED.write_text(json.dumps(surface, indent=1) + "\n", encoding="utf-8")
