"""Reads TOML files."""

import re
import tomllib
from pathlib import Path
from typing import Any

from rig.config.encoding import read_text
from rig.errors import InputError
from rig.result import Source

_MOST_CHARACTERS = 5_000_000  # parsing takes many times the memory of the text
_PATH_HINT = "In a path write / for \\, or put it in single quotation marks."
# What a word processor, a Windows path or a keyboard does to a line, and how to undo it.
_HINTS = {
    r"[“”„‘’＂]": "Replace its curly quotation marks with straight ones.",
    r'"[^"]*\\': _PATH_HINT,
    r"[\xa0\u3000\u200b\ufeff]": "It holds an invisible character or a special space. Retype it.",
    r"[＝，［］｛｝]": "Replace its full-width signs with plain ones.",
    r"=\s*[-+]?\d+,\d+\s*(#|$)": "Write a decimal point, and no thousands mark.",
    r"=\s*(True|False|TRUE|FALSE)\b": "Write true and false in lower case.",
    r"=\s*([-+]?[\d.]+ *[^\W\d_]|(?!true|false)[^\W\d])[^\"']*$": "Put the value in quotes.",
}
_TOKEN = re.compile(r""" "(?:[^"\\]|\\.)*"|'[^']*'|\#.* """, re.VERBOSE)
_FILE_NAME = re.compile(r"[A-Za-z]:\\.*|\S*\.[A-Za-z]\w{0,6}")


def read_toml(path: str | Path) -> tuple[dict[str, Any], Source]:
    text, source = read_text(path)
    return parse_toml(text, str(path)), source


def parse_toml(text: str, name: str) -> dict[str, Any]:
    if len(text) > _MOST_CHARACTERS:
        raise InputError(
            f"{name}: larger than the limit of {_MOST_CHARACTERS // 10**6} MB for TOML."
        )
    text = re.sub(r"\r\n?", "\n", text.removeprefix("\ufeff"))
    try:
        data = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{name}: not valid TOML: {error}.{_hint(text, str(error))}") from None
    except (RecursionError, ValueError):
        raise InputError(
            f"{name}: not valid TOML: a value is nested too deeply or too long."
        ) from None
    _refuse_mangled_paths(text, name)
    return data


def _hint(text: str, message: str) -> str:
    lines = text.rstrip("\n").split("\n")
    place = re.search(r"at line (\d+)", message)
    line = lines[min(int(place[1]), len(lines)) - 1 if place else -1][:500]
    return next((f" {hint}" for pattern, hint in _HINTS.items() if re.search(pattern, line)), "")


def _refuse_mangled_paths(text: str, name: str) -> None:
    r"""Refuse a path such as "runs\test.h5", in which TOML reads \t as a tab."""
    for number, line in enumerate(text.split("\n"), start=1):
        for token in _TOKEN.findall(line) if "\\" in line else ():
            escaped = token.startswith('"') and re.search(r"\\[tnrfb]", token.replace("\\\\", ""))
            if escaped and _FILE_NAME.fullmatch(token[1:-1]):
                raise InputError(
                    f"{name}, line {number}: TOML reads {escaped[0]} in {token} as a control "
                    f"character. {_PATH_HINT}"
                )
