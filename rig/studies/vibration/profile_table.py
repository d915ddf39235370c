"""Reads a profile from a table of frequencies and densities, as a controller exports one."""

import numpy as np

from analysis.vibration.psd import Psd
from rig.config.profile import PSD_UNIT, Profile, make_profile
from rig.errors import InputError
from rig.formats.columns import find_column
from rig.formats.datatable import Column, DataTable
from rig.formats.options import TableOptions
from rig.formats.tables import read_table
from rig.recording import Samples
from rig.result import Source
from rig.units import converts


def read_profile_table(
    path: str, unit: str | None, reading: TableOptions
) -> tuple[Profile, Source]:
    table = read_table(path, **reading)
    for column in table.columns:  # a heading may be nothing but a unit
        if not column.unit and any(converts(column.name, one) for one in ("Hz", PSD_UNIT)):
            column.unit = column.name
    frequency, density = _columns(table)
    if not (density.unit or unit):
        table.source.warnings.append(
            f"the PSD has no unit, and is taken as {PSD_UNIT}. If not, give --unit."
        )
    hz = frequency.numbers("Hz", given=frequency.unit or "Hz")
    level = density.numbers(PSD_UNIT, given=unit or density.unit or PSD_UNIT, flag="--unit")
    rows = _band(table, hz, level)
    profile = make_profile(Psd(hz[rows], level[rows]), simulated=table.source.simulated)
    return profile, table.source


def _columns(table: DataTable) -> tuple[Column, Column]:
    """Find the frequency and PSD columns by unit or name, or else by their order."""
    hint = "a table that holds only these two columns"
    frequency = find_column(
        table, "frequency", unit="Hz", names=("frequency", "freq", "hz"), flag=hint
    )
    names = ("psd", "asd", "density", "level", "amplitude")
    density = find_column(table, "PSD", unit=PSD_UNIT, names=names, flag=hint, exclude=[frequency])
    rest = [c for c in table.columns if c.is_numeric and c not in (frequency, density)]
    if len(rest) == (frequency is None) + (density is None):
        frequency, density = frequency or rest.pop(0), density or rest.pop(0)
    if frequency is None or density is None:
        raise InputError(
            f"{table.source.path}: no frequency and PSD columns were found. Name them "
            f"'frequency (Hz)' and 'psd ({PSD_UNIT})'."
        )
    return frequency, density


def _band(table: DataTable, hz: Samples, level: Samples) -> slice:
    """Find the rows to use, without zeros at the ends, which log axes cannot hold."""
    used = np.flatnonzero((hz != 0) & (level != 0))
    if len(used) < 2:
        raise InputError(f"{table.source.path}: a profile needs at least two rows above zero.")
    first, last = int(used[0]), int(used[-1])
    for row in range(first, last + 1):
        if not 0 < level[row] < np.inf:
            raise InputError(f"{table.where(row)}: the PSD must be a number above zero.")
        if not (hz[row - 1] if row > first else 0) < hz[row] < np.inf:
            raise InputError(f"{table.where(row)}: the frequencies must be above zero and rise.")
    if left_out := len(hz) - (last + 1 - first):
        table.source.notes.append(f"{left_out} row(s) of zero at the ends left out")
    return slice(first, last + 1)
