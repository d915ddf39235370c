"""The jobs that the console runs in another process. Each job takes its RunLink first.

Each imports what it needs, so that a new process starts quickly.
"""

import inspect
from contextlib import AbstractContextManager
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rig import registry
from rig.engine.link import Progress, RunLink
from rig.errors import Cancelled, InputError
from rig.gui.work.messages import CheckedPlan, RunEnding, StudyInfo
from rig.progress import listening
from rig.result import Result

if TYPE_CHECKING:
    from rig.engine.plan import RunPlan


def warm_up(link: RunLink) -> None:
    """Import what a run needs and is slow to load."""
    for name in ("rig.engine.launch", "simulators.ni.server", "simulators.shaker.table"):
        import_module(name)
    list(registry.steps.values())


def check(link: RunLink, sequence: str, bench: str | None, simulate: bool) -> CheckedPlan:
    from rig.engine.plan import load_plan

    return _preflight(load_plan(sequence, bench, simulate=simulate), simulate)


def check_resume(link: RunLink, path: str) -> CheckedPlan:
    from rig.engine.launch import resumable

    stored, plan, checkpoint = resumable(path)
    about = f"Resumes {Path(path).name}, which was {stored.status}. {stored.reason}"
    return replace(
        _preflight(plan, stored.about["run"]["simulate"]),
        description=about.strip(),
        first_task=checkpoint.get("index", 0),
        begun=bool(checkpoint.get("started")),
    )


def run(
    link: RunLink,
    texts: dict[str, dict[str, str]],
    out: str,
    fields: dict[str, str],
    simulate: bool,
    speed: float | None,
    faults: list[str],
) -> RunEnding:
    """Run a sequence, unless its files differ from `texts`, which the operator saw checked."""
    from rig.engine.launch import start_run
    from rig.engine.plan import load_plan

    sequence, bench = texts["sequence"]["path"], texts["bench"]["path"]
    plan = load_plan(sequence, bench, simulate=simulate, fields=fields)
    if plan.texts != texts:
        raise InputError("The sequence or its bench has changed since the check. Check it again.")
    _stop_if_asked(link)
    outcome = start_run(plan, out, link, simulate=simulate, speed=speed, faults=faults)
    return RunEnding(outcome.status, outcome.reason, outcome.safe, _outputs(plan, link))


def resume(link: RunLink, path: str, speed: float | None) -> RunEnding:
    from rig.engine.launch import resumable, resume_run

    stored, plan, _ = resumable(path)
    _stop_if_asked(link)
    outcome = resume_run(path, link, speed=speed if stored.about["run"]["simulate"] else 1.0)
    return RunEnding(outcome.status, outcome.reason, outcome.safe, _outputs(plan, link))


def describe_study(link: RunLink, name: str) -> StudyInfo:
    from rig.config.parameters import parameters
    from rig.formats.recordings import open_recording
    from rig.studies.study import file_count

    function = registry.studies.find(name)
    about = " ".join((inspect.getdoc(function) or "").split("\n\n")[0].split())
    reading = [p.name for p in parameters(function) if p in parameters(open_recording)]
    return StudyInfo(about, parameters(function), reading, file_count(function)[1] != 0)


def study(link: RunLink, name: str, files: list[str], settings: dict[str, Any]) -> Result:
    with cancellable(link):
        return registry.studies.find(name)(*files, **settings)


def report(link: RunLink, items: list[Result | str], out: str, lab: str | None) -> str:
    """Write a report. A str among `items` is the path of a run file."""
    from rig.report.page import write_report

    with cancellable(link):
        write_report(items, out, lab=lab)
    return out


def save_profile(link: RunLink, edited: Result, out: str) -> list[str]:
    from analysis.vibration.psd import Psd
    from rig.config.profile import make_profile
    from rig.studies.vibration.profile_files import check_out, write_profiles

    check_out(out)
    origin = edited.inputs[0]
    profile = make_profile(
        Psd.from_breakpoints(edited["breakpoints"]),
        edited["duration_s"],
        edited["b"],
        name=edited.title,
        source=f"edited by hand, from rig spec on {origin.path}, SHA-256 {origin.sha256}",
        simulated=edited.simulated,
    )
    return write_profiles({edited["name"]: profile}, out, edited.inputs)


def _preflight(plan: "RunPlan", simulate: bool) -> CheckedPlan:
    from rig.engine.plan import describe_plan

    pairs = zip(plan.tasks, plan.estimates, strict=True)
    return CheckedPlan(
        plan.name,
        plan.description,
        plan.fields,
        [(task.label, estimate.duration_s) for task, estimate in pairs],
        describe_plan(plan),
        plan.texts,
        simulate or plan.bench.simulated,
        [] if simulate else sorted(plan.roles),
        _faults(plan) if simulate else {},
    )


def _outputs(plan: "RunPlan", link: RunLink) -> list[str]:
    """Name what the run could move. Before its first step, it has reached no instrument."""
    from rig.shaker.step import ShakerStep

    shakes = any(isinstance(task.step, ShakerStep) for task in plan.tasks)
    return ["stand"] * ("stand" in plan.roles) + ["shaker"] * shakes if link.progress else []


def _faults(plan: "RunPlan") -> dict[str, str]:
    from rig.engine.simulation import Simulation
    from simulators.clock import WallClock

    twins = Simulation(plan.bench, seed=0, clock=WallClock(), roles=plan.roles)
    return twins.known_faults() | {"disk-full": "The disk fills up."}


def _stop_if_asked(link: RunLink) -> None:
    if link.stop_reason:
        raise Cancelled


def cancellable(link: RunLink) -> AbstractContextManager[None]:
    def listen(label: str, done: float, total: float) -> None:
        _stop_if_asked(link)
        link.progress = Progress(0, label, done, total, 0.0)

    return listening(listen)
