"""The steps that need neither a shaker nor a stand."""

STEPS = {
    "mount": "rig.engine.steps.prompts:MountStep",
    "ask": "rig.engine.steps.prompts:AskStep",
    "wait": "rig.engine.steps.wait:WaitStep",
    "analyse": "rig.engine.steps.analyse:AnalyseStep",
    "check": "rig.engine.steps.check:CheckStep",
    "record": "rig.engine.steps.record:RecordStep",
}
