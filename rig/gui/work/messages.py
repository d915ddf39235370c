"""What a worker process sends to the console. Both import it, so it loads nothing heavy."""

import pickle
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import IO, Any

from rig.config.parameters import Parameter
from rig.engine.link import LiveView, LogEvent, Progress, Prompt, StepFinished
from rig.gui.envelope import LiveTrace
from rig.recording import Samples
from rig.result import Result

MOST_EVENTS = 2000
_STOPPED = {"stand": "The stand has stopped.", "shaker": "The shaker is off."}


@dataclass
class JobReply:
    """How a job ended. A cancelled one has neither a value nor an error."""

    value: Any = None
    error: str = ""


@dataclass
class JobUpdate:
    """What happened since the last update. `live` and `traces` are None if they are unchanged."""

    messages: list[LogEvent | StepFinished] = field(default_factory=list)
    progress: Progress | None = None
    live: LiveView | None = None
    traces: list[LiveTrace] | None = None
    prompt: Prompt | None = None
    prompt_number: int = 0
    reply: JobReply | None = None
    trouble: str = ""  # the console's warning that the worker hangs or has crashed


@dataclass
class CheckedPlan:
    """A plan that has passed its check."""

    name: str
    description: str
    fields: dict[str, str]
    tasks: list[tuple[str, float]]  # each one's label and seconds
    check: Result
    texts: dict[str, dict[str, str]]
    simulated: bool
    wired: list[str]  # the roles whose instruments would outlive the engine's process
    faults: dict[str, str]  # those that can be simulated, each with a description
    first_task: int = 0
    begun: bool = False  # the first task was cut short


@dataclass
class RunEnding:
    """How a run ended. `str` gives it in the operator's words."""

    status: str
    reason: str
    safe: bool  # every stop was confirmed
    outputs: Sequence[str] = ()  # what was stopped: "stand", "shaker"

    @property
    def details(self) -> str:
        stopped = [_STOPPED[output] for output in self.outputs if self.safe]
        return " ".join([self.reason, *stopped]).strip()

    def __str__(self) -> str:
        if self.status == "failed":  # which its reason already says
            return self.details
        verb = "is" if self.status in ("complete", "running") else "was"
        return f"The run {verb} {self.status}. {self.details}".strip()


@dataclass
class InstrumentInfo:
    """One instrument, as the bench file describes it."""

    role: str
    address: str
    calibration: str
    expired: bool


@dataclass
class BenchInfo:
    name: str
    file: dict[str, str]  # its path and text
    simulated: bool
    instruments: list[InstrumentInfo]
    sensors: dict[str, float]  # what can watch the force during a jog, with its range in N


@dataclass
class StudyInfo:
    about: str
    parameters: list[Parameter]
    reading: list[str]  # those of them that say how a file is read
    takes_files: bool


@dataclass
class OpenedFile:
    """A file that is open for review."""

    channels: list[str] = field(default_factory=list)
    simulated: bool = False
    lacks_unit: bool = False
    warnings: list[str] = field(default_factory=list)
    problem: str = ""  # why it has no signals
    status: str = ""  # of a run
    reason: str = ""
    results: dict[str, Result] = field(default_factory=dict)
    events: list[LogEvent] = field(default_factory=list)


@dataclass
class SignalCurve:
    """A part of a stored channel, ready to draw."""

    name: str
    unit: str | None
    timed: bool  # or else x counts samples
    end: float  # of the whole channel
    x: Samples
    y: Samples
    single: bool  # its points are samples, and not extremes
    rough: tuple[Samples, Samples, Samples]  # x, low and high of a preview of the unread part


@dataclass
class SignalPlot:
    lines: list[SignalCurve]
    share: float  # of their channels that has been read


def send(pipe: IO[bytes], message: Any) -> None:
    """Send a message. A broken pipe is ignored: the reader of the other direction sees it end."""
    data = pickle.dumps(message)
    with suppress(OSError, ValueError):
        pipe.write(data)
        pipe.flush()


def receive(pipe: IO[bytes]) -> Iterator[Any]:
    """Yield messages until the pipe ends. Only a console and its own child share the pipe."""
    with suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            yield pickle.load(pipe)
