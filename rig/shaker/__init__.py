"""Runs a shaker: its modes, its drive sources, and the gate between them."""

STEPS = {
    "random": "rig.shaker.modes.random.step:RandomStep",
    "sweep": "rig.shaker.modes.sine.sweep:SweepStep",
    "search": "rig.shaker.modes.sine.search:SearchStep",
    "dwell": "rig.shaker.modes.sine.dwell:DwellStep",
    "replay": "rig.shaker.modes.replay.step:ReplayStep",
}
