"""The true box of a prop, such as a container or a parked car.

For a prop the server reports the actor's own rotation R as the box's, and as its size |R s|, where
s is the true size and the bars act on each component. A car at 90 degrees has its length and width
swapped, and one at 23 degrees to the other side has no width at all.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable

import numpy as np

from stlres_ros.sim.carla import frames
from stlres_ros.sim.carla.types import Box, Pose

PROP = "static.prop."

_ROUNDING = 0.01  # m, and degrees
_THINNEST = 0.1  # m: a sign's box must not pass for an empty one


def is_turned(reported: Box) -> bool:
    return any(abs(angle) > _ROUNDING for angle in reported.centre[3:])


def true_box(reported: Box, meshes: Iterable[Box]) -> Box:
    """A box that holds the prop, in the actor's frame.

    `meshes` are boxes at the same place from the level's list, whose sizes are right. Rotation
    keeps the diagonal, so one with the same diagonal is the prop's. Without one, the box holds
    every size that explains the report, and the reported size too, for a server without the fault.
    """
    size = np.array(reported[1:])
    diagonal = math.hypot(*size)
    if not _ROUNDING < diagonal < math.inf:
        return reported
    sizes = [np.array(m[1:]) for m in meshes if abs(math.hypot(*m[1:]) - diagonal) < _ROUNDING]
    if not sizes:
        # Our frame mirrors y, so with the signs unknown only that of the result needs undoing.
        rotation = frames.from_carla(reported.centre)[:3, :3]
        turned_back = size * list(itertools.product((1, -1), repeat=3)) @ rotation * [1, -1, 1]
        sizes = [size, *turned_back[(turned_back > -_ROUNDING).all(axis=1)]]
    return Box(Pose(*reported.centre[:3]), *np.maximum(np.max(sizes, axis=0), _THINNEST).tolist())
