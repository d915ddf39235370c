import pytest


@pytest.fixture
def table(tmp_path):
    """Writes a table whose lines are given with spaces or as a list, and returns its path."""

    def write(lines, name="lives.csv"):
        lines = lines.split() if isinstance(lines, str) else lines
        (tmp_path / name).write_text("\n".join(lines) + "\n", encoding="utf-8")
        return tmp_path / name

    return write


@pytest.fixture
def headlamp(configs):
    return configs / "life" / "headlamp.csv"
