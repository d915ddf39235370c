import pytest

from rig.studies.systems.system.system import system


@pytest.fixture
def solve(tmp_path):
    """Runs the study on a model that is given as text."""

    def run(text, name="model.toml", **settings):
        path = tmp_path / name
        path.write_text(text, encoding="utf-8")
        return system(path, **settings)

    return run
