"""Redundancy whose units depend on each other: spares, shared load, repair crews, inspection."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from analysis.systems.lives import ConstantRate, Life, MarkovProcess, hazard_of, works_and_fails
from analysis.systems.markov import MarkovChain

Units = tuple[ConstantRate, ...]


class _GroupState(NamedTuple):
    """Identifies units by their rates alone, so that identical units share states."""

    running: Units
    spares: Units  # in the order of their use
    failed: Units  # in the order of their repair
    switch_works: bool = True


@dataclass(frozen=True)
class RedundantGroup(MarkovProcess):
    """Models units with constant rates, of which `needed` must run.

    In a standby group only that many run, and a switch brings in a spare for each that fails.
    Every repair also mends the switch.
    """

    units: Units
    needed: int = 1
    standby: bool = False
    switch_reliability: float = 1.0  # on each demand
    switch_rate: float = 0.0
    load_exponent: float = 0.0  # a rate grows with the unit's load to this power
    crews: int | None = None  # None is one for each unit

    @property
    def repaired(self) -> bool:
        return any(unit.repaired for unit in self.units)

    @cached_property
    def until_failure(self) -> MarkovChain:
        return MarkovChain(self, until_failure=True)

    @cached_property
    def chain(self) -> MarkovChain:
        return MarkovChain(self, until_failure=False) if self.repaired else self.until_failure

    def hazard(self, time: np.ndarray) -> np.ndarray:
        return hazard_of(self.until_failure.state(time))

    def state(self, time: np.ndarray) -> np.ndarray:
        return self.chain.state(time)

    def start(self) -> dict[Any, float]:
        running = self.needed if self.standby else len(self.units)
        return {_GroupState(_sorted(self.units[:running]), self.units[running:], ()): 1.0}

    def is_up(self, state: Any) -> bool:
        return len(state.running) >= self.needed

    def moves(self, state: Any) -> Iterator[tuple[_GroupState, float]]:
        yield from self._failures(state)
        yield from self._repairs(state)
        if state.switch_works:
            yield state._replace(switch_works=False), self.switch_rate

    def _failures(self, state: _GroupState) -> Iterator[tuple[_GroupState, float]]:
        load = len(self.units) / max(len(state.running), self.needed)
        for unit, count in Counter(state.running).items():
            rate = count * unit.rate * load**self.load_exponent
            running = _without(state.running, unit)
            after = state._replace(running=running, failed=self._queued(state, unit))
            switched = self.switch_reliability if state.spares and state.switch_works else 0.0
            yield after, rate * (1 - switched)
            running = _sorted(running + state.spares[:1])
            yield after._replace(running=running, spares=state.spares[1:]), rate * switched
        for index, unit in enumerate(state.spares):
            if rate := unit.dormant_rate:
                spares = state.spares[:index] + state.spares[index + 1 :]
                yield state._replace(spares=spares, failed=self._queued(state, unit)), rate

    def _repairs(self, state: _GroupState) -> Iterator[tuple[_GroupState, float]]:
        in_hand = [unit for unit in state.failed if unit.repaired][: self.crews]
        for unit, count in Counter(in_hand).items():
            running, spares = state.running, state.spares
            if self.standby and self.is_up(state):
                spares += (unit,)
            else:
                running = _sorted((*running, unit))
            failed = _without(state.failed, unit)
            yield _GroupState(running, spares, failed), count * unit.repair_rate

    def _queued(self, state: _GroupState, unit: ConstantRate) -> Units:
        queue = (*state.failed, unit)
        return queue if self.crews and self.repaired else _sorted(queue)


@dataclass(frozen=True)
class ColdStandby(Life):
    """Models units of any life, used one after the other. A spare does not age while it waits."""

    units: tuple[Life, ...]
    switch_reliability: float = 1.0

    @property
    def timed(self) -> bool:
        return any(unit.timed for unit in self.units)

    def hazard(self, time: np.ndarray) -> np.ndarray:
        return hazard_of(np.array([self._at(one) for one in time]).reshape(-1, 2).T)

    def _at(self, time: float) -> np.ndarray:
        """Convolve the lives on a grid, and extrapolate from one half as fine."""
        grid = time * np.linspace(0, 1, 1025)
        chances = [works_and_fails(unit.hazard(grid)) for unit in self.units]
        fine, coarse = self._convolved(chances), self._convolved([c[:, ::2] for c in chances])
        return fine + (fine - coarse) / 3

    def _convolved(self, chances: list[np.ndarray]) -> np.ndarray:
        rest, switch = chances[-1], self.switch_reliability
        for index in reversed(range(len(chances) - 1)):
            works, fails = chances[index]
            steps = np.where(fails[1:] < 0.5, np.diff(fails), -np.diff(works))
            middles, taken_over = (rest[:, 1:] + rest[:, :-1]) / 2, fails[0] * rest
            steps[steps < 1e-100] = middles[middles < 1e-100] = 0  # subnormal products are slow
            if index:
                taken_over[:, 1:] += [np.convolve(steps, row)[: len(steps)] for row in middles]
            else:  # of the whole block, only the end of the grid is wanted
                taken_over[:, -1] += middles @ steps[::-1]
            rest = np.array([works, (1 - switch) * fails]) + switch * taken_over
        return rest[:, -1]


@dataclass(frozen=True)
class InspectedBlock(Life):
    """Models a block with constant rates, whose failed units are replaced every `interval`."""

    block: Life
    interval: float

    @property
    def inspections(self) -> set[float]:
        return {self.interval}

    def hazard(self, time: np.ndarray) -> np.ndarray:
        periods, rest = np.divmod(time, self.interval)
        whole = np.minimum(self.block.hazard(np.array([self.interval])), 1e200)
        return periods * whole + self.block.hazard(rest)

    def state(self, time: np.ndarray) -> np.ndarray:
        # At the very time of an inspection, the state is the one that it finds.
        periods = np.maximum(np.ceil(time / self.interval - 1e-9) - 1, 0)
        return self.block.state(time - periods * self.interval)


def _sorted(units: Iterable[ConstantRate]) -> Units:
    return tuple(sorted(units, key=lambda unit: (unit.rate, unit.repair_rate, unit.dormant_rate)))


def _without(units: Units, unit: ConstantRate) -> Units:
    index = units.index(unit)
    return units[:index] + units[index + 1 :]
