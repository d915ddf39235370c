"""One study for each analysis: files and settings in, a Result out.

A study's summary stands beside its name, so that `rig --help` need not import the study.
"""

STUDIES = {
    "info": ("rig.studies.signals.info:info", "List a file's channels, and a run's status."),
    "spring": ("rig.studies.bench.spring:spring", "Find spring constants from force and travel."),
    "tensile": ("rig.studies.bench.tensile:tensile", "Find strength, modulus and elongation."),
    "part": ("rig.studies.parts.part:part", "Find a part's reliability from its scatter."),
    "rainflow": ("rig.studies.fatigue.rainflow:rainflow", "Count the load cycles in a recording."),
    "damage": ("rig.studies.fatigue.damage:damage", "Find a recording's fatigue damage and life."),
    "compare": ("rig.studies.fatigue.compare:compare", "Compare two recordings' load cycles."),
    "spectra": ("rig.studies.vibration.spectra:spectra", "Compute PSD, shock and damage spectra."),
    "spec": ("rig.studies.vibration.spec:spec", "Design a shaker test with the field's damage."),
    "profile": ("rig.studies.vibration.profile:profile", "Describe or rescale a PSD profile."),
    "exponent": ("rig.studies.vibration.exponent:exponent", "Fit the fatigue exponent b."),
    "life": ("rig.studies.life.life:life", "Fit a life distribution or an accelerated test."),
    "plan": ("rig.studies.life.plan:plan", "Plan a reliability demonstration test."),
    "bounds": ("rig.studies.life.bounds:bounds", "Give confidence bounds on reliability or MTBF."),
    "system": ("rig.studies.systems.system.system:system", "Solve block diagrams and fault trees."),
    "fmea": ("rig.studies.systems.fmea.fmea:fmea", "Rank an FMEA worksheet."),
    "predict": ("rig.studies.systems.prediction.predict:predict", "Predict a failure rate."),
    "sneak": ("rig.studies.systems.sneak:sneak", "Find sneak paths in a switched circuit."),
}
LIFE_MODELS = {
    "weibull": "analysis.life.models:WEIBULL",
    "weibull3": "analysis.life.models:WEIBULL3",
    "lognormal": "analysis.life.models:LOGNORMAL",
    "exponential": "analysis.life.models:EXPONENTIAL",
    "normal": "analysis.life.models:NORMAL",
}
LIFE_LAWS = {
    "power": "analysis.life.stress:POWER",
    "arrhenius": "analysis.life.stress:ARRHENIUS",
    "eyring": "analysis.life.stress:EYRING",
    "peck": "analysis.life.stress:PECK",
    "kemeny": "analysis.life.stress:KEMENY",
}
