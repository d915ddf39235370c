"""rigbench runs a reliability lab, from instruments to results.

The names in `__all__` are the whole Python interface; docs/python.md describes them. Each is
imported on first use, so that `rig` starts fast.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from rig.shadowing import claim_packages
from rig.studies import STUDIES
from rig.version import __version__

claim_packages()

if TYPE_CHECKING:  # for editors and type checkers, which cannot read the tables
    from rig.engine.verify import verify_run as verify_run
    from rig.errors import InputError as InputError
    from rig.formats.recordings import open_recording as open_recording
    from rig.recording import Channel as Channel
    from rig.recording import Recording as Recording
    from rig.report.page import write_report as write_report
    from rig.report.plots import write_plot as write_plot
    from rig.result import Result as Result
    from rig.store.reader import Record as Record
    from rig.store.reader import Run as Run
    from rig.store.reader import open_run as open_run
    from rig.studies.bench.spring import spring as spring
    from rig.studies.bench.tensile import tensile as tensile
    from rig.studies.fatigue.compare import compare as compare
    from rig.studies.fatigue.damage import damage as damage
    from rig.studies.fatigue.rainflow import rainflow as rainflow
    from rig.studies.life.bounds import bounds as bounds
    from rig.studies.life.life import life as life
    from rig.studies.life.plan import plan as plan
    from rig.studies.parts.part import part as part
    from rig.studies.signals.info import info as info
    from rig.studies.systems.fmea.fmea import fmea as fmea
    from rig.studies.systems.prediction.predict import predict as predict
    from rig.studies.systems.sneak import sneak as sneak
    from rig.studies.systems.system.system import system as system
    from rig.studies.vibration.exponent import exponent as exponent
    from rig.studies.vibration.profile import profile as profile
    from rig.studies.vibration.spec import spec as spec
    from rig.studies.vibration.spectra import spectra as spectra

_MODULES = {
    "Channel": "recording",
    "InputError": "errors",
    "Record": "store.reader",
    "Recording": "recording",
    "Result": "result",
    "Run": "store.reader",
    "open_recording": "formats.recordings",
    "open_run": "store.reader",
    "verify_run": "engine.verify",
    "write_plot": "report.plots",
    "write_report": "report.page",
}

__all__ = [*_MODULES, *STUDIES, "__version__"]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'rig' has no attribute '{name}'")
    if name in _MODULES:
        return getattr(import_module(f"rig.{_MODULES[name]}"), name)
    return import_module("rig.registry").studies[name]


def __dir__() -> list[str]:
    return list(__all__)
