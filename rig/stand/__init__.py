"""Loads a specimen on a test stand: force sensors, guarded motion and the live curve."""

STEPS = {
    "zero": "rig.stand.steps.position:ZeroStep",
    "move": "rig.stand.steps.position:MoveStep",
    "spring": "rig.stand.steps.spring:SpringStep",
    "tensile": "rig.stand.steps.tensile:TensileStep",
    "hold": "rig.stand.steps.hold:HoldStep",
    "cycle": "rig.stand.steps.cycle:CycleStep",
}
ROLES = {
    "force_gauge": "rig.stand.bench:FORCE_GAUGE",
    "height_gauge": "rig.stand.bench:HEIGHT_GAUGE",
    "stand": "rig.stand.bench:STAND",
    "meter": "rig.stand.bench:METER",
}
