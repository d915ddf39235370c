"""Stops a bench's instruments. Each has its own thread and timeout."""

import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager

from drivers.instrument import Instrument
from rig.engine.link import RunLink

_TIMEOUT_S = 8.0
_STUCK_S = 3.0


def make_safe(instruments: Mapping[str, Instrument]) -> list[str]:
    """Stop every output at once. Returns a message for each stop that was not confirmed."""
    problems = _all_at_once({role: each.make_safe for role, each in dict(instruments).items()})
    return [
        f"STOP NOT CONFIRMED on the {role}. Use the emergency stop and look at the bench. {cause}"
        for role, cause in problems.items()
    ]


def close_all(instruments: Mapping[str, Instrument]) -> None:
    _all_at_once({role: each.close for role, each in instruments.items()})


@contextmanager
def stop_watchdog(link: RunLink, instruments: Mapping[str, Instrument]) -> Iterator[None]:
    """Make the bench safe if a step has not ended soon after a stop request."""
    over = threading.Event()

    def watch() -> None:
        while not over.wait(0.1):
            if link.stop_reason and not over.wait(_STUCK_S):
                make_safe(instruments)
                return

    threading.Thread(target=watch, name="stop watchdog", daemon=True).start()
    try:
        yield
    finally:
        over.set()


def _all_at_once(actions: Mapping[str, Callable[[], None]]) -> dict[str, str]:
    """Run the actions in parallel, and return the error of each that fails or hangs."""
    problems = dict.fromkeys(actions, f"It did not answer within {_TIMEOUT_S:g} s.")

    def attempt(name: str) -> None:
        try:
            actions[name]()
        except Exception as error:
            problems[name] = str(error)
        else:
            del problems[name]

    threads = [threading.Thread(target=attempt, args=(name,), daemon=True) for name in actions]
    deadline = time.monotonic() + _TIMEOUT_S
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join(max(deadline - time.monotonic(), 0))
    return dict(problems)
