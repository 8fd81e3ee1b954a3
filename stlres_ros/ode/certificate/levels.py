"""The largest level that certifies itself."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

from stlres_ros.resilience.level_search import LevelSearch
from stlres_ros.stl.bounds.lower_bound import Bound

# Each trial proves its own result, so only tightness and speed depend on the numbers here.
MIN_LEVEL, MAX_LEVEL = 1e-15, 1e15
_MAX_TRIALS = 40
_MAX_STRIDE = 1e3
_TOLERANCE = 1e-3
_CLIFF_TOLERANCE = 8e-3


def self_consistent(
    margin: Callable[[float], Bound], guess: float, stride: float
) -> tuple[Bound, float]:
    """`margin(level)` holds up to `level`. Returns the best bound, and the least failing level.

    Every trial proves min(level, its margin), so the result does not rest on the search. The
    first step from `guess` is by the factor `stride` at most.
    """
    search = LevelSearch(strides=_squares(stride), ceiling=MAX_LEVEL)
    named, level, tolerance = Bound(0.0), guess, _TOLERANCE
    for _ in range(_MAX_TRIALS):
        found = margin(level)
        excess, proved = found.value - level, min(level, found.value)
        if found.predicate is not None and (proved >= search.low or named.predicate is None):
            named = found
        search.narrow(proved, level if excess < 0 else math.inf)
        if 0 <= excess < math.inf:
            # Far below its margin, a level is limited by the tube, whose trials are slow there.
            tolerance = _CLIFF_TOLERANCE if excess > level / 10 else _TOLERANCE
        if abs(excess) <= _TOLERANCE * level or search.is_within(tolerance):
            break
        if search.low >= MAX_LEVEL or search.high <= MIN_LEVEL:
            break
        root = search.root(level, excess) if math.isfinite(excess) else math.nan
        aim = found.value if math.isnan(root) else root
        low = max(search.low * (1 + tolerance / 2), level / search.stride)
        high = min(search.high * (1 - tolerance / 2), level * search.stride)
        level = search.next_level(aim if low < aim < high else math.nan)
    return replace(named, value=search.low), search.high


def _squares(stride: float) -> Iterator[float]:
    while True:
        yield stride
        stride = min(stride * stride, _MAX_STRIDE)
