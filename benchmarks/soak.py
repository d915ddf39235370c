"""Soaks the simulated bench in real time with random faults and kills, resuming after each.

    python benchmarks/soak.py [RUNS]

A run survives if it ends complete, verifies, and has spent exactly its time at level. Samples lost
are those that a killed process had acquired and that its file does not hold.
"""

import random
import subprocess
import sys
import tempfile
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path

import rig
from rig.config.examples import examples_folder

AT_LEVEL_S = 30
MISHAPS = 3
FAULTS = (
    *("sensor-off", "overload", "nan", "overrun", "underflow"),
    *("stall", "link-dead", "amplifier-off", "disk-full"),
)
SEQUENCE = f"""
bench = '{examples_folder().as_posix()}/benches/simulated.toml'
[[steps]]
do = "mount"
specimens = ["L1"]
simulate = "lamp"
[[steps]]
do = "random"
profile = '{examples_folder().as_posix()}/profiles/headlamp.toml'
duration = "{AT_LEVEL_S} s"
payload = "2 kg"
"""


@dataclass
class Tally:
    survived: bool = False
    mishaps: list[str] = field(default_factory=list)
    lost_s: list[float] = field(default_factory=list)
    lost_samples: int = 0
    stored_samples: int = 0


def bench(sequence: Path, path: Path, seed: int, faults: list[str]) -> None:
    """The child: runs or resumes, and prints how many control samples it has acquired."""
    from rig.engine.launch import resume_run, start_run
    from rig.engine.link import RunLink
    from rig.engine.plan import load_plan

    link = RunLink(watched=True)

    def count() -> None:
        samples = 0
        while True:
            time.sleep(0.01)
            while link.traces:
                if (trace := link.traces.popleft()).name == "control":
                    samples += len(trace.samples)
                    print(samples, flush=True)

    threading.Thread(target=count, daemon=True).start()
    if path.exists():
        resume_run(path, link, faults=faults)
    else:
        plan = load_plan(sequence, simulate=True)
        start_run(plan, path, link, simulate=True, seed=seed, faults=faults)


def control_channels(path: Path) -> list[rig.Channel]:
    records = rig.open_run(path).records if path.exists() else []
    return [record["control"] for record in records if "control" in record.channels]


def attempt(sequence: Path, path: Path, seed: int, mishap: str, after_s: float) -> int:
    """Start or resume the run, and let the mishap strike. Returns the samples lost."""
    before = sum(channel.samples for channel in control_channels(path))
    command = [sys.executable, __file__, "--child", str(sequence), str(path), str(seed)]
    if mishap in FAULTS:
        # A resumed run's clock goes on from where the last one stopped.
        events = rig.open_run(path).events if path.exists() else []
        start_s = max([before / 5120, *(event["clock_s"] for event in events)])
        command.append(f"{mishap}@{start_s + after_s}s")
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as child:
        assert child.stdout
        first = child.stdout.readline()
        if mishap == "kill":
            time.sleep(after_s)
            child.kill()
        acquired = int(["0", *(first + child.stdout.read()).split()][-1])
    return max(acquired - (sum(channel.samples for channel in control_channels(path)) - before), 0)


def soak(sequence: Path, seed: int) -> Tally:
    chance, tally, path = random.Random(seed), Tally(), sequence.with_name(f"{seed}.h5")
    for _ in range(MISHAPS):
        mishap = chance.choice(["kill", chance.choice(FAULTS)])
        lost = attempt(sequence, path, seed, mishap, chance.uniform(1, 23))
        tally.mishaps.append(mishap)
        tally.lost_samples += lost
        tally.lost_s.append(lost / (control_channels(path)[-1].rate_hz or 1))
        if rig.open_run(path).status != ("interrupted" if mishap == "kill" else "aborted"):
            print(f"seed {seed}: {mishap} left the run {rig.open_run(path).status}")
            return tally
    tally.lost_samples += attempt(sequence, path, seed, "none", 0)
    run = rig.open_run(path)
    spans = [span for record in run.records for span in record.summary.get("full_level_s", [])]
    at_level_s = sum(end - start for start, end in spans)
    verified = rig.verify_run(path)
    tally.stored_samples = sum(channel.samples for channel in control_channels(path))
    tally.survived = run.status == "complete" and bool(verified.passed)
    tally.survived &= abs(at_level_s - AT_LEVEL_S) < 1e-6
    if not tally.survived:
        print(f"seed {seed}: {run.status} {run.reason} {at_level_s} s {verified.warnings}")
    return tally


def main(runs: int) -> None:
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(8) as pool:
        sequence = Path(folder, "soak.toml")
        sequence.write_text(SEQUENCE, encoding="utf-8")
        tallies = list(pool.map(lambda seed: soak(sequence, seed), range(runs)))
    mishaps = Counter(mishap for tally in tallies for mishap in tally.mishaps)
    lost = sum(tally.lost_samples for tally in tallies)
    print(f"{sum(tally.survived for tally in tallies)} of {runs} runs survived {dict(mishaps)}")
    print(f"{lost} control samples lost, {sum(t.stored_samples for t in tallies)} stored")
    print(f"The most that one mishap lost: {max(max(t.lost_s) for t in tallies):.3f} s")


if __name__ == "__main__":
    if sys.argv[1:2] == ["--child"]:
        bench(Path(sys.argv[2]), Path(sys.argv[3]), int(sys.argv[4]), sys.argv[5:])
    else:
        main(int(sys.argv[1]) if sys.argv[1:] else 24)
