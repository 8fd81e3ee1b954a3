"""All the other vehicles in flat arrays, so that no step of the certificate loops over them."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from stlres_ros.arrays import Array, Indices, running_total
from stlres_ros.driving.geometry.polyline import LinearEnclosure, Points, PoseLine, wrapped
from stlres_ros.driving.scene import ALL_OTHERS, Footprint, PlanBundle, Vehicle


class Traffic:
    """The other vehicles' bodies and motions. A vehicle with several paths has a row for each.

    Row j exists from `first[j]` to `last[j]` (s); sizes (V,) are in metres.
    The rows' samples lie end to end on one PoseLine, each shifted to a time range of its own.
    """

    def __init__(
        self, names: Sequence[str], footprints: Sequence[Footprint], plans: PlanBundle
    ) -> None:
        self.names, self.footprints = tuple(names), tuple(footprints)
        sizes = np.array([(f.length / 2, f.width / 2, f.radius) for f in footprints], dtype=float)
        self.half_length, self.half_width, self.radius = sizes.reshape(-1, 3).T
        self.first, self.last = plans.t[plans.first], plans.t[plans.last]
        self._starts = running_total(self.last - self.first + 1.0)
        # Two knots of padding make a line of even a single sample, or of none. The arrays are
        # filled in place, since in a crowd fresh memory costs more than the arithmetic.
        size = len(plans.t) + 2
        keys, positions, yaw = np.empty(size), np.zeros(size, complex), np.zeros(size)
        keys[0], keys[-1] = -1.0, self._starts[-1]
        np.subtract(plans.t, self.first.repeat(plans.counts), out=keys[1:-1])
        keys[1:-1] += self._starts[:-1].repeat(plans.counts)
        positions.real[1:-1], positions.imag[1:-1], yaw[1:-1] = plans.x, plans.y, plans.yaw
        self._line = PoseLine(keys, positions, running_total(wrapped(yaw[1:] - yaw[:-1])))

    @staticmethod
    def of(vehicles: Sequence[Vehicle]) -> Traffic:
        return Traffic(
            [vehicle.name for vehicle in vehicles],
            [vehicle.footprint for vehicle in vehicles],
            PlanBundle.of([vehicle.plan for vehicle in vehicles]),
        )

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
