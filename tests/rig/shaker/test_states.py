"""Walks every state of every source with a stop, a pause and each fault."""

from itertools import pairwise

import pytest

from rig.engine.context import Context
from rig.shaker.states import MOVES, State, StateMachine
from rig.shaker.twins import ShakerTwins
from tests.rig.shaker.steps.trial import DWELL, RANDOM, Operator

COMMON = "stop", "pause", "sensor-off", "amplifier-off", "overload", "nan", "gain-jump", "overrun"
SOURCES = {
    "daq": ("simulated", RANDOM, ("underflow", "stall", "rattle", "notch")),
    "generator": ("generator", DWELL, ("stall", "generator-output-off")),
    "controller": ("vibrationview", RANDOM, ("stall", "controller-abort")),
}
# If one of these comes before a loop check, the check takes it for the plant, or the bench's noise.
MAY_BE_MEASURED = "gain-jump", "notch", "rattle"


@pytest.mark.parametrize("state", [state for state in State if state != State.STOPPED])
@pytest.mark.parametrize(
    ("source", "event"),
    [(name, e) for name, (*_, own) in SOURCES.items() for e in (*COMMON, "disk-full", *own)],
)
def test_every_event_in_every_state_ends_at_zero(
    trial, twins, true_peaks, monkeypatch, source, event, state
):
    bench, step, _ = SOURCES[source]
    seen, struck_s, poll = [], [], Context.poll

    def act(link, now, time_s):
        seen.append(now)
        if state in (State.RAMP_DOWN, State.PAUSED) and time_s >= 0.5 and not struck_s:
            link.paused = True
        # A controller's own loop check is hidden from us: ours is only the silence before it.
        too_early = now == "loop check" and source != "controller" and len(seen) < 6
        if now == state.label and not struck_s and not too_early:
            struck_s.append(twins[-1].clock.now())
            link.paused |= event == "pause"
            if event == "stop":
                link.stop()
            elif event != "pause":
                twins[-1].faults.add(event)
        elif now == "paused":
            link.paused = False

    def poll_with_a_disk_that_fills(context):
        context.disk_full_s = context.simulation.faults.onset("disk-full")
        poll(context)

    monkeypatch.setattr(Context, "poll", poll_with_a_disk_that_fills)
    monkeypatch.setattr("rig.shaker.records.blocks.time.sleep", lambda _: None)
    step = step | {"duration": "2.5 s", "responses": []}
    if source == "controller":
        step["stored_profile"] = "headlamp.vrp"
    done = trial(step, lamps=(), bench=bench, link=Operator(act))

    output, reason = done.simulation[ShakerTwins].output(source), done.outcome.reason
    assert struck_s
    assert (done.outcome.safe, output.volts, done.events("bug")) == (True, 0, []), reason
    # The demand's peaks are 1 g or about 9 g. A gain that jumps plays on for what is queued.
    highest_g = (1.3 if source == "generator" else 12) * (4 if event in MAY_BE_MEASURED else 1)
    assert true_peaks()[0] < highest_g
    if event == "pause":
        assert (done.outcome.status, done.result["time_at_level_s"]) == ("complete", 2.5), reason
        assert "paused" in seen
    elif event not in MAY_BE_MEASURED or (state == State.FULL_LEVEL and event == "gain-jump"):
        assert done.outcome.status == "aborted"
    if event in ("stop", "disk-full") or (state == State.FULL_LEVEL and event in COMMON[2:]):
        assert (output.last_live_s or 0) < struck_s[0] + 1
    states = [State(each["state"]) for each in done.run.events if "state" in each]
    for before, after in pairwise(states):
        # A ramp down or a pause may be over before a block is taken in it.
        assert after in MOVES[before] or after.silent or before == State.RAMP_DOWN


class Bare(StateMachine):
    def _ramp_down(self, seconds):
        pass


@pytest.mark.parametrize("before", State)
@pytest.mark.parametrize("after", State)
def test_only_these_moves_are_possible(before, after):
    way = ["paused", "loop-check", "ramp-up", "full-level", "ramp-down", "paused", "stopped"]
    early = [("loop-check", "ramp-down"), ("ramp-up", "ramp-down")]
    machine = Bare()
    machine.state = before
    if before == after or (before, after) in [*pairwise(way), *early]:
        machine._move(after)
        assert machine.state == after
    else:
        with pytest.raises(RuntimeError):
            machine._move(after)
