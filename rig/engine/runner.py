"""Runs a plan's steps in order, and ends the run safely whatever happens."""

import traceback
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from analysis.errors import AnalysisError
from drivers.errors import InstrumentError
from rig.engine.context import Abort, Context
from rig.engine.instruments import Instruments
from rig.engine.link import RunLink, StepFinished
from rig.engine.plan import RunPlan
from rig.engine.sequence import PlannedStep
from rig.engine.shutdown import make_safe, stop_watchdog
from rig.errors import InputError
from rig.result import Result, Source
from rig.store.reader import open_run
from rig.store.writer import RunWriter

_FLUSH_TIMEOUT_S = 30.0


@dataclass
class RunOutcome:
    """How a run ended: its status is complete, failed or aborted."""

    path: Path
    status: str
    reason: str
    simulated: bool
    results: dict[str, Result] = field(repr=False)
    warnings: list[str]
    safe: bool  # every output is confirmed to be off

    def to_json(self) -> dict[str, Any]:
        results = {name: result.to_json() for name, result in self.results.items()}
        return vars(self) | {"results": results}


@dataclass
class Runner:
    _plan: RunPlan
    _context: Context
    _instruments: Instruments
    _writer: RunWriter
    _link: RunLink

    def run(self, simulated: bool) -> RunOutcome:
        """Run from `context.index` on. Outputs are made safe first, and data flushed second."""
        context, opened = self._context, self._instruments.opened
        try:
            with stop_watchdog(self._link, opened):
                self._connect()
                self._run_tasks()
            error = None
        except BaseException as caught:  # Ctrl-C in a notebook, and our own bugs, end here too
            error = caught
        unsafe = make_safe(opened)
        status, reason = self._verdict(error)
        for message in unsafe:
            context.log(message, "abort", "unconfirmed-stop")
        if unsafe:
            status, reason = "aborted", " ".join([*unsafe, reason]).strip()
        try:
            if context.simulation:
                self._writer.put("truth", context.simulation.truth())
            context.log(f"The run ended: {status}.", kind="end")
        finally:
            flushed = self._writer.finish(status, reason, _FLUSH_TIMEOUT_S)
        if not flushed:
            cause = self._writer.error or "The disk is not responding."
            status, reason = "aborted", f"{reason} The end of the data is lost. {cause}".strip()
        results = {id.label: result for id, result in context.results.items()}
        notes = [f"{name}: {text}" for name, each in results.items() for text in each.warnings]
        warnings = list(dict.fromkeys(context.deviations + notes))
        return RunOutcome(
            context.run_path, status, reason, simulated, results, warnings, not unsafe
        )

    def _connect(self) -> None:
        for warning in self._plan.warnings:
            self._context.log(warning, "warning", "check")
        self._context.poll()
        self._instruments.open(self._plan.roles)
        described = self._instruments.describe()
        self._writer.put("instruments", described)
        self._context.log("Instruments connected.", kind="connect", instruments=described)

    def _run_tasks(self) -> None:
        context, tasks = self._context, self._plan.tasks
        while context.index < len(tasks):
            task = tasks[context.index]
            context.poll()
            context.wait_while_paused()
            result = self._run_task(task)
            self._link.messages.append(StepFinished(context.index, task.label, result))
            failure = ""
            if result is not None and result.passed is False:
                context.failures.append(failure := task.step.explain_failure(result, context))
            with context.together():
                if result is not None:
                    context.results[task.id] = result
                    self._writer.put_result(task.label, result)
                if failure:
                    context.log(failure, "warning", "failed")
                last = failure and task.step.stop_on_fail
                context.index = len(tasks) if last else context.index + 1
                context.saved = None
                context.save(None, started=False)

    def _run_task(self, task: PlannedStep) -> Result | None:
        context = self._context
        estimates = self._plan.estimates[context.index :]
        context.step, context.step_s = task.step.name, estimates[0].duration_s
        context.later_s = sum(estimate.duration_s for estimate in estimates[1:])
        context.repeating = task.specimen
        if task.specimen is not None:
            context.specimens = [task.specimen]
        self._link.commands.clear()
        context.progress(0, 1)
        context.log(f"{task.label} started.", kind="step", specimens=context.specimens)
        context.save(context.saved)
        result = task.step.run(context)
        if result is not None and not result.study:
            result.study = f"step:{task.step.do}"
            result.settings = task.written
            result.inputs = result.inputs or [self._own_data(task)]
        return result

    def _own_data(self, task: PlannedStep) -> Source:
        self._writer.sync(_FLUSH_TIMEOUT_S)
        run = open_run(self._context.run_path)
        return run.source(task.records(run))

    def _verdict(self, error: BaseException | None) -> tuple[str, str]:
        context = self._context
        if error is None:
            if all(result.passed is not False for result in context.results.values()):
                return "complete", ""
            more = ["More failures are in the log."] if context.failures[3:] else []
            return "failed", " ".join(context.failures[:3] + more)
        details = {}
        if isinstance(error, Abort):
            kind, reason = error.kind, str(error)
        elif isinstance(error, InstrumentError):
            kind, reason = error.kind, self._instruments.describe_fault(error)
        elif isinstance(error, InputError | AnalysisError):
            kind, reason = "input", f"{context.step}: {error}"
        elif isinstance(error, KeyboardInterrupt | SystemExit):
            kind, reason = "stop", "Interrupted."
        else:
            kind, reason = "bug", f"A bug in rigbench stopped the run. See its log. {error!r}"
            details = {"traceback": "".join(traceback.format_exception(error))}
        context.log(reason, "abort", kind, **details)
        return "aborted", reason
