"""Carries messages between a run and the terminal or console, across threads.

The run never waits for the screen: what it posts goes into bounded buffers that the terminal or
the console empties at its own pace.
"""

import queue
import threading
from collections import deque
from dataclasses import dataclass, field
from typing import Any

from rig.figures import Figure
from rig.result import Result, Value


@dataclass
class LogEvent:
    clock_s: float
    level: str  # info, warning, alarm or abort
    kind: str
    step: str
    message: str


@dataclass
class Prompt:
    """A question for the operator. With no `choices` and no `unit`, any text is an answer."""

    text: str
    choices: tuple[str, ...] = ()
    unit: str | None = None  # the answer is a quantity of this dimension


@dataclass
class StepFinished:
    """A step has ended."""

    index: int
    name: str
    result: Result | None


@dataclass
class Progress:
    index: int  # into the plan's tasks
    label: str
    done: float
    total: float
    left_s: float  # of the whole run, by the plan's estimates


@dataclass
class LiveView:
    """What a running step shows now."""

    readouts: list[Value] = field(default_factory=list)
    figures: list[Figure] = field(default_factory=list)
    specimens: dict[str, str] = field(default_factory=dict)  # name: state
    guidance: str = ""  # what the operator should do now
    commands: dict[str, str] = field(default_factory=dict)  # command: label of its button


@dataclass
class LiveSamples:
    """A block of an evenly sampled channel, as it was recorded."""

    name: str
    unit: str
    rate_hz: float
    samples: Any


class RunLink:
    """Holds a run's messages. It is `attended` if prompts get answers, `watched` if it is drawn."""

    def __init__(self, *, attended: bool = False, watched: bool = False) -> None:
        self.attended = attended
        self.watched = watched
        # From the run. The single values always hold the latest.
        self.messages: deque[LogEvent | StepFinished] = deque(maxlen=10_000)
        self.traces: deque[LiveSamples] = deque(maxlen=256)
        self.progress: Progress | None = None
        self.live: LiveView | None = None
        self.prompt: Prompt | None = None
        # To the run.
        self.paused = False
        self.commands: deque[str] = deque(maxlen=100)
        self.answers: queue.SimpleQueue[str] = queue.SimpleQueue()
        self.stop_reason: str | None = None
        self.ended = threading.Event()

    def stop(self, reason: str = "Stopped by the operator.") -> None:
        """Ask the run to stop. This takes no lock, so a signal handler may call it."""
        self.stop_reason = self.stop_reason or reason


def clock_time(seconds: float) -> str:
    """Write a time on the run's clock as h:mm:ss."""
    minutes, second = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02d}:{second:02d}"
