"""All the other vehicles in flat arrays, so that no step of the certificate loops over them."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from stlres_ros.arrays import Array, Indices, running_total
from stlres_ros.driving.geometry.polyline import LinearEnclosure, Points, PoseLine, wrapped
from stlres_ros.driving.scene import ALL_OTHERS, Footprint, Vehicle


class Traffic:
    """Vehicle j exists from `first[j]` to `last[j]` (s); sizes (V,) are in metres.

    The vehicles' samples lie end to end on one PoseLine, each shifted to a time range of its own.
    """

    def __init__(
        self,
        names: Sequence[str],
        footprints: Sequence[Footprint],
        counts: Indices,
        t: Array,
        positions: Points,
        yaw: Array,
    ) -> None:
        self.names = tuple(names)
        sizes = np.array([(f.length / 2, f.width / 2, f.radius) for f in footprints], dtype=float)
        self.half_length, self.half_width, self.radius = sizes.reshape(-1, 3).T
        ends = counts.cumsum()
        self.first, self.last = t[ends - counts], t[ends - 1]
        self._starts = running_total(self.last - self.first + 1.0)
        keys = self._keys(np.repeat(np.arange(len(counts)), counts), t)
        # Two knots of padding make a line of even a single sample, or of none.
        keys = np.concatenate([[-1.0], keys, self._starts[-1:]])
        yaw = np.concatenate([[0.0], yaw, [0.0]])
        padded = np.concatenate([[0j], positions, [0j]])
        self._line = PoseLine(keys, padded, running_total(wrapped(yaw[1:] - yaw[:-1])))

    @staticmethod
    def of(vehicles: Sequence[Vehicle]) -> Traffic:
        plans = [vehicle.plan for vehicle in vehicles]
        nothing = [np.zeros(0)]
        return Traffic(
            [vehicle.name for vehicle in vehicles],
            [vehicle.footprint for vehicle in vehicles],
            np.array([len(plan.t) for plan in plans], dtype=np.intp),
            np.concatenate([plan.t for plan in plans] + nothing),
            np.concatenate([plan.x + 1j * plan.y for plan in plans] + nothing),
            np.concatenate([plan.yaw for plan in plans] + nothing),
        )

    @staticmethod
    def on_grid(
        names: Sequence[str],
        footprints: Sequence[Footprint],
        t: Array,
        x: Array,
        y: Array,
        yaw: Array,
    ) -> Traffic:
        """Vehicles that share the times `t` (N,), with poses (V, N)."""
        counts = np.full(len(names), len(t), dtype=np.intp)
        times = np.tile(t, len(names))
        return Traffic(names, footprints, counts, times, (x + 1j * y).ravel(), yaw.ravel())

    def select(self, name: str) -> Indices:
        """The vehicles that `name` means in a formula."""
        if name == ALL_OTHERS:
            return np.arange(len(self.names))
        return np.array([j for j, own in enumerate(self.names) if own == name], dtype=np.intp)

    def poses(self, vehicle: Indices, t: Array) -> tuple[Points, Array]:
        """Positions and yaws, at times within each vehicle's existence."""
        return self._line.poses(self._keys(vehicle, t))

    def enclose(
        self, vehicle: Indices, start: Array, end: Array
    ) -> tuple[LinearEnclosure, Array, Array]:
        """As PoseLine.enclose, over intervals within each vehicle's existence."""
        return self._line.enclose(self._keys(vehicle, start), self._keys(vehicle, end))

    def _keys(self, vehicle: Indices, t: Array) -> Array:
        return (t - self.first[vehicle]) + self._starts[vehicle]
