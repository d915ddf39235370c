"""Shaker steps and spectra far past a stated limit are refused, under a memory cap."""

import json
import subprocess
import sys

import numpy as np
import pytest

from tests.rig.shaker.steps.trial import RANDOM
from tests.test_limits import CAPPED

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's memory cap")

REPLAY = {"do": "replay", "payload": "1 kg"}
ROAD = {"do": "record", "name": "road", "channels": ["z"], "duration": "30 h"}
# The steps of a sequence, and the limit that `rig check` must name.
SEQUENCES = [
    ([REPLAY | {"file": "long.npy", "unit": "g", "rate": 5120}], "from 1 to 3906 s"),
    ([REPLAY | {"file": "slow.npy", "unit": "g", "rate": "100 Hz"}], "from 1 to 3906 s"),
    ([ROAD, REPLAY | {"from": "road"}], "from 1 to 3906 s"),
    ([RANDOM | {"resolution": "1e-6 Hz"}], "resolution: it must be from 0.1 to 10 Hz"),
    ([RANDOM | {"levels_db": [-3.0] * 1000}], "at most 40"),
    ([RANDOM | {"level_time": "1e6 h"}], "from 1 to 600 s"),
    ([RANDOM | {"snapshots": {"every": "100 h", "length": "99 h"}}], "from 1 to 60 s"),
    ([RANDOM | {"damage": {"q": 1e9}}], "from 1 to 200"),
]
FILES = {
    "wide.toml": 'unit = "g^2/Hz"\nduration = "1 h"\nbreakpoints = [[1, 0.01], [1e300, 0.01]]',
    "sine.toml": '[[events]]\nsine = [["1e-300 Hz", "1 g"], ["1 Hz", "1 g"]]\nduration = "1 h"',
}
SPECTRA = {
    f"spectra '{RANDOM['profile']}' --q 1e9": "from 1 to 200",
    f"spectra '{RANDOM['profile']}' --b 1e9": "from 1 to 25",
    "spectra wide.toml": "from 1e-06 to 1e+09 Hz",
    "spectra sine.toml": "0.001",
    "spectra slow.npy --unit g --rate 100 --fmin 1e-9": "from 0.001 to 1000000",
    "spectra slow.npy --unit g --rate 1e9 --fmin 1 --fmax 2": "a millionth of the sample rate",
}


def test_each_limit_is_named(sequence, tmp_path):
    # Sparse, so they take no disk. As floats at the DAQ's rate they would be 1.6 and 4 GB.
    for name, samples in (("long", 200_000_000), ("slow", 10_000_000)):
        np.lib.format.open_memmap(tmp_path / f"{name}.npy", "w+", np.int8, (samples,))
    for name, text in FILES.items():
        (tmp_path / name).write_text(text, encoding="utf-8")
    cases = dict(SPECTRA)
    for number, (steps, limit) in enumerate(SEQUENCES):
        sequence(*steps).rename(tmp_path / f"{number}.toml")
        cases[f"check {number}.toml"] = limit
    done = subprocess.run([sys.executable, "-c", CAPPED, *cases], cwd=tmp_path, capture_output=True)
    assert done.returncode == 0, done.stderr
    for limit, (status, message) in zip(cases.values(), json.loads(done.stdout), strict=True):
        assert status == 2
        assert limit in " ".join(message.split())
