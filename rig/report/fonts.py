"""Finds installed fonts that between them have every character of a plot."""

import contextlib
import functools
import unicodedata
from collections.abc import Iterator

from matplotlib import font_manager
from matplotlib.ft2font import FT2Font

# The first two have the same widths. matplotlib brings the third, which has many symbols.
_USUAL = ("Arial", "Liberation Sans", "DejaVu Sans")
# Tried before the rest, so that Chinese takes its own forms of the characters that it shares.
_PREFERRED = ("Microsoft YaHei", "PingFang SC", "Noto Sans CJK SC", "Segoe UI", "Noto Sans")


def fonts_for(text: str) -> tuple[list[str], str]:
    """Return font families in order of use, and the characters that no installed font has."""
    installed = {font.name for font in font_manager.fontManager.ttflist}
    families = [name for name in _USUAL if name in installed]
    missing = {c for c in text if c.isprintable() and not c.isascii()}
    for family in families:
        missing -= _covered(family, missing)
    for family in _other_families() if missing else ():
        if covered := _covered(family, missing):
            families.append(family)
            missing -= covered
        if not missing:
            break
    return families, "".join(sorted(missing))


def width_in(text: str, points: float) -> float:
    """Estimate a text's width in inches, on the high side. Measuring would triple the time."""
    return max(sum(map(_width_em, line)) for line in text.split("\n")) * points / 72


def wrapped(text: str, points: float, inches: float, most_lines: int = 3) -> str:
    """Wrap text to a width: at spaces, or anywhere in a script that has none."""
    lines: list[str] = []
    for line in text.splitlines():
        rest = "".join(c if unicodedata.category(c) not in ("Cc", "Cs") else " " for c in line)
        while len(lines) < most_lines and width_in(rest, points) > inches:
            fits = next(n for n in range(1, len(rest) + 1) if width_in(rest[:n], points) > inches)
            space = rest.rfind(" ", 1, fits)
            cut = space if space > 0 else max(fits - 1, 1)
            lines.append(rest[:cut])
            rest = rest[cut:].lstrip()
        lines += [rest] if rest else []
    return "\n".join(lines[:most_lines]) + ("…" if len(lines) > most_lines else "")


@functools.cache
def _stretch() -> float:
    """Return the font's width relative to Arial, whose widths `_width_em` uses."""
    return 1.15 if fonts_for("")[0][0] == "DejaVu Sans" else 1.0


def _width_em(character: str) -> float:
    if unicodedata.east_asian_width(character) in "WF":
        return 1.0
    if character in " .,:;'()/-fijlrtI":
        return 0.32 * _stretch()
    return (0.76 if character.isupper() or character in "mw%" else 0.57) * _stretch()


def _other_families() -> Iterator[str]:
    manager = font_manager.fontManager

    def rank(name: str) -> tuple[int, bool, str]:
        place = _PREFERRED.index(name) if name in _PREFERRED else len(_PREFERRED)
        return place, "Sans" not in name or "Mono" in name, name

    def families() -> set[str]:
        # "Last Resort" has a placeholder for every character.
        names = {font.name for font in manager.ttflist}
        return {name for name in names if "lastresort" not in name.replace(" ", "").lower()}

    listed = families()
    yield from sorted(listed, key=rank)
    _add_new_fonts()
    yield from sorted(families() - listed, key=rank)


@functools.cache
def _add_new_fonts() -> None:
    """Add the fonts that were installed after matplotlib made its list, which it never renews."""
    manager = font_manager.fontManager
    for path in set(font_manager.findSystemFonts()) - {font.fname for font in manager.ttflist}:
        with contextlib.suppress(OSError, RuntimeError, ValueError):
            manager.addfont(path)


def _covered(family: str, characters: set[str]) -> set[str]:
    if not characters:
        return set()
    path = next(font.fname for font in font_manager.fontManager.ttflist if font.name == family)
    try:
        face = FT2Font(path)
    except (OSError, RuntimeError):
        return set()
    return {character for character in characters if face.get_char_index(ord(character))}
