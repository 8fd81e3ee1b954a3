"""The vehicles of a bag: one for each odometry topic, and those that its predictions name."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import pairwise
from pathlib import Path
from typing import TypeVar

import numpy as np

from stlres_ros import limits
from stlres_ros.arrays import Array
from stlres_ros.driving.checks import check_motion, check_poses
from stlres_ros.driving.scene import Plan, Vehicle, moved_forward
from stlres_ros.errors import InputError
from stlres_ros.formats.recordings.bag.reader import Bag, Topic, by_stamp, open_bag
from stlres_ros.formats.recordings.bag.topics import Roles
from stlres_ros.formats.recordings.recording import BagOptions, Recording, Sizes, gap_notes
from stlres_ros.formats.text import check_name
from stlres_ros.messages.adapters import DECODERS
from stlres_ros.messages.cdr import Reader
from stlres_ros.messages.standard import ODOMETRY
from stlres_ros.monitor.inputs.predictions import SAME_STAMP, Predictions, check_predictions
from stlres_ros.wording import listed, located, quoted

T = TypeVar("T")

# A prediction is not followed this close (s) to the next, whose correction would be a jump.
_HANDOVER = 0.1
_WORTH_A_NOTE = 1.0


def read_bag_traffic(path: Path, sizes: Sizes, options: BagOptions) -> Recording:
    with open_bag(path) as bag:
        roles = Roles(bag, options.topics)
        if not roles.odometry:
            raise InputError(
                f"{path}: needs a topic of the type {ODOMETRY}, for the ego's motion. "
                f"Record one, or add it to --topics. It has: {listed(t.name for t in bag.topics)}."
            )
        tracks = _PredictedTracks(bag)
        driven = {
            vehicle_name(topic): tracks.driven(topic, options.centre_offset or 0.0)
            for topic in roles.odometry
        }
        start = min(float(plan.t[0]) for plan in driven.values())
        end = max(float(plan.t[-1]) for plan in driven.values())
        predicted = tracks.predicted(roles.predictions, start, end) if roles.predictions else {}
    vehicles = []
    for name, plan in (*driven.items(), *predicted.items()):
        with located(f"{path}: vehicle {listed([name])}"):
            check_motion(plan)
            vehicles.append(Vehicle(check_name(name), sizes.named.get(name, sizes.fallback), plan))
    shows_traffic = len(driven) > 1 or roles.predictions is not None
    notes = [*bag.notes, *roles.notes(), *tracks.notes, *gap_notes(vehicles)]
    if len(driven) > 1:
        notes.append(
            f"Each odometry topic is taken as a vehicle of its own, in one shared frame: "
            f"{listed(driven)}. Choose among them with --topics."
        )
    if shows_traffic:
        notes += sizes.assumption([vehicle.name for vehicle in vehicles])
    else:
        notes.append("No other vehicle is recorded, so the contact margin means nothing.")
    if shows_traffic and options.centre_offset is None:
        notes.append("Odometry is taken as the pose of the body's centre: see --centre-offset.")
    recorder = next(iter(driven)) if len(driven) == 1 else None
    return Recording(path, tuple(vehicles), (), tuple(notes), shows_traffic, recorder)


def vehicle_name(odometry: Topic) -> str:
    return odometry.name.removeprefix("/")


class _PredictedTracks:
    """A reader of tracks from the odometry and the predictions in a bag."""

    def __init__(self, bag: Bag) -> None:
        self._bag = bag
        self._frame: tuple[str, str] | None = None
        self.notes: list[str] = []

    def driven(self, topic: Topic, centre_offset: float) -> Plan:
        """The body's centre, which is `centre_offset` (m) ahead of the odometry's pose."""

        def pose(message: Reader) -> tuple[float, ...]:
            state = DECODERS["odom", topic.kind](message).state
            check_poses(state)
            return message.stamp, state.x, state.y, state.yaw

        rows = np.fromiter((v for row in self._usable(topic, pose) for v in row), float)
        rows = rows.reshape(-1, 4)
        plan = Plan(*rows[self._by_stamp(topic, rows[:, 0])].T.copy())
        return moved_forward(plan, centre_offset)

    def predicted(self, topic: Topic, start: float, end: float) -> dict[str, Plan]:
        """Each message holds until the next. The first and last reach out to `start` and `end`."""

        def checked(message: Reader) -> tuple[float, Predictions]:
            predictions = DECODERS["predictions", topic.kind](message)
            check_predictions(predictions)
            return message.stamp, predictions

        # Two passes, since all the messages at once can fill the memory.
        stamps = np.array([stamp for stamp, _ in self._usable(topic, checked)])
        kept = self._by_stamp(topic, stamps)
        edges = np.append(stamps[kept], max(end, stamps.max()))
        edges[0] = min(start, edges[0])
        self._check_cover(topic, stamps[kept], start, end)
        spans = dict(zip(kept.tolist(), pairwise(edges), strict=True))
        pieces: dict[str, list[tuple[float, Array]]] = defaultdict(list)
        for k, (_, predictions) in enumerate(self._usable(topic, checked, again=True)):
            if k in spans and predictions.ids:
                poses = _poses(predictions, *spans[k])
                for name, rows in zip(predictions.ids, poses, strict=True):
                    pieces[name].append((spans[k][0], rows))
            if len(pieces) > limits.VEHICLES:
                raise InputError(
                    f"{self._bag.path}: {topic.name} names more than the limit of "
                    f"{limits.VEHICLES:,} vehicles. Split the bag."
                )
        return {name: _joined(own) for name, own in pieces.items()}

    def _usable(
        self, topic: Topic, read: Callable[[Reader], T], again: bool = False
    ) -> Iterator[T]:
        good, bad, first_fault = 0, 0, ""
        for _, _, data in self._bag.messages([topic]):
            try:
                message = Reader(data)
                value = read(message)
            except InputError as error:
                bad, first_fault = bad + 1, first_fault or str(error)
                continue
            # An empty road needs no frame.
            if topic.kind == ODOMETRY or value[1].ids:  # type: ignore[index]
                self._check_frame(topic, message.frame.lstrip("/"))
            good += 1
            yield value
        if not good:
            raise InputError(
                f"{self._bag.path}: {topic.name}: no message is usable: {first_fault}."
            )
        if bad and not again:
            self.notes.append(
                f"{topic.name}: {bad:,} of {good + bad:,} messages are unusable and left out of "
                f"the tracks. In the first, {first_fault}."
            )

    def _check_frame(self, topic: Topic, frame: str) -> None:
        first_topic, first = self._frame = self._frame or (topic.name, frame)
        if frame != first:
            raise InputError(
                f"{self._bag.path}: {first_topic} is in the frame {quoted(first)} and {topic.name} "
                f"in {quoted(frame)}. Record them in one frame, or choose with --topics."
            )

    def _by_stamp(self, topic: Topic, stamps: Array) -> np.ndarray:
        with located(self._bag.path):
            return by_stamp(topic.name, stamps, self.notes)

    def _check_cover(self, topic: Topic, stamps: Array, start: float, end: float) -> None:
        if max(stamps[0] - end, start - stamps[-1]) > limits.DRIVING_SECONDS:
            raise InputError(
                f"{self._bag.path}: {topic.name} is stamped from {stamps[0]:.0f} s and the "
                f"odometry from {start:.0f} s. Record them on one clock: check use_sim_time."
            )
        silence = np.diff(np.concatenate([[start], stamps.clip(start, end), [end]])).max()
        if silence > _WORTH_A_NOTE:
            self.notes.append(
                f"{topic.name} is silent for up to {silence:.3g} s. The vehicles then follow "
                "their nearest prediction, at constant velocity beyond it, and no new one is seen."
            )


def _poses(predictions: Predictions, start: float, end: float) -> Array:
    """Rows (V, N, 4) of t, x, y and yaw, from `start` to `end`."""
    paths = predictions.covering(start, end)
    inner = paths.t[(paths.t > start + SAME_STAMP) & (paths.t < end - _HANDOVER)]
    t = np.unique(np.concatenate([[start], inner, [end]]))
    poses = paths.poses_at(t)
    return np.stack([np.broadcast_to(t, poses[0].shape), *poses], axis=-1)


def _joined(pieces: list[tuple[float, Array]]) -> Plan:
    """Where one piece ends as the next begins, the newer one is believed."""
    rows = np.concatenate([rows for _, rows in sorted(pieces, key=lambda piece: piece[0])])
    return Plan(*rows[np.append(np.diff(rows[:, 0]) > 0, True)].T.copy())
