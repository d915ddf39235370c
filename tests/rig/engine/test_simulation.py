import json
import threading

import numpy as np
import pytest

from rig.config.bench import bench_model
from rig.config.model import load
from rig.engine.simulation import Simulation, specimen_kinds
from rig.errors import InputError
from rig.stand.twins import StandTwins
from simulators.clock import TwinClock
from simulators.shaker.lamp import POPULATIONS
from simulators.specimens import KINDS, make_specimen
from tests.drivers.twins import bench_of

STAND = bench_of("stand", "esm303", serial_number="123")
GF = 0.00980665


def test_every_address_points_at_loopback_and_no_thread_outlives_the_twins(configs):
    bench, _ = load(configs / "benches" / "hand-turned.toml", bench_model())
    before = set(threading.enumerate())
    with Simulation(bench, seed=0, clock=TwinClock()) as simulation:
        assert simulation.bench.simulated
        assert all("127.0.0.1:" in c.address for c in simulation.bench.instruments.values())
    assert set(threading.enumerate()) <= before


def test_an_unknown_fault_gets_the_nearest_name():
    with pytest.raises(InputError, match="Did you mean 'stand-jammed'"):
        Simulation(STAND, seed=0, clock=TwinClock(), faults=[("stand-jamed", 1.0)])


def test_the_kinds_include_the_shakers():
    assert specimen_kinds() == [*KINDS, *POPULATIONS]


def test_a_specimen_depends_on_its_name_and_the_seed_alone():
    def stiffness(seed, *names):
        simulation = Simulation(STAND, seed=seed, clock=TwinClock())
        for name in names:
            simulation.mount("tension-spring", [name])
        return simulation.truth()[names[-1]]["stiffness_n_per_mm"]

    assert stiffness(1, "A") == stiffness(1, "B", "A")
    assert len({stiffness(1, "A"), stiffness(2, "A"), stiffness(1, "B")}) == 3


def test_a_restored_spring_is_as_stretched_as_it_was():
    clock = TwinClock()
    first = Simulation(STAND, seed=0, clock=clock)
    first.mount("tension-spring", ["A"])
    for place in (25.0, 12.0):
        first[StandTwins].frame.move(place, 10.0)
        clock.sleep(10)
    state = json.loads(json.dumps(first.state()))
    second = Simulation(STAND, seed=0, clock=TwinClock(start_s=clock.now()), state=state)
    assert second[StandTwins].frame.push_n() == first[StandTwins].frame.push_n()
    assert 0.4 < -second[StandTwins].frame.push_n() < 0.9  # a fresh one would pull with 1.3 N


@pytest.mark.parametrize(
    ("kind", "key", "mean", "sd"),
    [
        ("tension-spring", "stiffness_n_per_mm", 10.932 * GF, 0.2148 * GF),
        ("contact-terminal", "stiffness_n_per_mm", 76.02 * GF, 2.0859 * GF),
        ("wire", "tensile_strength_mpa", 187.04e3 * GF, 6.788e3 * GF),
        ("wire", "yield_strength_mpa", 141.93e3 * GF, 5.430e3 * GF),
        ("strip", "tensile_strength_mpa", 56.86e3 * GF, 0.4065e3 * GF),
    ],
)
def test_specimens_scatter_as_the_thesis_measured(kind, key, mean, sd):
    values = [make_specimen(kind, str(number), 0).truth[key] for number in range(400)]
    assert np.mean(values) == pytest.approx(mean, abs=3 * sd / 400**0.5)
    assert np.std(values, ddof=1) == pytest.approx(sd, rel=3 / 800**0.5)
