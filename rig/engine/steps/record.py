"""Records channels of the DAQ for a while."""

import math
from collections.abc import Iterator
from contextlib import closing
from typing import Annotated

import numpy as np
from pydantic import Field, field_validator

from drivers.daq import Daq, Stream
from drivers.errors import InstrumentError
from rig.config.daq import DaqConfig
from rig.config.fields import Seconds
from rig.config.setting import Setting
from rig.engine.context import Context
from rig.engine.link import LiveView
from rig.engine.step import CheckContext, Step, StepEstimate, StoredRun
from rig.errors import InputError
from rig.recording import BLOCK_SAMPLES, Samples
from rig.result import Result, Table, Value
from rig.store.writer import RecordWriter

_BLOCK_S = 0.125
_SAMPLE_BYTES = 4
_COERCION = 1.25  # a module may round the rate up by about this much


class RecordStep(Step):
    channels: Annotated[list[str], Setting("The DAQ channels to record."), Field(min_length=1)]
    duration: Annotated[Seconds, Setting("How long to record.")]
    sample_rate: Annotated[float | None, Setting("Default: the bench's.", "Hz", above=0)] = None
    settle: Annotated[float, Setting("Wait this long first, for IEPE sensors.", "s", min=0)] = 0.0
    allow_overload: Annotated[bool, Setting("Go on recording after an overload.")] = False

    outputs = "duration_s rate_hz channels.{rms,peak}"

    @field_validator("channels")
    @classmethod
    def _distinct(cls, names: list[str]) -> list[str]:
        if twice := [name for name in names if names.count(name) > 1]:
            raise ValueError(f"'{twice[0]}' is listed twice.")
        return names

    def check(self, setup: CheckContext) -> StepEstimate:
        if (daq := setup.bench.daq) is None:
            return StepEstimate({"daq"})
        try:
            daq.inputs(self.channels)
        except ValueError as error:
            raise InputError(f"channels: {error}") from None
        samples = self.duration * (self.sample_rate or daq.sample_rate) * len(self.channels)
        size = _COERCION * _SAMPLE_BYTES * samples
        return StepEstimate({"daq"}, self.settle + self.duration, size, channels=self.channels)

    def run(self, context: Context) -> Result:
        config, daq = context.bench.daq, context.instruments["daq"]
        assert config is not None and isinstance(daq, Daq)
        rate_hz = self.sample_rate or config.sample_rate
        with closing(daq.stream(config.inputs(self.channels), rate_hz)) as stream:
            if not math.isclose(stream.rate_hz, rate_hz):
                context.log(f"The DAQ runs at {stream.rate_hz:.7g} Hz instead of {rate_hz:g} Hz.")
            stream.start()
            for count in _blocks(self.settle, stream.rate_hz):
                stream.read(count)
                context.poll()
            stream.overloaded()  # a sensor that is still settling may clip
            with context.record("record") as record:
                levels = _LevelMeter(config, self.channels, stream.rate_hz)
                for name in self.channels:
                    channel = config.channels[name]
                    record.add_channel(
                        name, channel.unit, stream.rate_hz, dtype="float32", metadata=channel.about
                    )
                self._acquire(context, stream, record, levels)
        return levels.result()

    def recompute(self, stored: StoredRun) -> Result:
        record, daq = stored.records[-1], stored.bench.daq
        assert daq is not None
        levels = _LevelMeter(daq, self.channels, record[self.channels[0]].rate_hz or 0.0)
        size = max(BLOCK_SAMPLES // len(self.channels), 1)
        for rows in zip(*(record[name].blocks(size) for name in self.channels), strict=True):
            levels.add(np.array(rows), [])
        return levels.result()

    def _acquire(
        self, context: Context, stream: Stream, record: RecordWriter, levels: "_LevelMeter"
    ) -> None:
        for count in _blocks(self.duration, stream.rate_hz):
            block = stream.read(count)
            record.append(dict(zip(self.channels, block, strict=True)))
            for message in levels.add(block, stream.overloaded()):
                record.summarise({"overloaded": levels.overloaded})
                if not self.allow_overload:
                    raise InstrumentError(message, "overload")
                context.log(message, "alarm", "overload")
            context.progress(levels.duration_s, self.duration)
            context.show(levels.live)
            context.poll()


def _blocks(seconds: float, rate_hz: float) -> Iterator[int]:
    total, size = math.ceil(seconds * rate_hz - 1e-6), math.ceil(_BLOCK_S * rate_hz)
    return (min(size, total - start) for start in range(0, total, size))


class _LevelMeter:
    """Tracks each channel's rms, peak and overloads."""

    def __init__(self, daq: DaqConfig, names: list[str], rate_hz: float) -> None:
        self._channels = {name: daq.channels[name] for name in names}
        self._rate_hz, self._count = rate_hz, 0
        self._squares, self._peaks = np.zeros((2, len(names)))
        self._latest = self._squares
        self.overloaded: list[str] = []

    @property
    def duration_s(self) -> float:
        return self._count / self._rate_hz

    def add(self, block: Samples, clipped: list[str]) -> list[str]:
        """Add a block. Return a message for each channel that has overloaded for the first time."""
        squares = np.einsum("ij,ij->i", block, block)
        for name, square in zip(self._channels, squares, strict=True):
            if not math.isfinite(square):
                raise InstrumentError(f"'{name}' gave samples that are not numbers.", "nan")
        self._count += block.shape[1]
        self._squares, self._latest = self._squares + squares, np.sqrt(squares / block.shape[1])
        self._peaks = np.max([self._peaks, block.max(axis=1), -block.min(axis=1)], axis=0)
        new = [
            n for n, c in self._channels.items() if c.input in clipped and n not in self.overloaded
        ]
        self.overloaded += new
        return [f"'{name}' overloaded {self.duration_s:.1f} s into the record." for name in new]

    def live(self) -> LiveView:
        levels = zip(self._channels.items(), self._latest.tolist(), strict=True)
        return LiveView(
            [Value(name, rms, f"{channel.unit} rms") for (name, channel), rms in levels]
        )

    def result(self) -> Result:
        rms = np.sqrt(self._squares / max(self._count, 1)).tolist()
        rows = [
            [name, channel.unit, level, peak, 100 * peak / channel.range]
            for (name, channel), level, peak in zip(
                self._channels.items(), rms, self._peaks.tolist(), strict=True
            )
        ]
        channels = [
            dict(zip(("name", "unit", "rms", "peak"), row[:4], strict=True)) for row in rows
        ]
        return Result(
            "Recording",
            {"duration_s": self.duration_s, "rate_hz": self._rate_hz, "channels": channels},
            [Value("Duration", self.duration_s, "s"), Value("Sample rate", self._rate_hz, "Hz")],
            [Table("Channels", ["Channel", "Unit", "Rms", "Peak", "Peak of range (%)"], rows)],
            warnings=[
                f"'{name}' overloaded, so its peaks are cut off." for name in self.overloaded
            ],
        )
