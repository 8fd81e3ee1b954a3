"""The scenario program: the largest box of constant vectors omega with positive robustness.

A sample with eta = -robustness vouches for the ball of radius delta around it if
eta + L delta <= 0. An even grid fine enough for 1% has over 1e11 samples for five inputs, so the
box is covered by balls of many sizes: a piece is halved only if its own sample fails the test.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from itertools import count, product

import numpy as np

from stlres_ros.arrays import Array, Mask

_MAX_CORNERS = 256
_PIECES_AT_ONCE = 2048
_UNLIMITED = 1e12  # times the larger of 1 and the first size

_Test = Callable[[Array, Array, Array], Mask]
"""Whether each piece passes, from the centres and radii (M, inputs) and eta (M,)."""


@dataclass(frozen=True)
class CoveredBox:
    """The result of the paper's program: the sizes of box that passed and failed.

    Robustness is positive within `covered`, and a sample of size `failed` does not pass. The
    paper's covering condition itself was met within `by_condition`, with L_omega `constant`.
    """

    covered: float
    failed: float
    by_condition: float
    constant: float = 0.0
    samples: int = 0


@dataclass
class Program:
    """The paper's scenario program: a search for the largest box of samples that all pass.

    `robustness` maps samples (M, inputs) to (M,). `lipschitz(eps)` is L_omega within eps.
    `first_size` is any size at which the samples have begun to matter. If the covering condition
    spends its `budget` of samples, `least` takes over: it bounds the robustness from below over
    boxes, given as centres and radii. No box beyond `largest` is tried.
    """

    robustness: Callable[[Array], Array]
    lipschitz: Callable[[float], float]
    inputs: int
    first_size: float
    budget: int
    least: Callable[[Array, Array], Array] | None = None
    largest: float = math.inf

    def __post_init__(self) -> None:
        self._samples = 0
        self._failed = math.inf
        self._largest = min(max(self.first_size, 1.0) * _UNLIMITED, self.largest)
        self._constant = cache(self.lipschitz)

    def solve(self, tolerance: float) -> CoveredBox:
        """Cover the box to within `tolerance`, as a fraction, of the smallest failing sample."""
        self._tolerance = tolerance
        nominal = float(self._sample(np.zeros((1, self.inputs)))[0])
        if not nominal > 0:
            return CoveredBox(0.0, 0.0, 0.0, samples=self._samples)
        if math.isinf(self.first_size):
            return CoveredBox(math.inf, math.inf, math.inf, samples=self._samples)
        self._grow_until_a_corner_fails()
        by_condition = self._cover(self._covering_condition)
        if constant := self._constant(self._target):  # the nominal's own ball, if that is more
            ball = nominal / (constant * math.sqrt(self.inputs))
            by_condition = max(min(ball, self._target), by_condition)
        covered = by_condition
        if (least := self.least) and covered < self._target:
            covered = max(covered, self._cover(lambda centres, radii, _: least(centres, radii) > 0))
        covered, by_condition = (
            math.inf if size >= self._largest else size for size in (covered, by_condition)
        )
        return CoveredBox(covered, self._failed, by_condition, constant, self._samples)

    @property
    def _target(self) -> float:
        return min(self._failed * (1 - self._tolerance), self._largest)

    def _sample(self, omegas: Array) -> Array:
        self._samples += len(omegas)
        return self.robustness(omegas)

    def _covering_condition(self, centres: Array, radii: Array, eta: Array) -> Mask:
        # A curved predicate's constant grows with the box, so inner pieces use an inner box's.
        outer = 2.0 ** np.ceil(np.log2((np.abs(centres) + radii).max(axis=1)))
        sizes, which = np.unique(np.minimum(outer, self._target), return_inverse=True)
        L = np.array([self._constant(float(size)) for size in sizes])[which]
        delta = np.hypot.reduce(radii, axis=1)
        return (eta < 0) & (eta + L * delta <= 0)

    def _grow_until_a_corner_fails(self) -> None:
        if 2**self.inputs <= _MAX_CORNERS:
            corners = np.array(list(product((-1.0, 1.0), repeat=self.inputs)))
        else:
            signs = np.random.default_rng(0).choice((-1.0, 1.0), (14, self.inputs))
            corners = np.vstack([np.ones(self.inputs), -np.ones(self.inputs), signs])
        passed, size = 0.0, min(self.first_size, self._largest)
        for step in count():
            failing = self._sample(size * corners) <= 0
            if failing.any():
                self._bisect(corners[failing], passed, size)
            if failing.any() or size >= self._largest:
                return
            # An envelope that grows fast can leave the answer many orders above the first size.
            passed, size = size, min(size * 2.0 ** (1 + step // 8), self._largest)

    def _bisect(self, rays: Array, passed: float, failed: float) -> None:
        while failed - passed > failed * self._tolerance / 8 and failed > 1e-300:
            size = (passed + failed) / 2
            failing = self._sample(size * rays) <= 0
            if failing.any():
                rays, failed = rays[failing], size
            else:
                passed = size
        self._failed = failed

    def _cover(self, passes: _Test) -> float:
        """Work outwards from zero, so that a spent budget still leaves an inner box covered."""
        low, high = (np.full((1, self.inputs), sign * self._target) for sign in (-1, 1))
        nearest, last_sample = np.zeros(1), self._samples + self.budget
        at_once = min(_PIECES_AT_ONCE, 1 + self.budget // 200)
        while len(nearest) and self._samples < last_sample:
            order = np.argsort(nearest, kind="stable")
            due, waiting = order[:at_once], order[at_once:]
            centres, radii = (high[due] + low[due]) / 2, (high[due] - low[due]) / 2
            eta = -self._sample(centres)
            unmet = due[~passes(centres, radii, eta)]
            sizes = np.where(eta >= 0, np.abs(centres).max(axis=1), np.inf)
            if (size := float(sizes.min())) < self._failed:
                self._bisect(centres[[sizes.argmin()]] / size, 0.0, size)
            new_low, new_high = _halves(low[unmet], high[unmet])
            low = np.maximum(np.vstack([low[waiting], new_low]), -self._target)
            high = np.minimum(np.vstack([high[waiting], new_high]), self._target)
            nearest = np.maximum(low, -high).max(axis=1, initial=0.0)
            inside = nearest < self._target
            low, high, nearest = low[inside], high[inside], nearest[inside]
        return float(nearest.min(initial=self._target))


def _halves(low: Array, high: Array) -> tuple[Array, Array]:
    """Each box cut across its longest side."""
    cut = np.arange(low.shape[1]) == (high - low).argmax(axis=1)[:, None]
    middle = (low + high) / 2
    return (
        np.vstack([low, np.where(cut, middle, low)]),
        np.vstack([np.where(cut, middle, high), high]),
    )
