"""All the other vehicles in flat arrays, so that no step of the certificate loops over them."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import TypeAlias

import numpy as np

from stlres_ros.arrays import Array, Indices, running_total
from stlres_ros.driving.geometry.polygon import Polygon
from stlres_ros.driving.geometry.polyline import LinearEnclosure, Points, PoseLine, wrapped
from stlres_ros.driving.scene import ALL_OTHERS, Footprint, PlanBundle, Vehicle

Shape: TypeAlias = Footprint | Polygon


class Traffic:
    """The other vehicles' bodies and motions. At any instant a vehicle may be on any of its paths.

    Each path has a row, and these come first. Each part of a polygon has a further row, which
    rides on the row `path[j]`. Row j exists from `first[j]` to `last[j]` (s). Its body is the
    parallelogram of the half `sides[j]` (V, 2), in the vehicle's frame, grown by `radius[j]` (m).
    The paths' samples lie end to end on one PoseLine, each shifted to a time range of its own.
    """

    def __init__(self, names: Sequence[str], shapes: Sequence[Shape], plans: PlanBundle) -> None:
        self.shapes = tuple(shapes)
        self._set_rows(names)
        first, last = plans.t[plans.first], plans.t[plans.last]
        starts = running_total(last - first + 1.0)
        self.first, self.last, self._starts = first[self.path], last[self.path], starts[self.path]
        # Two knots of padding make a line of even a single sample, or of none. The arrays are
        # filled in place, since in a crowd fresh memory costs more than the arithmetic.
        size = len(plans.t) + 2
        keys, positions, yaw = np.empty(size), np.zeros(size, complex), np.zeros(size)
        keys[0], keys[-1] = -1.0, starts[-1]
        np.subtract(plans.t, first.repeat(plans.counts), out=keys[1:-1])
        keys[1:-1] += starts[:-1].repeat(plans.counts)
        positions.real[1:-1], positions.imag[1:-1], yaw[1:-1] = plans.x, plans.y, plans.yaw
        self._line = PoseLine(keys, positions, running_total(wrapped(yaw[1:] - yaw[:-1])))

    @staticmethod
    def of(vehicles: Sequence[Vehicle]) -> Traffic:
        return Traffic(
            [vehicle.name for vehicle in vehicles],
            [vehicle.footprint for vehicle in vehicles],
            PlanBundle.of([vehicle.plan for vehicle in vehicles]),
        )

    @cached_property
    def owners(self) -> Indices:
        """For each path, a number that the paths of one vehicle share."""
        numbers: dict[str, int] = {}
        names = self.names[: len(self.shapes)]
        return np.array([numbers.setdefault(name, len(numbers)) for name in names], dtype=np.intp)

    def select(self, name: str, bodies: bool = True) -> Indices:
        """The rows that `name` means in a formula: those of the `bodies`, or of the centres."""
        rows = self._body_rows if bodies else np.arange(len(self.shapes))
        if name == ALL_OTHERS:
            return rows
        return np.array([j for j in rows.tolist() if self.names[j] == name], dtype=np.intp)

    def poses(self, vehicle: Indices, t: Array) -> tuple[Points, Array]:
        """Positions and yaws, at times within each vehicle's existence."""
        position, yaw = self._line.poses(self._keys(vehicle, t))
        if self._offsets is not None:
            position = position + self._offsets[vehicle] * np.exp(1j * yaw)
        return position, yaw

    def enclose(
        self, vehicle: Indices, start: Array, end: Array
    ) -> tuple[LinearEnclosure, Array, Array]:
        """As PoseLine.enclose, over intervals within each vehicle's existence."""
        chord, yaw, turn = self._line.enclose(self._keys(vehicle, start), self._keys(vehicle, end))
        if self._offsets is not None:
            # While its vehicle turns, a part swings on an arc about the vehicle's centre.
            offset = self._offsets[vehicle] * np.exp(1j * yaw)
            swing = np.abs(offset) * np.minimum(turn, 2.0)
            chord = LinearEnclosure(chord.start + offset, chord.end + offset, chord.error + swing)
        return chord, yaw, turn

    def _set_rows(self, names: Sequence[str]) -> None:
        polygons = {j: s for j, s in enumerate(self.shapes) if isinstance(s, Polygon)}
        boxes = [
            (0, 0) if isinstance(s, Polygon) else (s.length / 2, 0.5j * s.width)
            for s in self.shapes
        ]
        self.names, self.path = tuple(names), np.arange(len(boxes))
        self.sides = np.array(boxes, dtype=complex).reshape(-1, 2)
        self._body_rows = self.path
        self._offsets: Points | None = None
        if polygons:
            parts = polygons.values()
            carriers = np.repeat(list(polygons), [len(polygon.centres) for polygon in parts])
            self.names += tuple(names[j] for j in carriers.tolist())
            self.path = np.append(self.path, carriers)
            self.sides = np.concatenate([self.sides, *(polygon.sides for polygon in parts)])
            self._offsets = np.concatenate([np.zeros(len(boxes)), *(p.centres for p in parts)])
            # A polygon's centre need not lie in its body.
            self._body_rows = np.delete(np.arange(len(self.path)), list(polygons))
        self.radius = np.array([shape.radius for shape in self.shapes], dtype=float)[self.path]
        one, other = self.sides.T
        self.half_diagonal = np.maximum(np.abs(one + other), np.abs(one - other))

    def _keys(self, vehicle: Indices, t: Array) -> Array:
        return (t - self.first[vehicle]) + self._starts[vehicle]
