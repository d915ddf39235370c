"""Runs the demo's sequences, compares what they measured with the twins' truth, and reports."""

import math
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import asdict, astuple, dataclass
from pathlib import Path
from statistics import fmean

import numpy as np

from drivers.errors import InstrumentError
from rig.config.examples import examples_folder
from rig.engine.launch import start_run
from rig.engine.link import RunLink
from rig.engine.plan import load_plan
from rig.report.page import write_report
from rig.result import Result, Table, Value
from rig.store.reader import Run, open_run
from rig.store.writer import refuse_existing
from rig.studies.parts.part import part
from simulators.shaker import lamp, road
from simulators.shaker.signals import on_log_axes

_SPECIMEN_VALUES = {
    "stiffness_n_per_mm": ("Spring constant", "N/mm"),
    "tensile_strength_mpa": ("Tensile strength Rm", "MPa"),
    "yield_strength_mpa": ("Proof strength Rp0.2", "MPa"),
    "modulus_gpa": ("Modulus E", "GPa"),
}
OpenLink = Callable[[], AbstractContextManager[RunLink]]

_SEQUENCES = ("spring", "wire-tensile", "road-to-life")
_PART = "tension-spring-measured.toml"


@dataclass
class TruthComparison:
    quantity: str
    unit: str
    measured: float
    truth: float
    # Where the sample is small, its own 90 % one-sided bounds.
    lower: float | None = None
    upper: float | None = None

    @property
    def error_percent(self) -> float:
        return round(100 * (self.measured / self.truth - 1), 2)


def against_truth(spring: Run, wire: Run, lamps: Run) -> Result:
    rows = [
        *_batch_means(spring, "stiffness"),
        *_batch_means(wire, "strength"),
        _spec_level(lamps),
        *_lamp_lives(lamps),
        *_weibull(lamps),
    ]
    columns = ["Quantity", "Unit", "Measured", "True value", "Lower bound", "Upper bound"]
    table = [[*astuple(row), row.error_percent] for row in rows]
    return Result(
        "Demo: measured values against the simulation's true values",
        {"comparisons": [asdict(row) for row in rows]},
        [Value(row.quantity, row.measured, row.unit) for row in (*rows[:2], *rows[-2:])],
        [Table("Measured and true", [*columns, "Difference (%)"], table)],
        method=[
            "Every instrument and specimen is simulated, and the lamps are made to fail in "
            "minutes, not hours. The drivers, sequences, run files and studies are the real ones.",
            "Eight lives are too few for an exact Weibull fit, so its rows have one-sided 90 % "
            "bounds. The true value lies between them about two times in three. Wear during the "
            "ramp up is not counted as life, which makes these short lives a few percent shorter.",
        ],
        inputs=[run.source() for run in (spring, wire, lamps)],
        study="demo",
    )


def _batch_means(run: Run, step: str) -> list[TruthComparison]:
    measured, specimens = run.results[step].values, run.about["truth"].values()
    return [
        TruthComparison(
            f"{label}, mean of {len(specimens)}",
            unit,
            measured[key],
            fmean(truth[key] for truth in specimens),
        )
        for key, (label, unit) in _SPECIMEN_VALUES.items()
        if key in measured
    ]


def _spec_level(run: Run) -> TruthComparison:
    """Compare the spec with the road's PSD times (T_life / T_test)^(2/b), where b is 4."""
    spec = run.results["spec"]
    channel = spec["channels"][0]
    compression = spec.settings["repeats"] * road.LAP_S / spec["duration_s"]
    # Rough stretches raise the mean of amplitude^4 as they raise the kurtosis.
    gain = math.sqrt(compression * road.KURTOSIS / 3)
    hz = np.linspace(channel["frequency_hz"][0], channel["frequency_hz"][-1], 5000)
    grms = math.sqrt(gain * np.trapezoid(on_log_axes(hz, road.ROAD_PSD), hz))
    return TruthComparison("8 h spec from the road lap", "g rms", channel["grms"], grms)


def _lamp_lives(run: Run) -> list[TruthComparison]:
    at_level = {e["step"]: e["clock_s"] for e in run.events if e.get("state") == "full-level"}
    return [
        TruthComparison(
            f"Life of lamp {life['specimen']} at {life['stress']:.2f} g rms",
            "s",
            life["time_s"],
            run.about["truth"][life["specimen"]]["cracked_at_s"] - at_level[record.step],
        )
        for record in run.records
        for life in record.summary.get("lives", [])
        if life["failed"]
    ]


def _weibull(run: Run) -> list[TruthComparison]:
    fit, population = run.results["life"], lamp.POPULATIONS["demo-lamp"]
    breakpoints = run.results["spec"]["channels"][0]["breakpoints"]
    # The spec as a lamp feels it: weighted by the lamp's resonance.
    hz = np.linspace(breakpoints[0][0], breakpoints[-1][0], 20_000)
    ratio = hz / lamp.RESONANCE_HZ
    weight = 1 / ((1 - ratio**2) ** 2 + (ratio / lamp.Q) ** 2)
    psd = np.average(on_log_axes(hz, breakpoints), weights=weight)
    scale_h = population.scale_s * (population.psd_g2_per_hz / psd) ** (population.b / 2) / 3600
    return [
        TruthComparison(label, unit, fit[key], truth, fit[f"{key}_lower"], fit[f"{key}_upper"])
        for key, label, unit, truth in (
            ("shape", "Weibull shape", "", population.shape),
            ("scale", "Weibull scale at the spec's level", "h", scale_h),
        )
    ]


def run_demo(out: Path, seed: int, open_link: OpenLink) -> Result:
    paths = [out / f"{name}.h5" for name in _SEQUENCES]
    for path in paths:
        refuse_existing(path)
    spring, wire, lamps = runs = [_run(path, seed, open_link) for path in paths]

    # The example looks for its runs in a folder beside its own.
    example = (examples_folder() / "parts" / _PART).read_text(encoding="utf-8")
    (out / _PART).write_text(example.replace("../runs/", ""), encoding="utf-8")
    reliability = part(out / _PART)

    summary = against_truth(spring, wire, lamps)
    report = out / "report.html"
    summary.headline.insert(
        2, Value("The spring's reliability index β", reliability["beta"]["form"])
    )
    summary.values |= {"runs": paths, "report": report, "beta": reliability["beta"]}
    items: list[Result | Run] = [summary, *runs[:2], reliability, lamps]
    title = "rigbench demo: everything here is simulated"
    write_report(items, report, title=title, lab=examples_folder() / "lab.toml")
    summary.headline.append(Value("Report", str(report)))
    return summary


def _run(path: Path, seed: int, open_link: OpenLink) -> Run:
    plan = load_plan(examples_folder() / "sequences" / f"{path.stem}.toml", simulate=True)
    with open_link() as link:
        outcome = start_run(plan, path, link, simulate=True, speed=None, seed=seed)
    if outcome.status == "aborted":
        raise InstrumentError(f"{path}: {outcome.reason}")
    return open_run(path)
