"""A network of links between junctions as one gate, by a sweep from the inlet to the outlet.

The front of the sweep is the junctions that have links both behind and ahead. All that matters of
the links behind is which of those junctions reach which, so paths are never listed, and the work
grows with the width of a network rather than with its length.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from analysis.errors import AnalysisError
from analysis.systems.logic import Gate, breadth_first

INLET, OUTLET = "in", "out"
MOST_FRONT = 60
MOST_STATES = 3_000_000
_OUTLET_BIT = 2  # the inlet has the first place on the front, and the outlet the second


class NetworkLink(NamedTuple):
    start: str
    member: str
    end: str
    one_way: bool = False

    @property
    def ways(self) -> list[tuple[str, str]]:
        """The directions in which it can be part of a path."""
        both = [(self.start, self.end), (self.end, self.start)][: 1 if self.one_way else 2]
        return [(a, b) for a, b in both if a != b and a != OUTLET and b != INLET]


class _FrontStep(NamedTuple):
    """Describes what one link does to the front, whose junctions are numbered by place."""

    ways: list[tuple[int, int]]
    new: list[int]  # the places that it is the first to meet
    entries: list[int]  # those that a later link leads into
    exits: int  # a bit for each that a later link leaves
    width: int


def network_gate(links: Sequence[NetworkLink]) -> Gate:
    """Build the gate that is true when no path leads from the inlet to the outlet."""
    links = _in_sweep_order(links)
    steps = list(_steps(links))
    places = 1 + max(place for step in steps for way in step.ways for place in (*way, 1))
    # A row for each state, with a column for each place: the bits of the places that it reaches.
    reach = np.zeros((1, places), np.min_scalar_type(2**places - 1))
    reach[0, :2] = 1, _OUTLET_BIT
    widths = np.array([step.width for step in steps])
    layers, states = [], 0
    for index, step in enumerate(steps):
        states += len(reach)
        # Where the front is as wide again, there will be about as many states again.
        if states + len(reach) * np.count_nonzero(widths[index + 1 :] > step.width) > MOST_STATES:
            raise AnalysisError(
                f"the network is {widths.max()} junctions wide, and needs more than the limit of "
                f"{MOST_STATES:,} states. Simplify it: a mesh of 10 × 10 junctions still fits."
            )
        reach, following = _advance(reach, step)
        layers.append(following)
    return Gate("network", tuple(link.member for link in links), layers=tuple(layers))


def _in_sweep_order(links: Sequence[NetworkLink]) -> list[NetworkLink]:
    """Keep the links that can lie on a path, in an order that keeps the front narrow."""
    ways = [way for link in links for way in link.ways]
    useful = _reached(INLET, ways) & _reached(OUTLET, [(b, a) for a, b in ways])
    if OUTLET not in useful:
        raise AnalysisError(f"no path leads from the junction '{INLET}' to '{OUTLET}'.")
    links = [link for link in links if link.ways and useful >= {link.start, link.end}]
    rank = {junction: index for index, junction in enumerate(_junction_order(links))}

    def due(link: NetworkLink) -> list[int]:
        ends = [rank[end] for end in (link.start, link.end) if end in rank]
        return sorted(ends, reverse=True)

    return sorted(links, key=due)


def _junction_order(links: list[NetworkLink]) -> Iterator[str]:
    """Yield next the junction that widens the front least, and of those the first met."""
    ahead: dict[str, dict[str, None]] = {}
    for a, _, b, _ in links:
        ahead.setdefault(a, {})[b] = ahead.setdefault(b, {})[a] = None
    for junction in ahead.pop(OUTLET):
        del ahead[junction][OUTLET]
    neighbours = {junction: list(others) for junction, others in ahead.items()}
    met, passed = {INLET: None}, set()

    def widening(junction: str) -> int:
        closed = sum(n in passed and len(ahead[n]) == 1 for n in neighbours[junction])
        return bool(ahead[junction]) - closed

    while met:
        # Only the latest, so that thousands of parallel branches do not take quadratic time.
        junction = min(list(met)[-200:], key=widening)
        del met[junction]
        passed.add(junction)
        for other in neighbours[junction]:
            del ahead[other][junction]
        met |= dict.fromkeys(ahead[junction])
        yield junction


def _reached(start: str, ways: list[tuple[str, str]]) -> set[str]:
    onward: dict[str, list[str]] = {}
    for a, b in ways:
        onward.setdefault(a, []).append(b)
    return set(breadth_first([start], lambda junction: onward.get(junction, ())))


def _steps(links: list[NetworkLink]) -> Iterator[_FrontStep]:
    last_out = {a: index for index, link in enumerate(links) for a, _ in link.ways}
    last_in = {b: index for index, link in enumerate(links) for _, b in link.ways}
    place = {INLET: 0, OUTLET: 1}
    for index, link in enumerate(links):
        new = [end for end in (link.start, link.end) if end not in place]
        for junction in new:
            place[junction] = min(set(range(len(place) + 1)) - set(place.values()))
        if len(place) - 2 > MOST_FRONT:
            raise AnalysisError(f"the network is wider than {MOST_FRONT} junctions, the limit.")
        entries = {j for j in place if last_in.get(j, 0) > index} | {INLET, OUTLET}
        exits = {j for j in place if last_out.get(j, 0) > index} | {OUTLET}
        yield _FrontStep(
            [(place[a], place[b]) for a, b in link.ways],
            [place[junction] for junction in new],
            [place[junction] for junction in entries],
            sum(1 << place[junction] for junction in exits),
            len(entries | exits) - 2,
        )
        place = {junction: at for junction, at in place.items() if junction in entries | exits}


def _advance(reach: np.ndarray, step: _FrontStep) -> tuple[np.ndarray, np.ndarray]:
    """Return the states after one more link, and the layer that leads to them."""
    count = len(reach)
    for place in step.new:
        reach[:, place] = 1 << place
    reach = np.concatenate([reach, reach])
    works = reach[:count]
    for start, end in step.ways:
        works |= (works >> start & 1) * works[:, end, None]
    # Forget all that can no longer matter, so that more states are alike.
    kept = np.zeros(reach.shape[1], reach.dtype)
    kept[step.entries] = step.exits
    reach &= kept
    fed = reach[:, :1]
    reach[:, 2:] &= ~fed
    reach[:, 2:][reach[:, 2:] & _OUTLET_BIT > 0] = _OUTLET_BIT
    following = (fed[:, 0] == 0).astype(np.int32)
    undecided = np.flatnonzero((fed[:, 0] > 0) & (fed[:, 0] & _OUTLET_BIT == 0))
    reach, number = _distinct(reach[undecided])
    following[undecided] = 2 + number
    return reach, following.reshape(2, count)


def _distinct(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Do np.unique by rows, but faster. If two hashes collide, a row may stay in twice."""
    weights = np.random.default_rng(0).integers(2**63, size=rows.shape[1], dtype=np.uint64)
    order = np.argsort(rows @ weights)
    rows, first = rows[order], np.ones(len(rows), bool)
    first[1:] = (rows[1:] != rows[:-1]).any(axis=1)
    number = np.empty(len(rows), np.int32)
    number[order] = np.cumsum(first) - 1
    return rows[first], number
