import threading

from rig.engine import shutdown
from rig.engine.launch import start_run
from rig.engine.link import RunLink
from rig.engine.plan import load_plan
from rig.shaker.sources.generator import GeneratorSource
from rig.shaker.states import State
from rig.shaker.twins import ShakerTwins


def test_a_step_that_is_stuck_does_not_keep_a_stop_from_the_shaker(configs, tmp_path, monkeypatch):
    link, running, judge = RunLink(), [], GeneratorSource.judge

    def stuck(source, block):
        if block.state != State.RAMP_UP or running:
            return judge(source, block)
        output = source.task.context.simulation[ShakerTwins].table.drive
        running.append(output.running)
        link.stop()
        for _ in range(400):
            if not output.running or threading.Event().wait(0.05):
                break
        return running.append(output.running)

    monkeypatch.setattr(shutdown, "_STUCK_S", 0.2)
    monkeypatch.setattr(GeneratorSource, "judge", stuck)
    plan = load_plan(configs / "sequences" / "headlamp-generator.toml", simulate=True)
    outcome = start_run(plan, tmp_path / "run.h5", link, simulate=True, speed=None)
    assert running == [True, False]
    assert (outcome.status, outcome.safe) == ("aborted", True)
