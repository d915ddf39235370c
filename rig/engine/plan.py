"""Checks a sequence against its bench before anything moves, and plans the run."""

import math
import shutil
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from analysis.errors import AnalysisError
from rig.config.bench import Bench
from rig.config.encoding import read_text
from rig.config.model import validate
from rig.config.toml import parse_toml
from rig.engine.files import SequenceFiles, StoredFiles
from rig.engine.instruments import calibration_warnings, role_name
from rig.engine.link import clock_time
from rig.engine.sequence import PlannedStep, SequenceFile, refuse_shared_labels, unroll
from rig.engine.step import CheckContext, StepEstimate, parse_bench
from rig.errors import InputError
from rig.result import Result, Table, Value
from rig.store.committer import RESERVE_BYTES
from rig.store.reader import Run

_SHORTEST_KEY = 8  # a shorter one may stand in any text by chance


@dataclass
class RunPlan:
    name: str
    description: str
    fields: dict[str, str]
    bench: Bench
    tasks: list[PlannedStep]
    estimates: list[StepEstimate]  # one for each task
    files: SequenceFiles
    texts: dict[str, dict[str, str]]  # "sequence" and "bench": each file's path and text

    @property
    def roles(self) -> set[str]:
        return {role for estimate in self.estimates for role in estimate.roles}

    @property
    def duration_s(self) -> float:
        return sum(estimate.duration_s for estimate in self.estimates)

    @property
    def disk_bytes(self) -> float:
        return sum(estimate.disk_bytes for estimate in self.estimates)

    @property
    def warnings(self) -> list[str]:
        pairs = zip(self.tasks, self.estimates, strict=True)
        from_steps = [f"{task.step.name}: {text}" for task, e in pairs for text in e.warnings]
        channels = {name for estimate in self.estimates for name in estimate.channels}
        expired = calibration_warnings(self.bench, self.roles, channels)
        return list(dict.fromkeys(expired + from_steps))


def load_plan(
    sequence: str | Path,
    bench: str | Path | None = None,
    *,
    simulate: bool = False,
    fields: Mapping[str, str] | None = None,
) -> RunPlan:
    """Read and check a sequence. Raise InputError for anything that would stop the run."""
    texts = {"sequence": {"path": str(sequence), "text": read_text(sequence)[0]}}
    parsed, folder = _parse(texts["sequence"]), Path(sequence).parent
    if bench is None:
        if parsed.bench is None:
            raise InputError(f"{sequence}: it names no bench. Add the key 'bench', or use --bench.")
        bench = folder / parsed.bench
        if not bench.is_file():
            raise InputError(f"{sequence}: bench: there is no file {bench}.")
    texts["bench"] = {"path": str(bench), "text": read_text(bench)[0]}
    plan = _plan(parsed, texts, SequenceFiles(folder), simulate, fields or {}, resuming=False)
    refuse_shared_labels(plan.tasks)
    for role, config in plan.bench.instruments.items():
        _refuse_api_key(plan, role, config.api_key())
    return plan


def stored_plan(run: Run) -> RunPlan:
    """Return the plan that a run was started with."""
    sequence, about = _stored_sequence(run), run.about
    texts = {name: about[name] for name in ("sequence", "bench")}
    simulate = about["run"]["simulate"]
    return _plan(sequence, texts, StoredFiles(run), simulate, about["fields"], resuming=True)


def stored_tasks(run: Run) -> list[PlannedStep]:
    """Return a run's steps without checking them, which needs no drivers and no other files."""
    return unroll(_stored_sequence(run), run.about["sequence"]["path"])


def check_disk(plan: RunPlan, out: Path, first_task: int = 0) -> None:
    folder = next((parent for parent in out.absolute().parents if parent.exists()), None)
    if folder is None:
        raise InputError(f"{out}: there is no such drive.")
    needed = sum(e.disk_bytes for e in plan.estimates[first_task:]) + 2 * RESERVE_BYTES
    free = shutil.disk_usage(folder).free
    if free < needed:
        raise InputError(
            f"{out}: the run needs {needed / 1e6:.0f} MB and the disk has {free / 1e6:.0f} MB free."
        )


def describe_plan(plan: RunPlan) -> Result:
    """Summarise a plan for `rig check` and the console."""
    steps: dict[str, dict] = {}
    for task, estimate in zip(plan.tasks, plan.estimates, strict=True):
        blank = {"name": task.step.name, "do": task.step.do, "count": 0, "duration_s": 0.0}
        step = steps.setdefault(task.step.name, blank | {"notes": estimate.notes})
        step["count"] += 1
        step["duration_s"] += estimate.duration_s
    rows = [
        [_with_kind(name, s["do"]), s["count"], clock_time(s["duration_s"]), " ".join(s["notes"])]
        for name, s in steps.items()
    ]
    return Result(
        f"{plan.name}: ready to run",
        {
            "duration_s": plan.duration_s,
            "disk_bytes": round(plan.disk_bytes),
            "roles": sorted(plan.roles),
            "steps": list(steps.values()),
        },
        [
            Value("Bench", plan.bench.name),
            Value("Instruments", ", ".join(map(role_name, sorted(plan.roles))) or "none"),
            Value("Duration, at most", clock_time(plan.duration_s), "(h:mm:ss)"),
            Value("Disk space", math.ceil(plan.disk_bytes / 1e5) / 10, "MB"),
        ],
        [Table("Steps", ["Step", "Times", "Duration (h:mm:ss)", "Notes"], rows)],
        warnings=plan.warnings,
        study="check",
    )


def _with_kind(name: str, do: str) -> str:
    return name if name.rstrip("0123456789").removesuffix("-") == do else f"{name} ({do})"


def _refuse_api_key(plan: RunPlan, role: str, key: str) -> None:
    """A run file keeps these texts whole, comments and all, and it goes to customers."""
    if len(key) < _SHORTEST_KEY:
        return
    texts = {file["path"]: file["text"] for file in plan.texts.values()}
    texts |= {name: copy.decode("utf-8", "replace") for name, copy in plan.files.copies().items()}
    for place, text in (texts | {"The fields": str(plan.fields)}).items():
        if key in text:
            raise InputError(f"{place}: take out the {role}'s API key. A run would store it.")


def _parse(file: dict[str, str]) -> SequenceFile:
    return validate(parse_toml(file["text"], file["path"]), SequenceFile, file["path"])


def _stored_sequence(run: Run) -> SequenceFile:
    if "sequence" not in run.about:
        raise InputError(f"{run.path}: this file was not recorded by a sequence.")
    return _parse(run.about["sequence"])


def _plan(
    sequence: SequenceFile,
    texts: dict[str, dict[str, str]],
    files: SequenceFiles,
    simulate: bool,
    fields: Mapping[str, str],
    resuming: bool,
) -> RunPlan:
    path, bench_path = texts["sequence"]["path"], texts["bench"]["path"]
    bench = parse_bench(texts["bench"])
    tasks = unroll(sequence, path)
    setup = CheckContext(bench, files, simulate, resuming=resuming)
    estimates = [_check(task, setup, bench_path) for task in tasks]
    name = sequence.name or Path(path).stem
    fields = sequence.fields | dict(fields)
    return RunPlan(name, sequence.description, fields, bench, tasks, estimates, files, texts)


def _check(task: PlannedStep, setup: CheckContext, bench_path: str) -> StepEstimate:
    step = task.step
    setup.repeating = task.specimen
    if task.specimen is not None:
        setup.specimens = [task.specimen]
    try:
        estimate = step.check(setup)
    except (InputError, AnalysisError) as error:
        raise InputError(f"{task.where} ({step.name}): {error}") from None
    for role in sorted(estimate.roles):
        if getattr(setup.bench, role) is None:
            raise InputError(f"{task.where} ({step.name}): {bench_path} has no [{role}].")
    setup.earlier[step.name] = step
    return estimate
