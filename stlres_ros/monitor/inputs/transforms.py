"""The tree of frames that tf describes, over time."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from stlres_ros.arrays import Array
from stlres_ros.errors import InputError

_MAX_TILT = math.radians(20)
_MAX_FRAMES = 10_000


class FrameLink(NamedTuple):
    """The `pose` (7,) of `child` in `parent`: x, y, z, and a quaternion as x, y, z, w."""

    stamp: float
    parent: str
    child: str
    pose: Array


@dataclass(frozen=True, eq=False)
class FrameChange:
    """From one frame to another by a `matrix` (4, 4), with the results as seen from above.

    Some link had to be `carried` on for so long (s) beyond its last sample.
    """

    matrix: Array
    carried: float = 0.0

    def then(self, other: FrameChange) -> FrameChange:
        return FrameChange(other.matrix @ self.matrix, max(self.carried, other.carried))

    def vectors(self, x: Array, y: Array) -> tuple[Array, Array]:
        (a, b), (c, d) = self.matrix[:2, :2]
        return a * x + b * y, c * x + d * y

    def poses(
        self, x: Array, y: Array, yaw: Array, z: Array | float = 0.0
    ) -> tuple[Array, Array, Array]:
        (x, y), (ahead, left) = self.vectors(x, y), self.vectors(np.cos(yaw), np.sin(yaw))
        # Between level frames a height does not count, even if it is not a number.
        dx, dy = (shift + (up * z if up else 0.0) for up, shift in self.matrix[:2, 2:])
        return x + dx, y + dy, np.arctan2(left, ahead)


@dataclass
class _History:
    parent: str
    static: bool
    stamps: list[float] = field(default_factory=list)
    poses: list[Array] = field(default_factory=list)


class FrameTree:
    """The links between frames, each with its last `memory` samples at least."""

    def __init__(self, memory: float = 5000) -> None:
        self._memory = memory
        self._links: dict[str, _History] = {}
        self.fault = ""

    def add(self, links: Iterable[FrameLink], static: bool) -> None:
        for stamp, parent, child, pose in links:
            history = self._links.get(child)
            if history is None and len(self._links) >= _MAX_FRAMES:
                self.fault = f"there are over {_MAX_FRAMES:,} frames"
                continue
            if history is None or static or history.static or history.parent != parent:
                history = self._links[child] = _History(parent, static)
            k = bisect_left(history.stamps, stamp)
            place = slice(k, k + (history.stamps[k : k + 1] == [stamp]))
            history.stamps[place], history.poses[place] = [stamp], [pose]
            if len(history.stamps) > 2 * self._memory:
                del history.stamps[: int(self._memory)], history.poses[: int(self._memory)]

    def forget_motion(self) -> None:
        """For when the clock has gone back. Static links are sent only once, so they stay."""
        self._links = {child: link for child, link in self._links.items() if link.static}

    def ancestry(self, frame: str) -> list[str]:
        """The frame, its parent, and so on up to the root."""
        chain = {frame: None}
        while (link := self._links.get(frame)) and link.parent not in chain:
            chain[frame := link.parent] = None
        return list(chain)

    def change(self, source: str, target: str, stamp: float, timeout: float) -> FrameChange:
        """Raises InputError unless each link between them has a sample within `timeout` (s)."""
        up, down = self.ancestry(source), self.ancestry(target)
        common = next((frame for frame in up if frame in down), None)
        if common is None:
            fault = f" (a tf message was unusable: {self.fault})" if self.fault else ""
            raise InputError(f"no transform links them{fault}; publish one on /tf or /tf_static")
        ends, carried = [], 0.0
        for chain in (up, down):
            ends.append(np.eye(4))
            for child in chain[: chain.index(common)]:
                pose, beyond = self._pose(child, stamp, timeout)
                ends[-1], carried = _matrix(pose) @ ends[-1], max(carried, beyond)
        matrix = np.linalg.solve(ends[1], ends[0]).astype(float)
        if matrix[2, 2] < math.cos(_MAX_TILT):
            tilt = math.degrees(math.acos(max(matrix[2, 2], -1.0)))
            raise InputError(f"one is tilted by {tilt:.0f} deg; use frames whose z axis is up")
        return FrameChange(matrix, carried)

    def _pose(self, child: str, stamp: float, timeout: float) -> tuple[Array, float]:
        """The pose, and how far (s) `stamp` lies outside the samples."""
        link = self._links[child]
        stamps, name = link.stamps, f"the transform from {link.parent!r} to {child!r}"
        one = other = 0
        if not link.static:
            k = bisect_left(stamps, stamp)
            sides = {max(k - 1, 0), min(k, len(stamps) - 1)}
            one = min(sides, key=lambda j: abs(stamps[j] - stamp))
            if abs(gap := stamp - stamps[one]) > timeout:
                when = f"is stale: {gap:.2f} s old" if gap > 0 else f"comes {-gap:.2f} s later"
                raise InputError(f"{name} {when}, and input_timeout is {timeout:g} s")
            # Holding the end would leave a moving frame behind. It goes on at its mean rate
            # over as long a time, so a jump in that time is no more than repeated.
            mirrored = bisect_left(stamps, stamps[one] - gap) - (gap > 0)
            other = max(sides - {one}, default=min(max(mirrored, 0), len(stamps) - 1))
        first, second = link.poses[one], link.poses[other]
        for pose in (first, second):
            if not (np.abs(pose).max() < 1e9 and pose[3:] @ pose[3:] > 1e-6):
                raise InputError(f"{name} has a NaN or a zero quaternion")
        beyond = 0.0 if link.static else max(stamp - stamps[-1], stamps[0] - stamp, 0.0)
        if one == other:
            return first, beyond
        return _between(first, second, gap / (stamps[other] - stamps[one])), beyond


def _between(first: Array, second: Array, share: float) -> Array:
    """At a steady speed and rate of turn, also for a `share` outside 0 to 1."""
    p, q = (pose[3:] / np.linalg.norm(pose[3:]) for pose in (first, second))
    angle = math.acos(min(abs(float(p @ q)), 1.0))
    weights = np.array([1 - share, share])
    weights *= np.sinc(weights * angle / math.pi)
    rotation = weights[0] * p + weights[1] * math.copysign(1.0, p @ q) * q
    return np.append(first[:3] + share * (second[:3] - first[:3]), rotation)


def _matrix(pose: Array) -> Array:
    x, y, z, w = (pose[3:] / np.linalg.norm(pose[3:])).tolist()
    return np.array(
        [
            [1 - 2 * (y * y + z * z), 2 * (x * y - z * w), 2 * (x * z + y * w), pose[0]],
            [2 * (x * y + z * w), 1 - 2 * (x * x + z * z), 2 * (y * z - x * w), pose[1]],
            [2 * (x * z - y * w), 2 * (y * z + x * w), 1 - 2 * (x * x + y * y), pose[2]],
            [0, 0, 0, 1],
        ]
    )
