"""Starts the console's jobs in a worker process, and passes on their updates."""

import queue
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from PySide6.QtCore import QObject, Qt, QTimer, Signal

from rig.gui.work.messages import JobReply, JobUpdate, receive, send

_POLL_MS = 30
_SILENT_POLLS = 200
_SILENT = "The control program does not respond, so STOP may not work. Use the emergency stop."
_RESCUING = "The control program crashed. Use the emergency stop. rigbench is trying to stop too."


@dataclass
class ConsoleJob:
    name: str  # "module:function" in this package. The function takes a RunLink first.
    arguments: tuple[Any, ...] = ()
    done: Callable[[JobReply], None] = lambda reply: None
    watch: Callable[[JobUpdate], None] = lambda update: None
    rescue: tuple[Any, ...] = ()  # if its process dies, the arguments of the job that ends it


class WorkerClient(QObject):
    """Runs jobs in one worker process. It asks for each update, so none can pile up."""

    changed = Signal()  # a job has begun or ended

    def __init__(self, parent: QObject, crash_message: str) -> None:
        super().__init__(parent)
        self.job: ConsoleJob | None = None
        self.process: subprocess.Popen[bytes] | None = None
        self._crash_message, self._silent = crash_message, 0
        self._waiting: deque[ConsoleJob] = deque()
        self._updates: queue.SimpleQueue[JobUpdate | None] = queue.SimpleQueue()
        self._timer = QTimer(self, interval=_POLL_MS, timerType=Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self._poll)

    def start(self, job: ConsoleJob) -> None:
        """Queue a job. It begins when the jobs before it have ended."""
        self._waiting.append(job)
        self._begin()

    def tell(self, *order: Any) -> None:
        if self.process and self.process.stdin:
            send(self.process.stdin, order)

    def stop(self) -> None:
        """Stop the job, and drop those that wait: nothing may start after a stop."""
        self.tell("stop")
        while self._waiting:
            self._waiting.popleft().done(JobReply())

    def cancel(self, job: ConsoleJob, patience_ms: int = 2000) -> None:
        """Cancel a job that drives no instrument. If it does not end in time, kill its process."""
        if job is self.job:
            self.tell("stop")
            QTimer.singleShot(patience_ms, self, lambda: self._kill(job))
        elif any(job is each for each in self._waiting):
            self._waiting = deque(each for each in self._waiting if each is not job)
            job.done(JobReply())

    def close(self) -> None:
        """Close the pipe. The process then stops its job safely and exits by itself."""
        self._timer.stop()
        self._waiting.clear()
        self.job = None
        if (process := self.process) and process.stdin:
            with suppress(OSError):
                process.stdin.close()
        self.process = None

    def _kill(self, job: ConsoleJob) -> None:
        if job is self.job and self.process:
            self.process.kill()
            self._updates = queue.SimpleQueue()
            self._end(JobReply(), gone=True)

    def _begin(self) -> None:
        if self._waiting and not self.job:
            self.job = self._waiting.popleft()
            self._send(self.job)

    def _send(self, job: ConsoleJob) -> None:
        if self.process is None or self.process.poll() is not None:
            self._launch()
        self.tell("start", job.name, *job.arguments)
        self.tell("update")
        self._timer.start()
        self.changed.emit()

    def _launch(self) -> None:
        # -P keeps a user's own files in the working folder from being imported.
        command = [sys.executable, "-P", "-m", "rig.gui.work.worker"]
        # In a session of its own, it outlives whatever ends or suspends the console's.
        pipe = subprocess.PIPE
        self.process = subprocess.Popen(command, stdin=pipe, stdout=pipe, start_new_session=True)
        self._updates = queue.SimpleQueue()
        threading.Thread(target=_listen, args=(self.process, self._updates), daemon=True).start()

    def _poll(self) -> None:
        if self.job is None:
            return
        self._silent = self._silent + 1 if self._updates.empty() else 0
        if self._silent == _SILENT_POLLS and self.job.rescue:
            self.job.watch(JobUpdate(trouble=_SILENT))
        if self._silent:
            return
        if (update := self._updates.get()) is None:
            self._handle_crash(self.job)
            return
        if update.reply is None:
            self.tell("update")
        try:
            self.job.watch(update)
        finally:
            if update.reply:
                self._end(update.reply)

    def _handle_crash(self, job: ConsoleJob) -> None:
        if not job.rescue:
            self._end(JobReply(error=self._crash_message), gone=True)
            return
        job.watch(JobUpdate(trouble=_RESCUING))
        self.process = None
        self.stop()
        self.job = ConsoleJob("rescue:stop_outputs", job.rescue, job.done)
        self._send(self.job)

    def _end(self, reply: JobReply, *, gone: bool = False) -> None:
        job, self.job = self.job, None
        self._timer.stop()
        if gone:
            self.process = None
        try:
            if job:
                job.done(reply)
        finally:
            self._begin()
            self.changed.emit()


def _listen(process: subprocess.Popen[bytes], updates: queue.SimpleQueue[JobUpdate | None]) -> None:
    assert process.stdout
    try:
        with process.stdout as pipe:
            for update in receive(pipe):
                updates.put(update)
    finally:
        updates.put(None)
        process.wait()
