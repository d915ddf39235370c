"""Pulls a specimen at a set rate until it breaks, or until a limit."""

import math
from dataclasses import replace
from typing import Annotated, Any, Self

from pydantic import model_validator

from rig.config.setting import Setting
from rig.engine.context import Context
from rig.engine.step import CheckContext, StepEstimate
from rig.stand.crosshead import Crosshead, ForceLimitReached
from rig.stand.curve import CurveRecorder, StressRecorder
from rig.stand.step import (
    ROW_BYTES,
    Force,
    ForceStep,
    Length,
    Speed,
    bridge_range,
    fit_twin,
    require_one_specimen,
)

_BREAK_SHARE = 0.02  # of the sensor's range
_RETURN_MM_PER_S = 0.5
_ATTACHED = (
    "The extensometer is on. End its reading just before you take it off.",
    {"remove": "End the extensometer's reading"},
)


class TensileStep(ForceStep):
    speed: Speed
    max_travel: Annotated[Length, Setting("The pull ends here if nothing breaks.")]
    interval: Annotated[float, Setting("Time between samples.", "s", min=0.005, max=0.5)] = 0.05
    break_drop: Annotated[float, Setting("Force drop at a break.", "%", above=0, below=100)] = 50.0
    break_force: Annotated[Force | None, Setting("Lowest peak force of a real break.")] = None
    tare: Annotated[bool, Setting("Zero the force at the start of the pull.")] = True
    extensometer: Annotated[str | None, Setting("The extensometer's DAQ channel.")] = None

    area: Annotated[float | None, Setting("Area of the cross-section.", "mm^2", above=0)] = None
    diameter: Annotated[Length | None, Setting("Diameter of a round specimen.")] = None
    width: Annotated[Length | None, Setting("Width of a flat specimen.")] = None
    thickness: Annotated[Length | None, Setting("Thickness of a flat specimen.")] = None
    gauge_length: Annotated[Length | None, Setting("Extensometer span, or grip distance.")] = None
    free_length: Annotated[Length | None, Setting("Grip distance, with an extensometer.")] = None

    outputs = ""
    on_resume = "skip"
    skip_warning = "The stand is where it stopped, and may still hold a load."

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if (self.width is None) != (self.thickness is None):
            raise ValueError("width and thickness go together.")
        if sum(size is not None for size in (self.area, self.diameter, self.width)) != 1:
            raise ValueError("give the cross-section once: area, diameter, or width and thickness.")
        if self.extensometer and not (self.load_cell and self.gauge_length):
            raise ValueError("an extensometer needs a load_cell and a gauge_length.")
        if self.break_force and self.break_force >= self.max_force:
            raise ValueError("break_force must be under max_force.")
        return self

    def check(self, setup: CheckContext) -> StepEstimate:
        estimate = self.needs(setup, self.speed)
        require_one_specimen(setup)
        if self.extensometer:
            bridge_range(setup.bench, self.extensometer, "extensometer")
            estimate.channels.append(self.extensometer)
        estimate.duration_s = self.max_travel / self.speed
        estimate.disk_bytes = estimate.duration_s / self.interval * ROW_BYTES
        return estimate

    def run(self, context: Context) -> None:
        fit_twin(context, "strip" if self.width else "wire")
        sensor = self.sensor(context, self.extensometer)
        with Crosshead(context, sensor, 1, self.max_force) as crosshead:
            crosshead.origin_mm = crosshead.travel_mm()
            summary = self._geometry() | {"tare_n": self.zero(context, sensor) if self.tare else 0}
            with context.record("tensile") as record:
                record.summarise(summary)
                curve = StressRecorder(
                    context,
                    record,
                    summary["area_mm2"],
                    free_length_mm=self.free_length or self.gauge_length,
                    extensometer_mm=self.gauge_length if self.extensometer else None,
                )
                ended_by = self._pull(context, crosshead, curve)
                record.summarise(summary | {"ended_by": ended_by})
            # The stand stays where it is after a break, or it would crush the broken ends.
            if ended_by != "break":
                context.log(f"The specimen did not break before {ended_by}.", "warning", "limit")
                self._relieve(context, crosshead)

    def _pull(self, context: Context, crosshead: Crosshead, curve: CurveRecorder) -> str:
        break_n, peak_n, attached = self._break_force_n(context), 0.0, bool(self.extensometer)
        try:
            for sample in crosshead.samples_to(self.max_travel, self.speed, self.interval):
                if attached and ("remove" in context.commands() or math.isnan(sample.extension_mm)):
                    attached = False
                    context.log(
                        f"The extensometer reading ends at {sample.displacement_mm:.2f} mm."
                    )
                curve.add(sample if attached else replace(sample, extension_mm=math.nan))
                curve.show(sample, *(_ATTACHED if attached else ("", None)))
                context.progress(sample.displacement_mm, self.max_travel)
                peak_n = max(peak_n, sample.force_n)
                if peak_n > break_n and sample.force_n < peak_n * (1 - self.break_drop / 100):
                    crosshead.stop()
                    context.log(f"Broke at {sample.displacement_mm:.2f} mm, after {peak_n:.4g} N.")
                    return "break"
        except ForceLimitReached:
            return "max_force"
        return "max_travel"

    def _relieve(self, context: Context, crosshead: Crosshead) -> None:
        """Go back until the load is off, and no further: the specimen is longer than it was."""
        slack_n = self._break_force_n(context)
        for sample in crosshead.samples_to(0.0, min(10 * self.speed, _RETURN_MM_PER_S)):
            if sample.force_n < slack_n:
                crosshead.stop()
                return

    def _break_force_n(self, context: Context) -> float:
        share = _BREAK_SHARE * self.sensor_range(context.bench)
        return self.break_force or min(share, self.max_force / 2)

    def _geometry(self) -> dict[str, Any]:
        if self.diameter:
            area = math.pi / 4 * self.diameter**2
        else:
            area = self.area or (self.width or 0.0) * (self.thickness or 0.0)
        lengths = {"gauge_length_mm": self.gauge_length, "free_length_mm": self.free_length}
        return {"area_mm2": area} | {key: length for key, length in lengths.items() if length}
