"""Manual control of a bench, outside a run: read-outs, zero and jog.

In each LiveView, a read-out is labelled by its role, or "daq/NAME" for a channel, and `specimens`
holds each instrument's identity. One that does not answer has the cause there instead, and no
read-out. A command is JSON: ["zero", role] or ["jog", mm, speed, force, load cell].
"""

import json
import math
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, cast

from drivers.daq import Daq, Stream
from drivers.errors import InstrumentError
from drivers.roles import ForceGauge, HeightGauge, Meter, Stand
from rig.config.bench import Bench, bench_model
from rig.config.encoding import read_text
from rig.config.instrument import Calibration
from rig.config.model import load, validate
from rig.engine.context import Abort, Context
from rig.engine.files import SequenceFiles
from rig.engine.instruments import Instruments, calibration_warnings, role_name
from rig.engine.link import LiveView, RunLink
from rig.engine.shutdown import close_all, make_safe, stop_watchdog
from rig.engine.simulation import Simulation
from rig.engine.step import CheckContext, parse_bench
from rig.errors import InputError
from rig.gui.work.messages import BenchInfo, InstrumentInfo
from rig.result import Value
from rig.stand.bench import ForceGaugeConfig
from rig.stand.steps.position import MoveStep
from rig.store.writer import create_run
from simulators.clock import WallClock

_MOST_JOG_MM = 10.0
_READ_S = 0.15


def describe_bench(link: RunLink, path: str) -> BenchInfo:
    file = {"path": path, "text": read_text(path)[0]}
    bench = parse_bench(file)
    instruments = [_instrument_info(bench, role) for role in bench.instruments]
    sensors = {"": gauge.capacity} if (gauge := bench.table(ForceGaugeConfig)) else {}
    channels = bench.daq.channels if bench.daq else {}
    sensors |= {name: c.range for name, c in channels.items() if c.kind == "load-cell"}
    return BenchInfo(bench.name, file, bench.simulated, instruments, sensors)


def _instrument_info(bench: Bench, role: str) -> InstrumentInfo:
    config, expired = bench.instruments[role], calibration_warnings(bench, [role])
    sensors = bench.daq.channels if bench.daq and role == "daq" else {}
    dates = [_dates(config.calibration, "Calibrated")]
    dates += [_dates(each.calibration, f"'{name}' calibrated") for name, each in sensors.items()]
    text = " ".join(filter(None, [*dates, *expired])) or "The bench file gives no calibration."
    serial = f" no. {config.serial_number}" if config.serial_number else ""
    return InstrumentInfo(role, f"{config.driver}{serial} at {config.address}", text, bool(expired))


def _dates(calibration: Calibration | None, opening: str) -> str:
    if calibration is None:
        return ""
    return f"{opening} {calibration.date or 'at an unknown date'}, due {calibration.due}."


def operate_bench(link: RunLink, path: str, simulate: bool) -> None:
    """Read and obey until `link.ended`. A stop ends any motion, but does not disconnect."""
    bench, clock = load(path, bench_model())[0], WallClock()
    with ExitStack() as stack:
        if simulate:
            twins = stack.enter_context(Simulation(bench, seed=0, clock=clock))
            twins.mount("tension-spring", ["spring"])  # so that a jog has something to pull
            bench = twins.bench
        instruments = Instruments(bench)
        stack.callback(close_all, instruments.opened)
        # A jog is a move step, with all its guards. Nobody needs the file that it logs to.
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="rig-")))
        writer = create_run(scratch / "jog.h5", simulated=bench.simulated)
        stack.callback(writer.close, 1.0)
        context = Context(
            bench=bench,
            instruments=instruments.opened,
            clock=clock,
            simulation=None,
            writer=writer,
            run_path=scratch / "jog.h5",
            link=link,
            files=SequenceFiles(scratch),
            seed=0,
        )
        control = _ManualControl(link, context, instruments)
        stack.callback(control.halt)
        control.connect()
        while not link.ended.is_set():
            control.poll()


class _ManualControl:
    def __init__(self, link: RunLink, context: Context, instruments: Instruments) -> None:
        self._link, self._context, self._instruments = link, context, instruments
        self._notes: dict[str, str] = {}
        self._working: list[str] = []
        self._stream: Stream | None = None
        self._read_at = 0.0

    def connect(self) -> None:
        for role in self._context.bench.instruments:
            if self._link.ended.is_set():
                return
            try:
                self._instruments.open([role])
            except InstrumentError as error:
                self._notes[role] = str(error).removeprefix(f"{role}: ")
                continue
            identity = self._instruments.describe()[role]["identity"]
            serial = identity["serial_number"] and f"no. {identity['serial_number']}"
            words = identity["maker"], identity["model"], serial
            self._notes[role] = " ".join(filter(None, words))
            self._working.append(role)

    def poll(self) -> None:
        link = self._link
        if link.stop_reason:
            link.stop_reason = None
            link.commands.clear()
            self.halt()
        for command in self._context.commands()[-1:]:
            self._obey(*json.loads(command))
            link.commands.clear()  # presses must not add up to a long move
        readouts = [value for role in list(self._working) for value in self._read(role)]
        link.live = LiveView(readouts, specimens=dict(self._notes))
        link.ended.wait(_READ_S)

    def halt(self) -> None:
        self._close_stream()
        for message in make_safe(self._instruments.opened):
            self._context.log(message, "abort", "unconfirmed-stop")

    def _obey(self, action: str, *values: Any) -> None:
        context = self._context
        try:
            if action == "zero":
                cast(Stand, context.instruments[values[0]]).zero()
                context.log(f"Zeroed the {role_name(values[0])}.")
            else:
                self._jog(*values)
        except (Abort, InputError, InstrumentError) as error:
            context.log(str(error).replace("max_force", "the limit"), "warning")
            self.halt()

    def _jog(self, by_mm: float, speed: float, force_n: float, load_cell: str) -> None:
        context = self._context
        if abs(by_mm) > _MOST_JOG_MM:
            raise InputError(f"A jog can move {_MOST_JOG_MM:g} mm at most.")
        keys = {"do": "move", "name": "jog", "by": f"{by_mm} mm", "speed": f"{speed} mm/s"}
        keys |= {"max_force": f"{force_n} N"} | ({"load_cell": load_cell} if load_cell else {})
        step = validate(keys, MoveStep, "Jog")
        needed = step.check(CheckContext(context.bench, context.files, False)).roles
        if missing := needed - set(self._working):
            raise InputError(f"Cannot jog: the {role_name(min(missing))} does not answer.")
        self._close_stream()
        context.poll()
        with stop_watchdog(self._link, context.instruments):
            step.run(context)
        context.log(f"Moved {'up' if by_mm > 0 else 'down'} by {abs(by_mm):g} mm.")

    def _read(self, role: str) -> list[Value]:
        try:
            return list(self._readings(role))
        except InstrumentError as error:
            if role == "daq":
                self._close_stream()
            if error.kind in ("overload", "reply"):
                return [Value(role, "overload" if error.kind == "overload" else None)]
            self._working.remove(role)
            self._notes[role] = str(error)
            return []

    def _readings(self, role: str) -> Iterator[Value]:
        instrument = self._context.instruments[role]
        if isinstance(instrument, ForceGauge):
            yield Value(role, instrument.force_n(), "N")
        elif isinstance(instrument, HeightGauge | Stand):
            yield Value(role, instrument.position_mm(), "mm")
        elif isinstance(instrument, Meter):
            ohm = instrument.resistance_ohm()
            yield Value(role, ohm, "Ω") if math.isfinite(ohm) else Value(role, "open circuit")
        else:
            yield Value(role, "")
            if isinstance(instrument, Daq):
                yield from self._levels(instrument)

    def _levels(self, daq: Daq) -> Iterator[Value]:
        config, clock = self._context.bench.daq, self._context.clock
        assert config
        if self._stream is None:
            self._stream = daq.stream(config.inputs(config.channels), config.sample_rate)
            self._stream.start()
            self._read_at = clock.now()
        count = round(max(clock.now() - self._read_at, 0.05) * self._stream.rate_hz)
        self._read_at += count / self._stream.rate_hz
        block, clipped = self._stream.read(count), self._stream.overloaded()
        for (name, channel), samples in zip(config.channels.items(), block, strict=True):
            if channel.input in clipped:
                yield Value(f"daq/{name}", "overload")
            elif channel.kind == "accelerometer":
                yield Value(f"daq/{name}", float(samples.std()), "g rms")
            else:
                yield Value(f"daq/{name}", float(samples.mean()), channel.unit)

    def _close_stream(self) -> None:
        stream, self._stream = self._stream, None
        if stream:
            with suppress(InstrumentError):  # it has no output, and its next start says more
                stream.close()
