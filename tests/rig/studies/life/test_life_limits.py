"""Input past each limit of the life and part studies is refused, under a memory cap."""

import json
import subprocess
import sys

import pytest

from tests.test_limits import CAPPED

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's memory cap")

FORMULA = 'kind = "formula"\nlimit_state = %s\n[variables]\nx = { mean = 1, sd = 1 }'
FILES = {
    "few.csv": "hours\n3\n5\n9",
    "time.csv": "hours\n3\n1e300",
    "count.csv": "hours,count\n3,1\n5,1e15",
    "rows.csv": "hours\n" + "\n".join(map(str, range(1, 20_002))),
    "states.toml": FORMULA % json.dumps(["x"] * 10_000),
    "deep.toml": FORMULA % json.dumps("-" * 900 + "x"),
    "card.toml": 'kind = "cantilever-contact"\nvariables = {}\n[card]\nmodulus = "1 MPa"\n'
    'span = "9 mm"\nwidth = "9 mm"\nthickness = "1 mm"\ninterference = "1 mm"\n'
    f"contacts_per_row = 1\nrows = {json.dumps(['1 mm'] * 1000)}",
}
CASES = {
    "life time.csv": "outside 1e-30 to 1e30",
    "life count.csv": "from 0 to 1e12",
    "life few.csv --shape 1e9": "from 0.05 to 1000",
    "life rows.csv --bounds conditional": "20,000 rows",
    "life few.csv --bounds conditional --confidence 0.999999": "at most 0.9999",
    "plan --reliability 0.9 --failures 10000000000000": "from 0 to 1000000000",
    "bounds --total-time 1h --failures 10000000000000": "from 0 to 1000000000",
    "part states.toml": "at most 100,",
    "part deep.toml": "more than 100 deep",
    "part card.toml": "at most 100,",
}


def test_each_limit_is_named(tmp_path):
    for name, text in FILES.items():
        (tmp_path / name).write_text(text, encoding="utf-8")
    done = subprocess.run([sys.executable, "-c", CAPPED, *CASES], cwd=tmp_path, capture_output=True)
    assert done.returncode == 0, done.stderr
    for limit, (status, message) in zip(CASES.values(), json.loads(done.stdout), strict=True):
        assert status == 2 and limit in message, message
