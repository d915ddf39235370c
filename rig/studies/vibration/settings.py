"""The settings that `spectra` and `spec` share."""

from typing import Annotated

from rig.config.setting import Setting
from rig.formats.options import RecordingOptions
from rig.studies.signals.settings import Despike

Q = Annotated[float, Setting("Amplification of each oscillator at resonance.")]
PerOctave = Annotated[int, Setting("Natural frequencies in an octave.")]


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
