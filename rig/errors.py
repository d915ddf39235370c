"""Errors that reach the user as a message, never as a traceback."""

import difflib
import re
from collections.abc import Iterable
from itertools import takewhile

_UNIT_SUFFIX = r"(_(?!sd|max)([a-z]{1,3}\d?|percent|cycles|fpmh|grms))+$|_?[(\[].*[)\]]$"


class InputError(ValueError):
    """Bad input. The message names the file, the place and the cause."""


class Cancelled(Exception):
    """The user cancelled a long piece of work."""


def nearest(word: str, valid: Iterable[str]) -> str:
    """Return a sentence that offers the choice that `word` misspells, or else lists the choices."""
    choices = list(valid)
    for ignored in ("", _UNIT_SUFFIX):
        # Of choices that differ only in what is ignored, the shortest is kept.
        forms = {_form(choice, ignored): choice for choice in sorted(choices, key=len)[::-1]}
        typed = _form(word, ignored)
        for form in difflib.get_close_matches(typed, forms, n=10, cutoff=0.5) if typed else ():
            if _is_typo(typed, form):
                return f"Did you mean '{forms[form]}'?"
    if not choices:
        return "There is none to choose from."
    more = ", …" if len(choices) > 30 else "."
    return "Choose from: " + ", ".join(choices[:30]) + more


def _form(word: str, ignored: str) -> str:
    return re.sub(ignored, "", re.sub(r"[-_\s]+", "_", word.lower()).strip("_"))


def _is_typo(typed: str, word: str) -> bool:
    start = _shared_start(typed, word)
    end = _shared_start(typed[start:][::-1], word[start:][::-1])
    short, long = sorted((text[start : len(text) - end] for text in (typed, word)), key=len)
    if short == long[::-1] and len(long) <= 2:  # the same, or two letters swapped
        return True
    if (short + long).isdigit():  # "specimen-4" is another thing than "specimen-1"
        return False
    if len(short) == len(long) == 1:  # in a short word, one letter makes "sleep" of "sweep"
        return len(word) > 5 or (len(word) == 5 and start > 1)
    if len(long) == 1:  # a letter too many or too few
        return len(typed + word) > 3 or set(typed) == set(word)
    plural = (short, long) in (("", "es"), ("y", "ies")) and not end
    return plural or difflib.SequenceMatcher(None, typed, word).ratio() > 0.9


def _shared_start(one: str, other: str) -> int:
    return len(list(takewhile(bool, map(str.__eq__, one, other))))
