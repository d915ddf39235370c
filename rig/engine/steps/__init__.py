"""The steps that need neither a shaker nor a stand."""

STEPS = {
    "mount": "rig.engine.steps.mount:MountStep",
    "ask": "rig.engine.steps.ask:AskStep",
    "wait": "rig.engine.steps.wait:WaitStep",
    "analyse": "rig.engine.steps.analyse:AnalyseStep",
    "check": "rig.engine.steps.check:CheckStep",
    "record": "rig.engine.steps.record:RecordStep",
}
