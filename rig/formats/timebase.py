"""Finds a sample rate from time stamps, or says why there is none, and groups channels by time."""

import math
from dataclasses import dataclass, replace

import numpy as np

from rig.formats.headings import is_time_unit, is_unit, names_match, plain_name
from rig.formats.storage import scaled
from rig.recording import BLOCK_SAMPLES, Channel
from rig.result import Source
from rig.units import factor

TIME_NAMES = (
    "time", "timestamp", "timestamps", "datetime", "zeit", "prüfzeit", "laufzeit", "temps",
    "tiempo", "tempo", "czas", "čas", "tijd", "tid", "время", "時間", "时间", "時刻", "시간",
    "seconds", "secs",
)  # fmt: skip

_DRIFT = 0.02  # how far the rate over a stretch may be from the mean rate
_STRETCH = 256  # samples
# Unitless stamps this close together are seconds: in milliseconds they would mean over 20 kHz.
_LONGEST_UNITLESS_STEP = 0.0501


@dataclass
class Timing:
    """What a series of stamps amounts to."""

    rate_hz: float | None = None
    even: bool = False  # so even that the stamps add nothing to the rate
    rising: bool = False  # nearly throughout
    restarts: bool = False  # as the time within a cycle does
    mean_step: float = math.nan
    problem: str = ""


def examine(time: Channel) -> Timing:
    if time.samples < 2:
        return Timing()
    first, last = time.read(0, 1)[0], time.read(time.samples - 1, time.samples)[0]
    step = float(last - first) / (time.samples - 1)
    if not 1e-15 < step < 1e15 and not math.isnan(step):
        return Timing(problem="the time stamps do not increase")
    shortest, longest, least_rise, off, drift = math.inf, 0.0, math.inf, 0.0, 0.0
    repeats = gaps = backward = longest_at = 0
    line = step * np.arange(min(time.samples, (1 << 16) + 1))
    for start in range(0, time.samples - 1, 1 << 16):
        stamps = time.read(start, min(start + (1 << 16) + 1, time.samples))
        steps = np.diff(stamps)
        errors = stamps - (first + step * start)
        errors -= line[: len(stamps)]
        least, most, worst = steps.min(), steps.max(), max(errors.max(), -errors.min())
        if not np.isfinite(worst):
            return Timing(problem="some time stamps are missing")
        off = max(off, worst)
        drift = max(drift, np.abs(np.diff(errors[::_STRETCH])).max(initial=0) / _STRETCH)
        shortest = min(shortest, least)
        if most > longest:
            longest, longest_at = most, stamps[steps.argmax()]
        if least > 0 and most <= 1.5 * step:  # as nearly always, nothing to count
            least_rise = min(least_rise, least)
            continue
        least_rise = min(least_rise, steps.min(initial=math.inf, where=steps > 0))
        repeats += int(np.count_nonzero(steps == 0))
        backward += int(np.count_nonzero(steps < 0))
        gaps += int(np.count_nonzero(steps > 1.5 * step))
    timing = Timing(rising=backward < time.samples / 10, restarts=backward > 1, mean_step=step)
    span = f"steps of {shortest:.4g} to {longest:.4g} s"
    steady = shortest > 0.45 * step and longest < 1.55 * step
    if steady and off <= 0.05 * step:
        timing.rate_hz, timing.even = round_rate(step, 2 * off / (time.samples - 1)), True
    elif (steady and drift <= _DRIFT * step and (time.samples > _STRETCH or off <= step)) or (
        # Too few digits were printed: each step is one of two, and the stamps keep to a line.
        not backward
        and off <= (digit := longest - shortest) * 1.01
        and min(repeats or gaps, time.samples / 20) >= max(3, time.samples / 50)
        and abs(least_rise / digit - round(least_rise / digit)) < 0.01
    ):
        coarse = repeats > 0.7 * time.samples
        timing.rate_hz = rate = 1 / (_step_between_ticks(time) if coarse else step)
        timing.problem = f"the time stamps jitter ({span}); the mean rate, {rate:.6g} Hz, is used"
    else:
        faults = {"gap": gaps, "repeat": repeats, "backward step": backward}
        counts = [f"{n} {fault}{'s' if n > 1 else ''}" for fault, n in faults.items() if n]
        timing.problem = (
            f"the time stamps are uneven, so there is no sample rate ({', '.join([span, *counts])}"
            f"; the longest is at {longest_at:.6g} s)"
        )
    return timing


def _step_between_ticks(time: Channel) -> float:
    """Where a stamp repeats, it is exact only on the sample at which it changes."""
    size = min(time.samples, 1 << 16)
    head, tail = time.read(0, size), time.read(time.samples - size, time.samples)
    first, last = int((head > head[0]).argmax()), int((tail == tail[-1]).argmax())
    if tail[last] == head[first]:
        first, last = 0, size - 1
    return float(tail[last] - head[first]) / (time.samples - size + last - first)


def round_rate(step: float, slack: float) -> float:
    """The roundest rate that the stamps allow: 8192 Hz, where six decimals give 8192.0003."""
    slack += 1e-12 * step
    for digits in range(12):
        for rate in (float(f"{1 / step:.{digits}e}"), 1 / float(f"{step:.{digits}e}")):
            if abs(1 / rate - step) <= min(slack, 1e-3 * step):
                return float(f"{rate:.15g}")
    return 1 / step


def printed_rate(step: float | None, digits: int) -> float | None:
    """The rate for a step with this many digits. With six, 65536 Hz comes as 1.52588E-05 s."""
    return step and round_rate(step, 5 / 10**digits * 10 ** np.floor(np.log10(step)))


def stamp(channel: Channel, time: Channel, timing: Timing) -> Channel:
    """The channel with the rate that its stamps give, and with them unless they are even."""
    metadata = channel.metadata | {k: v for k, v in time.metadata.items() if k == "start_time"}
    if timing.problem:
        metadata["timing"] = timing.problem
    if timing.even and (start := float(time.read(0, 1)[0])):
        metadata["start_s"] = start
    kept = None if timing.even else replace(time, samples=channel.samples, metadata={})
    return replace(channel, rate_hz=timing.rate_hz, time=kept, metadata=metadata)


def use_time_columns(
    columns: list[Channel], source: Source, *, named: bool = True, ordered: bool = True
) -> list[Channel]:
    """Takes the time columns out, and gives each other column the nearest one on its left.

    A second time that stands beside the first, or starts again with each cycle, is a channel.
    Variables are not `ordered` as columns are, so there a time of the same length comes first.
    """
    clocks: dict[int, tuple[Channel, Timing]] = {}
    for index, column in enumerate(columns):
        if len(columns) == 1 or not (clock := _as_time(column, not named and index == 0)):
            continue
        beside = ordered and index - 1 in clocks
        if beside and clock[1].rate_hz and not clocks[index - 1][1].rate_hz:
            del clocks[index - 1]
            clocks[index] = clock
        elif not clocks or not (beside or clock[1].restarts):
            clocks[index] = clock
    source.notes += [f"time: column '{columns[index].name}'" for index in clocks]
    if len(clocks) == len(columns):
        return columns
    channels = []
    for index, column in enumerate(columns):
        if index in clocks:
            continue
        fitting = [at for at in clocks if columns[at].samples >= column.samples]
        if not ordered:
            fitting = [at for at in fitting if columns[at].samples == column.samples] or fitting
        if fitting:
            nearest = max((at for at in fitting if at < index), default=fitting[0])
            column = _timed(column, *clocks[nearest], several=len(clocks) > 1)
        channels.append(column)
    return channels


def _timed(column: Channel, time: Channel, timing: Timing, several: bool) -> Channel:
    """A stated rate stands, unless it is only a default, or is the file's one rate of several."""
    if not time.unit:
        column.metadata |= {} if column.rate_hz else {"timing": timing.problem}
        return column
    if column.rate_hz and not column.metadata.pop("rate_assumed", None):
        own = several and time.samples == column.samples and timing.rate_hz
        if not own or math.isclose(own, column.rate_hz, rel_tol=0.005):
            return column
    column = stamp(column, time, timing)
    if assumed := time.metadata.get("assumed"):
        column.metadata["rate_assumed"] = assumed
    return column


def _is_unix_time(time: Channel) -> bool:
    """Seconds since 1970, between the years 2001 and 2096, with fractions. Ticks have none."""
    first = time.read(0, min(time.samples, 100))
    return bool(((first > 1e9) & (first < 4e9)).all() and (first % 1).any())


def _may_be_days(time: Channel) -> bool:
    """A spreadsheet counts days since 1900. These are the years 1982 to 2064."""
    return bool(30_000 < time.read(0, 1)[0] < 60_000)


def named_like_time(name: str) -> bool:
    """Whether a name suggests a time. "rise time" does too."""
    name = name.rpartition("/")[2]
    return name == "t" or names_match(name, TIME_NAMES)


def _as_time(column: Channel, unnamed_first: bool) -> tuple[Channel, Timing] | None:
    name = column.name.rpartition("/")[2]
    only_time = name == "t" or plain_name(name) in map(plain_name, TIME_NAMES)
    called_time = named_like_time(name)
    if called_time and str(column.unit).lower() in ("s", "ms", "us", "µs"):  # not siemens
        column = replace(column, unit=str(column.unit).lower())
    if is_time_unit(column.unit):
        scale = 1e-3 if column.unit == "ms" else factor(str(column.unit), "s")  # spares pint
        time = replace(column, name="time", unit="s", read=scaled(column.read, scale))
        timing = examine(time)
        return (time, timing) if only_time or timing.rising else None
    if not (called_time or unnamed_first) or is_unit(column.unit):
        return None
    time = replace(column, name="time", unit="s", metadata={})
    timing = examine(time)
    if plain_name(name) in ("seconds", "secs") or (called_time and _is_unix_time(time)):
        return time, timing
    steady = (called_time and timing.rising) or (timing.rate_hz and column.samples >= 8)
    if steady and timing.mean_step < _LONGEST_UNITLESS_STEP and not _may_be_days(time):
        time.metadata["assumed"] = f"'{column.name}' has no unit and is taken as time in seconds"
        return time, timing
    if called_time and timing.rising:
        problem = (
            f"'{column.name}' has no unit, so its step of {timing.mean_step:.6g} gives no rate"
        )
        return replace(time, unit=None), Timing(problem=problem)
    return None


@dataclass
class ChannelGroup:
    """Channels that were sampled together, and so may share the rows of a table."""

    channels: list[Channel]

    @property
    def longest(self) -> Channel:
        return max(self.channels, key=lambda channel: channel.samples)

    @property
    def time(self) -> Channel | None:
        """Each row's time in seconds, if it is known."""
        channel = self.longest
        if channel.time or not (rate := channel.rate_hz):
            return channel.time
        first = channel.metadata.get("start_s", 0.0)
        return Channel(
            "time", "s", channel.samples, rate, lambda a, b: first + np.arange(a, b) / rate
        )


def sampled_together(channels: list[Channel]) -> list[ChannelGroup]:
    groups: dict[tuple[object, ...], list[ChannelGroup]] = {}
    for channel in channels:
        about = (channel.metadata.get("record"), channel.metadata.get("start_s") or 0.0)
        alike = groups.setdefault((channel.rate_hz, channel.time is None, *about), [])
        if group := next((g for g in alike if _same_stamps(g.channels[0], channel)), None):
            group.channels.append(channel)
        else:
            alike.append(ChannelGroup([channel]))
    return [group for alike in groups.values() for group in alike]


def _same_stamps(one: Channel, other: Channel) -> bool:
    if one.time is None or other.time is None:
        return True
    count = min(one.samples, other.samples)
    spans = ((at, min(at + BLOCK_SAMPLES, count)) for at in range(0, count, BLOCK_SAMPLES))
    return all(np.array_equal(one.time.read(*span), other.time.read(*span), True) for span in spans)
