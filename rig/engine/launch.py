"""Starts or resumes a run: opens its file, and starts its clock and any twins."""

import json
import time
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from datetime import datetime
from pathlib import Path
from typing import Any

from rig.engine.context import Context, RunClock
from rig.engine.files import StoredFiles
from rig.engine.instruments import Instruments
from rig.engine.integrity import check_sections
from rig.engine.link import RunLink
from rig.engine.plan import RunPlan, check_disk, stored_plan
from rig.engine.runner import Runner, RunOutcome
from rig.engine.sequence import results_by_id
from rig.engine.shutdown import close_all
from rig.engine.simulation import Simulation
from rig.errors import InputError
from rig.store.access import read_committed
from rig.store.reader import Run, open_run
from rig.store.recover import reopen
from rig.store.writer import RunWriter, create_run, refuse_existing
from rig.units import quantity
from simulators.clock import TwinClock

Schedule = list[tuple[str, float]]


class _RealClock:
    def __init__(self, start_s: float) -> None:
        self._zero = time.monotonic() - start_s

    def now(self) -> float:
        return time.monotonic() - self._zero

    def sleep(self, seconds: float) -> None:
        time.sleep(max(seconds, 0))


def start_run(
    plan: RunPlan,
    out: str | Path,
    link: RunLink,
    *,
    simulate: bool = False,
    speed: float | None = 1.0,
    seed: int = 0,
    faults: Iterable[str] = (),
) -> RunOutcome:
    """Run a plan into a new file. `speed=None` simulates as fast as the machine can."""
    schedule = [parse_fault(fault) for fault in faults]
    if not simulate and (schedule or speed != 1):
        raise InputError("--speed and --fault need --simulate.")
    out = Path(out)
    refuse_existing(out)
    check_disk(plan, out)
    how = {"name": plan.name, "description": plan.description, "simulate": simulate}
    how |= {"seed": seed, "faults": schedule}
    about = {**plan.texts, "run": how, "fields": plan.fields, "files": plan.files.describe()}
    simulated = simulate or plan.bench.simulated
    launcher = _RunLauncher(plan, how, speed, schedule, {})
    writer = create_run(out, simulated=simulated, about=about)
    for name, content in plan.files.copies().items():
        writer.put_file(name, content)

    def begin(context: Context) -> None:
        context.files = StoredFiles(open_run(out))  # those that were checked, even if edited later
        context.log(f"{plan.name} started{' in simulation' if simulated else ''}.", kind="start")

    return launcher.run(out, writer, link, begin)


def last_checkpoint(run: Run) -> dict[str, Any]:
    """Return where a run would resume. Raise InputError if it cannot be resumed."""
    if run.status not in ("interrupted", "aborted"):
        raise InputError(f"{run.path}: the run is {run.status}, so there is nothing to resume.")
    return read_committed(run.path, lambda h5: json.loads(h5.attrs.get("checkpoint", "{}")))


def resumable(path: str | Path) -> tuple[Run, RunPlan, dict[str, Any]]:
    """Open a run that can be resumed, and return it with its plan and last checkpoint."""
    run = open_run(path)
    checkpoint = last_checkpoint(run)
    return run, stored_plan(run), checkpoint


def resume_run(
    path: str | Path, link: RunLink, *, speed: float | None = 1.0, faults: Iterable[str] = ()
) -> RunOutcome:
    """Go on from the last checkpoint. The first run's rehearsed faults are not repeated."""
    run, plan, checkpoint = resumable(path)
    how, schedule = run.about["run"], [parse_fault(fault) for fault in faults]
    if not how["simulate"] and (schedule or speed != 1):
        raise InputError(f"{path}: --speed and --fault are for simulated runs.")
    results, events = run.results, run.events
    # The clock never runs backwards, though the log may reach past the checkpoint.
    checkpoint["clock_s"] = max([checkpoint.get("clock_s", 0.0), *(e["clock_s"] for e in events)])
    last = checkpoint.get("time", run.started)
    gap_s = (datetime.now().astimezone() - datetime.fromisoformat(last)).total_seconds()
    check_disk(plan, run.path, checkpoint.get("index", 0))
    launcher = _RunLauncher(plan, how, speed, schedule, checkpoint)
    # Going on makes the hashes anew, which must not wipe out the trace of an edit.
    sections = read_committed(run.path, lambda h5: list(check_sections(h5)))
    writer = reopen(run.path)
    writer.set_status("running")

    def begin(context: Context) -> None:
        context.results = results_by_id(plan.tasks, results)
        context.failures = [event["message"] for event in events if event["kind"] == "failed"]
        context.specimens = checkpoint.get("specimens", [])
        context.index = checkpoint.get("index", 0)
        message = f"Resumed after a gap of {gap_s:.0f} s; the run was {run.status}."
        context.log(message, "warning", "resume", gap_s=gap_s, since=last)
        for item, verdict, detail in sections:
            if verdict == "differs":
                context.log(f"Before the resume, {item} failed its hash: {detail}", "warning")
        if checkpoint.get("started"):
            _resume_step(context, plan, checkpoint["state"])

    return launcher.run(run.path, writer, link, begin)


def parse_fault(text: str) -> tuple[str, float]:
    name, at, when = text.partition("@")
    if not at:
        raise InputError(f"--fault: give the time too, as in {name}@30s.")
    return name, quantity(when, "s", "--fault")


def _resume_step(context: Context, plan: RunPlan, state: dict[str, Any] | None) -> None:
    """Continue, repeat or skip the interrupted step, as its `on_resume` says."""
    task = plan.tasks[context.index]
    if task.step.on_resume == "continue":
        context.saved = state
    elif task.step.on_resume == "skip":
        context.index += 1
        # The rest of a repeat's round needs the specimen whole, too.
        while task.specimen and context.index < len(plan.tasks):
            if plan.tasks[context.index].specimen != task.specimen:
                break
            context.index += 1
        message = f"{task.label} was interrupted, so its specimen is spoiled and is left out."
        context.log(f"{message} {task.step.skip_warning}".strip(), "warning")


class _RunLauncher:
    """Sets up a run's clock and twins. Make it first, so that a refusal leaves no run file."""

    def __init__(
        self,
        plan: RunPlan,
        how: dict[str, Any],
        speed: float | None,
        faults: Schedule,
        checkpoint: dict[str, Any],
    ) -> None:
        self._plan, self._seed = plan, how["seed"]
        self._disk_full_s = min((at for name, at in faults if name == "disk-full"), default=None)
        start_s = checkpoint.get("clock_s", 0.0)
        self._clock: RunClock = _RealClock(start_s)
        self._twins = None
        if how["simulate"]:
            self._clock = clock = TwinClock(speed, start_s)
            self._twins = Simulation(
                plan.bench,
                seed=self._seed,
                clock=clock,
                faults=[fault for fault in faults if fault[0] != "disk-full"],
                roles=plan.roles,
                state=checkpoint.get("simulation"),
            )

    def run(
        self, path: Path, writer: RunWriter, link: RunLink, begin: Callable[[Context], None]
    ) -> RunOutcome:
        with ExitStack() as cleanup:
            cleanup.callback(link.ended.set)
            cleanup.callback(writer.close, 1.0)
            bench = cleanup.enter_context(self._twins).bench if self._twins else self._plan.bench
            instruments = Instruments(bench)
            cleanup.callback(close_all, instruments.opened)
            context = Context(
                bench=self._plan.bench,
                instruments=instruments.opened,
                clock=self._clock,
                simulation=self._twins,
                writer=writer,
                run_path=path,
                link=link,
                files=self._plan.files,
                seed=self._seed,
            )
            context.disk_full_s = self._disk_full_s
            begin(context)
            return Runner(self._plan, context, instruments, writer, link).run(bench.simulated)
