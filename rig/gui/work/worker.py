"""A process that does the console's jobs, one at a time, and connects each one's RunLink to it.

The job has the main thread. One thread takes orders, so a stop never waits behind an update. One
sends an update whenever the console asks, and only that one can block on a frozen console.
"""

import os
import queue
import signal
import subprocess
import sys
import threading
import time
import traceback
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pkgutil import resolve_name
from typing import IO, Any

from analysis.errors import AnalysisError
from drivers.errors import InstrumentError
from rig.engine.link import LiveView, Prompt, RunLink
from rig.errors import Cancelled, InputError
from rig.gui.envelope import TraceBuffer
from rig.gui.work.messages import JobReply, JobUpdate, RunEnding, receive, send

SILENT_S = 3.0
_COMMAND = (sys.executable, "-P", "-m", "rig.gui.window")
_MOVING = ("jobs:run", "jobs:resume", "manual:operate_bench")  # the jobs that drive instruments
_GATHER_S = 0.01
_LAST_REPLY_S = 2.0


class BackupStop:
    """Shows a backup STOP button, in a process of its own, while the console does not respond.

    That process prints "stop" when the button is pressed, and shows each line that it reads.
    """

    def __init__(self, stop: Callable[[], None], command: Sequence[str] = _COMMAND) -> None:
        self._stop, self._command = stop, command
        self._heard_at = time.monotonic()
        self._process: subprocess.Popen[bytes] | None = None
        self._lock = threading.Lock()

    def hear(self) -> None:
        """Note that the console has responded, and close the button."""
        with self._lock:
            self._heard_at, process, self._process = time.monotonic(), self._process, None
        if process and process.stdin:
            with suppress(OSError):
                process.stdin.close()

    def watch(self) -> None:
        """Show the button if the console is silent. Call this often while anything may move."""
        with self._lock, suppress(OSError):  # no room for a process must not end the run
            if self._process is None and time.monotonic() > self._heard_at + SILENT_S:
                self._heard_at, pipe = time.monotonic(), subprocess.PIPE
                self._process = subprocess.Popen(self._command, stdin=pipe, stdout=pipe)
                threading.Thread(target=self._listen, args=[self._process], daemon=True).start()

    def say(self, text: str) -> None:
        if (process := self._process) and process.stdin:
            with suppress(OSError, ValueError):
                process.stdin.write(" ".join(text.split()).encode() + b"\n")
                process.stdin.flush()

    def _listen(self, process: "subprocess.Popen[bytes]") -> None:
        assert process.stdout
        with process.stdout:
            for line in process.stdout:
                if line.strip() == b"stop":
                    self._stop()
        process.wait()


@dataclass
class _ActiveJob:
    name: str
    arguments: tuple[Any, ...]
    link: RunLink = field(default_factory=lambda: RunLink(attended=True, watched=True))
    reply: JobReply | None = None
    buffers: dict[str, TraceBuffer] = field(default_factory=dict)
    buffered: tuple[int, float] = (-1, 0.0)  # the task and the span that the buffers are for
    traces_changed: bool = False  # since the last update
    sent: LiveView | None = None
    prompt: Prompt | None = None
    prompt_number: int = 0
    answered: int = 0


class Worker:
    def __init__(self, orders: IO[bytes], updates: IO[bytes]) -> None:
        self._orders, self._updates = orders, updates
        self._job = _ActiveJob("", ())
        self._waiting: queue.SimpleQueue[_ActiveJob | None] = queue.SimpleQueue()
        self._wanted = threading.Semaphore(0)
        self._working = threading.Event()
        self._span_s = 10.0
        self._leaving = False
        self._backup_stop = BackupStop(lambda: self._job.link.stop())
        self._replied = threading.Event()  # the reply has been sent, or nobody waits for it

    def serve(self) -> None:
        for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"):
            if hasattr(signal, name):
                signal.signal(getattr(signal, name), self._on_signal)
        for work in (self._take_orders, self._send_updates, self._buffer_traces):
            threading.Thread(target=work, daemon=True).start()
        while job := self._waiting.get():
            self._working.set()
            job.reply = _attempt(job)
            self._working.clear()
            if isinstance(ending := job.reply.value, RunEnding) or job.reply.error:
                self._backup_stop.say(job.reply.error or str(ending))
        self._replied.wait(_LAST_REPLY_S)

    def _on_signal(self, number: int, _: object) -> None:
        self._leave(f"Stopped by {signal.Signals(number).name}.")

    def _leave(self, reason: str) -> None:
        """Stop the job, then exit. It takes no lock, so a signal handler may call it."""
        self._job.link.stop(reason)
        self._leaving = True
        self._waiting.put(None)

    def _take_orders(self) -> None:
        try:
            for order, *values in receive(self._orders):
                self._obey(order, *values)
                self._backup_stop.hear()
        finally:
            self._leave("Stopped because the console closed or crashed.")
            self._replied.set()

    def _obey(self, order: str, value: Any = None, *more: Any) -> None:
        job = self._job
        match order:
            case "stop":
                job.link.stop()
            case "update":
                self._wanted.release()
            case "start":
                self._replied.clear()
                self._job = _ActiveJob(value, more)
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

    def _send_updates(self) -> None:
        while self._wanted.acquire():
            try:
                send(self._updates, update := _update(self._job))
                if update.reply:
                    self._replied.set()
            except Exception:  # a view that cannot be sent must not end the watch
                traceback.print_exc()
                lost = self._job.reply and JobReply(error="A bug in rigbench lost this result.")
                send(self._updates, JobUpdate(reply=lost))

    def _buffer_traces(self) -> None:
        while self._working.wait():
            job = self._job
            while job.link.traces:
                block, progress = job.link.traces.popleft(), job.link.progress
                if job.buffered != (now := (progress.index if progress else 0, self._span_s)):
                    job.buffers, job.buffered = {}, now
                if block.name not in job.buffers:
                    new = TraceBuffer(block.name, block.unit, block.rate_hz, self._span_s)
                    job.buffers = job.buffers | {block.name: new}  # the sender may hold the old
                job.buffers[block.name].add(block.samples)
                job.traces_changed = True
            if self._leaving:
                job.link.ended.set()
            elif job.name in _MOVING:
                self._backup_stop.watch()
            time.sleep(_GATHER_S)


def _update(job: _ActiveJob) -> JobUpdate:
    # The reply is read first, so that no message can come after it.
    update, link = JobUpdate(reply=job.reply), job.link
    if (live := link.live) is not job.sent:
        update.live = job.sent = live
    if job.traces_changed:
        job.traces_changed = False
        update.traces = [buffer.trace for buffer in job.buffers.values()]
    if (prompt := link.prompt) is not job.prompt:
        job.prompt, job.prompt_number = prompt, job.prompt_number + 1
    if job.answered < job.prompt_number:
        update.prompt, update.prompt_number = prompt, job.prompt_number
    update.progress = link.progress
    update.messages = [link.messages.popleft() for _ in range(len(link.messages))]
    return update


def _attempt(job: _ActiveJob) -> JobReply:
    try:
        return JobReply(resolve_name(f"rig.gui.work.{job.name}")(job.link, *job.arguments))
    except Cancelled:
        return JobReply()
    except (InputError, AnalysisError, InstrumentError) as error:
        return JobReply(error=str(error))
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        return JobReply(error=f"{place}{error.strerror or error}.")
    except MemoryError:
        return JobReply(error="There is not enough free memory for this input.")
    except Exception as error:
        traceback.print_exc()
        return JobReply(error=f"A bug in rigbench: {error!r}")


def main() -> None:
    # The pipes move off the standard streams, which any library may print to or inherit.
    orders, updates = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    nowhere = os.open(os.devnull, os.O_RDWR)
    os.dup2(nowhere, 0)
    os.dup2(nowhere, 1)
    Worker(orders, updates).serve()
    sys.stderr.flush()
    os._exit(0)  # a thread may still be waiting on a pipe, whose lock a normal exit needs


if __name__ == "__main__":
    main()
