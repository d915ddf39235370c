"""The settings that say how to read a file. A study takes them as `**reading: Unpack[...]`."""

from collections.abc import Sequence
from typing import Annotated, Literal, TypedDict

from rig.config.setting import Setting


class TableOptions(TypedDict, total=False):
    encoding: Annotated[str | None, Setting("Text encoding, such as cp1252 or big5.")]
    delimiter: Annotated[str | None, Setting("Column separator: a character, 'tab' or 'space'.")]
    decimal: Annotated[Literal["point", "comma"] | None, Setting("Decimal mark in numbers.")]
    sheet: Annotated[str | None, Setting("Name of the sheet to read in a spreadsheet.")]
    header: Annotated[int | None, Setting("Line number of the column names; 0 if there are none.")]


class RunOptions(TableOptions, total=False):
    step: Annotated[Sequence[str], Setting("Step to read from a run file. Repeat for several.")]


class RecordingOptions(RunOptions, total=False):
    channel: Annotated[Sequence[str], Setting("Channel to read. Repeat for several. Default: all.")]
    unit: Annotated[str | None, Setting("Unit of the samples, if the file gives none.")]
    rate: Annotated[float | None, Setting("Sample rate, if the file gives none.", "Hz")]
    start: Annotated[str | None, Setting('Read from this time on, such as "5 s".', unit="s")]
    end: Annotated[str | None, Setting('Read up to this time, such as "2 min".', unit="s")]
