"""Tables, plots and text that the vibration studies share."""

from typing import Any

import numpy as np

from analysis.vibration.psd import Psd
from rig.figures import Axis, Plot, Series
from rig.recording import Samples
from rig.result import Table

_MOST_POINTS = 2000


def fds_unit(b: float) -> str:
    return f"m^{b:.5g}"


def spectrum_plot(title: str, label: str, unit: str, series: list[Series]) -> Plot:
    """Plot spectra on log-log axes, leaving out any that is all zeros."""
    drawn = [one for one in series if np.any(np.asarray(one.y) > 0)]
    return Plot(title, Axis("Frequency", "Hz", log=True), Axis(label, unit, log=True), drawn)


def averaged_lines(frequency_hz: Samples, density: Samples) -> tuple[Samples, Samples]:
    """Reduce a PSD to few enough lines to store, by averaging neighbours on a log axis."""
    hz, density = frequency_hz[frequency_hz > 0], density[frequency_hz > 0]
    if len(hz) <= _MOST_POINTS:
        return hz, density
    starts = np.unique(np.geomspace(1, len(hz), _MOST_POINTS).astype(int)) - 1
    counts = np.diff(starts, append=len(hz))
    return np.add.reduceat(hz, starts) / counts, np.add.reduceat(density, starts) / counts


def columns_table(title: str, values: dict[str, Any], headings: dict[str, str]) -> Table:
    rows = np.column_stack([values[key] for key in headings]).tolist()
    return Table(title, list(headings.values()), rows)


def breakpoints_table(title: str, psd: Psd) -> Table:
    slopes = [*np.round(psd.slopes_db_per_octave, 2).tolist(), None]
    rows = [[*pair, slope] for pair, slope in zip(psd.breakpoints, slopes, strict=True)]
    return Table(title, ["Frequency (Hz)", "PSD (g²/Hz)", "Slope to the next (dB/octave)"], rows)


def breakpoint_series(label: str, psd: Psd, colour: int) -> list[Series]:
    line = Series(label, psd.frequency_hz, psd.g2_per_hz, colour=colour)
    points = Series("", line.x, line.y, "points", colour=colour)
    return [line, points] if len(line.x) <= 50 else [line]


def time_text(seconds: float) -> str:
    unit, size = ("h", 3600) if seconds >= 3600 else ("min", 60) if seconds >= 120 else ("s", 1)
    value = seconds / size
    return f"{value:.0f} {unit}" if 1000 <= value < 1e9 else f"{value:.4g} {unit}"
