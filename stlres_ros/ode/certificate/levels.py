"""The largest level that certifies itself."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

from stlres_ros.stl.bounds.lower_bound import Bound

_MAX_LEVEL, _MIN_LEVEL = 1e15, 1e-15
_MAX_TRIALS = 40
_TOLERANCE = 1e-3
_CLIFF_TOLERANCE = 8e-3


def self_consistent(
    margin: Callable[[float], Bound], guess: float, stride: float
) -> tuple[Bound, float]:
    """`margin(level)` holds up to `level`. Returns the best bound, and the least failing level.

    Every trial proves min(level, its margin), so the result does not rest on the search. The
    first step from `guess` is by the factor `stride` at most.
    """
    best, named, failed = 0.0, Bound(0.0), math.inf
    level, tolerance = guess, _TOLERANCE
    earlier: tuple[float, float] | None = None
    for trial in range(_MAX_TRIALS):
        found = margin(level)
        excess, proved = found.value - level, min(level, found.value)
        if found.predicate is not None and (proved >= best or named.predicate is None):
            named = found
        best = max(best, proved)
        if excess < 0:
            failed = level
        elif math.isfinite(excess):
            # Far below its margin, a level is limited by the tube, whose trials are slow there.
            tolerance = _CLIFF_TOLERANCE if excess > level / 10 else _TOLERANCE
        if abs(excess) <= _TOLERANCE * level or failed <= best * (1 + tolerance):
            break
        if best >= _MAX_LEVEL or failed <= _MIN_LEVEL:
            break
        proposal = found.value
        if math.isfinite(excess):
            if earlier is not None and excess != earlier[1]:
                proposal = level - excess * (level - earlier[0]) / (excess - earlier[1])
            earlier = level, excess
        low, high = best * (1 + tolerance / 2), failed * (1 - tolerance / 2)
        if max(low, level / stride) < proposal < min(high, level * stride) and trial % 4 != 3:
            level = proposal
        elif best > 0 and failed < math.inf:
            level = math.sqrt(best * failed)
        else:
            level = min(best * stride, _MAX_LEVEL) if best > 0 else failed / stride
            stride = min(stride * stride, 1e3)
    return replace(named, value=best), failed
