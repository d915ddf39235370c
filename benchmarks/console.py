"""Times the console, offscreen at 1920 × 1080. Linux only.

python benchmarks/console.py live      # frames a second, and samples lost to a frozen window
python benchmarks/console.py review    # an hour's recording on the screen
python benchmarks/console.py memory    # a simulated 8 h shaker test: takes many minutes
"""

import argparse
import ctypes
import json
import multiprocessing
import os
import resource
import sys
import tempfile
import time
import tomllib
from pathlib import Path

import numpy as np
import tomli_w
from pyqtgraph.util.garbage_collector import GarbageCollector
from PySide6.QtCore import QEvent, QObject
from PySide6.QtWidgets import QApplication
from streaming import RATE_HZ, daq_table, write_sequence

from rig.config.bench import bench_model
from rig.config.examples import examples_folder
from rig.engine.simulation import Simulation
from rig.gui.app import wait_for
from rig.gui.theme import apply_theme
from rig.gui.window import Console
from rig.store.reader import open_run
from rig.store.writer import create_run
from simulators.clock import WallClock

CHANNELS, WATCHED_S, FROZEN_S = 8, 20, 10  # the twin's buffer holds 5 s


class Paints(QObject):
    def __init__(self, widget) -> None:
        super().__init__()
        self.times: list[float] = []
        widget.installEventFilter(self)

    def eventFilter(self, _, event) -> bool:
        if event.type() == QEvent.Type.Paint:
            self.times.append(time.monotonic())
        return False


def serve_twin(pipe) -> None:
    """On the wall clock, so that an engine that is held up really loses samples."""
    bench = bench_model()(name="twin", daq=daq_table(CHANNELS))
    with Simulation(bench, seed=0, clock=WallClock()) as twin:
        pipe.send({"address": twin.bench.daq.address})
        pipe.recv()


def start(console: Console, sequence: Path, *, simulate: bool) -> Path:
    setup = console.run.setup
    setup.simulate.setChecked(simulate)
    setup.speed.setCurrentText("Fastest")
    console.open(str(sequence))
    wait_for(lambda: not console.background.job)
    assert console.run.plan, console.run.preflight.message.text()
    setup.out.setText(str(out := sequence.with_name("run.h5")))
    console.run.start.click()
    return out


def pass_time(seconds: float) -> None:
    end = time.monotonic() + seconds
    wait_for(lambda: time.monotonic() > end)


def live(console: Console, folder: Path) -> dict:
    ours, theirs = multiprocessing.Pipe()
    twin = multiprocessing.get_context("spawn").Process(target=serve_twin, args=(theirs,))
    twin.start()
    seconds, scope = 10 + WATCHED_S + FROZEN_S + 5, console.run.live.scope
    sequence = write_sequence(folder, daq_table(CHANNELS) | ours.recv(), seconds)
    out = start(console, sequence, simulate=False)
    wait_for(
        lambda: console.run.phase != "running" or (scope.traces and scope.traces[0].end_s > 10)
    )
    paints, cpu = Paints(scope.viewport()), time.process_time()
    pass_time(WATCHED_S)
    times, cpu = np.array(paints.times), time.process_time() - cpu
    ctypes.PyDLL(None).sleep(FROZEN_S)  # keeps the interpreter's lock, as a real hang may
    wait_for(lambda: console.run.phase != "running")
    ours.send("stop")
    twin.join()
    run = open_run(out)
    stored = sum(c.samples for record in run.records for c in record.channels.values())
    return {
        "traces": len(scope.traces),
        "frames_per_s": round(len(times) / WATCHED_S, 1),
        "longest_frame_ms": round(1000 * np.diff(times).max()),
        "cpu_per_frame_ms": round(1000 * cpu / len(times), 1),
        "frozen_s": FROZEN_S,
        "status": run.status,
        "samples_lost": CHANNELS * seconds * RATE_HZ - stored,
    }


def write_hour(path: Path, channels: int, rate_hz: int) -> None:
    """Noise, with one sample of 50 g that has to show."""
    writer, rng = create_run(path, simulated=True), np.random.default_rng(0)
    record, names = writer.record("record", "record"), [f"a{n}" for n in range(channels)]
    for name in names:
        record.add_channel(name, "g", rate_hz, dtype="float32")
    noise = rng.standard_normal(10 * rate_hz, np.float32)
    for index in range(360):
        block = noise.copy()
        block[123] = 50.0 if index == 300 else 0.0
        record.append(dict.fromkeys(names, block))
        writer.catch_up()
    record.close()
    writer.finish("complete")


def review(console: Console, folder: Path) -> dict:
    figures, signals = {}, console.review.signals
    for channels, rate_hz in ((4, 5120), (1, RATE_HZ), (4, RATE_HZ)):
        write_hour(path := folder / f"{channels}-{rate_hz}.h5", channels, rate_hz)
        began = time.monotonic()
        console.open(str(path))
        wait_for(lambda: signals.curves)
        first = time.monotonic() - began
        wait_for(lambda: signals.whole)
        console.repaint()
        whole = time.monotonic() - began
        assert all(curve.yData.max() == 50 for curve in signals.curves)
        began = time.monotonic()
        signals.plots[0].setXRange(3000, 3000 + 200 / rate_hz)
        wait_for(lambda: len(signals.curves[0].xData) < 300)
        figures[f"{channels} x {rate_hz} Hz"] = {
            "first_s": round(first, 2),
            "whole_s": round(whole, 2),
            "zoom_s": round(time.monotonic() - began, 2),
        }
        path.unlink()
    return figures


def resident_mb(pid: int) -> float:
    pages = int(Path(f"/proc/{pid}/statm").read_text(encoding="ascii").split()[1])
    return pages * resource.getpagesize() / 1e6


def memory(console: Console, folder: Path) -> dict:
    """Random vibration on a lamp, with every live view drawn. A narrow band keeps it quick."""
    bench = tomllib.loads((examples_folder() / "benches" / "simulated.toml").read_text("utf-8"))
    bench["daq"]["sample_rate"] = "2048 Hz"
    profile = {"unit": "g^2/Hz", "breakpoints": [[20.0, 0.002], [300.0, 0.002]], "duration": "8 h"}
    step = {"do": "random", "profile": "profile.toml", "payload": "2 kg", "responses": "response-1"}
    step |= {"failure": {"resonance_drop": "10 %"}, "damage": {"b": "4"}}
    steps = [{"do": "mount", "specimens": ["L1"], "simulate": "lamp"}, step]
    files = {"bench": bench, "profile": profile, "long": {"bench": "bench.toml", "steps": steps}}
    for name, content in files.items():
        (folder / f"{name}.toml").write_text(tomli_w.dumps(content), encoding="utf-8")
    sequence = folder / "long.toml"
    start(console, sequence, simulate=True)
    prompt, hours = console.run.prompt, {}
    wait_for(lambda: prompt.isVisible() and prompt.buttons.isEnabled())
    prompt.entry.returnPressed.emit()
    while console.run.phase == "running":
        readouts = {value.label: value.value for value in console.run.live.live.readouts}
        now = resident_mb(os.getpid()), resident_mb(console.engine.process.pid)
        hour = min(int(readouts.get("Time at level", 0) // 3600) + 1, 8)
        if hour not in hours:
            print(f"hour {hour}, after {hours}", file=sys.stderr)
        hours[hour] = np.maximum(hours.get(hour, 0), now).round().tolist()
        pass_time(1)
    return {"status": console.run.status, "peak_mb_of_window_and_engine_by_hour": hours}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("part", choices=["live", "review", "memory"])
    parser.add_argument("--dir", help="Where to put the run files: up to 3 GB.")
    arguments = parser.parse_args()
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    application = QApplication([])
    apply_theme(application)
    collector, console = GarbageCollector(), Console()
    console.resize(1920, 1080)
    console.show()
    with tempfile.TemporaryDirectory(dir=arguments.dir) as folder:
        print(json.dumps(globals()[arguments.part](console, Path(folder)), indent=1))
    console.release()
    collector.timer.stop()


if __name__ == "__main__":
    main()
