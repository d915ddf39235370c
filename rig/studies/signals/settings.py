"""Settings that several of these studies take."""

from typing import Annotated, Literal

from rig.config.setting import Setting
from rig.formats.options import RecordingOptions

DEFAULT_B = "4"
B_HELP = 'S-N slope: 8 is on Grms; or write "4 on PSD", or a name that rig exponent lists.'
RESIDUE_HELP = "Ranges that never close: half cycles, closed by repeating the history, or dropped."

B = Annotated[str, Setting(B_HELP)]
Q = Annotated[float, Setting("Amplification of each oscillator at resonance.")]
PerOctave = Annotated[int, Setting("Natural frequencies in an octave.")]
Gate = Annotated[float, Setting("Leave out ranges below this, in the channel's unit.")]
Despike = Annotated[bool, Setting("Bridge the spikes that are found, instead of counting them.")]
ResidueRule = Annotated[Literal["half", "repeat", "drop"], Setting(RESIDUE_HELP)]


class FieldOptions(RecordingOptions, total=False):
    fmin: Annotated[float | None, Setting("Lowest natural frequency in Hz. Default: 5.", "Hz")]
    fmax: Annotated[
        float | None,
        Setting("Highest one. Default: a quarter of the sample rate, up to 2000.", "Hz"),
    ]
    highpass: Annotated[
        float | None, Setting("Filter out what lies below this frequency in Hz.", "Hz")
    ]
    despike: Despike
    scheduler: Annotated[str | None, Setting("Address of a dask scheduler to read the files on.")]
    cache: Annotated[str | None, Setting("Folder for a mission's finished files, or 'off'.")]
    skip_bad: Annotated[bool, Setting("Go on without a mission's bad files, and name them.")]
