"""Run files of springs and wires whose truth is known."""

import numpy as np

from rig.store.writer import create_run

UNITS = {"force": "N", "displacement": "mm", "extension": "mm", "time": "s"}


def write_run(path, records, names=None):
    """Each record is (kind, channels, summary, status)."""
    run = create_run(path, simulated=True)
    for number, (kind, channels, summary, status) in enumerate(records, start=1):
        record = run.record(kind, kind, names[number - 1] if names else f"S{number}")
        for name in channels:
            record.add_channel(name, UNITS[name])
        record.append(channels)
        record.summarise(summary)
        record.close(status)
    run.finish("complete")
    return path


def spring_record(constant, status="complete"):
    travel = np.arange(12.0)
    return "spring", {"displacement": travel, "force": constant * travel}, {}, status


def wire_record(strength, **summary):
    strain = np.linspace(0, 0.03, 301)
    stress = np.append(np.interp(strain, [0, 0.007, 0.03], [0, 1400, strength]), 0)
    channels = {"displacement": 100 * np.append(strain, 0.031), "force": 0.04 * stress}
    return "tensile", channels, {"area_mm2": 0.04, "gauge_length_mm": 100} | summary, "complete"


def spring_run(path, constants):
    return write_run(path, map(spring_record, constants))


def wire_run(path, strengths):
    return write_run(path, map(wire_record, strengths))
