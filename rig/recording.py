"""Channels of samples from any file. They are read on demand, so a file may be of any size."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from rig.errors import InputError, nearest
from rig.result import Source

Samples = NDArray[np.float64]
BLOCK_SAMPLES = 1 << 18


@dataclass
class Channel:
    """One signal in physical units. What the file does not say is None, never a guess."""

    name: str
    unit: str | None
    samples: int
    rate_hz: float | None  # None unless evenly sampled
    read: Callable[[int, int], Samples] = field(repr=False)  # samples [start, stop)
    time: "Channel | None" = None  # each sample's time in s, where the file has stamps
    metadata: dict[str, Any] = field(default_factory=dict)

    def array(self) -> Samples:
        """Read all the samples into memory."""
        return self.read(0, self.samples)

    def blocks(self, size: int = BLOCK_SAMPLES) -> Iterator[Samples]:
        for start in range(0, self.samples, size):
            yield self.read(start, min(start + size, self.samples))


@dataclass
class Recording:
    """The channels of one file. `recording["z"]` picks one by name."""

    channels: list[Channel]
    source: Source
    metadata: dict[str, Any] = field(default_factory=dict)
    close: Callable[[], None] = field(default=lambda: None, repr=False)

    def __getitem__(self, name: str) -> Channel:
        for channel in self.channels:
            if channel.name == name:
                return channel
        hint = nearest(name, (channel.name for channel in self.channels))
        raise InputError(f"{self.source.path}: no channel '{name}'. {hint}")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
