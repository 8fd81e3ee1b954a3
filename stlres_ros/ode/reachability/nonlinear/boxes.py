"""Boxes that hold every run, by differential inequalities, for many levels at once.

Nothing is linearised, so they suit monotone systems however curved those are. They are derived in
docs/derivations_ode.md, under "Moving boxes".
"""

from __future__ import annotations

import numpy as np

from stlres_ros.arrays import Array
from stlres_ros.ode.system.system import TIME, System
from stlres_ros.resilience.grid import Grid
from stlres_ros.resilience.watch import checkpoint
from stlres_ros.stl.expressions.interval_arithmetic import Box, evaluate_interval
from stlres_ros.stl.expressions.rounding import ROUNDING

_STRICT = 1e-100  # soundness: a face must outrun the states, or one of several solutions may leave

# Each guess of a speed is verified, so only tightness and speed depend on these.
_MAX_GUESSES = 4
_SPARE = 0.1


class MovingBoxes:
    """For each of L levels, a box whose faces move straight over each cell of `grid`.

    `faces` (N + 1, n, 2, L) are each state's negated low end and its high end, so that both grow
    outwards. They are NaN from where nothing is known.
    """

    def __init__(self, system: System, grid: Grid, levels: Array) -> None:
        self._system, self.grid = system, grid
        sizes = np.outer(system.weights, levels)
        self._inputs = {name: (-d, d) for name, d in zip(system.disturbances, sizes, strict=True)}
        self.faces = np.full((len(grid) + 1, len(system.states), 2, len(levels)), np.nan)
        self.faces[0] = np.c_[-system.initial_low, system.initial_high][..., None]
        self._march()
        # The faces say nothing of a pole between them.
        box = {**self.over_cells(), **self._inputs}
        for equation in system.equations:
            low, high = evaluate_interval(equation, box)
            lost = np.broadcast_to(~np.isfinite(high - low), (len(grid), len(levels)))
            after = np.logical_or.accumulate(lost)[:, None, None]
            self.faces[1:] = np.where(after, np.nan, self.faces[1:])

    def at_points(self) -> Box:
        """The range (N + 1, L) of each state and of the time."""
        times = self.grid.times[:, None]
        return {**self._named(self.faces), TIME: (times, times)}

    def over_cells(self) -> Box:
        """The same (N, L) over each cell."""
        times = self.grid.times[:, None]
        widest = np.maximum(self.faces[:-1], self.faces[1:])
        return {**self._named(widest), TIME: (times[:-1], times[1:])}

    def _named(self, faces: Array) -> Box:
        return {x: (-faces[:, k, 0], faces[:, k, 1]) for k, x in enumerate(self._system.states)}

    def _march(self) -> None:
        times, faces = self.grid.times, self.faces[0]
        speeds = self._needed(faces, faces, times[0], times[0])
        change = np.zeros(speeds.shape)
        for cell, step in enumerate(np.diff(times)):
            checkpoint()
            guess = speeds
            for _ in range(_MAX_GUESSES):
                spare = _SPARE * np.abs(guess) + 2 * change
                inward, outward = np.minimum(guess - spare, 0.0), np.maximum(guess + spare, 0.0)
                inner, outer = faces + step * inward, _moved(faces, step * outward)
                needed = self._needed(inner, outer, times[cell], times[cell + 1])
                too_slow = needed > outward
                if not too_slow.any():
                    break
                guess, change = np.where(too_slow, needed, guess), np.abs(needed - speeds)
            faces = _moved(faces, step * np.maximum(needed, inward))
            known = (needed <= outward).all(axis=(0, 1))
            if not known.any():
                return
            self.faces[cell + 1] = faces = np.where(known, faces, np.nan)
            speeds, change = np.where(known, needed, np.nan), np.abs(needed - speeds)

    def _needed(self, inner: Array, outer: Array, start: float, end: float) -> Array:
        """The outward speeds (n, 2, L) that outrun every run on faces between these two."""
        states = self._system.states
        box = {x: (-reach[0], reach[1]) for x, reach in zip(states, outer, strict=True)}
        box.update(self._inputs)
        lows, highs = inner.copy(), outer.copy()
        lows[:, 0], highs[:, 0] = -outer[:, 0], -inner[:, 0]
        needed = np.empty((2, *outer.shape))
        for k, (x, equation) in enumerate(zip(states, self._system.equations, strict=True)):
            on_faces = {**box, x: (lows[k], highs[k]), TIME: (start, end)}
            needed[0, k], needed[1, k] = evaluate_interval(equation, on_faces, outward=True)
        needed[1, :, 0] = -needed[0, :, 0]
        return np.where(needed[1] < np.inf, needed[1] + _STRICT, np.nan)


def _moved(faces: Array, distances: Array) -> Array:
    """Rounded outwards."""
    return faces + distances + ROUNDING * (np.abs(faces) + np.abs(distances))
