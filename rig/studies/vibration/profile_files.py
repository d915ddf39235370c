"""Writes a profile twice: as TOML for a sequence, and as a table for another controller."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

from rig.config.profile import Profile, profile_toml
from rig.config.setting import Setting
from rig.errors import InputError
from rig.formats.export import export_tables, refuse_input, whole_file
from rig.result import Source, Table

Out = Annotated[str | None, Setting("Write the profile to .toml, and also to .csv.", path="write")]
_COLUMNS = ["Frequency (Hz)", "PSD (g^2/Hz)"]


def check_out(out: str | None) -> None:
    if out and Path(out).suffix.lower() not in (".toml", ".csv"):
        raise InputError(f"--out {out}: the name must end in .toml or .csv.")


def write_profiles(profiles: dict[str, Profile], out: str, inputs: Sequence[Source]) -> list[str]:
    """Write the profiles and list the files. With several axes, each file name has its axis."""
    planned: dict[Path, tuple[Profile, Path]] = {}
    for axis, profile in profiles.items():
        path = Path(out)
        if len(profiles) > 1:
            path = path.with_stem(path.stem + "-" + re.sub(r"\W+", "-", axis).strip("-"))
        while any(str(path.with_suffix(".toml")).lower() == str(p).lower() for p in planned):
            path = path.with_stem(path.stem + "-2")
        planned[path.with_suffix(".toml")] = profile, _table_path(path)
    for path, (_, table) in planned.items():
        for written in (path, table):
            refuse_input(written, *(s.path for s in inputs if Path(s.path).exists()))
    for path, (profile, table) in planned.items():
        with whole_file(path) as draft:
            draft.write_text(profile_toml(profile), encoding="utf-8")
        rows = [[float(f"{value:.12g}") for value in pair] for pair in profile.psd.breakpoints]
        export_tables([Table("Breakpoints", _COLUMNS, rows)], table, simulated=profile.simulated)
    return [str(file) for path, (_, table) in planned.items() for file in (path, table)]


def _table_path(path: Path) -> Path:
    """Name the profile's CSV file, so that a recording of the same name is not overwritten."""
    table = path.with_suffix(".csv")
    if table != path and table.is_file():
        with table.open("rb") as file:
            if ",".join(_COLUMNS).encode() not in file.readline(200):
                return table.with_stem(table.stem + "-breakpoints")
    return table
