"""The whole `rig import` of a CSV, and reading alone, beside pandas.read_csv.

    python benchmarks/read_csv.py [LARGEST_MB]

Each is a process of its own, start-up included. They take turns, and the best of three counts.
Reading also finds the layout, hashes the file and checks the time stamps; importing then writes and
hashes a run file. pandas is told the layout. The first case runs once, as after an installation
that compiled nothing: neither program has any bytecode or other cache. Linux only.
"""

import os
import sys
import tempfile
from pathlib import Path

import numpy as np
from measure import seconds_and_peak_mb

RATE_HZ = 8000
# The separator, the decimal mark, and whether the time is a clock stamp.
LAYOUTS = {
    "commas": (",", ".", False),
    "semicolons, decimal commas": (";", ",", False),
    "spaces": (" ", ".", False),
    "clock stamps": (",", ".", True),
}


def write_csv(
    path: Path, size: float, separator: str = ",", decimal: str = ".", stamps: bool = False
) -> None:
    rows = np.random.default_rng(1).normal(size=(RATE_HZ, 3))
    lines = [f"@{i / RATE_HZ:.6f},{x:.6f},{y:.6f},{z:.6f}\n" for i, (x, y, z) in enumerate(rows)]
    second = "".join(lines).replace(",", separator).replace(".", decimal).encode()
    with path.open("wb") as file:
        file.write("time[s],x[g],y[g],z[g]\n".replace(",", separator).encode())
        count = 0
        while file.tell() < size:
            clock = b"2024-05-06 %02d:%02d:%02d" % (count // 3600, count // 60 % 60, count % 60)
            file.write(second.replace(b"@0", clock if stamps else b"%d" % count))
            count += 1


def wall_cpu_and_peak(command: list[str]) -> tuple[float, float, float]:
    """CPU seconds depend less than wall time on what else the machine is doing."""
    before = os.times()
    seconds, peak = seconds_and_peak_mb(command)
    after = os.times()
    user = after.children_user - before.children_user
    return seconds, user + after.children_system - before.children_system, peak


def compare(layout: str, size: float, caches: Path, first: bool = False) -> None:
    separator, decimal, stamps = LAYOUTS[layout]
    with tempfile.TemporaryDirectory() as folder:
        file, out = Path(folder) / "ride.csv", Path(folder) / "ride.h5"
        write_csv(file, size, separator, decimal, stamps)
        options = f"sep={separator!r}, decimal={decimal!r}, parse_dates={[0] if stamps else False}"
        commands = {
            "pandas": ["-c", f"import pandas; pandas.read_csv({str(file)!r}, {options})"],
            "import": ["-m", "rig", "import", str(file), "--out", str(out)],
        }
        if not first:
            commands["read"] = ["-c", f"import rig; rig.open_recording({str(file)!r}).close()"]
        runs: dict[str, list[tuple[float, float, float]]] = {key: [] for key in commands}
        for key in list(commands) * (1 if first else 3):
            os.environ["PYTHONPYCACHEPREFIX"] = str(caches / key)
            out.unlink(missing_ok=True)
            runs[key].append(wall_cpu_and_peak([sys.executable, *commands[key]]))
    best = {key: np.min(times, axis=0) for key, times in runs.items()}
    wall, cpu, _ = best["pandas"]
    figures = (
        f"{key} {s:.2f} s, {s / wall:.2f}×, CPU {c:.2f} s, {c / cpu:.2f}×, {mb:.0f} MB"
        for key, (s, c, mb) in best.items()
    )
    name = layout + ", first run" * first
    print(f"{name:27}{size / 1e6:5.0f} MB:", "; ".join(figures), flush=True)


def main() -> None:
    largest = float(sys.argv[1]) * 1e6 if sys.argv[1:] else 1e9
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    with tempfile.TemporaryDirectory() as caches:
        compare("commas", largest, Path(caches), first=True)
        for size in (1e6, 30e6, 200e6):
            compare("commas", min(size, largest), Path(caches))
        for layout in LAYOUTS:
            compare(layout, largest, Path(caches))


if __name__ == "__main__":
    main()
