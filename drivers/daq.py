"""The DAQ role: sampled inputs, and one analog output that starts with them."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from drivers.instrument import Instrument

InputKind = Literal["accelerometer", "load-cell", "extensometer"]


@dataclass(frozen=True)
class Input:
    """An IEPE accelerometer reads in g, a bridge load cell in N, an extensometer in mm."""

    physical: str  # "cDAQ1Mod1/ai0"
    kind: InputKind
    sensitivity: float  # mV/g, or a bridge's mV/V at full scale
    full_scale: float  # g, N or mm


@dataclass(frozen=True)
class Output:
    physical: str  # "cDAQ1Mod2/ao0"
    limit_v: float


class Stream(ABC):
    """Acquires continuously. Output sample n is generated as input sample n is taken.

    With an output: write a few blocks, start, then read and write one block at a time. Nothing
    is ever replayed. No call waits for ever, even on a dead link.
    """

    rate_hz: float  # what the device really took

    @abstractmethod
    def start(self) -> None: ...

    @abstractmethod
    def read(self, samples: int) -> NDArray[np.float64]:
        """Wait for the next block, and return it shaped (inputs, samples)."""

    @abstractmethod
    def overloaded(self) -> list[str]:
        """List the physical inputs that clipped since the last call."""

    @abstractmethod
    def write(self, volts: NDArray[np.float64]) -> None:
        """Queue drive samples. Refuses NaN, and anything past the output's limit."""

    @abstractmethod
    def close(self) -> None:
        """Stop at once, and take the output to 0 V. Raises if that cannot be confirmed.

        Samples still queued are dropped, so let a ramp play out first.
        """


class Daq(Instrument):
    @abstractmethod
    def stream(
        self,
        inputs: Sequence[Input],
        rate_hz: float,
        output: Output | None = None,
        *,
        guarding: bool = False,
    ) -> Stream:
        """Configure an acquisition without starting it. One at a time.

        With an output, or when `guarding` a shaker that something else drives, a stalled link is
        an error within half a second. A plain recording waits a few seconds.
        """

    @abstractmethod
    def adopt(self, output: Output, rate_hz: float) -> None:
        """Let `make_safe` take to 0 V an output that another process left when it died."""
