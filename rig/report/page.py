"""Writes runs and results as one HTML file that needs nothing else."""

import base64
import hashlib
import os
import re
from collections.abc import Mapping, Sequence
from datetime import date
from pathlib import Path, PureWindowsPath
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from rig.config.lab import Lab, load_lab, read_logo
from rig.errors import InputError
from rig.figures import Figure
from rig.formats.export import refuse_input, whole_file
from rig.progress import report_progress
from rig.report.fields import LABELS, NOT_STATED, gather_fields
from rig.report.runs import run_section
from rig.report.saved import saved_section
from rig.report.section import ReportSection, overall_verdict, result_section
from rig.report.tables import MOST_ROWS, printed, rounded, written
from rig.result import Result, Source, Value, shown
from rig.store.reader import Run, is_run_file, open_run
from rig.version import __version__

Name = str | os.PathLike[str]
Item = Result | Run | Name

_UNPRINTABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f\ud800-\udfff]")


def write_report(
    items: Sequence[Item],
    path: Name,
    *,
    title: str | None = None,
    lab: Name | None = None,
    fields: Mapping[str, str] | None = None,
) -> None:
    """Write a report of Results, Runs, run files and results saved as JSON, in the order given.

    `lab` is a lab file, for the letterhead. `fields` are the particulars, such as the customer.
    """
    Report(items, path, title=title, lab=lab, fields=fields).write()


class Report:
    """An HTML report. It reads and checks all its inputs before `write` writes anything."""

    def __init__(
        self,
        items: Sequence[Item],
        path: Name,
        *,
        title: str | None,
        lab: Name | None,
        fields: Mapping[str, str] | None,
    ) -> None:
        self.path = Path(path)
        if self.path.suffix.lower() not in (".html", ".htm"):
            raise InputError(f"{path}: the name must end in .html. For a PDF, print that file.")
        items = [items] if isinstance(items, Result | Run | str | os.PathLike) else items
        if not items:
            raise InputError(f"{path}: there is nothing to report.")
        self.lab: Lab | None = None
        self.warnings: list[str] = []
        if lab:
            self.lab, source = load_lab(Path(lab))
            self.warnings += [f"{lab}: {warning}" for warning in source.warnings]
        self.logo = _logo(self.lab)
        self.sections = [_section(item) for item in items]
        self.warnings += [f"{s.title}: {notice}" for s in self.sections for notice in s.notices]
        sources = [source for section in self.sections for source in section.sources]
        self.sources = _distinct(sources)
        inputs = [lab, self.lab.logo if self.lab else None, *(source.path for source in sources)]
        # Path.exists raises in a folder of another user's, where a run's inputs may have been.
        refuse_input(path, *(name for name in inputs if name and os.path.exists(name)))  # noqa: PTH110
        self.title = title or (self.sections[0].title if len(items) == 1 else "Test results")
        stated = gather_fields(self.sections, self.lab.fields if self.lab else {}, fields or {})
        self.fields = {"issued": date.today().isoformat()} | stated
        self.verdict = overall_verdict(self.sections)
        self.simulated = any(section.simulated for section in self.sections)

    @property
    def identifier(self) -> str:
        """The ID on every page: a hash of the data, the results and the particulars."""
        numbers = [r.headline for section in self.sections for r in section.results.values()]
        content = (self.title, self.fields, self.verdict, numbers, [s.sha256 for s in self.sources])
        return hashlib.sha256(ascii(content).encode()).hexdigest()[:12]

    def write(self) -> None:
        total = sum(len(r.figures) for section in self.sections for r in section.results.values())
        drawn = iter(range(total))

        def draw(figure: Figure, simulated: bool) -> Markup:
            from rig.report.plots import figure_svg

            report_progress("Drawing the plots", next(drawn), total)
            return Markup(figure_svg(figure, simulated))

        page = _template().render(report=self, draw=draw, version=__version__)
        with whole_file(self.path) as draft:
            draft.write_text(_UNPRINTABLE.sub("\ufffd", page), encoding="utf-8")


def _section(item: Item) -> ReportSection:
    if isinstance(item, Result):
        return result_section(item)
    if isinstance(item, Run):
        return run_section(item)
    path = Path(item)
    return run_section(open_run(path)) if is_run_file(path) else saved_section(path)


def _distinct(sources: list[Source]) -> list[Source]:
    first: dict[tuple[str, str], Source] = {}
    for source in sources:
        first.setdefault((_file_name(source.path), source.sha256), source)
    return list(first.values())


def _logo(lab: Lab | None) -> str:
    """Return the logo as a URL for an <img>, in which an SVG cannot run scripts or fetch."""
    if not (lab and lab.logo):
        return ""
    kind, data = read_logo(lab.logo)
    return f"data:{kind};base64,{base64.b64encode(data).decode()}"


def _grouped(headline: list[Value]) -> list[list[Value]]:
    """Group each value with the indented values below it."""
    groups: list[list[Value]] = []
    for value in headline:
        if not (groups and value.label.startswith(" ")):
            groups.append([])
        groups[-1].append(value)
    return groups


def _file_name(path: str) -> str:
    return PureWindowsPath(path).name  # which splits at either slash


def _without_folders(text: str, sources: list[Source]) -> str:
    """Remove the folders from the inputs' paths, which a customer has no need to see."""
    for path in sorted({source.path for source in sources}, key=len, reverse=True):
        text = text.replace(path, _file_name(path))
    return text


def _css_string(text: str) -> Markup:
    return Markup('"{}"').format("".join(c if c.isalnum() else f"\\{ord(c):06x} " for c in text))


def _template() -> Any:
    environment = Environment(
        loader=PackageLoader("rig.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "shown": shown,
        "rounded": rounded,
        "written": written,
        "grouped": _grouped,
        "printed": printed,
        "css_string": _css_string,
        "file_name": _file_name,
        "without_folders": _without_folders,
    }
    environment.globals |= {"LABELS": LABELS, "NOT_STATED": NOT_STATED, "MOST_ROWS": MOST_ROWS}
    return environment.get_template("report.html")
