"""Shows a run in the terminal and reads the keyboard, on threads that the run never waits for."""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import click

from rig.cli.output import printable
from rig.cli.progress import ProgressLine
from rig.engine.link import LogEvent, Prompt, RunLink, clock_time
from rig.result import shown

_COLOURS = {"warning": "yellow", "alarm": "yellow", "abort": "red"}
_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")


@contextmanager
def stopping_on_signals(link: RunLink) -> Iterator[None]:
    """Turn a signal into a safe stop. An exception in its handler could cut a ramp-down short."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    numbers = [getattr(signal, name) for name in _SIGNALS if hasattr(signal, name)]
    before = {number: signal.getsignal(number) for number in numbers}
    for number in numbers:
        if before[number] is signal.SIG_IGN and number.name == "SIGHUP":
            continue  # nohup
        signal.signal(number, lambda n, _: link.stop(f"Stopped by {signal.Signals(n).name}."))
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


@contextmanager
def terminal_link(*, attended: bool) -> Iterator[RunLink]:
    link = RunLink(attended=attended)
    screen = threading.Thread(target=_RunPrinter(link).follow, daemon=True)
    screen.start()
    if attended:
        threading.Thread(target=_read_keyboard, args=(link,), daemon=True).start()
    try:
        with stopping_on_signals(link):
            yield link
    finally:
        link.ended.set()
        screen.join(2.0)


class _RunPrinter:
    def __init__(self, link: RunLink) -> None:
        self._link = link
        self._line = ProgressLine()
        self._prompt: Prompt | None = None
        self._guidance = ""

    def follow(self) -> None:
        ended = False
        while not ended:
            ended = self._link.ended.wait(0.1)
            self._show_events()
            self._show_state()
        self._line.clear()

    def _show_events(self) -> None:
        while self._link.messages:
            event = self._link.messages.popleft()
            if isinstance(event, LogEvent):
                level = "" if event.level == "info" else f"{event.level.upper()}: "
                text = f"{clock_time(event.clock_s)}  {level}{event.message}"
                self._say(text, _COLOURS.get(event.level))

    def _show_state(self) -> None:
        prompt, live, progress = self._link.prompt, self._link.live, self._link.progress
        if prompt and prompt is not self._prompt:
            how = "/".join(prompt.choices) or (
                "type a value and unit" if prompt.unit else "press Enter"
            )
            self._say(f">>> {prompt.text} [{how}]", "cyan")
        self._prompt = prompt
        if prompt or not progress:
            return
        if live and live.guidance != self._guidance:
            self._guidance = live.guidance
            keys = f" [{', '.join(live.commands)}]" if live.commands else ""
            if live.guidance:
                self._say(f">>> {live.guidance}{keys}", "cyan")
        numbers = [v for v in live.readouts if not isinstance(v.value, str)] if live else []
        readouts = [f"{shown(v.value)} {v.unit}" for v in numbers[:3]]
        label = ", ".join([progress.label, *readouts, f"{clock_time(progress.left_s)} left"])
        self._line(label, progress.done, progress.total)

    def _say(self, text: str, colour: str | None) -> None:
        self._line.clear()
        click.secho(printable(text), fg=colour, err=True)


def _read_keyboard(link: RunLink) -> None:
    # Unbuffered, because a thread that holds stdin's buffer breaks the interpreter's exit.
    keyboard = getattr(sys.stdin.buffer, "raw", sys.stdin.buffer)
    typed = sys.stdin.isatty()
    while line := keyboard.readline():
        text = line.decode(sys.stdin.encoding, "replace").strip()
        if not typed and text not in ("stop", "pause", "continue"):
            link.answers.put(text)  # piped answers wait for their questions
        else:
            _obey(link, text)
    while not link.ended.wait(0.2):
        if link.prompt and link.answers.empty() and not link.ended.wait(0.5) and link.prompt:
            link.stop(f"The input has ended, so nobody can answer: {link.prompt.text}")


def _obey(link: RunLink, text: str) -> None:
    if text == "stop":
        link.stop()
    elif link.prompt:
        link.answers.put(text)
    elif text in ("pause", "continue"):
        link.paused = text == "pause"
    elif link.live:
        offered = list(link.live.commands)
        matches = [text] if text in offered else [c for c in offered if c.startswith(text)]
        if len(matches) == 1 or (matches and not text):
            link.commands.append(matches[0])
