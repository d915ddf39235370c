"""Reads a step's or a study's `outputs`, so that a misspelt reference is refused before a run."""

import re
from functools import cache


@cache
def declared_keys(outputs: str) -> list[str]:
    """Expand the braces as a shell does: "a{,_sd} b" gives a, a_sd and b."""
    words, keys = re.sub(r",\s+", ",", outputs).split(), []
    for word in words:  # which grows as braces are opened, the innermost first
        if inner := re.search(r"{([^{}]*)}", word):
            words += [word[: inner.start()] + c + word[inner.end() :] for c in inner[1].split(",")]
        else:
            keys.append(word)
    return sorted(set(keys))


def is_declared(key: str, outputs: str | None) -> bool:
    """Whether a result may hold `key`. "b10" stands for every B life, such as "b0.1"."""
    if outputs is None:  # the keys depend on the input, so only their form is known
        return key.partition(".")[0].isidentifier()
    return re.sub(r"\bb[\d.]+(?=$|_lower$|_upper$)", "b10", key) in declared_keys(outputs)
