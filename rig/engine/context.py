"""Gives a running step its instruments, clock, operator and run file."""

import queue
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from dataclasses import InitVar, asdict, dataclass
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from drivers.instrument import Instrument
from rig.config.bench import Bench
from rig.engine.files import SequenceFiles
from rig.engine.link import LiveSamples, LiveView, LogEvent, Progress, Prompt, RunLink
from rig.engine.simulation import Simulation
from rig.errors import InputError, nearest
from rig.result import Result
from rig.store.layout import timestamp
from rig.store.writer import RecordWriter, RunWriter
from rig.units import quantity

_POLL_S = 0.05
_FRAME_S = 0.04


class Abort(Exception):
    """Ends the run. The message is the reason; `kind` sorts it in the event log."""

    def __init__(self, message: str, kind: str = "stop") -> None:
        super().__init__(message)
        self.kind = kind


class StepId(NamedTuple):
    """Identifies one execution of a step."""

    step: str
    specimen: str | None = None  # inside a repeat

    @property
    def label(self) -> str:
        """Its name for people, and in `run.results`. Never take a label apart."""
        return self.step if self.specimen is None else f"{self.step} ({self.specimen})"


class RunClock(Protocol):
    def now(self) -> float: ...
    def sleep(self, seconds: float) -> None: ...


class WatchedRecord(RecordWriter):
    """A record that also shows its evenly sampled channels on the link."""

    def __init__(self, run: RunWriter, step: str, kind: str, specimen: str, link: RunLink) -> None:
        super().__init__(run, step, kind, specimen)
        self._link = link
        self._traced: dict[str, tuple[str, float]] = {}

    def add_channel(
        self, name: str, unit: str | None, rate_hz: float | None = None, **options: Any
    ) -> None:
        super().add_channel(name, unit, rate_hz, **options)
        if rate_hz and self._link.watched and options.get("frequency_hz") is None:
            self._traced[name] = (unit or "", rate_hz)

    def append(self, samples: Mapping[str, ArrayLike]) -> None:
        super().append(samples)
        for name in filter(self._traced.__contains__, samples):
            block = np.array(samples[name], dtype=np.float32, ndmin=1)
            self._link.traces.append(LiveSamples(name, *self._traced[name], block))


@dataclass(kw_only=True, eq=False)
class Context:
    """What a step's `run` works with.

    Only `ask`, `sleep`, `wait_while_paused` and `sync` wait. Only they and `poll` raise Abort.
    """

    bench: Bench
    instruments: Mapping[str, Instrument]  # by role, already open
    clock: RunClock  # all test time comes from this, or from counting samples
    simulation: Simulation | None
    run_path: Path
    files: SequenceFiles
    seed: int
    writer: InitVar[RunWriter]
    link: InitVar[RunLink]

    def __post_init__(self, writer: RunWriter, link: RunLink) -> None:
        self.results: dict[StepId, Result] = {}  # of earlier steps
        self.failures: list[str] = []  # why each failed step failed
        self.specimens: list[str] = []  # mounted now
        self.saved: dict[str, Any] | None = None  # in a resumed step, what it last saved
        self.repeating: str | None = None  # inside a repeat, this round's specimen
        self.step = ""
        self.index = 0
        self.step_s = self.later_s = 0.0  # the plan's estimates for this step and the rest
        self.deviations: list[str] = []  # logged warnings and alarms, for the outcome
        self.disk_full_s: float | None = None  # when to rehearse a full disk
        self._writer = writer
        self._link = link
        self._next_frame = 0.0

    def poll(self) -> None:
        """Raise Abort on a stop request or a failing disk. Call it in every turn of a loop."""
        if self._link.stop_reason:
            raise Abort(self._link.stop_reason)
        if self.disk_full_s is not None and self.clock.now() >= self.disk_full_s:
            self._writer.check_room(free_bytes=0)
        if self._writer.error:
            raise Abort(self._writer.error, "disk")

    def sleep(self, seconds: float) -> None:
        end = self.clock.now() + seconds
        self.poll()
        while (left := end - self.clock.now()) > 1e-9:
            self.clock.sleep(min(left, _POLL_S))
            self.poll()

    @property
    def paused(self) -> bool:
        """Whether the operator has paused. A step then stops its motion, and waits."""
        return self._link.paused

    def wait_while_paused(self) -> None:
        if self.paused:
            self.log("Paused.", kind="pause")
            while self.paused:
                self.poll()
                time.sleep(_POLL_S)
            self.log("Continued.", kind="pause")

    @property
    def attended(self) -> bool:
        return self._link.attended

    def commands(self) -> list[str]:
        """Return the `LiveView` commands that the operator has given since the last call."""
        waiting = self._link.commands
        return [waiting.popleft() for _ in range(len(waiting))]

    def ask(self, prompt: Prompt, simulated: str = "") -> str:
        """Ask the operator, and log the answer. An unattended simulation answers `simulated`."""
        answer = simulated if self.simulation and not self.attended else self._wait_for(prompt)
        message = f"{prompt.text} → {answer or 'done'}"
        self.log(message, kind="answer", question=prompt.text, answer=answer)
        return answer

    def log(self, message: str, level: str = "info", kind: str = "note", **data: Any) -> None:
        """Add to the event log. Warnings, alarms and aborts are deviations in the report."""
        event = LogEvent(self.clock.now(), level, kind, self.step, message)
        whose = {} if self.repeating is None else {"specimen": self.repeating}
        self._writer.log(asdict(event) | whose | data)
        self._link.messages.append(event)
        if level in ("warning", "alarm") and len(self.deviations) < 100:
            self.deviations.append(message)

    def progress(self, done: float, total: float, label: str = "") -> None:
        left = self.step_s * max(1 - done / total, 0) if total else self.step_s
        label = f"{self.step}: {label}" if label else self.step
        self._link.progress = Progress(self.index, label, done, total, left + self.later_s)

    def show(self, view: Callable[[], LiveView], *, now: bool = False) -> None:
        """Offer a live view. `view` is called only when someone watches and a frame is due."""
        if (self._link.watched or self.attended) and (now or time.monotonic() >= self._next_frame):
            self._next_frame = time.monotonic() + _FRAME_S
            self._link.live = view()

    @contextmanager
    def record(self, kind: str, specimen: str | None = None) -> Iterator[RecordWriter]:
        """Open a record of this step. It closes as complete, or as aborted on an exception."""
        specimen = ", ".join(self.specimens) if specimen is None else specimen
        record = WatchedRecord(self._writer, self.step, kind, specimen, self._link)
        status = "aborted"
        try:
            yield record
            status = "complete"
        finally:
            record.close(status)

    def save(self, state: dict[str, Any] | None, *, started: bool = True) -> None:
        """Keep what a resumed step needs, as JSON. It comes back as `saved`."""
        self._writer.checkpoint(
            {
                "index": self.index,
                "started": started,
                "time": timestamp(),
                "specimens": self.specimens,
                "state": state,
                "clock_s": self.clock.now(),
                "simulation": self.simulation.state() if self.simulation else None,
            }
        )

    def together(self) -> AbstractContextManager[Any]:
        """Group appends, summaries and saves, so that a kill keeps all of them or none."""
        return self._writer.together

    def sync(self) -> None:
        """Wait until the run file can be read with all that is recorded so far."""
        while not self._writer.sync(_POLL_S):
            self.poll()

    def _wait_for(self, prompt: Prompt) -> str:
        if not self.attended:
            raise Abort(f"This run has no operator to answer: {prompt.text}", "operator")
        try:
            while True:
                self._link.prompt = prompt
                self.poll()
                try:
                    return check_answer(prompt, self._link.answers.get(timeout=_POLL_S))
                except queue.Empty:
                    continue
                except InputError as error:
                    self.log(str(error), kind="refused-answer")
                    prompt = Prompt(prompt.text, prompt.choices, prompt.unit)  # asks anew
        finally:
            self._link.prompt = None


def check_answer(prompt: Prompt, answer: str) -> str:
    answer = answer.strip()
    if prompt.unit:
        quantity(answer, prompt.unit)
    if prompt.choices:
        matches = [choice for choice in prompt.choices if choice.lower() == answer.lower()]
        if not matches:
            hint = nearest(answer, prompt.choices)
            raise InputError(f"'{answer}' is not one of the choices. {hint}")
        return matches[0]
    return answer
