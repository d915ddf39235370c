"""Chooses the band of natural frequencies, and warns of what the defaults leave out."""

from collections.abc import Iterator
from typing import NamedTuple

from rig.recording import Samples
from rig.studies.vibration.mission import LoadedEvent, LoadedMission
from rig.studies.vibration.settings import FieldOptions

_LOWEST_DEFAULT_HZ = 5.0


class InputBand(NamedTuple):
    """The frequencies that one file or event could serve."""

    label: str
    low_hz: float
    high_hz: float


def own_band(event: LoadedEvent) -> InputBand:
    """Give the band of a profile or sine event."""
    if event.profile:
        return InputBand(event.label, *event.profile.psd.band_hz)
    return InputBand(event.label, event.entry.sine[0][0], event.entry.sine[-1][0])


def choose_band(mission: LoadedMission, options: FieldOptions) -> tuple[float, float | None]:
    """Give the lowest and highest frequency. None leaves the highest to the sample rate."""
    fmin, fmax = options.get("fmin"), options.get("fmax")
    if any(event.files for event in mission.events):
        return fmin or _LOWEST_DEFAULT_HZ, fmax
    lows, highs = [], []
    for event in mission.events:
        _, low, high = own_band(event)
        margin = 2 if event.entry.sine and high < 2 * low else 1  # shows a dwell's flanks
        lows.append(low / margin)
        highs.append(high * margin)
    return fmin or min(lows), fmax or max(highs)


def left_out(
    hz: Samples, per_octave: int, files: list[InputBand], rest: list[InputBand], given: FieldOptions
) -> Iterator[str]:
    """Warn where a default end of the band leaves out part of an input."""
    lowest = min(files + rest, key=lambda band: band.low_hz)
    highest = max(files + rest, key=lambda band: band.high_hz)
    if not given.get("fmin") and lowest.low_hz < hz[0]:
        yield (
            f"the band starts at {hz[0]:.4g} Hz, but {lowest.label} goes down to "
            f"{lowest.low_hz:.4g} Hz. Give --fmin to include the lower frequencies."
        )
    if files and not given.get("fmax") and highest.high_hz > hz[-1] * 2 ** (0.999 / per_octave):
        slowest = min(files, key=lambda band: band.high_hz)
        yield (
            f"the band ends at {hz[-1]:.4g} Hz, the default for the sample rate of "
            f"{slowest.label}, but {highest.label} goes up to {highest.high_hz:.4g} Hz. "
            "The higher frequencies are left out."
        )
