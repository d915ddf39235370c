"""Writes tables and recordings in other programs' formats. A file appears whole or not at all."""

import os
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path

from rig.errors import InputError
from rig.formats import limits
from rig.formats.source import SIMULATED_MARK
from rig.formats.writers.grid import XLSX_ROWS, Sheet, write_csv, write_xlsx
from rig.recording import Recording
from rig.result import Table

_WRITERS = {
    ".csv": "columns.write_csv",
    ".xlsx": "columns.write_xlsx",
    ".parquet": "columns.write_parquet",
    ".uff": "signals.write_uff",
    ".unv": "signals.write_uff",
    ".rsp": "signals.write_rpc3",
    ".rpc": "signals.write_rpc3",
    ".tim": "signals.write_rpc3",
    ".mat": "columns.write_mat",
    ".wav": "signals.write_wav",
}


def export_tables(
    tables: Sequence[Table], path: str | os.PathLike[str], *, simulated: bool
) -> None:
    """Write .xlsx, a sheet to a table, or .csv. Simulated data gets a last column that says so."""
    suffix = Path(path).suffix.lower()
    if suffix not in (".xlsx", ".csv"):
        raise InputError(f"{path}: to write tables, give a name that ends in .xlsx or .csv.")
    if not tables:
        raise InputError(f"{path}: there is no table to write.")
    sheets: list[Sheet] = []
    for table in tables:
        if suffix == ".xlsx":
            limits.check_limit(len(table.rows), XLSX_ROWS - 1, "rows in a worksheet", str(path))
        rows = [[*row, *[1] * simulated] for row in table.rows]
        sheets.append((table.title, [[*table.columns, *[SIMULATED_MARK] * simulated], *rows]))
    with whole_file(path) as draft:
        (write_xlsx if suffix == ".xlsx" else write_csv)(sheets, draft)


def export_recording(recording: Recording, path: str | os.PathLike[str]) -> None:
    """The name's ending chooses the format. What that cannot hold joins the source's warnings."""
    suffix = Path(path).suffix.lower()
    if suffix not in _WRITERS:
        raise InputError(
            f"{path}: unknown file type. Give a name that ends in {', '.join(_WRITERS)}."
        )
    if not any(channel.samples for channel in recording.channels):
        raise InputError(f"{recording.source.path}: holds no samples to export.")
    module, _, function = _WRITERS[suffix].partition(".")
    with whole_file(path) as draft:
        getattr(import_module(f"rig.formats.writers.{module}"), function)(recording, draft)


def refuse_input(out: str | os.PathLike[str], *inputs: str | os.PathLike[str]) -> None:
    """Links and other spellings of an input's name count too."""
    if Path(out).exists() and any(Path(out).samefile(file) for file in inputs):
        raise InputError(
            f"{out}: this is an input, and rig never overwrites one. Choose a new name."
        )


@contextmanager
def whole_file(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Gives a draft beside `path`, which takes its place only if the block ends well."""
    path = Path(path)
    draft = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.touch()
        yield draft
        draft.replace(path)
    except OSError as error:
        hint = " Is it open in another program?" if isinstance(error, PermissionError) else ""
        raise InputError(f"{path}: cannot be written: {error.strerror or error}.{hint}") from None
    finally:
        if draft.exists():
            draft.unlink()
