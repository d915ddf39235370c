import os
import struct
import subprocess
import sys

import pytest

from rig.engine.link import RunLink
from rig.gui.work import jobs

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="other systems have a display")


def rig_gui(*arguments, **environment):
    unset = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    kept = {name: value for name, value in os.environ.items() if name not in unset}
    command = [sys.executable, "-m", "rig", "gui", *map(str, arguments)]
    return subprocess.run(command, env=kept | environment, capture_output=True, encoding="utf-8")


def test_a_screenshot_needs_no_display(tmp_path, configs):
    done = rig_gui(configs / "data" / "springs.csv", "--screenshot", tmp_path / "window.png")
    assert (done.returncode, done.stderr) == (0, "")
    picture = (tmp_path / "window.png").read_bytes()
    assert struct.unpack(">II", picture[16:24]) == (1366, 768) and len(picture) > 20_000


@linux_only
@pytest.mark.parametrize(
    ("environment", "advice"), [({}, "install xvfb"), ({"QT_QPA_PLATFORM": "none"}, "apt install")]
)
def test_without_a_window_it_says_what_to_install(environment, advice):
    done = rig_gui(**environment)
    assert done.returncode == 2
    assert advice in done.stderr and "Traceback" not in done.stderr


def test_a_missing_library_is_named(rig, monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "PySide6.QtWidgets", None)
    done = rig("gui", "--screenshot", tmp_path / "window.png")
    assert done.exit_code == 2 and "libegl1" in done.stderr


def test_the_warm_up_loads_the_steps_and_the_twins():
    jobs.warm_up(RunLink())
    assert {"rig.stand.steps.spring", "simulators.shaker.table"} <= set(sys.modules)
