"""One numbered part of a report: a run, or a result that stands alone."""

from dataclasses import dataclass, field

from rig.result import Result, Source, Table


@dataclass
class ReportSection:
    title: str
    results: dict[str, Result]  # by heading
    sources: list[Source]
    simulated: bool
    status: str = ""  # of a run
    notices: list[str] = field(default_factory=list)  # what a reader must know before the numbers
    out_of_calibration: bool = False
    facts: list[tuple[str, str]] = field(default_factory=list)
    fields: dict[str, str] = field(default_factory=dict)
    dates: list[str] = field(default_factory=list)  # on which it was measured
    tables: list[Table] = field(default_factory=list)  # how a run was done, and with what
    lives: dict[str, bool] = field(default_factory=dict)  # did each shaken specimen fail?
    deviations: Table | None = None  # None where there is no log to tell

    @property
    def unfinished(self) -> bool:
        return self.status in ("aborted", "interrupted", "running")

    @property
    def judged(self) -> dict[str, bool]:
        return {name: r.passed for name, r in self.results.items() if r.passed is not None}

    @property
    def life_test(self) -> bool:
        return any(result.settings.get("life_test") for result in self.results.values())

    @property
    def verdict(self) -> str:
        if self.status == "failed" or not all(self.judged.values()):
            return "failed"
        if self.unfinished:
            return "incomplete"
        return "passed" if self.judged else "not judged"


def result_section(result: Result, *notices: str) -> ReportSection:
    results = {result.title: result}
    return ReportSection(result.title, results, result.inputs, result.simulated, notices=[*notices])


def overall_verdict(sections: list[ReportSection]) -> str:
    """Return the worst verdict. A report cannot pass while any run is unfinished."""
    order = ("failed", "incomplete", "passed", "not judged")
    return min((section.verdict for section in sections), key=order.index)
