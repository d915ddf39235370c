"""The settings that several studies of recorded signals share."""

from typing import Annotated, Literal

from rig.config.setting import Setting

DEFAULT_B = "4"
B_HELP = (
    'Fatigue exponent, such as 8. Add "on PSD" if yours applies to PSD levels. '
    "`rig exponent` lists named values."
)
RESIDUE_HELP = (
    "How to count the ranges that never close into a cycle: as half cycles (half), as if the "
    "recording repeated (repeat), or not at all (drop)."
)
RESIDUE_RULES = {
    "half": "Each range of the residue counts as half a cycle.",
    "repeat": "The residue is closed into full cycles, as if the history repeated.",
    "drop": "The residue is dropped, although it holds the largest range.",
}

B = Annotated[str, Setting(B_HELP, label="fatigue exponent b")]
Gate = Annotated[float, Setting("Smallest range to count, in channel units.", min=0, max=1e30)]
Despike = Annotated[bool, Setting("Remove spikes from the signal. Otherwise they count as load.")]
ResidueRule = Annotated[Literal["half", "repeat", "drop"], Setting(RESIDUE_HELP)]
