"""The settings that several studies of recorded signals share."""

from typing import Annotated, Literal

from rig.config.setting import Setting

DEFAULT_B = "4"
B_HELP = 'S-N slope: 8 is on Grms; or write "4 on PSD", or a name that rig exponent lists.'
RESIDUE_HELP = "Ranges that never close: half cycles, closed by repeating the history, or dropped."

B = Annotated[str, Setting(B_HELP)]
Gate = Annotated[float, Setting("Leave out ranges below this, in the channel's unit.")]
Despike = Annotated[bool, Setting("Bridge the spikes that are found, instead of counting them.")]
ResidueRule = Annotated[Literal["half", "repeat", "drop"], Setting(RESIDUE_HELP)]
