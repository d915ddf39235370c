"""Reads a step's force from the force gauge, or from a load cell on the DAQ."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import TypeVar, cast

import numpy as np

from drivers.daq import Daq, Stream
from drivers.errors import InstrumentError
from drivers.roles import ForceGauge
from rig.engine.context import Context

T = TypeVar("T")

_TRIES = 3
_TARE_S = 0.2


def with_retries(
    context: Context, call: Callable[[], T], halt: Callable[[], None] | None = None
) -> T:
    """Ask again after a lost or garbled reply. `halt` first stops whatever moves unwatched."""
    for _ in range(_TRIES - 1):
        try:
            return call()
        except InstrumentError as error:
            if error.kind not in ("timeout", "reply"):
                raise
            if halt:
                halt()
            context.log(f"{error} Asking again.", "warning", error.kind)
    return call()


class ForceSensor(ABC):
    def start(self) -> None:  # noqa: B027
        """Start sampling, if the sensor needs it."""

    def stop(self) -> None:  # noqa: B027
        """Stop sampling."""

    @abstractmethod
    def zero(self) -> float:
        """Zero the sensor, and return the pull in N that it showed before."""

    @abstractmethod
    def read(self, after_s: float) -> tuple[float, float]:
        """Return pull in N and extension in mm (or NaN), `after_s` after the last reading."""


class GaugeSensor(ForceSensor):
    def __init__(self, context: Context) -> None:
        self._context = context
        self._gauge = cast(ForceGauge, context.instruments["force_gauge"])
        self._read_at = context.clock.now()

    def zero(self) -> float:
        before = with_retries(self._context, self._gauge.force_n)
        with_retries(self._context, self._gauge.zero)
        return -before

    def read(self, after_s: float) -> tuple[float, float]:
        self._context.sleep(self._read_at + after_s - self._context.clock.now())
        self._read_at = self._context.clock.now()
        if not math.isfinite(push := self._gauge.force_n()):  # it would pass every limit
            raise InstrumentError(f"The force gauge reads {push}.", "reply")
        return -push, math.nan


class BridgeSensor(ForceSensor):
    """Reads a load cell and an extensometer on the DAQ. Each reading is a block's mean."""

    def __init__(self, context: Context, load_cell: str, extensometer: str | None) -> None:
        assert context.bench.daq
        self._context = context
        self._inputs = context.bench.daq.inputs(filter(None, (load_cell, extensometer)))
        self._rate_hz = context.bench.daq.sample_rate
        self._stream: Stream | None = None
        self._offsets = np.zeros(2)
        self._read_at = 0.0

    def start(self) -> None:
        daq = cast(Daq, self._context.instruments["daq"])
        self._stream = daq.stream(self._inputs, self._rate_hz)
        self._stream.start()
        self._read_at = self._context.clock.now()

    def stop(self) -> None:
        stream, self._stream = self._stream, None
        if stream:
            stream.close()

    def zero(self) -> float:
        before = self.read(_TARE_S)
        self._offsets += before
        return before[0]

    def read(self, after_s: float) -> tuple[float, float]:
        assert self._stream
        self._context.poll()
        wanted = max(round(after_s * self._stream.rate_hz), 1)
        # After a stall, skip the backlog: a force limit must act on the force of now.
        waiting = round((self._context.clock.now() - self._read_at) * self._stream.rate_hz)
        means = self._stream.read(max(wanted, waiting))[:, -wanted:].mean(axis=1)
        self._read_at = self._context.clock.now()
        clipped = self._stream.overloaded()
        force, extension = np.append(means, math.nan)[:2] - self._offsets
        if self._inputs[0].physical in clipped or not abs(means[0]) < self._inputs[0].full_scale:
            raise InstrumentError("The load cell is overloaded or disconnected.", "overload")
        if self._inputs[-1].physical in clipped or abs(means[-1]) >= self._inputs[-1].full_scale:
            extension = math.nan
        return float(force), float(extension)
