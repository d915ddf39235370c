"""Event trees: the ways in which barriers work or fail after an initiating event."""

import itertools
from collections.abc import Iterator, Mapping, Sequence

from analysis.errors import AnalysisError
from analysis.systems.logic import Gate

MOST_SEQUENCES = 256

Path = Mapping[str, bool]  # whether each barrier that is asked fails


def all_paths(barriers: Sequence[str]) -> list[Path]:
    if 2 ** len(barriers) > MOST_SEQUENCES:
        raise AnalysisError(
            f"{len(barriers)} barriers make more than {MOST_SEQUENCES} sequences. List those that "
            "can happen."
        )
    answers = itertools.product([False, True], repeat=len(barriers))
    return [dict(zip(barriers, fails, strict=True)) for fails in answers]


def check_paths(paths: Sequence[Path]) -> None:
    """Raise unless exactly one path describes each combination of barrier states."""
    for (i, one), (j, other) in itertools.combinations(enumerate(paths, 1), 2):
        if all(other.get(barrier, fails) == fails for barrier, fails in one.items()):
            raise AnalysisError(
                f"sequences {i} and {j} overlap: a barrier must work in one and fail in the other."
            )
    if (gap := next(_gaps(paths, {}), None)) is not None:
        case = " and ".join(
            f"{name} {'fails' if fails else 'works'}" for name, fails in gap.items()
        )
        raise AnalysisError(f"no sequence covers the case that {case}. Add one.")


def _gaps(paths: Sequence[Path], known: dict[str, bool]) -> Iterator[dict[str, bool]]:
    left = [path for path in paths if all(known.get(b, f) == f for b, f in path.items())]
    open_counts = [len(path.keys() - known.keys()) for path in left]
    most = max(open_counts, default=0)
    if not left:
        yield known
    elif sum(2 ** (most - count) for count in open_counts) < 2**most:
        barrier = next(name for path in left for name in path if name not in known)
        for fails in (False, True):
            yield from _gaps(left, known | {barrier: fails})


def path_gates(paths: Sequence[Path]) -> tuple[dict[str, Gate], list[str]]:
    """Make a gate for each path. Barriers that share events stay dependent, even when working."""
    gates = {f"{name}\0works": Gate("not", (name,)) for path in paths for name in path}
    tops = [f"\0sequence {index}" for index in range(len(paths))]
    for top, path in zip(tops, paths, strict=True):
        inputs = (name if fails else f"{name}\0works" for name, fails in path.items())
        gates[top] = Gate("and", tuple(inputs))
    return gates, tops
