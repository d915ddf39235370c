"""Runs a shaker: its modes, its drive sources, and the gate between them."""

STEPS = {
    "random": "rig.shaker.modes.random.step:RandomStep",
    "sweep": "rig.shaker.modes.sine.steps:SweepStep",
    "search": "rig.shaker.modes.sine.steps:SearchStep",
    "dwell": "rig.shaker.modes.sine.steps:DwellStep",
    "replay": "rig.shaker.modes.replay:ReplayStep",
}
SOURCES = {  # by the role that `driven_by` names
    "daq": "rig.shaker.sources.daq_output:DaqSource",
    "controller": "rig.shaker.sources.controller:ControllerSource",
    "generator": "rig.shaker.sources.generator:GeneratorSource",
}
ROLES = {
    "shaker": "rig.shaker.bench:SHAKER",
    "controller": "rig.shaker.bench:CONTROLLER",
    "generator": "rig.shaker.bench:GENERATOR",
    "daq": "rig.shaker.bench:DAQ",  # the stand uses it too, but its twin needs the shaker's
}
