"""What an analysis returns."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from stlres_ros.arrays import Array
from stlres_ros.resilience.held_signal import HeldSignal

WIDE_BELOW = 0.9
"""Where lower / upper is less than this, a margin says what limited it."""

JUST_BELOW = 0.999
"""Each witness search also tries this fraction of the lower bound, where nothing may violate."""


class UnsoundBoundError(AssertionError):
    """A simulated run violated the formula below the certified level. This is a bug."""

    def __init__(self, lower: float, violating: float) -> None:
        super().__init__(lower, violating)

    def __str__(self) -> str:
        lower, violating = self.args
        return f"level {lower:g} was certified, but a run at {violating:g} violates the formula"


@dataclass(frozen=True, eq=False)
class Witness:
    """A disturbance that was simulated from `initial` and violated the formula.

    `d[name][k]` is an absolute value, held from `t[k]` (s) to the next time.
    """

    t: Array
    d: Mapping[str, Array]
    initial: Mapping[str, float] = field(default_factory=dict)

    def signal(self, channels: Sequence[str]) -> HeldSignal:
        """The disturbance with its columns in the order given; an absent channel is zero."""
        values = np.zeros((len(self.t), len(channels)))
        for column, name in enumerate(channels):
            values[:, column] = self.d.get(name, 0.0)
        return HeldSignal(self.t, values)


@dataclass(frozen=True)
class Bracket:
    """The true resilience lies in [lower, upper]. `upper` is infinite without a witness."""

    lower: float
    upper: float


@dataclass(frozen=True, eq=False)
class Margin:
    """The resilience of a system for a formula, in multiples of the disturbance weights.

    No disturbance below `lower` violates the formula; `witness`, of size `upper`, does.
    `limited_by` says why the bracket is wide, or why the search was left early. Only driving has
    `critical_vehicle` and `contact`, the bracket for touching another body.
    """

    lower: float
    upper: float
    witness: Witness | None
    nominal_robustness: float
    critical_time: float | None = None
    critical_predicate: str | None = None
    critical_vehicle: str | None = None
    contact: Bracket | None = None
    limited_by: str | None = None


@dataclass(frozen=True, eq=False)
class Tube:
    """The range of named signals at one disturbance level, sampled at `t` (N,) for drawing."""

    t: Array
    nominal: Mapping[str, Array]
    low: Mapping[str, Array]
    high: Mapping[str, Array]
