import numpy as np
import pytest


@pytest.fixture
def recording(tmp_path):
    """Writes a CSV: `recording({"z (g)": samples}, rate=500)`. Without a rate it has no times."""

    def write(columns, rate=None, name="road.csv"):
        if rate:
            columns = {"time (s)": np.arange(len(next(iter(columns.values())))) / rate} | columns
        path, rows = tmp_path / name, np.column_stack(list(columns.values()))
        path.parent.mkdir(exist_ok=True)
        np.savetxt(path, rows, "%.9g", ",", header=",".join(columns), comments="")
        return path

    return write


@pytest.fixture
def toml(tmp_path):
    def write(text, name="mission.toml"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write


@pytest.fixture
def refusal(rig):
    """The message of a command that must end as bad input."""

    def run(*args):
        outcome = rig(*args)
        assert outcome.exit_code == 2, outcome.stdout
        return outcome.stderr

    return run
