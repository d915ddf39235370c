"""Streams 51.2 kS/s channels through nidaqmx into a run file, in real time, twin included.

    python benchmarks/streaming.py                  # 32 channels for ten minutes: 4 GB on the disk
    python benchmarks/streaming.py --search         # the highest channel count that holds

The twin runs on the wall clock in the same process, with a buffer of 5 s, so a slow host really
overruns. A count holds if no sample is lost, the reader ends less than half a second behind, and
memory in the last quarter of the run is within 10 % of that in the second. Linux only.
"""

import argparse
import json
import resource
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

import numpy as np
import tomli_w

from rig.config.bench import bench_model
from rig.engine.launch import start_run
from rig.engine.link import RunLink
from rig.engine.plan import load_plan
from rig.engine.simulation import Simulation
from rig.store.reader import open_run
from simulators.clock import WallClock

RATE_HZ = 51_200
MODULE = 4  # channels of an NI 9234


def daq_table(channels: int) -> dict:
    sensor = {"kind": "accelerometer", "sensitivity": "100 mV/g", "range": "50 g"}
    inputs = {
        f"a{n}": {"input": f"Mod{n // MODULE}/ai{n % MODULE}"} | sensor for n in range(channels)
    }
    return {
        "driver": "ni-daqmx",
        "address": "local",
        "sample_rate": f"{RATE_HZ} Hz",
        "channels": inputs,
    }


def write_sequence(folder: Path, daq: dict, seconds: float) -> Path:
    bench = {"name": "Streaming", "simulated": True, "daq": daq}
    step = {"do": "record", "channels": list(daq["channels"]), "duration": f"{seconds} s"}
    sequence = {"name": "Streaming", "bench": "bench.toml", "steps": [step]}
    for name, content in (("bench", bench), ("sequence", sequence)):
        (folder / f"{name}.toml").write_text(tomli_w.dumps(content), encoding="utf-8")
    return folder / "sequence.toml"


def watch(link: RunLink, seconds: float, rows: list[tuple[float, float, float]]) -> None:
    """Ten times a second: the wall time, the seconds recorded, and resident megabytes."""
    while not link.ended.wait(0.1):
        if link.progress and link.progress.total == seconds and 0 < link.progress.done < seconds:
            pages = int(Path("/proc/self/statm").read_text(encoding="ascii").split()[1])
            rows.append(
                (time.monotonic(), link.progress.done, pages * resource.getpagesize() / 1e6)
            )


def trial(channels: int, seconds: float, where: str | None) -> dict:
    daq, clock, link, rows = daq_table(channels), WallClock(), RunLink(), []
    twin = Simulation(bench_model()(name="twin", daq=daq), seed=0, clock=clock)
    with twin, tempfile.TemporaryDirectory(dir=where) as folder:
        daq["address"] = twin.bench.daq.address
        plan = load_plan(write_sequence(Path(folder), daq, seconds))
        threading.Thread(target=watch, args=(link, seconds, rows), daemon=True).start()
        cpu, wall = time.process_time(), time.monotonic()
        outcome = start_run(plan, Path(folder) / "run.h5", link)
        cores = (time.process_time() - cpu) / (time.monotonic() - wall)
        stored = sum(c.samples for r in open_run(outcome.path).records for c in r.channels.values())
        gigabytes = outcome.path.stat().st_size / 1e9
    walls, done, memory = np.array(rows if len(rows) >= 4 else [(0, 0, 1)] * 4).T
    behind = np.array_split(walls - done - (walls - done).min(), 4)
    early, late = (np.array_split(memory, 4)[quarter].max() for quarter in (1, 3))
    lost = channels * round(seconds * RATE_HZ) - stored
    holds = outcome.status == "complete" and not lost
    return {
        "channels": channels,
        "seconds": seconds,
        "holds": bool(holds and np.median(behind[3]) < 0.5 and late < 1.1 * early),
        "samples_lost": lost,
        "worst_lag_s": round(max(quarter.max() for quarter in behind), 2),
        "memory_early_mb": round(early),
        "memory_late_mb": round(late),
        "cores": round(cores, 2),
        "file_gb": round(gigabytes, 2),
        "reason": outcome.reason,
    }


def holds(channels: int, seconds: float, where: str | None) -> bool:
    """In a process of its own, so that one trial's memory does not hide another's."""
    flags = [
        "--channels",
        str(channels),
        "--seconds",
        str(seconds),
        *(["--dir", where] if where else []),
    ]
    return subprocess.run([sys.executable, __file__, *flags], check=False).returncode == 0


def search(start: int, seconds: float, where: str | None) -> int:
    good, bad = 0, start
    while holds(bad, seconds, where):
        good, bad = bad, 2 * bad
    while bad - good > max(MODULE, good // 16):
        middle = (good + bad) // 2 // MODULE * MODULE
        good, bad = (middle, bad) if holds(middle, seconds, where) else (good, middle)
    return good


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--channels", type=int, default=32)
    parser.add_argument("--seconds", type=float, help="600, or 20 for each trial of a search")
    parser.add_argument("--search", action="store_true")
    parser.add_argument("--dir", help="where the run file goes while it lasts")
    args = parser.parse_args()
    if args.search:
        print(
            "Highest channel count that holds:", search(args.channels, args.seconds or 20, args.dir)
        )
        return 0
    figures = trial(args.channels, args.seconds or 600, args.dir)
    print(json.dumps(figures), flush=True)
    return 0 if figures["holds"] else 1


if __name__ == "__main__":
    sys.exit(main())
