"""The largest level that certifies itself."""

from __future__ import annotations

import math
from collections.abc import Callable

from stlres_ros.stl.fold import Folded

HIGHEST = 1e15
_LOWEST = 1e-15
_MOST_TRIALS = 40


def self_consistent(
    margin: Callable[[float], Folded], guess: float, tolerance: float
) -> tuple[Folded, float]:
    """`margin(level)` holds up to `level`. Returns the best bound, and the least failing level.

    Every trial proves min(level, its margin), so the result does not rest on the search.
    """
    best, named, failed = 0.0, Folded(0.0), math.inf
    level, stride = guess, 2.0
    earlier: tuple[float, float] | None = None
    for trial in range(_MOST_TRIALS):
        found = margin(level)
        excess = found.value - level
        proved = min(level, found.value)
        if found.predicate is not None and (proved >= best or named.predicate is None):
            named = found
        best = max(best, proved)
        if excess < 0:
            failed = level
        if abs(excess) <= tolerance * level or failed <= best * (1 + tolerance):
            break
        if best >= HIGHEST or failed <= _LOWEST:
            break
        proposal = found.value
        if earlier is not None and math.isfinite(excess) and excess != earlier[1]:
            proposal = level - excess * (level - earlier[0]) / (excess - earlier[1])
        if math.isfinite(excess):
            earlier = level, excess
        if (
            best * (1 + tolerance / 2) < proposal < min(failed * (1 - tolerance / 2), HIGHEST)
            and trial % 4 != 3
        ):
            level = proposal
        elif best > 0 and failed < math.inf:
            level = math.sqrt(best * failed)
        else:
            level = min(best * stride, HIGHEST) if best > 0 else failed / stride
            stride *= stride if stride < 1e3 else 1
    return Folded(best, named.predicate, named.time, named.cell), failed
