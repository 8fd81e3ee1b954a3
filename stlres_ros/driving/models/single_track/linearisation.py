"""The model linearised about its plan, in the two forms that the certificate uses.

Both are read off the model's Jacobians on every segment of the plan. In path coordinates they
split into a longitudinal block, which is exact, and a lateral one, whose remainder
lateral_bounds.py bounds.
"""

from __future__ import annotations

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from stlres_ros.arrays import Array
from stlres_ros.driving.models.base import EgoModel, Motion, PathState
from stlres_ros.driving.scene import Weights

_ALONG = [PathState._fields.index(name) for name in ("progress", "speed_error")]
_ACROSS = [PathState._fields.index(name) for name in ("lateral", "heading_error")]
# Soundness: the Jacobians must have the form that the bounds assume, but for this much round-off.
_ROUND_OFF = 1e-9


class Sensitivity(NamedTuple):
    """How far a disturbance of size 1 can change the speed by the time t: `direct + growth t`."""

    direct: float
    growth: float

    def of_speed(self, t: Array | float) -> Array:
        return np.asarray(self.direct + self.growth * t)

    def of_distance(self, t: Array | float) -> Array:
        return np.asarray(t * (self.direct + 0.5 * self.growth * t))


class TrackerDynamics(NamedTuple):
    """The lateral errors' linear system z' = `matrix` z.

    z is (`bandwidth` times the lateral error, the heading error in the direction of travel), and
    the derivative is by `bandwidth` (1/m) times the distance driven.
    """

    bandwidth: float
    matrix: tuple[tuple[float, ...], ...]


class Linearisation:
    """The Jacobians of `model` along `plan`, a Motion on its path at 1 m/s.

    Raises NotImplementedError for a model whose Jacobians the bounds do not cover.
    """

    def __init__(self, model: EgoModel, plan: Motion) -> None:
        self._A, self._E = model.jacobians(plan)
        self._gears = plan.gear
        # Their largest entries bound the response wherever on the plan the ego is.
        A, E = np.abs(self._A).max(axis=0)[_ALONG][:, _ALONG], np.abs(self._E).max(axis=0)[_ALONG]
        if (A @ A).any():
            raise NotImplementedError("the longitudinal bound covers no feedback on speed")
        self._markov_parameters = np.array([E[0], (A @ E)[0]])

    def sensitivity(self, weights: Weights) -> Sensitivity:
        """With A^2 = 0, the impulse response of progress is E + A E t. Its integral against the
        weights is the largest distance, which a constant disturbance attains."""
        return Sensitivity(*(self._markov_parameters @ weights.as_array()).tolist())

    @cached_property
    def tracker(self) -> TrackerDynamics:
        """The lateral block is proportional to the speed, so at 1 m/s it is per metre driven."""
        blocks = self._A[:, _ACROSS][:, :, _ACROSS]
        blocks[:, 0, 1] *= self._gears
        blocks[:, 1, 0] *= self._gears
        # Rounding, far within _ROUND_OFF, lets all the plans share one table of responses.
        bandwidth = float(f"{math.sqrt(max(-blocks[0, 1, 0], 1e-300)):.14g}")
        scaled = blocks * np.array([[1 / bandwidth, 1.0], [bandwidth**-2, 1 / bandwidth]])
        # The free response and the energy are in closed form, for a double pole at -1.
        departure = np.abs(scaled - [[0.0, 1.0], [-1.0, -2.0]]).max()
        if not departure < _ROUND_OFF:
            raise NotImplementedError("the lateral bound covers only a critically damped tracker")
        return TrackerDynamics(bandwidth, tuple(map(tuple, scaled[0].round(9).tolist())))
