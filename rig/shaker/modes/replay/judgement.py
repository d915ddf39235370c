"""Judges and shows a replayed recording."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from rig.engine.link import LiveView
from rig.figures import Axis, Figure, Plot, Series
from rig.recording import Samples
from rig.result import Result, Value
from rig.shaker.control.loop import ControlBlock
from rig.shaker.judgement import Judgement
from rig.shaker.ratings import MotionDemand, replay_motion
from rig.shaker.specimens.lives import SpecimenLives


class ReplayJudgement(Judgement):
    broadband_hz: tuple[float, float]

    def __init__(
        self,
        target_g: Samples,
        band_hz: tuple[float, float],
        rate_hz: float,
        duration_s: float,
        max_error: float,
        note: str,
    ) -> None:
        """`note` says what was done to the recording."""
        self.target_g, self.broadband_hz, self.rms_g = target_g, band_hz, float(target_g.std())
        self.rate_hz, self.duration_s = rate_hz, duration_s
        self._max_error, self._note = max_error, note
        self._energy = np.zeros(3)  # of the target, the control and their difference, at level
        self._samples = 0
        self._latest = self._hardest = np.zeros((3, 0))  # time, target and control

    def motion(self) -> MotionDemand:
        return replay_motion(self.target_g, self.rate_hz, self.broadband_hz)

    def observe(self, block: ControlBlock, time_s: float, specimens: SpecimenLives) -> None:
        if not block.at_level:
            return
        control = block.inputs[0]
        places = round(time_s * self.rate_hz) - np.arange(len(control), 0, -1)
        wanted = self.target_g[places % len(self.target_g)]
        self._energy += np.square([wanted, control, control - wanted]).sum(axis=1)
        self._samples += len(control)
        self._latest = np.array([places / self.rate_hz, wanted, control])
        if np.abs(wanted).max() > np.abs(self._hardest[1]).max(initial=0):
            self._hardest = self._latest

    def live(self) -> LiveView:
        error = Value("Replication error", self._error_percent(), "% rms")
        return LiveView([error], _figures("Target and control", self._latest))

    def rule(self) -> str:
        return f"the error is at most {self._max_error:g} % rms"

    def without_samples(self, spectra: Iterable[tuple[Samples, int]]) -> dict[str, Any]:
        return self.result().values

    def result(self) -> Result:
        values = {"demand_grms": self.rms_g, "band_hz": self.broadband_hz}
        result = Result("Replayed recording", values, method=[self._note])
        if not self._samples:
            return result
        error, grms = self._error_percent(), math.sqrt(self._energy[1] / self._samples)
        result.values |= {"grms": grms, "error_percent": error}
        result.headline = [Value("Achieved", grms, "g rms"), Value("Error", error, "% rms")]
        result.figures = _figures("Target and control at the highest peak", self._hardest)
        result.method.append(
            "The error is the rms of control minus target, sample by sample over the time at "
            "level, as a share of the target's rms."
        )
        result.passed = error <= self._max_error
        if not result.passed:
            result.warnings.append(f"The error is above the {self._max_error:g} % allowed.")
        return result

    def _error_percent(self) -> float:
        return 100 * math.sqrt(self._energy[2] / self._energy[0]) if self._energy[0] else math.nan


def _figures(title: str, rows: Samples) -> list[Figure]:
    series = [
        Series("Target", rows[0], rows[1], "dashed", colour=1),
        Series("Control", rows[0], rows[2], colour=0),
    ]
    axes = Axis("Time at level", "s"), Axis("Acceleration", "g")
    return [Plot(title, *axes, series)] if rows.size else []
