"""The vehicles of a bag: one for each odometry topic, and those that its predictions name."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import TypeVar

import numpy as np

from stlres_ros import limits
from stlres_ros.arrays import Array
from stlres_ros.driving.checks import check_motion, check_poses
from stlres_ros.driving.scene import Footprint, Plan, Vehicle, moved_forward
from stlres_ros.errors import InputError
from stlres_ros.formats.recordings.bag.frames import frame_tree, transform_topics
from stlres_ros.formats.recordings.bag.object_tracks import ObjectTracks
from stlres_ros.formats.recordings.bag.reader import Bag, Topic, by_stamp, open_bag
from stlres_ros.formats.recordings.bag.topics import Roles
from stlres_ros.formats.recordings.jitter import steadied
from stlres_ros.formats.recordings.recording import BagOptions, Recording, Sizes, gap_notes
from stlres_ros.formats.text import check_name
from stlres_ros.messages.adapters import DECODERS
from stlres_ros.messages.cdr import Reader
from stlres_ros.messages.standard import ODOMETRY
from stlres_ros.monitor.inputs.odometry import Odometry
from stlres_ros.monitor.inputs.own_body import own_body
from stlres_ros.monitor.inputs.predictions import Predictions, check_predictions
from stlres_ros.monitor.inputs.transforms import FrameTree
from stlres_ros.monitor.settings import MonitorSettings
from stlres_ros.presets import preset_values
from stlres_ros.wording import listed, located, quoted

T = TypeVar("T", Odometry, Predictions)

_WORTH_A_NOTE = 1.0
_UNTIL_TRANSFORMS = 1.5  # s: localisers stamp theirs ahead, so a bag's first messages have none


def read_bag_traffic(path: Path, sizes: Sizes, options: BagOptions) -> Recording:
    given = options.parameters
    offset = given.get("ego.centre_offset", options.centre_offset)
    with open_bag(path) as bag:
        roles = Roles(bag, options.topics, given.get("preset", ""))
        if not roles.odometry:
            raise InputError(
                f"{path}: needs a topic of the type {ODOMETRY}, for the ego's motion. "
                f"Record one, or add it to --topics. It has: {listed(t.name for t in bag.topics)}."
            )
        tracks = _Tracks(bag, roles, options)
        driven = {vehicle_name(t): tracks.driven(t, offset or 0.0) for t in roles.odometry}
        recorder = next(iter(driven)) if len(driven) == 1 else None
        known = {recorder: Footprint(*given["ego.size"])} if "ego.size" in given else {}
        egos = [
            Vehicle(name, sizes.named.get(name) or known.get(name, sizes.fallback), plan)
            for name, plan in driven.items()
        ]
        objects = tracks.predicted(roles.predictions, egos) if roles.predictions else ObjectTracks()
    known = tracks.own_boxes | objects.footprints | known
    vehicles = []
    for name, plan in (*driven.items(), *objects.plans().items()):
        with located(f"{path}: vehicle {listed([name])}"):
            check_motion(plan)
            body = sizes.named.get(name) or known.get(name, sizes.fallback)
            vehicles.append(Vehicle(check_name(name), body, plan))
    shows_traffic = len(driven) > 1 or roles.predictions is not None
    notes = [*bag.notes, *roles.notes(), *tracks.notes, *objects.notes(), *gap_notes(vehicles)]
    if len(driven) > 1:
        notes.append(
            f"Each odometry topic is taken as a vehicle of its own, in one shared frame: "
            f"{listed(driven)}. Choose among them with --topics."
        )
    if shows_traffic:
        notes += sizes.assumption([v.name for v in vehicles if v.name not in known])
        notes += _ego_notes(options, offset, recorder not in sizes.named)
    else:
        notes.append("No other vehicle is recorded, so the contact margin means nothing.")
    pedestrians = frozenset(objects.pedestrians)
    return Recording(path, tuple(vehicles), (), tuple(notes), shows_traffic, recorder, pedestrians)


def vehicle_name(odometry: Topic) -> str:
    return odometry.name.removeprefix("/")


def _ego_notes(options: BagOptions, offset: float | None, unnamed: bool) -> list[str]:
    notes, given = [], options.parameters
    size = preset_values(given.get("preset", "")).get("ego.size")
    if size and given["ego.size"] == size and unnamed:
        notes.append(
            f"The ego has the preset's size, {size[0]:g} m by {size[1]:g} m. Give your own with "
            "--vehicle-info."
        )
    if offset is None:
        notes.append("Odometry is taken as the pose of the body's centre: see --centre-offset.")
    return notes


class _NoTransformsError(InputError):
    """A fault of the whole bag, and not of one message."""


class _Tracks:
    """A reader of tracks from a bag, in the frame of its first odometry.

    `own_boxes` are the bodies that the objects show for the vehicles with an odometry.
    """

    def __init__(self, bag: Bag, roles: Roles, options: BagOptions) -> None:
        self._bag, self._replayed = bag, options.replayed
        self._timeout = options.parameters.get("input_timeout", MonitorSettings.input_timeout)
        self._tf = transform_topics(bag, filter(None, [*roles.odometry, roles.predictions]))
        self._frame: tuple[str, str] | None = None
        self.own_boxes: dict[str | None, Footprint] = {}
        self.notes: list[str] = []

    def driven(self, topic: Topic, centre_offset: float) -> Plan:
        """The body's centre, which is `centre_offset` (m) ahead of the odometry's pose."""

        def checked(message: Reader) -> Odometry:
            odometry: Odometry = DECODERS["odom", topic.kind](message)
            check_poses(odometry.state)
            return odometry

        poses = ((t, o.state.x, o.state.y, o.state.yaw) for t, o in self._usable(topic, checked))
        rows = np.fromiter((value for row in poses for value in row), float).reshape(-1, 4)
        plan = Plan(*rows[self._by_stamp(topic, rows[:, 0])].T.copy())
        return moved_forward(steadied(vehicle_name(topic), plan, self.notes), centre_offset)

    def predicted(self, topic: Topic, egos: Sequence[Vehicle]) -> ObjectTracks:
        """Each message holds until the next. The first and last reach as far as the `egos` do."""

        def checked(message: Reader) -> Predictions:
            predictions: Predictions = DECODERS["predictions", topic.kind](message)
            check_predictions(predictions)
            return predictions

        start, end = min(e.plan.t[0] for e in egos), max(e.plan.t[-1] for e in egos)
        # Two passes, since all the messages at once can fill the memory.
        stamps = np.array([stamp for stamp, _ in self._usable(topic, checked)])
        kept = self._by_stamp(topic, stamps)
        edges = np.append(stamps[kept], max(end, stamps.max()))
        edges[0] = min(start, edges[0])
        self._check_cover(topic, stamps[kept], start, end)
        spans = dict(zip(kept.tolist(), pairwise(edges), strict=True))
        objects = ObjectTracks()
        for k, (stamp, predictions) in enumerate(self._usable(topic, checked, again=True)):
            if k in spans:
                objects.add(self._without(egos, stamp, predictions), *spans[k])
            if len(objects) > limits.VEHICLES:
                raise InputError(
                    f"{self._bag.path}: {topic.name} names more than the limit of "
                    f"{limits.VEHICLES:,} vehicles. Split the bag."
                )
        if self.own_boxes:
            names = listed(map(str, self.own_boxes))
            self.notes.append(
                f"{topic.name} also lists these, whose boxes are not others: {names}."
            )
        return objects

    def _without(self, egos: Sequence[Vehicle], stamp: float, seen: Predictions) -> Predictions:
        for ego in egos if seen.may_hold_ego else ():
            # The objects may begin a little before the odometry, or outlast it.
            time = float(np.clip(stamp, ego.plan.t[0], ego.plan.t[-1]))
            if (own := own_body(seen, time, ego.plan.state_at(time), ego.footprint)) is not None:
                box = seen.footprints[own]
                assert isinstance(box, Footprint)
                self.own_boxes[ego.name] = box
                seen = seen.only(np.flatnonzero(seen.owners != own).tolist())
        return seen

    def _usable(
        self, topic: Topic, read: Callable[[Reader], T], again: bool = False
    ) -> Iterator[tuple[float, T]]:
        good, bad, first_fault = 0, 0, ""
        unusable_since = math.inf
        for _, received, data in self._bag.messages([topic]):
            try:
                message = Reader(data)
                value = self._in_one_frame(topic, message, read(message))
            except _NoTransformsError:
                raise
            except InputError as error:
                bad, first_fault = bad + 1, first_fault or str(error)
                unusable_since = min(unusable_since, received)
                self._check_loss(topic, received - unusable_since, good, str(error))
                continue
            good, unusable_since = good + 1, math.inf
            yield message.stamp, value
        if not good:
            raise InputError(
                f"{self._bag.path}: {topic.name}: no message is usable: {first_fault}."
            )
        if bad and not again:
            self.notes.append(
                f"{topic.name}: {bad:,} of {good + bad:,} messages are unusable and left out of "
                f"the tracks. In the first, {first_fault}."
            )

    def _check_loss(self, topic: Topic, seconds: float, good: int, fault: str) -> None:
        """An object that shows only in the messages left out would never be judged."""
        limit = self._timeout if good else max(self._timeout, _UNTIL_TRANSFORMS)
        if seconds > limit and topic.kind != ODOMETRY and not self._replayed:
            raise InputError(
                f"{self._bag.path}: {topic.name}: its messages are unusable for over {limit:g} s, "
                f"so objects may be missed: {fault}. Cut that part out, or use `stlres timeline`."
            )

    def _in_one_frame(self, topic: Topic, message: Reader, value: T) -> T:
        if isinstance(value, Predictions) and not value.ids:  # An empty road needs no frame.
            return value
        frame = message.frame.lstrip("/")
        first_topic, first = self._frame = self._frame or (topic.name, frame)
        if frame == first:
            return value
        frames = (
            f"{first_topic} is in the frame {quoted(first)} and {topic.name} in {quoted(frame)}"
        )
        if not self._tf:
            raise _NoTransformsError(
                f"{self._bag.path}: {frames}. Record /tf and /tf_static, or choose with --topics."
            )
        try:
            return value.moved(self._tree.change(frame, first, message.stamp, self._timeout))
        except InputError as error:
            raise InputError(f"{frames}, but {error}") from None

    @cached_property
    def _tree(self) -> FrameTree:
        try:
            return frame_tree(self._bag, self._tf)
        except InputError as error:
            raise _NoTransformsError(str(error)) from None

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
