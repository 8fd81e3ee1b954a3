"""The ego of the embedded simulator, at any instant of a run."""

from __future__ import annotations

import numpy as np

from stlres_ros.arrays import Array
from stlres_ros.driving.models.base import STEERING, EgoModel, PathState
from stlres_ros.resilience.held_signal import HeldSignal
from stlres_ros.sim.measurement.tracing import ego_columns
from stlres_ros.stl.traces.refinement import Signals

_STATE = PathState._fields


class ModelledEgo:
    """An EgoAt for a run that is in the state `start` at the time `begin`.

    A steered run goes on from the last sample before each time asked for. Were it integrated from
    the start again, other steps would give other errors, which would pass for dips in a signal.
    """

    def __init__(
        self, model: EgoModel, disturbance: HeldSignal, begin: float, start: PathState
    ) -> None:
        self._model = model
        self._disturbance = disturbance
        self._steered = bool(
            start.lateral or start.heading_error or disturbance.values[:, STEERING].any()
        )
        self._known_t, self._known = np.array([begin]), np.array([start], dtype=float)

    @property
    def bends(self) -> Array:
        """The values of progress at which the ego's path may have a kink."""
        path = self._model.path
        return np.zeros(0) if path.is_straight else path.line.knots[1:-1]

    def __call__(self, times: Array) -> Signals:
        if times[0] == self._known_t[0] and times[-1] >= self._known_t[-1]:
            # The whole run is asked for, and one pass is quicker than many restarts.
            self._known_t, self._known = self._known_t[:1], self._known[:1]
        before = self._known_t.searchsorted(times, side="right") - 1
        origins, firsts = np.unique(before, return_index=True)
        parts = list(map(self._from, origins, np.split(times, firsts[1:])))
        columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        if self._steered:
            states = np.column_stack([columns[name] for name in _STATE])
            self._known_t, order = np.unique(np.append(self._known_t, times), return_index=True)
            self._known = np.vstack([self._known, states])[order]
        return {name: columns[name] for name in ego_columns()}

    def _from(self, origin: int, times: Array) -> Signals:
        state = PathState(*self._known[origin].tolist())
        motion = self._model.simulate(
            self._disturbance, np.append(self._known_t[origin], times), state
        )
        columns = {name: getattr(motion, name) for name in ("x", "y", "yaw", *_STATE)}
        columns |= self._model.measure(motion.samples)
        return {name: values[1:] for name, values in columns.items()}
