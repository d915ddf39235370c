"""Keeps the spectra of finished files, under a key made of their content and the settings."""

import hashlib
import json
from dataclasses import asdict
from pathlib import Path

import numpy as np
from platformdirs import user_cache_path

from analysis.vibration.response import Spectra
from analysis.vibration.statistics import Moments
from rig.errors import InputError
from rig.formats.export import whole_file
from rig.result import Source, plain
from rig.studies.vibration.exposure import Exposure, Measured, SpectraSettings
from rig.version import __version__


class SpectraCache:
    """Stores each file's spectra on disk. A damaged entry counts as missing."""

    def __init__(self, folder: str | None) -> None:
        self.folder = Path(folder) if folder else user_cache_path("rigbench", False) / "spectra"
        self.problem = ""  # why an entry could not be written

    def get(self, path: str, sha256: str, settings: SpectraSettings) -> Measured | None:
        try:
            digest, text = self._entry(path, sha256, settings).read_bytes().split(b"\n", 1)
        except (OSError, ValueError):
            return None
        if digest.decode("latin-1") != hashlib.sha256(text).hexdigest():
            return None
        channels, source = json.loads(text)
        exposures = {
            name: Exposure(
                Spectra(**{key: np.array(v, float) for key, v in stored["spectra"].items()}),
                Moments(**stored["moments"]),
                np.array(stored["psd_frequency_hz"], float),
                np.array(stored["psd_g2_per_hz"], float),
            )
            for name, stored in channels.items()
        }
        return exposures, Source(**source | {"path": path})

    def put(self, path: str, sha256: str, settings: SpectraSettings, measured: Measured) -> None:
        text = json.dumps(plain(measured)).encode()
        try:
            with whole_file(self._entry(path, sha256, settings)) as draft:
                draft.write_bytes(hashlib.sha256(text).hexdigest().encode() + b"\n" + text)
        except (InputError, OSError) as error:
            self.problem = str(error)

    def _entry(self, path: str, sha256: str, settings: SpectraSettings) -> Path:
        # The suffix can decide how a file is read.
        parts = [__version__, sha256, Path(path).suffix.lower(), asdict(settings)]
        key = hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()
        return self.folder / key[:2] / key
