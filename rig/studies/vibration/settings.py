"""The settings that `spectra` and `spec` share."""

from typing import Annotated

from rig.config.setting import Setting
from rig.formats.options import RecordingOptions
from rig.studies.signals.settings import Despike

_Frequency = Annotated[float | None, Setting(unit="Hz", min=1e-3, max=1e6)]
Q = Annotated[float, Setting("Amplification at resonance.", label="Q factor", min=1, max=200)]
PerOctave = Annotated[int, Setting("Number of frequencies in each octave.", min=1, max=96)]


class FieldOptions(RecordingOptions, total=False):
    fmin: Annotated[_Frequency, Setting("Lowest frequency. Default: 5 Hz.")]
    fmax: Annotated[
        _Frequency,
        Setting("Highest frequency. Default: a quarter of the sample rate, up to 2000 Hz."),
    ]
    highpass: Annotated[float | None, Setting("Filter out lower frequencies, such as drift.", "Hz")]
    despike: Despike
    scheduler: Annotated[str | None, Setting("Address of a dask scheduler, to use a cluster.")]
    cache: Annotated[str | None, Setting("Folder that keeps each file's spectra, or 'off'.")]
    skip_bad: Annotated[bool, Setting("Skip a mission's files that cannot be used, and list them.")]
