"""A decision diagram as arrays, and the exact probabilities that a walk over it gives."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Self

import numpy as np


@dataclass(frozen=True, eq=False)
class DecisionDiagram:
    """Stores a diagram as arrays: nodes 0 and 1 are false and true, the rest run deepest first.

    The variable of a level is an event, or a module whose own diagram lies on deeper levels.
    """

    variables: list[str]  # by level
    level: np.ndarray
    low: np.ndarray
    high: np.ndarray
    roots: dict[str, int]
    modules: dict[str, int]  # the root of each

    def __len__(self) -> int:
        return len(self.level)

    @cached_property
    def layers(self) -> list[tuple[str, slice]]:
        """Each variable with its nodes, from the deepest up."""
        starts = (np.flatnonzero(np.diff(self.level[1:])) + 2).tolist()
        spans = pairwise([*starts, len(self)])
        return [(self.variables[self.level[start]], slice(start, end)) for start, end in spans]

    def chances(self, events: Mapping[str, np.ndarray], columns: int) -> np.ndarray:
        """Return each node's probabilities of false and of true, shaped (nodes, 2, columns).

        `events` gives the same pair for each event. Carrying both keeps a reliability of
        1 - 1e-20 and one of 1e-20 exact alike.
        """
        chance = np.zeros((len(self), 2, columns))
        chance[0, 0] = chance[1, 1] = 1.0
        for name, nodes in self.layers:
            works, fails = chance[self.modules[name]] if name in self.modules else events[name]
            chance[nodes] = works * chance[self.low[nodes]] + fails * chance[self.high[nodes]]
        return chance

    def slopes(self, root: str, events: Mapping[str, np.ndarray]) -> Iterator[tuple[str, float]]:
        """Yield each event's Birnbaum importance: the derivative of the root's probability."""
        chance = self.chances(events, 1)[:, :, 0]
        reach = np.zeros(len(self))
        reach[self.roots[root]] = 1.0
        for name, nodes in reversed(self.layers):
            low, high, here = self.low[nodes], self.high[nodes], reach[nodes]
            # Take the difference on the side where it does not cancel.
            gains = chance[high] - chance[low]
            slope = float(here @ np.where(chance[low, 1] < 0.5, gains[:, 1], -gains[:, 0]))
            if name in self.modules:
                works, fails = chance[self.modules[name]]
                reach[self.modules[name]] += slope
            else:
                works, fails = events[name][:, 0]
                yield name, slope
            np.add.at(reach, low, here * works)
            np.add.at(reach, high, here * fails)

    def tidied(self) -> Self:
        """Drop the nodes that no root needs, and sort the rest deepest first."""
        order = np.argsort(-self.level, kind="stable")
        everything = self._renumbered(order)
        needed = np.zeros(len(self), bool)
        needed[[0, 1, *everything.roots.values()]] = True
        modules = {}
        for name, nodes in reversed(everything.layers):
            kept = needed[nodes]
            needed[everything.low[nodes][kept]] = needed[everything.high[nodes][kept]] = True
            if name in self.modules and kept.any():
                modules[name] = everything.modules[name]
                needed[modules[name]] = True
        return everything._renumbered(np.flatnonzero(needed), modules)

    def _renumbered(self, kept: np.ndarray, modules: dict[str, int] | None = None) -> Self:
        number = np.zeros(len(self), np.int32)
        number[kept] = np.arange(len(kept))
        modules = self.modules if modules is None else modules
        return type(self)(
            self.variables,
            self.level[kept],
            number[self.low[kept]],
            number[self.high[kept]],
            {name: int(number[node]) for name, node in self.roots.items()},
            {name: int(number[node]) for name, node in modules.items()},
        )
