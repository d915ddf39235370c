"""Any release of nidaqmx may rename its private parts, so the project uses none of them."""

import ast
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from google.protobuf import descriptor_pool
from packaging.requirements import Requirement

from simulators.ni.chassis import Chassis
from simulators.ni.server import SERVICE, message_classes
from tests.conftest import ROOT

FOLDERS = ("analysis", "benchmarks", "drivers", "rig", "simulators", "tests")
PRIVATE = r"_(?!_)\w+"


def private_uses(source):
    """Private names in a path from nidaqmx, or on any object in a file that imports it."""
    found = re.findall(rf"\bnidaqmx(?:\.\w+)*\.{PRIVATE}", source)
    if not re.search(r"^\s*(from|import) nidaqmx", source, re.MULTILINE):
        return found
    for node in ast.walk(ast.parse(source)):
        names = []
        if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("nidaqmx"):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.Attribute) and ast.unparse(node.value) != "self":
            names = [node.attr]
        elif isinstance(node, ast.Call) and ast.unparse(node.func).endswith("attr"):
            names = [str(arg.value) for arg in node.args if isinstance(arg, ast.Constant)]
        found += [name for name in names if re.fullmatch(PRIVATE, name)]
    return found


def test_no_file_uses_a_private_name_of_nidaqmx():
    paths = {path for folder in FOLDERS for path in (ROOT / folder).rglob("*.py")}
    uses = {p: private_uses(p.read_text(encoding="utf-8")) for p in paths - {Path(__file__)}}
    assert {path: names for path, names in uses.items() if names} == {}


@pytest.mark.parametrize(
    "source",
    [
        "from {}._hidden import name",
        "from {} import _hidden",
        "import_module('{}.system._hidden')",
        "import {} as ni; ni.Task()._hidden",
        "import {} as ni; getattr(ni, '_hidden')",
    ],
)
def test_each_route_to_a_private_name_is_seen(source):
    assert private_uses(source.format("nidaqmx"))


def test_the_twin_loads_without_nidaqmx():
    code = "import sys; sys.modules['nidaqmx'] = None; import simulators.ni.server"
    subprocess.run([sys.executable, "-c", code], cwd=ROOT, check=True)


def test_the_requirement_has_no_upper_bound():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    (ours,) = (r for r in map(Requirement, project["dependencies"]) if r.name == "nidaqmx")
    assert {bound.operator for bound in ours.specifier} == {">="}


def wire_format(field):
    if field.name == "write_array":  # the twin takes packed doubles as bytes
        return field.number
    return field.number, field.type


@pytest.mark.parametrize("call", [name for name in dir(Chassis) if name[0].isupper()])
def test_the_twin_declares_each_field_as_the_client_does(connect, call):
    connect()  # the client's first call puts its messages in protobuf's pool
    method = descriptor_pool.Default().FindServiceByName(SERVICE).methods_by_name[call]
    for name, theirs in (("Request", method.input_type), ("Reply", method.output_type)):
        for field in message_classes(call)[name].DESCRIPTOR.fields:
            assert wire_format(field) == wire_format(theirs.fields_by_name[field.name])
