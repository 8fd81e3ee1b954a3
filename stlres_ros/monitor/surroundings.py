"""From predictions to the traffic that a certificate is given, and what that assumes."""

from __future__ import annotations

import math
from collections.abc import Collection

import numpy as np

from stlres_ros.arrays import Indices
from stlres_ros.driving.geometry.traffic import Traffic
from stlres_ros.driving.neighbours import braking_paths, followers, goes_backwards, named_vehicles
from stlres_ros.driving.scene import Footprint, PlanBundle
from stlres_ros.monitor.inputs.own_body import own_body
from stlres_ros.monitor.inputs.predictions import Predictions
from stlres_ros.monitor.inputs.validated import ValidatedInputs
from stlres_ros.monitor.settings import MonitorSettings
from stlres_ros.wording import listed

_WORTH_A_NOTE = 0.05  # s
_NAMES_IN_A_NOTE = 3
_SAME_SIZE = 0.05  # m


class _Predicted:
    """Every predicted path that counts, good for each state measured in the one `second`.

    The object with the index `own` is the ego itself.
    """

    def __init__(
        self, given: Predictions, second: int, own: int | None, settings: MonitorSettings
    ) -> None:
        self.source = given, second, own
        unlikely, others = given.unlikely(settings.min_confidence), given.owners != own
        self.notes = [*given.notes, *_own_body_notes(given, own, settings.ego)]
        if count := int((unlikely & others).sum()):
            self.notes.append(f"paths left out for a low confidence: {count}")
        kept = others & ~unlikely
        predictions = given if kept.all() else given.only(np.flatnonzero(kept).tolist())
        self.predictions, velocity = predictions, predictions.velocity
        # Only perceived objects come with a velocity that is of the present.
        self.speeds = (
            None if velocity is None or given.confidence is None else np.hypot(*velocity.T)
        )
        owners = predictions.owners.tolist()
        self._names = [predictions.ids[k] for k in owners]
        self._shapes = [
            predictions.footprints[k] or settings.footprint_of(predictions.ids[k]) for k in owners
        ]
        self.paths = predictions.covering(second - 1, second + settings.look_ahead + 2)
        self.traffic = Traffic(self._names, self._shapes, self.paths)

    def changed(
        self, without: Collection[str], added: tuple[Indices, PlanBundle] | None
    ) -> Traffic:
        """`added` holds further paths, each with the index of a path of the same vehicle."""
        if not (without or (added and len(added[0]))):
            return self.traffic
        rows = [j for j, name in enumerate(self._names) if name not in without]
        paths = self.paths.take(rows)
        if added:
            rows, paths = rows + added[0].tolist(), paths.joined(added[1])
        return Traffic([self._names[j] for j in rows], [self._shapes[j] for j in rows], paths)


class Surroundings:
    """The other road users under one set of settings."""

    def __init__(self, settings: MonitorSettings) -> None:
        self._settings, self._named = settings, named_vehicles(settings.formula)
        self._predicted: _Predicted | None = None
        self._kept: tuple[object, Traffic] | None = None

    def traffic(self, inputs: ValidatedInputs, with_followers: bool = False) -> Traffic:
        """The same object for as long as what it is made from lasts."""
        predicted, braking = self._all(inputs), self._settings.others_braking
        ignored = set() if with_followers else self._ignored(inputs, predicted)
        source = predicted, ignored, (inputs.time, inputs.state) if braking else None
        if self._kept is None or self._kept[0] != source:
            added = None
            if braking:
                plans = predicted.paths
                added = braking_paths(
                    predicted.traffic, plans, inputs.time, inputs.state, braking, predicted.speeds
                )
            self._kept = source, predicted.changed(ignored, added)
        return self._kept[1]

    def notes(self, inputs: ValidatedInputs, look_ahead: float) -> list[str]:
        """What was assumed about the others in a verdict that looked `look_ahead` (s) ahead."""
        assert self._predicted is not None
        predictions, settings = self._predicted.predictions, self._settings
        notes = list(self._predicted.notes)
        first, last = predictions.span
        if (short := inputs.time + look_ahead - last) > _WORTH_A_NOTE:
            notes.append(f"predictions extended by {short:.1f} s at constant velocity")
        if (late := first - inputs.time) > _WORTH_A_NOTE:
            notes.append(f"predictions extended {late:.1f} s backwards at constant velocity")
        notes += [f"{name!r} is not predicted" for name in self._named - set(predictions.ids)]
        unsized = [
            repr(name)
            for name, shape in zip(predictions.ids, predictions.footprints, strict=True)
            if shape is None and name not in settings.footprints
        ]
        if unsized:
            (length, width), names = settings.default_size, listed(unsized, _NAMES_IN_A_NOTE)
            notes.append(f"the default size, {length:g} x {width:g} m, is assumed for {names}")
        return notes

    def _all(self, inputs: ValidatedInputs) -> _Predicted:
        # By whole seconds, so that not even round-off depends on when the heartbeats fell.
        own = own_body(inputs.predictions, inputs.time, inputs.state, self._settings.ego)
        source = inputs.predictions, math.floor(inputs.time), own
        if self._predicted is None or self._predicted.source != source:
            self._predicted = _Predicted(*source, self._settings)
        return self._predicted

    def _ignored(self, inputs: ValidatedInputs, predicted: _Predicted) -> set[str]:
        plan, settings = inputs.plan, self._settings
        start = inputs.time if plan.timed else -math.inf
        if not settings.ignore_followers or goes_backwards(plan.poses, start):
            return set()
        behind = followers(predicted.traffic, inputs.time, inputs.state, settings.ego)
        return behind - self._named


def _own_body_notes(predictions: Predictions, own: int | None, ego: Footprint) -> list[str]:
    if own is None:
        return []
    note, box = (
        f"{predictions.ids[own]!r} is left out as the ego itself",
        predictions.footprints[own],
    )
    assert isinstance(box, Footprint)
    if max(box.length - ego.length, box.width - ego.width) > 2 * ego.radius + _SAME_SIZE:
        note += f", and at {box.length:.2f} x {box.width:.2f} m it is larger than ego.size"
    return [note]
