"""rigbench runs a reliability lab, from instruments to results.

The names in `__all__` are the whole Python interface; docs/python.md describes them. Each is
imported on first use, so that `rig` starts fast.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from rig.shadowing import claim_packages
from rig.version import __version__

claim_packages()

if TYPE_CHECKING:
    from rig.engine.verify import verify_run
    from rig.errors import InputError
    from rig.formats.recordings import open_recording
    from rig.recording import Channel, Recording
    from rig.report.page import write_report
    from rig.report.plots import write_plot
    from rig.result import Result
    from rig.store.reader import Record, Run, open_run
    from rig.studies.bench.spring import spring
    from rig.studies.bench.tensile import tensile
    from rig.studies.fatigue.compare import compare
    from rig.studies.fatigue.damage import damage
    from rig.studies.fatigue.rainflow import rainflow
    from rig.studies.life.bounds import bounds
    from rig.studies.life.life import life
    from rig.studies.life.plan import plan
    from rig.studies.parts.part import part
    from rig.studies.signals.info import info
    from rig.studies.systems.fmea.fmea import fmea
    from rig.studies.systems.prediction.predict import predict
    from rig.studies.systems.sneak import sneak
    from rig.studies.systems.system import system
    from rig.studies.vibration.exponent import exponent
    from rig.studies.vibration.profile import profile
    from rig.studies.vibration.spec import spec
    from rig.studies.vibration.spectra import spectra

# Every other name is a study.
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

__all__ = [
    "Channel", "InputError", "Record", "Recording", "Result", "Run", "__version__",
    "bounds", "compare", "damage", "exponent", "fmea", "info", "life", "open_recording",
    "open_run", "part", "plan", "predict", "profile", "rainflow", "sneak", "spec", "spectra",
    "spring", "system", "tensile", "verify_run", "write_plot", "write_report",
]  # fmt: skip


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'rig' has no attribute '{name}'")
    if name in _MODULES:
        return getattr(import_module(f"rig.{_MODULES[name]}"), name)
    return import_module("rig.registry").studies[name]


def __dir__() -> list[str]:
    return list(__all__)
