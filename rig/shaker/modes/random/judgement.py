"""Judges and shows a random test."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from rig.engine.link import LiveView
from rig.figures import Axis, Figure, Plot, Series
from rig.recording import Samples
from rig.result import Result, Table, Value
from rig.shaker.control.limits import amplitude_db, share_outside
from rig.shaker.control.loop import ControlBlock
from rig.shaker.modes.random.loop import JUDGED_DOF, ControlPsd, RandomDemand
from rig.shaker.plots import tolerance_bands
from rig.shaker.progress import Judgement
from rig.shaker.ratings import MotionDemand
from rig.shaker.specimens.lives import SpecimenLives


class RandomJudgement(Judgement):
    def __init__(
        self, demand: RandomDemand, rate_hz: float, duration_s: float, stored_profile: str | None
    ) -> None:
        """`stored_profile` is given where a commercial controller makes the drive."""
        self.demand, self.rate_hz, self.duration_s = demand, rate_hz, duration_s
        self.rms_g, self.broadband_hz = demand.psd.grms, demand.psd.band_hz
        self._measured, self._limits = ControlPsd(demand, rate_hz), demand.limits
        self._stored_profile = stored_profile
        self._highest_v, self._at_level = 0.0, False

    def motion(self) -> MotionDemand:
        return self.demand.motion()

    def observe(self, block: ControlBlock, time_s: float, specimens: SpecimenLives) -> None:
        self._highest_v = max(self._highest_v, float(np.abs(block.drive).max()))
        if block.at_level:
            if not self._at_level:
                self._measured.restart()
            self._measured.feed(block.inputs)
        self._at_level = block.at_level

    def live(self) -> LiveView:
        measured, readouts = self._measured, []
        if measured.recent_count:
            out = share_outside(measured.error_db(measured.recent), self._limits.alarm_db)
            readouts.append(Value("Lines in alarm", 100 * out, "%"))
        return LiveView(readouts, self._figures(measured.recent.copy(), measured.recent_count))

    def rule(self) -> str:
        limits = self._limits
        return (
            f"at most {limits.alarm_lines:g} % of the control PSD's lines are more than "
            f"{limits.alarm_db:g} dB from the demand, and its Grms is within "
            f"{limits.level_alarm_db:g} dB"
        )

    def without_samples(self, spectra: Iterable[tuple[Samples, int]]) -> dict[str, Any]:
        for rows, frames in spectra:
            self._measured.add_average(rows, frames)
        result = self.result()
        values = result.values | {"within_tolerance": result.passed}
        unknown = [] if self._stored_profile else ["drive_peak_v"]
        if self.demand.notches:  # a notch follows each frame
            unknown += ["lines_out_count", "worst_line_db", "notched_grms", "within_tolerance"]
        return {key: value for key, value in values.items() if key not in unknown}

    def result(self) -> Result:
        measured, limits, demand = self._measured, self._limits, self.demand
        values: dict[str, Any] = {"demand_grms": self.rms_g, "drive_peak_v": self._highest_v}
        values["breakpoints"] = demand.psd.breakpoints
        clipping = f" The drive is Gaussian, clipped at {demand.sigma_clip:g} sigma."
        if self._stored_profile:
            values, clipping = (
                values | {"drive_peak_v": None, "stored_profile": self._stored_profile},
                "",
            )
        result = Result("Random vibration", values, [Value("Demand", self.rms_g, "g rms")])
        columns = ["Frequency (Hz)", "PSD (g²/Hz)"]
        result.tables.append(Table("Demand", columns, demand.psd.breakpoints))
        if measured.dof < JUDGED_DOF:
            result.warnings.append(
                f"Too short to judge the control PSD: it has {measured.dof:.0f} degrees of "
                f"freedom, and needs {JUDGED_DOF}."
            )
        if not measured.count:
            return result
        rows = measured.overall
        result.values |= measured.accuracy()
        result.values["notched_grms"] = measured.grms(rows[-1]) if demand.notches else None
        grms, out, lines = result["grms"], result["lines_out_count"], result["line_count"]
        result.headline += [
            Value("Achieved", grms, "g rms"),
            Value(f"Lines outside ±{limits.alarm_db:g} dB", f"{out} of {lines}"),
        ]
        result.figures += self._figures(rows, measured.count)
        result.method.append(
            f"The control PSD is that of {_channels(demand)} over the "
            f"time at full level, on {demand.resolution_hz:g} Hz lines, from Hann frames that "
            f"overlap by half.{clipping}"
        )
        if measured.dof >= JUDGED_DOF:
            level_db = amplitude_db(grms / measured.grms(rows[-1]))
            result.passed = (
                out / lines <= limits.alarm_lines / 100 and abs(level_db) <= limits.level_alarm_db
            )
            if not result.passed:
                result.warnings.append("The control PSD is out of tolerance.")
        return result

    def _figures(self, rows: Samples, frames: int) -> list[Figure]:
        measured, limits, demand = self._measured, self._limits, self.demand
        hz, wanted = measured.frequency_hz, rows[-1] if frames else measured.profile
        series = tolerance_bands(hz, wanted, limits.alarm_db, limits.abort_db, 10)
        axes = Axis("Frequency", "Hz", log=True), Axis("PSD", "g²/Hz", log=True)
        if not frames:
            return [Plot("Control PSD", *axes, series)]
        control = Series("Control", hz, measured.control(rows), colour=0)
        figures: list[Figure] = [Plot("Control PSD", *axes, [*series, control])]
        for (name, psd), row in zip(
            demand.notches.items(), rows[len(demand.control) :], strict=False
        ):
            ceiling = Series("Limit", psd.frequency_hz, psd.at(psd.frequency_hz), "dashed")
            figures.append(Plot(f"Limit channel {name}", *axes, [Series(name, hz, row), ceiling]))
        return figures


def _channels(demand: RandomDemand) -> str:
    names = ", ".join(f"'{name}'" for name in demand.control)
    return names if len(demand.control) == 1 else f"the {demand.strategy} of {names}"
