"""The states of a shaker step, and the moves that are allowed between them."""

from abc import ABC, abstractmethod
from enum import StrEnum

ABORT_RAMP_S = 0.1875
STOP_RAMP_S = 0.5


class State(StrEnum):
    """What the drive is doing. Run files store these words."""

    LOOP_CHECK = "loop-check"
    RAMP_UP = "ramp-up"
    FULL_LEVEL = "full-level"
    RAMP_DOWN = "ramp-down"
    PAUSED = "paused"
    STOPPED = "stopped"

    @property
    def silent(self) -> bool:
        """Whether the drive must be at 0 V."""
        return self in (State.PAUSED, State.STOPPED)

    @property
    def label(self) -> str:
        return self.replace("-", " ")


# Every way up passes a loop check, and every way down a ramp.
MOVES = {
    State.PAUSED: {State.LOOP_CHECK, State.STOPPED},
    State.LOOP_CHECK: {State.RAMP_UP, State.RAMP_DOWN},
    State.RAMP_UP: {State.FULL_LEVEL, State.RAMP_DOWN},
    State.FULL_LEVEL: {State.RAMP_DOWN},
    State.RAMP_DOWN: {State.PAUSED},
    State.STOPPED: set(),
}


class StateMachine(ABC):
    """Holds a step's state, and takes the requests that change it. A step starts as paused."""

    def __init__(self) -> None:
        self.state = State.PAUSED
        self.fault: Exception | None = None  # the first cause of an abort
        self.inputs_valid = True  # once they are not, nothing more is judged or counted
        self._pausing = self._ending = False

    @property
    def finished(self) -> bool:
        return self.state == State.STOPPED

    def pause(self) -> None:
        self._pausing = True
        self._ramp_down(STOP_RAMP_S)

    def proceed(self) -> None:
        """Continue after a pause, by way of a new loop check."""
        self._pausing = False

    def stop(self) -> None:
        self._ending = True
        self._ramp_down(STOP_RAMP_S)

    def abort(self, fault: Exception | None = None, *, inputs_valid: bool = False) -> None:
        """Ramp down as fast as is smooth, and never start again."""
        self._ending, self.fault = True, self.fault or fault
        self.inputs_valid &= inputs_valid
        self._ramp_down(ABORT_RAMP_S)

    def _move(self, state: State) -> None:
        if state != self.state and state not in MOVES[self.state]:
            raise RuntimeError(f"A shaker step cannot go from {self.state} to {state}.")
        self.state = state

    def _leave_pause(self) -> bool:
        """If paused, stop or start as requested. Return whether a loop check begins."""
        if self.state != State.PAUSED or (self._pausing and not self._ending):
            return False
        self._move(State.STOPPED if self._ending else State.LOOP_CHECK)
        return not self._ending

    @abstractmethod
    def _ramp_down(self, seconds: float) -> None:
        """Start taking the drive to zero, unless it is there or will be sooner."""
