"""What the decoders of perceived objects share: from one record for each object to Predictions."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from stlres_ros.arrays import Array
from stlres_ros.driving.geometry.polygon import Polygon
from stlres_ros.driving.geometry.traffic import Shape
from stlres_ros.driving.scene import Footprint, PlanBundle
from stlres_ros.errors import InputError
from stlres_ros.limits import SIZE_METRES
from stlres_ros.messages.cdr import Reader
from stlres_ros.messages.standard import POSE, planar
from stlres_ros.monitor.inputs.predictions import Predictions
from stlres_ros.wording import listed

_NAMES_IN_A_NOTE = 3
_UNKNOWN_REACH = 3.0  # m, about a car's
_STARTS_AT_THE_OBJECT = 0.15  # m, for each point of the body


class PredictedPath(NamedTuple):
    """The bytes of `size` poses, which are `step` seconds apart from the message's stamp on."""

    size: int
    poses: memoryview
    step: float
    confidence: float


class ObjectList:
    """The objects of one message, as they are read."""

    def __init__(self, message: Reader) -> None:
        self._message = message
        self._ids: list[str] = []
        self._seen: Counter[str] = Counter()
        self._shapes: list[Shape | None] = []
        self._states: list[memoryview] = []
        self._paths: list[tuple[int, PredictedPath]] = []
        self._pedestrians: set[str] = set()
        self._remarks: dict[str, list[str]] = defaultdict(list)

    def begin(self, name: str) -> str:
        """Start an object, and return its name. Those that share an id are all kept."""
        self._seen[name] += 1
        if (count := self._seen[name]) > 1:
            name = f"{name}_twin{count}"
        self._ids.append(name)
        return name

    def add(
        self,
        pose: memoryview,
        twist: memoryview,
        shape: Shape | None,
        is_pedestrian: bool,
        paths: Sequence[PredictedPath] = (),
    ) -> None:
        """The rest of the object that was begun last."""
        self._states += pose, twist
        self._shapes.append(shape)
        self._paths += [(len(self._ids) - 1, path) for path in paths if path.size]
        if is_pedestrian:
            self._pedestrians.add(self._ids[-1])

    def remark(self, note: str) -> None:
        """A note on the present object, with {} for the names of all that it applies to."""
        self._remarks[note].append(repr(self._ids[-1]))

    def box(self, length: float, width: float) -> Footprint | None:
        if length == width == 0:
            return None
        if length == 0 or width == 0:
            self.remark("a side of 0 m is taken as given for {}")
        return Footprint(length, width)

    def disc(self, radius: float) -> Footprint | None:
        return Footprint(radius=radius) if radius else None

    def outline(self, points: memoryview) -> Shape | None:
        """From the bytes of a polygon's points. One that is no simple outline becomes a box."""
        x, y, _ = self._message.array([points], -1, 3, item="f4").T
        if not (np.abs(x) + np.abs(y) <= SIZE_METRES).all():
            raise InputError(f"a vertex of {self._ids[-1]!r} is NaN or over {SIZE_METRES:g} m out")
        if not (x.any() or y.any()):
            return None
        try:
            return Polygon.of((x + 1j * y).tolist())
        except InputError:
            self.remark("the outline is unusable, so a box around it is taken for {}")
            return Footprint(2 * float(np.abs(x).max()), 2 * float(np.abs(y).max()))

    def predictions(self, twist_in_body_frame: bool) -> Predictions:
        """An object whose likeliest path does not start where it is gets one, of its pose."""
        message, count = self._message, len(self._ids)
        message.finish()
        states = message.array(self._states, count, POSE + 6)
        x, y, yaw = planar(states[:, :POSE])
        owners, paths, confidence, heights = self._given_paths()
        with np.errstate(all="ignore"):
            velocity = states[:, POSE] + 1j * states[:, POSE + 1]
            if twist_in_body_frame:
                velocity *= np.exp(1j * yaw)
            away = np.hypot(paths.x[paths.first] - x[owners], paths.y[paths.first] - y[owners])
            reach, period = np.reshape(list(map(_symmetry, self._shapes)), (-1, 2))[owners].T
            away += reach * np.abs(
                (paths.yaw[paths.first] - yaw[owners] + period / 2) % period - period / 2
            )
            best = np.full(count, -math.inf)
            np.fmax.at(best, owners, confidence)
        away[confidence < best[owners]] = math.inf
        placed = np.zeros(count, dtype=bool)
        placed[owners[away <= _STARTS_AT_THE_OBJECT]] = True
        rest = np.flatnonzero(~placed)
        now = np.full(len(rest), message.stamp)
        measured = PlanBundle(np.ones_like(rest), now, x[rest], y[rest], yaw[rest])
        owners = np.append(owners, rest)
        return Predictions(
            tuple(self._ids),
            tuple(self._shapes),
            owners,
            paths.joined(measured),
            np.column_stack([velocity.real, velocity.imag])[owners],
            np.append(confidence, np.full(len(rest), math.nan)),
            frozenset(self._pedestrians),
            tuple(n.format(listed(ids, _NAMES_IN_A_NOTE)) for n, ids in self._remarks.items()),
            may_hold_ego=True,
            heights=np.append(heights, states[rest, 2]),
        )

    def _given_paths(self) -> tuple[np.ndarray, PlanBundle, Array, Array]:
        rows = [(owner, p.size, p.step, p.confidence) for owner, p in self._paths]
        owners, sizes, steps, confidence = np.array(rows, dtype=float).reshape(-1, 4).T
        counts = sizes.astype(np.intp)
        index = np.arange(counts.sum()) - (counts.cumsum() - counts).repeat(counts)
        poses = self._message.array([path.poses for _, path in self._paths], -1, POSE)
        t = self._message.stamp + index * steps.repeat(counts)
        return (
            owners.astype(np.intp),
            PlanBundle(counts, t, *planar(poses)),
            confidence,
            poses[:, 2],
        )


def _symmetry(shape: Shape | None) -> tuple[float, float]:
    """How far (m) a turn of 1 rad moves its outline at most, and the turn that leaves it alike."""
    if isinstance(shape, Polygon):
        return float(np.abs(shape.vertices).max()), math.tau
    return math.hypot(shape.length, shape.width) / 2 if shape else _UNKNOWN_REACH, math.pi


def polygon_points(message: Reader) -> memoryview:
    """The bytes of a geometry_msgs/Polygon."""
    return message.take(12 * message.count(), 4)
