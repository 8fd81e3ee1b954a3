"""Seeded problems in which large terms cancel, each beside a plain twin with the same answer."""

from dataclasses import dataclass

import numpy as np
from support.system_reference import system_of

from stlres_ros.ode.system.building import from_matrices
from stlres_ros.ode.system.system import System

HIDDEN = ("unread", "undriven", "both")


@dataclass
class Twins:
    plain: System
    plain_spec: str
    system: System
    spec: str


def whole_mixing(rng, size):
    """An integer matrix and its integer inverse."""
    lower, upper = (np.tril(rng.choice([-2, -1, 1, 2], (size, size)), -1) for _ in range(2))
    mixing = (lower + np.eye(size)) @ (upper.T + np.eye(size))
    return mixing, np.round(np.linalg.inv(mixing))


def stable_part(rng):
    """A, E and the start in eighths, so that mixing them by integers is exact."""
    size = int(rng.integers(1, 4))
    A = rng.integers(-8, 9, (size, size)) / 8
    A -= np.ceil(8 * np.linalg.eigvals(A).real.max() + rng.integers(2, 8)) / 8 * np.eye(size)
    return A, rng.choice([-1, -0.5, 0.5, 1], (size, 1)), rng.integers(-2, 3, size) / 8


def spec_of(rng, signal, end):
    return rng.choice(
        [
            f"always[0,{end}] abs({signal}) <= 2",
            f"always[{end},{end}] {signal} <= 1",
            f"eventually[{end - 2},{end}] {signal} >= -1",
        ]
    )


def hidden_mode(seed, kind):
    """A mode that grows by up to e^90, and that the formula does not read or nothing drives."""
    rng = np.random.default_rng(seed)
    A, E, start = stable_part(rng)
    size = len(A)
    whole = np.pad(A, (0, 1))
    whole[-1, -1] = rng.choice([0.5, 1, 1.5])
    inputs, state, row = np.r_[E, [[0]]], np.append(start, 0), np.eye(size + 1)[:1]
    if kind == "unread":
        whole[-1, :-1], inputs[-1], state[-1] = rng.integers(-1, 2, size), 1, rng.integers(0, 3)
    elif kind == "undriven":
        whole[:-1, -1], row[0, -1] = rng.integers(-1, 2, size), 1
    mixing, inverse = whole_mixing(rng, size + 1)
    mixed = from_matrices(
        mixing @ whole @ inverse, mixing @ inputs, None, row @ inverse, mixing @ state
    )
    spec = spec_of(rng, "y1", int(rng.integers(10, 61)))
    return Twins(from_matrices(A, E, None, row[:, :-1], start), spec, mixed, spec)


def skewed(seed):
    """Coordinates that are nearly parallel, and in very different units."""
    rng = np.random.default_rng(seed)
    A, E, start = stable_part(rng)
    A, E, start = np.pad(A, (0, 1)), np.r_[E, [[1]]], np.append(start, 0.5)
    A[-1, -1], A[0, -1], size = -1, 0.5, len(A)
    mixing, inverse = whole_mixing(rng, size)
    shear = np.zeros((size, size))
    shear[0, -1] = 2.0 ** rng.integers(0, 20)
    units = 2.0 ** rng.integers(-30, 31, (size, 1))
    mixing = units * (mixing @ (np.eye(size) + shear))
    inverse = (np.eye(size) - shear) @ inverse / units.T
    mixed = from_matrices(mixing @ A @ inverse, mixing @ E, None, inverse[:1], mixing @ start)
    spec = spec_of(rng, "y1", 8)
    return Twins(from_matrices(A, E, None, np.eye(size)[:1], start), spec, mixed, spec)


def offset(seed, curved):
    """An oscillator about a point that is up to 1e15 away, from a point or from a box."""
    rng = np.random.default_rng(seed)
    far, radius = 10 ** int(rng.integers(5, 16)), rng.choice([0, 0.125])
    force = "-{x} - v + d" + (" - 0.1*{x}^3" if curved else rng.choice(["", " + 0.1*sin(t)"]))
    spec = spec_of(rng, "{x}", 4)
    plain, moved = (
        system_of({"x": "v", "v": force.format(x=x)}, {"x": (at - radius, at + radius), "v": 0.25})
        for x, at in (("x", 0), (f"(x - {far})", far))
    )
    return Twins(plain, spec.format(x="x"), moved, spec.format(x=f"(x - {far})"))


def curved_observer(seed):
    """The error of an observer obeys a nonlinear equation of its own, while the plant runs away."""
    rng = np.random.default_rng(seed)
    growth, gain = rng.choice([0.7, 1.0]), rng.choice([2.1, 3.3])
    plain = system_of({"e": f"({growth} - {gain})*e - 0.1*sin(e) + d"}, {"e": 0})
    correction = f"{gain}*(x - y) + 0.1*sin(x - y)"
    dynamics = {"x": f"{growth}*x + d", "y": f"{growth}*y + {correction}"}
    spec = spec_of(rng, "{e}", int(rng.integers(15, 45)))
    start = dict.fromkeys("xy", int(rng.integers(0, 3)))
    return Twins(plain, spec.format(e="e"), system_of(dynamics, start), spec.format(e="(x - y)"))
