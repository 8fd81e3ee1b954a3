"""From predictions to the traffic that a certificate is given, and what that assumes."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping

from stlres_ros.driving.geometry.traffic import Traffic
from stlres_ros.driving.neighbours import braking_paths, followers, goes_backwards, named_vehicles
from stlres_ros.driving.scene import Plan, PlanBundle
from stlres_ros.monitor.inputs.predictions import Predictions
from stlres_ros.monitor.inputs.validated import ValidatedInputs
from stlres_ros.monitor.settings import MonitorSettings
from stlres_ros.wording import listed

_WORTH_A_NOTE = 0.05  # s
_NAMES_IN_A_NOTE = 3


class _Predicted:
    """Every predicted path, good for each state measured in the one `second`."""

    def __init__(self, predictions: Predictions, second: int, settings: MonitorSettings) -> None:
        self.source = predictions, second
        owners = predictions.owners.tolist()
        self._names = [predictions.ids[k] for k in owners]
        self._shapes = [
            predictions.footprints[k] or settings.footprint_of(predictions.ids[k]) for k in owners
        ]
        self.paths = predictions.covering(second - 1, second + settings.look_ahead + 2)
        self.traffic = Traffic(self._names, self._shapes, self.paths)

    def changed(self, without: Collection[str], added: Mapping[int, Plan]) -> Traffic:
        """`added` holds further paths, by the index of a path of the same vehicle."""
        if not (without or added):
            return self.traffic
        rows = [j for j, name in enumerate(self._names) if name not in without]
        paths = self.paths.take(rows)
        if added:
            rows, paths = [*rows, *added], PlanBundle.of([*paths, *added.values()])
        return Traffic([self._names[j] for j in rows], [self._shapes[j] for j in rows], paths)


class Surroundings:
    """The other road users under one set of settings."""

    def __init__(self, settings: MonitorSettings) -> None:
        self._settings, self._named = settings, named_vehicles(settings.formula)
        self._predicted: _Predicted | None = None
        self._kept: tuple[object, Traffic] | None = None

    def traffic(self, inputs: ValidatedInputs) -> Traffic:
        """The same object for as long as what it is made from lasts."""
        predicted, braking = self._all(inputs), self._settings.others_braking
        ignored = self._ignored(inputs)
        source = predicted, ignored, (inputs.time, inputs.state) if braking else None
        if self._kept is None or self._kept[0] != source:
            added = {}
            if braking:
                plans = list(predicted.paths)
                added = braking_paths(predicted.traffic, plans, inputs.time, inputs.state, braking)
            self._kept = source, predicted.changed(ignored, added)
        return self._kept[1]

    def notes(self, inputs: ValidatedInputs, look_ahead: float) -> list[str]:
        """What was assumed about the others in a verdict that looked `look_ahead` (s) ahead."""
        notes, predictions, settings = [], inputs.predictions, self._settings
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
        source = inputs.predictions, math.floor(inputs.time)
        if self._predicted is None or self._predicted.source != source:
            self._predicted = _Predicted(*source, self._settings)
        return self._predicted

    def _ignored(self, inputs: ValidatedInputs) -> set[str]:
        plan, settings = inputs.plan, self._settings
        start = inputs.time if plan.timed else -math.inf
        if not settings.ignore_followers or goes_backwards(plan.poses, start):
            return set()
        behind = followers(self._all(inputs).traffic, inputs.time, inputs.state, settings.ego)
        return behind - self._named
