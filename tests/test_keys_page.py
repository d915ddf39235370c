"""docs/keys.md is up to date, and says what each key means."""

import runpy
from pathlib import Path

import pytest

DOCS = Path(__file__).resolve().parent.parent / "docs"


@pytest.fixture(scope="module")
def generator():
    return runpy.run_path(str(DOCS / "make_keys.py"))


def test_the_page_is_up_to_date(generator):
    page = (DOCS / "keys.md").read_text(encoding="utf-8")
    assert page == generator["page"](), "Run: python docs/make_keys.py"


def test_every_key_has_help(generator):
    sections = generator["sections"]().items()
    assert not [
        f"{heading} {path}"
        for heading, keys in sections
        for path, parameter in keys.items()
        if not parameter.setting.help
    ]


@pytest.mark.parametrize(
    ("key", "cells"),
    [
        ("drive_limit", "| V | more than 0 and at most 10 V | required |"),
        ("wires", "|  | `2`, `4` | `4` |"),
        ("approach", '| mm | more than 0 mm | `"10 mm"` |'),
        ("channels.NAME.calibration.due", "|  |  | required |"),
    ],
)
def test_a_row_gives_unit_range_and_default(generator, key, cells):
    rows = [row for row in generator["page"]().splitlines() if row.startswith(f"| `{key}` |")]
    assert rows
    assert all(row.endswith(cells) for row in rows)
