"""What every command promises, whichever it is."""

import json
import subprocess
import sys

import click
import pytest

from rig.cli.main import rig as group

NAMES = group.list_commands(click.Context(group))


@pytest.mark.parametrize("name", NAMES)
def test_help_has_an_example(rig, name):
    outcome = rig(name, "--help")
    assert outcome.exit_code == 0
    assert f"rig {name}" in outcome.stdout.partition("Example")[2]


@pytest.mark.parametrize(
    "name",
    ["info", "spring", "tensile", "part", "rainflow", "spectra", "profile", "life", "system",
     "fmea", "predict", "sneak", "check", "resume", "recover", "verify"],
)  # fmt: skip
@pytest.mark.parametrize("content", [None, b"", b"\x00\xff\x89junk" * 50])
def test_a_missing_empty_or_binary_file_is_named(rig, tmp_path, name, content):
    path = tmp_path / "input.toml"
    if content is not None:
        path.write_bytes(content)
    outcome = rig(name, path, "--json")
    assert outcome.exit_code == 2
    assert "input.toml" in outcome.stderr
    assert "input.toml" in json.loads(outcome.stdout)["error"]


def test_every_option_has_a_sentence_of_help():
    commands = [group.get_command(click.Context(group), name) for name in NAMES]
    commands += [sub for each in commands for sub in getattr(each, "commands", {}).values()]
    options = [(c.name, p) for c in commands for p in c.params if isinstance(p, click.Option)]
    assert len(options) > 200
    assert [(name, p.name) for name, p in options if len((p.help or "").split()) < 2] == []


def test_a_misspelt_command_gets_the_nearest(rig):
    outcome = rig("rainfow")
    assert outcome.exit_code == 2
    assert "Did you mean 'rainflow'?" in outcome.stderr


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "rig", "--help"]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    loaded = {line.rpartition("|")[2].strip().partition(".")[0] for line in log.splitlines()}
    assert "click" in loaded
    assert not loaded & {"numpy", "scipy", "numba", "pint", "matplotlib", "PySide6", "h5py"}


def test_init_keeps_a_changed_file(rig_json, tmp_path):
    copied = rig_json("init", tmp_path)["files"]
    assert str(tmp_path / "sequences" / "spring.toml") in copied
    (tmp_path / "sequences" / "spring.toml").write_text("mine")
    again = rig_json("init", tmp_path)
    assert (again["files"], len(again["warnings"])) == ([], 1)
    assert (tmp_path / "sequences" / "spring.toml").read_text() == "mine"


def test_a_failed_run_ends_with_its_reason_once(rig, tmp_path, configs):
    bench = (configs / "benches" / "hand-turned.toml").as_posix()
    ask = '{ do = "ask", name = "gap", question = "Gap?", unit = "mm", simulate = "3 mm" }'
    check = '{ do = "check", value = "gap.value", max = 2 }'
    (sequence := tmp_path / "gap.toml").write_text(f"bench = '{bench}'\nsteps = [{ask}, {check}]")
    outcome = rig("run", sequence, "--out", tmp_path / "run.h5", "--simulate", "--speed", "max")
    assert outcome.exit_code == 1
    assert outcome.stderr.partition("The run ended")[2].count("Out of limits") == 1
