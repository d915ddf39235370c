"""Reads a table's status column, which says whether each unit failed."""

from collections import defaultdict

from rig.errors import InputError
from rig.formats.datatable import Column, DataTable
from rig.formats.headings import plain_name

FAILED, SUSPENDED, FOUND_FAILED = "failed", "suspended", "failed before this time"
BETWEEN = "failed between start and end"
_SPELLINGS = {
    FAILED: "f, failed, failure, fail, exact, event, broken, broke, cracked, fractured, "
    "fracture, dead, ng, uncensored, not censored, observed, 失效, 故障, 破壞",
    BETWEEN: "i, ic, interval, interval censored",
    SUSPENDED: "s, suspended, suspension, susp, c, censored, right, right censored, survived, "
    "survivor, survive, running, still running, runout, run out, ok, pass, passed, intact, alive, "
    "rc, not failed, no failure, unfailed, unbroken, working, in service, removed, withdrawn, "
    "未失效, 中止",
    FOUND_FAILED: "l, lc, left, left censored",
}
STATUS_WORDS = {word: kind for kind, words in _SPELLINGS.items() for word in words.split(", ")}
_YES = {"1", "1.0", "true", "yes", "y"}
_NO = {"0", "0.0", "false", "no", "n"}
# Under a name with one of these words a 1 marks a unit that did not fail; under the doubtful
# ones, usually.
_DOUBTFUL = {"censor", "censoring", "cens"}
_SURVIVING = {
    "censored", "suspended", "suspension", "suspensions", "survived", "survivors", "runout",
    "runouts", "alive", "running", "passed", "ok", "intact", "working", "unfailed", *_DOUBTFUL,
}  # fmt: skip
_FAILING = {
    "status", "event", "failed", "failure", "failures", "fail", "dead", "broken", "delta",
    "uncensored",
}  # fmt: skip


def _words(column: Column) -> set[str]:
    return set(plain_name(column.name).replace("run out", "runout").split())


def names_survivors(column: Column) -> bool:
    words = _words(column)
    if words & {"not", "no", "non"}:
        return bool(words & _FAILING) and not words & _SURVIVING
    return bool(words & _SURVIVING)


def holds_flags(column: Column) -> bool:
    """Say whether the column has nothing but ones and zeros, or yes and no, and has both."""
    texts = {text.lower() for text in set(column.texts)}
    return texts <= _YES | _NO and bool(texts & _YES and texts & _NO)


def holds_status(column: Column) -> bool:
    """Say whether a column is a status: by its words, or by its name and its ones and zeros."""
    texts = set(column.texts)
    if _words(column) & (_FAILING | _SURVIVING) and {text.lower() for text in texts} <= _YES | _NO:
        return True
    return all(plain_name(text) in STATUS_WORDS for text in texts)


def read_status(table: DataTable, column: Column) -> list[str]:
    """Give each row's status, and note in the source how each word was read."""
    yes, no = (SUSPENDED, FAILED) if names_survivors(column) else (FAILED, SUSPENDED)
    flags = dict.fromkeys(_YES, yes) | dict.fromkeys(_NO, no)
    meanings, spellings = {}, defaultdict(list)
    for text in dict.fromkeys(column.texts):
        meaning = flags.get(text.lower()) or STATUS_WORDS.get(plain_name(text))
        if meaning is None:
            what = f"the status '{text:.40}' is unknown" if text else "the status is empty"
            raise InputError(
                f"{table.where(column.texts.index(text))}: {what}. "
                "Write F for a failure, S for a suspension or L for one found already failed."
            )
        meanings[text] = meaning
        spellings[meaning].append(f"'{text}'")
    reading = ", ".join(f"{' and '.join(texts)} = {kind}" for kind, texts in spellings.items())
    table.source.notes.append(f"status: column '{column.name}', {reading}")
    if _words(column) & _DOUBTFUL and any(text.lower() in flags for text in meanings):
        table.source.warnings.append(
            f"in the column '{column.name}', {reading}. If 1 means failed, rename it 'failed'."
        )
    return [meanings[text] for text in column.texts]
