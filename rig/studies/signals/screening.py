"""Screens a channel, and puts what was found into words."""

from collections.abc import Iterable, Iterator

from analysis.errors import AnalysisError
from analysis.vibration.screening import DefectTally, ScreenedSignal
from rig.errors import InputError
from rig.progress import report_progress
from rig.recording import Channel, Recording, Samples
from rig.result import Source
from rig.units import converts


def channels_in(recording: Recording, units: Iterable[str], chosen: object) -> list[Channel]:
    """Pick the channels `chosen` with --channel, or else those in one of `units`."""
    units, channels = list(units), recording.channels
    if not channels:
        raise InputError(f"{recording.source.path}: it has no channel with samples.")
    fitting = [c for c in channels if any(converts(c.unit, unit) for unit in units)]
    if chosen or not fitting:
        return channels
    if others := [c for c in channels if c not in fitting]:
        # A channel without a unit may well be a load, so leaving it out deserves more than a note.
        told = recording.source.notes if all(c.unit for c in others) else recording.source.warnings
        told.append(
            f"left out, because the unit is not like {' or '.join(units)}: "
            + ", ".join(f"'{channel.name}'" for channel in others)
        )
    return fitting


def screen(channel: Channel, source: Source, despike: bool) -> ScreenedSignal:
    """Check a channel for gaps, spikes, dropouts and clipping, and warn in its source."""
    where = f"{source.path}, channel '{channel.name}'"
    if channel.metadata.get("spectrum"):
        raise InputError(f"{where}: a spectrum, not a time history. For a PSD, use rig profile.")
    try:
        signal = ScreenedSignal(lambda: _blocks(channel), channel.samples, despike)
    except AnalysisError as error:
        raise InputError(
            f"{where}: {error} Choose a good part with --start and --end, or another --channel."
        ) from None

    def first(finds: DefectTally) -> str:
        when = f" ({finds.first / channel.rate_hz:.6g} s)" if channel.rate_hz else ""
        return f"the first at sample {finds.first + 1}{when}"

    found = []
    if (missing := signal.missing).count:
        found.append(
            f"{missing.count:,} sample(s) are empty or NaN, {first(missing)}. "
            "Each gap is filled with a straight line."
        )
    if (spikes := signal.spikes).count:
        done = "They are removed." if despike else "They count as load: --despike removes them."
        found.append(f"{spikes.count:,} spike(s), {first(spikes)}. {done}")
    if (flat := signal.dropouts).count:
        found.append(
            f"{flat.count:,} samples do not change, as in a dropout or a gap, {first(flat)}. "
            "Any jump there counts as load."
        )
    found += [
        f"may be clipped: {count:,} samples are at {in_unit(level, channel)}. "
        "The true peaks and damage are then higher."
        for level, count in signal.clipped.items()
    ]
    if signal.low == signal.high:
        found.append(f"constant at {in_unit(signal.low, channel)}, so it does no damage.")
    warn(source, channel, *found)
    return signal


def screen_for_counting(channel: Channel, source: Source, despike: bool) -> ScreenedSignal:
    """Screen a channel for cycle counting, which keeps the baseline as the mean load."""
    signal = screen(channel, source, despike)
    if signal.drift:
        drift = in_unit(signal.drift, channel)
        warn(source, channel, f"drifts by {drift}, which adds to the largest ranges.")
    return signal


def duration_s(channel: Channel) -> float | None:
    if channel.rate_hz:
        return channel.samples / channel.rate_hz
    if channel.time and channel.samples > 1:
        span = channel.time.read(channel.samples - 1, channel.samples) - channel.time.read(0, 1)
        return float(span[0]) if span[0] > 0 else None
    return None


def warn(source: Source, channel: Channel, *findings: str) -> None:
    source.warnings += [f"channel '{channel.name}': {finding}" for finding in findings]


def in_unit(value: float, channel: Channel) -> str:
    return f"{value:.5g} {channel.unit or ''}".rstrip()


def _blocks(channel: Channel) -> Iterator[Samples]:
    done = 0
    for block in channel.blocks():
        report_progress(f"Analysing {channel.name}", done, channel.samples)
        done += len(block)
        yield block
