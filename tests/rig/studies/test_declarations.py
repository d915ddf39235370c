"""What follows from the tables in rig.studies."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

import rig
from rig import registry


def test_type_checkers_see_each_public_name_where_it_is_defined():
    tree = ast.parse(Path(rig.__file__).read_text(encoding="utf-8"))
    typed = next(node for node in tree.body if isinstance(node, ast.If)).body
    seen = {alias.asname: line.module for line in typed for alias in line.names}
    public = set(rig.__all__) - {"__version__"}
    assert seen == {name: getattr(rig, name).__module__ for name in public}


def test_the_list_of_commands_imports_no_study():
    code = (
        "import sys; from rig.cli.main import rig; rig(['--help'], standalone_mode=False); "
        "print([m for m in sys.modules if m.startswith(('rig.studies.', 'numpy', 'pydantic'))])"
    )
    shown = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert "Find sneak paths" in shown.stdout
    assert shown.stdout.endswith("[]\n")


@pytest.mark.parametrize("table", [registry.life_models, registry.life_laws])
def test_a_life_model_or_law_is_listed_under_its_own_name(table):
    assert [declared.name for declared in table.values()] == list(table)


@pytest.mark.parametrize("name", registry.life_models)
def test_a_fit_gives_each_parameter_that_its_model_declares(name, tmp_path):
    path = tmp_path / "lives.csv"
    path.write_text("time (h)\n" + "\n".join(str(50 + n**1.3) for n in range(1, 30)), "utf-8")
    result = rig.life(path, distribution=name, bounds="fisher")
    shown = {value.label.removesuffix(", held"): value.value for value in result.headline}
    for parameter in registry.life_models[name].parameters:
        assert shown[parameter.label] == result[parameter.key]


@pytest.mark.parametrize(
    ("name", "file", "settings", "heading"),
    [
        ("spring", "data/springs.csv", {}, "Specimen"),
        ("tensile", "data/steel-tensile.csv", {"diameter": "10 mm"}, "Specimen"),
        ("predict", "predictions/controller.csv", {"environment": "GF"}, "Part"),
    ],
)
def test_a_table_heads_its_names_with_a_plain_word(configs, name, file, settings, heading):
    result = registry.studies[name](configs / file, **settings)
    headings = {table.columns[0] for table in result.tables}
    assert headings - {"Property", "Source"} == {heading}
