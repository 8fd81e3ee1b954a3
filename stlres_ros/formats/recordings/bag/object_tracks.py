"""From one message of predictions after another to one track for each object."""

from __future__ import annotations

import math
from collections import Counter, defaultdict

import numpy as np

from stlres_ros.arrays import Array
from stlres_ros.driving.geometry.polygon import Polygon
from stlres_ros.driving.geometry.traffic import Shape
from stlres_ros.driving.scene import Footprint, Plan
from stlres_ros.monitor.inputs.predictions import SAME_STAMP, Predictions
from stlres_ros.wording import listed

# A prediction is not followed this close (s) to the next, whose correction would be a jump.
_HANDOVER = 0.1
_WORTH_A_NOTE = 0.5  # s along one of several paths, and m by which a size varies
_MAX_NOTES = 3
_LEAP = 3.0  # m from where the message before put it


class ObjectTracks:
    """Each object's poses, and the `footprints` that hold all the shapes that it was given."""

    def __init__(self) -> None:
        self._pieces: dict[str, list[Array]] = defaultdict(list)
        self.footprints: dict[str, Footprint] = {}
        self.pedestrians: set[str] = set()
        self._least: dict[str, Footprint] = {}
        self._outlined: dict[str, None] = {}
        self._guessed: dict[str, None] = {}
        self._leaps: Counter[str] = Counter()
        self._remarks: dict[str, None] = {}

    def __len__(self) -> int:
        return len(self._pieces)

    def add(self, predictions: Predictions, start: float, end: float) -> None:
        """The objects follow their likeliest paths from `start` to `end`."""
        if not predictions.ids:
            return
        self._remarks |= dict.fromkeys(predictions.notes)
        if end - start > _WORTH_A_NOTE:
            several = np.flatnonzero(np.bincount(predictions.owners) > 1)
            self._guessed |= dict.fromkeys(predictions.ids[k] for k in several)
        likeliest = _likeliest(predictions)
        for k, rows in zip(likeliest.owners, _poses(likeliest, start, end), strict=True):
            name, shape = likeliest.ids[k], likeliest.footprints[k]
            if predictions.confidence is not None:
                name = self._track_of(name, rows[0])
            if likeliest.ids[k] in predictions.pedestrians:
                self.pedestrians.add(name)
            self._pieces[name].append(rows)
            if shape is not None:
                self._hold(name, shape)

    def plans(self) -> dict[str, Plan]:
        return {name: _joined(pieces) for name, pieces in self._pieces.items()}

    def notes(self) -> list[str]:
        varied = [
            name
            for name, body in self.footprints.items()
            if np.subtract(_extent(body), _extent(self._least[name])).max() > _WORTH_A_NOTE
        ]
        notes = {
            "These objects vary in size, and take their largest throughout: {}.": varied,
            "These ids leap, and are a new vehicle after each leap: {}.": list(self._leaps),
            "These polygons are taken as the box around them: {}.": list(self._outlined),
            "Where no message follows, these take only their likeliest path: {}.": self._guessed,
        }
        remarks = [f"In a message of objects, {text}." for text in self._remarks]
        if len(remarks) > _MAX_NOTES:
            remarks[_MAX_NOTES:] = [f"There are {len(remarks) - _MAX_NOTES:,} more such notes."]
        return [note.format(listed(names)) for note, names in notes.items() if names] + remarks

    def _track_of(self, name: str, pose: Array) -> str:
        """An id that leaps has passed to another object, which gets a track of its own."""
        track = f"{name}_leg{self._leaps[name] + 1}" if name in self._leaps else name
        if track in self._pieces:
            wait, dx, dy, _ = pose - self._pieces[track][-1][-1]
            if abs(wait) <= SAME_STAMP and math.hypot(dx, dy) > _LEAP:
                self._leaps[name] += 1
                return f"{name}_leg{self._leaps[name] + 1}"
        return track

    def _hold(self, name: str, shape: Shape) -> None:
        if isinstance(shape, Polygon):
            self._outlined[name], corners = None, shape.vertices
            shape = Footprint(
                2 * float(abs(corners.real).max()), 2 * float(abs(corners.imag).max())
            )
        self._least[name] = min(self._least.get(name, shape), shape, key=_extent)
        held = self.footprints.get(name, shape)
        if held.length or held.width or shape.length or shape.width:
            self.footprints[name] = Footprint(*map(max, _extent(held), _extent(shape)))
        else:
            self.footprints[name] = Footprint(radius=max(held.radius, shape.radius))


def _extent(body: Footprint) -> tuple[float, float]:
    return body.length + 2 * body.radius, body.width + 2 * body.radius


def _likeliest(predictions: Predictions) -> Predictions:
    """One path for each object. A path with no confidence is that of its measured pose."""
    if predictions.confidence is None:
        return predictions
    order = np.argsort(-np.nan_to_num(predictions.confidence, nan=math.inf), kind="stable")
    first = np.unique(predictions.owners[order], return_index=True)[1]
    return predictions.only(np.sort(order[first]).tolist())


def _poses(predictions: Predictions, start: float, end: float) -> Array:
    """Rows (P, N, 4) of t, x, y and yaw, from `start` to `end`."""
    paths = predictions.covering(start, end)
    inner = paths.t[(paths.t > start + SAME_STAMP) & (paths.t < end - _HANDOVER)]
    t = np.unique(np.concatenate([[start], inner, [end]]))
    poses = paths.poses_at(t)
    return np.stack([np.broadcast_to(t, poses[0].shape), *poses], axis=-1)


def _joined(pieces: list[Array]) -> Plan:
    """Where one piece ends as the next begins, the newer one is believed."""
    rows = np.concatenate(sorted(pieces, key=lambda rows: rows[0, 0]))
    return Plan(*rows[np.append(np.diff(rows[:, 0]) > 0, True)].T.copy())
