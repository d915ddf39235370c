"""Solves a Markov process for its probabilities in time."""

import itertools
import math
from collections.abc import Hashable
from functools import cached_property

import numpy as np

from analysis.errors import AnalysisError
from analysis.systems.lives import Life, MarkovProcess, hazard_of

MOST_STATES = 600
MOST_FULL_CHAINS = 10
_FAILED = object()
_TERMS = 24


class MarkovChain:
    """Solves a process in time. `until_failure` merges all down states into one absorbing state."""

    def __init__(self, process: MarkovProcess, until_failure: bool) -> None:
        states: list[Hashable] = [_FAILED] if until_failure else []
        number = {state: index for index, state in enumerate(states)}

        def numbered(state: Hashable) -> int:
            if state not in number:
                if until_failure and not process.is_up(state):
                    return 0
                if len(states) == MOST_STATES:
                    raise AnalysisError(f"its Markov chain has more than {MOST_STATES} states.")
                number[state] = len(states)
                states.append(state)
            return number[state]

        start, rates = np.zeros(MOST_STATES), np.zeros((MOST_STATES, MOST_STATES))
        for state, probability in process.start().items():
            start[numbered(state)] += probability
        for index, state in enumerate(states):  # which grows on the way
            for following, rate in () if state is _FAILED else process.moves(state):
                if rate:
                    rates[index, numbered(following)] += rate
        size = len(states)
        self.up = np.array([state is not _FAILED and process.is_up(state) for state in states])
        self.start = start[:size]
        # Uniformisation: jumps come at one rate, and some lead back to the same state.
        leaving = rates.sum(axis=1)[:size]
        self.rate = 2 * float(leaving.max()) or 1.0
        self.jump = rates[:size, :size] / self.rate + np.diag(1 - leaving / self.rate)
        self._moves: list[np.ndarray] = []
        self._settled: int | None = None

    def state(self, time: np.ndarray) -> np.ndarray:
        """Return the probabilities of up and of down, as two rows.

        Each time is a sum of doubling steps. Only positive numbers are added and multiplied, so
        that a tiny probability keeps its digits, however stiff the chain.
        """
        known = ~np.isnan(time)
        steps, rest = np.divmod(np.minimum(time[known] * self.rate, 1e60), 1.0)
        shares = _poisson(rest) @ self._after_jumps
        for doublings in itertools.count():
            if not steps.any():
                break
            move = self._doubled(doublings)
            if self._settled == doublings:
                steps = np.sign(steps)  # one such step is as good as any number
            steps, odd = np.divmod(steps, 2.0)
            shares[odd > 0] = shares[odd > 0] @ move
        chances = np.full((2, len(time)), math.nan)
        chances[:, known] = (shares @ np.array([self.up, ~self.up], float).T).T
        return chances

    def _doubled(self, times: int) -> np.ndarray:
        """Return the transition matrix for 2^times steps. Call it with 0, 1, 2 … in turn."""
        if times == len(self._moves):
            move = self._moves[-1] @ self._moves[-1] if times else self._one_step()
            move[move < 1e-150] = 0  # subnormal numbers are slow
            move /= move.sum(axis=1, keepdims=True)
            if times and np.allclose(move, self._moves[-1], rtol=1e-14, atol=0):
                self._settled = times
            self._moves.append(move)
        return self._moves[times]

    @cached_property
    def _after_jumps(self) -> np.ndarray:
        shares = [self.start]
        while len(shares) < _TERMS:
            shares.append(shares[-1] @ self.jump)
        return np.array(shares)

    def _one_step(self) -> np.ndarray:
        total = np.zeros_like(self.jump)
        for weight in reversed(_poisson(np.ones(1))[0]):
            total = total @ self.jump + weight * np.eye(len(total))
        return total


class ChainBudget:
    """Limits the total size of a model's chains, since each keeps dozens of square matrices."""

    def __init__(self) -> None:
        self.cells = MOST_FULL_CHAINS * MOST_STATES**2

    def spend(self, chain: MarkovChain) -> None:
        self.cells -= chain.jump.size
        if self.cells < 0:
            raise AnalysisError(
                f"the model's Markov chains are together larger than {MOST_FULL_CHAINS} of "
                f"{MOST_STATES} states, the limit. Analyse the model in parts."
            )


class FirstFailure(Life):
    """Models the time until a process is first down."""

    def __init__(self, process: MarkovProcess) -> None:
        self.chain = MarkovChain(process, until_failure=True)

    def hazard(self, time: np.ndarray) -> np.ndarray:
        return hazard_of(self.chain.state(time))


def _poisson(means: np.ndarray) -> np.ndarray:
    """Return the probabilities of 0, 1, 2 … jumps, in a row for each mean of at most one."""
    factorials = np.array([float(math.factorial(count)) for count in range(_TERMS)])
    return np.exp(-means)[:, None] * means[:, None] ** np.arange(_TERMS) / factorials
