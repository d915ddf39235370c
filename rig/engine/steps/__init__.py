"""The steps that need neither a shaker nor a stand."""

STEPS = {
    "mount": "rig.engine.steps.waiting:MountStep",
    "ask": "rig.engine.steps.waiting:AskStep",
    "wait": "rig.engine.steps.waiting:WaitStep",
    "analyse": "rig.engine.steps.analyse:AnalyseStep",
    "check": "rig.engine.steps.check:CheckStep",
    "record": "rig.engine.steps.record:RecordStep",
}
