"""From predictions to the traffic that a certificate is given, and what that assumes."""

from __future__ import annotations

import math

from stlres_ros.driving.geometry.traffic import Traffic
from stlres_ros.driving.scene import ALL_OTHERS
from stlres_ros.driving.signals import as_distance_signal
from stlres_ros.monitor.inputs.validated import ValidatedInputs
from stlres_ros.monitor.settings import MonitorSettings
from stlres_ros.stl.rewriting.formulas import signal_names

_WORTH_A_NOTE = 0.05  # s
# A stop can outlast the horizon (s).
_LONGEST_STOP = 20.0


class Surroundings:
    """The other road users under one set of settings."""

    def __init__(self, settings: MonitorSettings) -> None:
        self._settings = settings
        gaps = map(as_distance_signal, signal_names(settings.formula))
        self._named = {gap.vehicle for gap in gaps if gap} - {ALL_OTHERS}
        self._span = max(settings.look_ahead, _LONGEST_STOP if settings.reaction_time else 0.0)
        self._kept: tuple[object, Traffic] | None = None

    def traffic(self, inputs: ValidatedInputs) -> Traffic:
        """The same object for as long as what it is made from lasts."""
        # By whole seconds, so that not even round-off depends on when the heartbeats fell.
        second = math.floor(inputs.time)
        source = (inputs.predictions, second)
        if self._kept is None or self._kept[0] != source:
            self._kept = source, self._new_traffic(inputs, second)
        return self._kept[1]

    def notes(self, inputs: ValidatedInputs, look_ahead: float) -> list[str]:
        """What was assumed about the others in a verdict that looked `look_ahead` (s) ahead."""
        notes, predictions = [], inputs.predictions
        first, last = predictions.span
        if (short := inputs.time + look_ahead - last) > _WORTH_A_NOTE:
            notes.append(f"predictions extended by {short:.1f} s at constant velocity")
        if (late := first - inputs.time) > _WORTH_A_NOTE:
            notes.append(f"predictions extended {late:.1f} s backwards at constant velocity")
        notes += [f"{name!r} is not predicted" for name in self._named - set(predictions.ids)]
        return notes

    def _new_traffic(self, inputs: ValidatedInputs, start: float) -> Traffic:
        """Good for every state measured in the second from `start`."""
        predictions, settings = inputs.predictions, self._settings
        owners = predictions.owners.tolist()
        names = [predictions.ids[k] for k in owners]
        footprints = [
            predictions.footprints[k] or settings.footprint_of(predictions.ids[k]) for k in owners
        ]
        return Traffic(names, footprints, predictions.covering(start - 1, start + self._span + 2))
