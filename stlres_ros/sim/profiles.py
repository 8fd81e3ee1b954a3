"""The shapes of disturbance that a replay can play."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from stlres_ros.arrays import Array
from stlres_ros.driving.scene import CHANNELS, Weights
from stlres_ros.errors import InputError
from stlres_ros.resilience.held_signal import HeldSignal
from stlres_ros.resilience.result import Margin

PROFILES = ("constant", "witness", "random", "sine")

_HOLD_FRACTIONS = (0.1, 0.5)
_SINE_PERIODS = 2
_HOLDS_PER_PERIOD = 128


def make_profile(
    name: str,
    level: float,
    weights: Weights | Mapping[str, float],
    duration: float,
    seed: int = 0,
    margin: Margin | None = None,
) -> HeldSignal:
    """A disturbance over `duration` (s) whose channels stay within `level` times their weights.

    The columns follow CHANNELS for a scene's Weights, and a mapping's own order otherwise.
    Only `witness` needs `margin`, and only `random` uses `seed`.
    """
    check_level(level)
    if isinstance(weights, Weights):
        weights = dict(zip(CHANNELS, weights.as_array(), strict=True))
    bounds = level * np.array(list(weights.values()), dtype=float)
    if name not in PROFILES:
        raise InputError(f"unknown profile {name!r}: choose one of {', '.join(PROFILES)}")
    if name == "witness":
        return _scaled_witness(margin, level, tuple(weights))
    if name == "random":
        return _random(bounds, duration, seed)
    if name == "sine" and duration > 0:
        return _sine(bounds, duration)
    return HeldSignal.constant(bounds)


def check_level(level: float) -> None:
    if not (math.isfinite(level) and level >= 0):
        raise InputError(f"the level is {level}: give a finite size of 0 or more")


def exceeds(achieved: float, level: float) -> bool:
    """Whether a simulator's disturbance was notably larger than the one asked for."""
    return achieved > 1.001 * level + 1e-9


def mean_of(signal: HeldSignal, start: float, end: float) -> Array:
    """Each channel's mean between the two times."""
    edges = np.concatenate([[start], signal.t[(signal.t > start) & (signal.t < end)], [end]])
    return np.diff(edges) @ signal.at(edges[:-1]) / (end - start)


def _scaled_witness(margin: Margin | None, level: float, channels: tuple[str, ...]) -> HeldSignal:
    if level == 0:
        return HeldSignal.constant(np.zeros(len(channels)))
    if margin is None or margin.witness is None:
        raise InputError(
            "there is no witness to play, since no disturbance was found that violates the "
            "formula: choose the profile constant, random or sine"
        )
    signal = margin.witness.signal(channels)
    # Where the undisturbed run already violates, the witness is zero at every level.
    return signal.scaled(level / margin.upper) if margin.upper > 0 else signal


def _random(bounds: Array, duration: float, seed: int) -> HeldSignal:
    """Long holds, half of them at a bound: white noise would average out and test nothing."""
    if seed < 0:
        raise InputError(f"the seed is {seed}: give a whole number of 0 or more")
    generator = np.random.default_rng(seed)
    holds = generator.uniform(*_HOLD_FRACTIONS, size=math.ceil(1 / _HOLD_FRACTIONS[0]))
    switches = duration * np.cumsum(holds)
    t = np.append(0.0, switches[switches < duration])
    shares = np.clip(generator.uniform(-2.0, 2.0, size=(len(t), len(bounds))), -1.0, 1.0)
    # Each channel reaches its bound, so that the run really is of the level asked for.
    return HeldSignal(t, shares / np.abs(shares).max(axis=0) * bounds)


def _sine(bounds: Array, duration: float) -> HeldSignal:
    periods = np.arange(_SINE_PERIODS * _HOLDS_PER_PERIOD) / _HOLDS_PER_PERIOD
    return HeldSignal(
        periods * duration / _SINE_PERIODS, np.outer(np.sin(2 * np.pi * periods), bounds)
    )
