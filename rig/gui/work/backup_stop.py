"""Keeps STOP within reach: while the console is silent, another process shows the button."""

import subprocess
import sys
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress

SILENT_S = 3.0
_COMMAND = (sys.executable, "-P", "-m", "rig.gui.stop_button")


class BackupStop:
    """The process prints a line for each press, shows each line it reads, and ends with them."""

    def __init__(self, stop: Callable[[], None], command: Sequence[str] = _COMMAND) -> None:
        self._stop, self._command = stop, command
        self._heard_at = time.monotonic()
        self._process: subprocess.Popen[bytes] | None = None
        self._lock = threading.Lock()

    def hear(self) -> None:
        """The console answers."""
        with self._lock:
            self._heard_at, process, self._process = time.monotonic(), self._process, None
        if process and process.stdin:
            with suppress(OSError):
                process.stdin.close()

    def watch(self) -> None:
        """Call it often while anything may move."""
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
