"""Shows a backup STOP button, in a process of its own, while the console does not respond."""

import subprocess
import sys
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress

SILENT_S = 3.0
_COMMAND = (sys.executable, "-P", "-m", "rig.gui.stop_button")


class BackupStop:
    """Runs the button's process, which prints "stop" when pressed and shows each line it reads."""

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
