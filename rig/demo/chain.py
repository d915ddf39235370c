"""Runs the demo's sequences, studies the part that they measured, and writes the report."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from pathlib import Path

from drivers.errors import InstrumentError
from rig.config.examples import examples_folder
from rig.demo.truth import against_truth
from rig.engine.launch import start_run
from rig.engine.link import RunLink
from rig.engine.plan import load_plan
from rig.report.page import write_report
from rig.result import Result, Value
from rig.store.reader import Run, open_run
from rig.store.writer import refuse_existing
from rig.studies.parts.part import part

OpenLink = Callable[[], AbstractContextManager[RunLink]]

_SEQUENCES = ("spring", "wire-tensile", "road-to-life")
_PART = "tension-spring-measured.toml"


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
