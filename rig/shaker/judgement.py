"""What each mode provides to judge its test. It sees only what the run file keeps."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Any

from rig.engine.link import LiveView
from rig.recording import Samples
from rig.result import Result
from rig.shaker.control.loop import ControlBlock
from rig.shaker.ratings import MotionDemand
from rig.shaker.specimens.lives import SpecimenLives


class Judgement(ABC):
    """Holds a test's demand, and compares the blocks that come back with it."""

    rate_hz: float
    duration_s: float
    rms_g: float  # the demand at full level
    broadband_hz: tuple[float, float] | None = None  # where it excites every resonance at once
    wears = True  # its time is part of a specimen's life

    @abstractmethod
    def motion(self) -> MotionDemand:
        """Return the motion that the test asks of the shaker."""

    @abstractmethod
    def observe(self, block: ControlBlock, time_s: float, specimens: SpecimenLives) -> None:
        """Take note of a valid block. `time_s` is the time at level after it."""

    @abstractmethod
    def live(self) -> LiveView:
        """Return the readouts and figures for the live view."""

    @abstractmethod
    def result(self) -> Result:
        """Say how well the demand was held. `passed` is None if that cannot be judged."""

    @abstractmethod
    def rule(self) -> str:
        """State the decision rule, in words that follow "the step passes if"."""

    def without_samples(self, spectra: Iterable[tuple[Samples, int]]) -> dict[str, Any]:
        """Return the values that follow from each interval's mean spectra and frame count."""
        return {}
