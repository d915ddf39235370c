"""One study for each analysis: files and settings in, a Result out.

A study's summary stands here so that `rig --help` need not import it.
"""

STUDIES = {
    "info": "rig.studies.signals.info:info",
    "spring": "rig.studies.bench.spring:spring",
    "tensile": "rig.studies.bench.tensile:tensile",
    "part": "rig.studies.parts.part:part",
    "rainflow": "rig.studies.fatigue.rainflow:rainflow",
    "damage": "rig.studies.fatigue.damage:damage",
    "compare": "rig.studies.fatigue.compare:compare",
    "spectra": "rig.studies.vibration.spectra:spectra",
    "spec": "rig.studies.vibration.spec:spec",
    "profile": "rig.studies.vibration.profile:profile",
    "exponent": "rig.studies.vibration.exponent:exponent",
    "life": "rig.studies.life.life:life",
    "plan": "rig.studies.life.plan:plan",
    "bounds": "rig.studies.life.bounds:bounds",
    "system": "rig.studies.systems.system:system",
    "fmea": "rig.studies.systems.fmea.fmea:fmea",
    "predict": "rig.studies.systems.prediction.predict:predict",
    "sneak": "rig.studies.systems.sneak:sneak",
}
SUMMARIES = {
    "info": "List a file's channels, and a run's status.",
    "spring": "Spring constants from force against travel.",
    "tensile": "Strength, modulus and elongation from tensile tests.",
    "part": "Reliability index of a part from its scatter.",
    "rainflow": "Count the load cycles in a recording.",
    "damage": "Fatigue damage and life on an S-N or strain-life curve.",
    "compare": "The factor by which one recording's cycles match another's.",
    "spectra": "PSD, shock response and fatigue damage spectra.",
    "spec": "The shaker test that does a mission's damage in less time.",
    "profile": "Grms, velocity and stroke of a PSD profile; rescale it.",
    "exponent": "The fatigue exponent from levels and their lives.",
    "life": "Fit a life distribution or an accelerated-test model.",
    "plan": "Plan a reliability demonstration test.",
    "bounds": "Confidence bounds from a go/no-go test or on an MTBF.",
    "system": "Block diagrams, fault trees and event trees.",
    "fmea": "Rank a failure modes and effects worksheet.",
    "predict": "Predict the failure rate of electronic equipment.",
    "sneak": "Find sneak paths in a switched circuit.",
}
