"""A process that does the console's jobs, one at a time, and relays each one's RunLink.

The job has the main thread. One thread takes orders, so a stop never waits behind a frame. One
sends a frame whenever the console asks, and only that one can block on a frozen console.
"""

import os
import queue
import signal
import sys
import threading
import time
import traceback
from dataclasses import dataclass, field
from typing import IO, Any

from analysis.errors import AnalysisError
from drivers.errors import InstrumentError
from rig.engine.link import LiveView, Prompt, RunLink
from rig.errors import Cancelled, InputError
from rig.gui.envelope import Scope
from rig.gui.work import jobs
from rig.gui.work.messages import Answer, Ending, Frame, receive, send
from rig.gui.work.spare import SpareStop

_GATHER_S = 0.01
_LAST_WORD_S = 2.0


@dataclass
class _Job:
    name: str
    arguments: tuple[Any, ...]
    link: RunLink = field(default_factory=lambda: RunLink(attended=True, watched=True))
    answer: Answer | None = None
    scopes: dict[str, Scope] = field(default_factory=dict)
    scoped: tuple[int, float] = (-1, 0.0)  # the task and the span that the scopes are for
    swept: bool = False  # they have changed since the last frame
    sent: LiveView | None = None
    prompt: Prompt | None = None
    prompt_number: int = 0
    answered: int = 0


class Relay:
    def __init__(self, orders: IO[bytes], frames: IO[bytes]) -> None:
        self._orders, self._frames = orders, frames
        self._job = _Job("", ())
        self._waiting: queue.SimpleQueue[_Job | None] = queue.SimpleQueue()
        self._wanted = threading.Semaphore(0)
        self._working = threading.Event()
        self._span_s = 10.0
        self._leaving = False
        self._spare = SpareStop(lambda: self._job.link.stop())
        self._told = threading.Event()  # the answer has been sent, or nobody waits for it

    def serve(self) -> None:
        for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"):
            if hasattr(signal, name):
                signal.signal(getattr(signal, name), self._on_signal)
        for work in (self._take_orders, self._send_frames, self._tend_job):
            threading.Thread(target=work, daemon=True).start()
        while job := self._waiting.get():
            self._working.set()
            job.answer = _attempt(job)
            self._working.clear()
            if isinstance(ending := job.answer.value, Ending) or job.answer.error:
                self._spare.say(job.answer.error or str(ending))
        self._told.wait(_LAST_WORD_S)

    def _on_signal(self, number: int, _: object) -> None:
        self._leave(f"Stopped by {signal.Signals(number).name}.")

    def _leave(self, reason: str) -> None:
        """Safe in a signal handler: it takes no lock."""
        self._job.link.stop(reason)
        self._leaving = True
        self._waiting.put(None)

    def _take_orders(self) -> None:
        try:
            for order, *values in receive(self._orders):
                self._obey(order, *values)
                self._spare.hear()
        finally:
            self._leave("The console has gone.")
            self._told.set()

    def _obey(self, order: str, value: Any = None, *more: Any) -> None:
        job = self._job
        match order:
            case "stop":
                job.link.stop()
            case "frame":
                self._wanted.release()
            case "start":
                self._told.clear()
                self._job = _Job(value, more)
                self._waiting.put(self._job)
            case "end":
                job.link.stop()
                job.link.ended.set()
            case "pause":
                job.link.paused = value
            case "command":
                job.link.commands.append(value)
            case "span":
                self._span_s = value
            # A second click must not answer the next question.
            case "answer" if job.answered < value == job.prompt_number:
                job.answered = value
                job.link.answers.put(more[0])

    def _send_frames(self) -> None:
        while self._wanted.acquire():
            try:
                send(self._frames, frame := _frame(self._job))
                if frame.answer:
                    self._told.set()
            except Exception:  # a view that cannot be sent must not end the watch
                traceback.print_exc()
                lost = self._job.answer and Answer(error="A bug in rigbench lost this result.")
                send(self._frames, Frame(answer=lost))

    def _tend_job(self) -> None:
        while self._working.wait():
            job = self._job
            while job.link.traces:
                trace, progress = job.link.traces.popleft(), job.link.progress
                if job.scoped != (now := (progress.index if progress else 0, self._span_s)):
                    job.scopes, job.scoped = {}, now
                if trace.name not in job.scopes:
                    scope = Scope(trace.name, trace.unit, trace.rate_hz, self._span_s)
                    job.scopes = job.scopes | {trace.name: scope}  # the sender may hold the old
                job.scopes[trace.name].add(trace.samples)
                job.swept = True
            if self._leaving:
                job.link.ended.set()
            elif job.name in jobs.MOVING:
                self._spare.watch()
            time.sleep(_GATHER_S)


def _frame(job: _Job) -> Frame:
    # The answer is read first, so that no message can come after it.
    frame, link = Frame(answer=job.answer), job.link
    if (live := link.live) is not job.sent:
        frame.live = job.sent = live
    if job.swept:
        job.swept = False
        frame.sweeps = [scope.sweep for scope in job.scopes.values()]
    if (prompt := link.prompt) is not job.prompt:
        job.prompt, job.prompt_number = prompt, job.prompt_number + 1
    if job.answered < job.prompt_number:
        frame.prompt, frame.prompt_number = prompt, job.prompt_number
    frame.progress = link.progress
    frame.messages = [link.messages.popleft() for _ in range(len(link.messages))]
    return frame


def _attempt(job: _Job) -> Answer:
    try:
        return Answer(getattr(jobs, job.name)(job.link, *job.arguments))
    except Cancelled:
        return Answer()
    except (InputError, AnalysisError, InstrumentError) as error:
        return Answer(error=str(error))
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        return Answer(error=f"{place}{error.strerror or error}.")
    except MemoryError:
        return Answer(error="This input needs more memory than the machine has free.")
    except Exception as error:
        traceback.print_exc()
        return Answer(error=f"A bug in rigbench: {error!r}")


def main() -> None:
    # The pipes move off the standard streams, which any library may print to or inherit.
    orders, frames = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    nowhere = os.open(os.devnull, os.O_RDWR)
    os.dup2(nowhere, 0)
    os.dup2(nowhere, 1)
    Relay(orders, frames).serve()
    sys.stderr.flush()
    os._exit(0)  # a thread may still be waiting on a pipe, whose lock a normal exit needs


if __name__ == "__main__":
    main()
