"""The fatigue exponent b, as users write it: a number, a number with its basis, or a name.

T₁/T₂ = (Grms₂/Grms₁)^b = (PSD₂/PSD₁)^(b/2). Inside, b is always on Grms: it is the S-N slope.
"""

import re
from typing import Annotated

from pydantic import BeforeValidator

from rig.errors import InputError, nearest

_PAPER = "as listed by Chang et al., ARTC, 2009"
NAMED_EXPONENTS = {
    "mil-std-810h-random": (7.5, "MIL-STD-810H, method 514, annex A, from a transcription"),
    "mil-std-810h-sine": (6.0, "MIL-STD-810H, method 514, annex A, from a transcription"),
    "mil-std-810f-random": (8.0, f"MIL-STD-810F, {_PAPER}"),
    "mil-std-810f-sine": (4.0, f"MIL-STD-810F, {_PAPER}"),
    "nasa-hdbk-7005-structure": (8.0, f"NASA-HDBK-7005, {_PAPER}"),
    "nasa-hdbk-7005-equipment": (4.0, f"NASA-HDBK-7005, {_PAPER}"),
    "def-stan-00-35": (5.0, f"DEF STAN 00-35, {_PAPER}"),
    "air-7304": (8.0, f"AIR 7304, {_PAPER}"),
    "air-7306": (8.0, f"AIR 7306, {_PAPER}"),
}
LOWEST, HIGHEST = 1.0, 25.0  # beyond that, metres to the power b underflow

_NUMBER = re.compile(r"([-+]?[\d.]+(?:e[-+]?\d+)?)(?:\s*(?:on\s+)?(grms|psd))?")


def exponent_on_grms(text: object, where: str = "") -> float:
    """Return b on Grms: 8, "8 on Grms", "4 on PSD" and "mil-std-810f-random" all give 8."""
    prefix = f"{where}: " if where else ""
    words = str(text).strip().lower()
    if words in NAMED_EXPONENTS:
        return NAMED_EXPONENTS[words][0]
    match = _NUMBER.fullmatch(words)
    try:
        b = float(match[1] if match else "") * (2 if match and match[2] == "psd" else 1)
    except ValueError:
        raise InputError(
            f'{prefix}\'{text}\' is not an exponent. Write it like 8, "8 on Grms" or "4 on PSD", '
            f"or name a standard. {nearest(words, NAMED_EXPONENTS)}"
        ) from None
    if not LOWEST <= b <= HIGHEST:
        raise InputError(f"{prefix}it must be from {LOWEST:g} to {HIGHEST:g} on Grms, not {b:g}.")
    return b


def describe_exponent(b: float) -> str:
    return f"{b:.5g} on Grms ({b / 2:.5g} on PSD)"


def exponent_values(b: float | None) -> dict[str, float | None]:
    """Return the exponent under the keys that every study uses for it."""
    return {"b": b, "b_on_psd": b and b / 2}


Exponent = Annotated[float, BeforeValidator(lambda text: exponent_on_grms(text))]
