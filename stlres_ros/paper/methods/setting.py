"""A system and a formula, put in the form that the paper's program takes."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import product

import numpy as np

from stlres_ros.arrays import Array
from stlres_ros.errors import InputError
from stlres_ros.ode.system.system import TIME, System, check_names
from stlres_ros.paper.methods.envelopes import Envelope, envelope, response
from stlres_ros.paper.methods.family import Family
from stlres_ros.paper.methods.linearisation import LinearModel, linear_model
from stlres_ros.stl.rewriting.formulas import breakpoints, normal_form, signal_names
from stlres_ros.stl.syntax.tree import Formula
from stlres_ros.stl.traces.coverage import window_warnings

_STEPS_PER_TIME_CONSTANT = 10
_FEWEST_STEPS, _MAX_STEPS = 100, 5000
_MAX_UNCERTAIN_STATES = 3
_LARGEST = 1e150


@dataclass(frozen=True, eq=False)
class Setting:
    """A system and a formula in the form that the paper's theorems assume.

    One of `families` for each initial state, whose nominal `states` are (N, n, starts). `notes`
    says which of the paper's assumptions are not met.
    """

    model: LinearModel
    envelope: Envelope
    states: Array
    families: tuple[Family, ...]
    notes: tuple[str, ...]

    @staticmethod
    def of(system: System, formula: Formula, horizon: float | None, method: str) -> Setting:
        if system.D is not None:
            raise InputError("the paper has no outputs with a matrix D. Leave out --method.")
        known = (*system.states, *system.outputs, TIME)
        check_names("spec", signal_names(formula), known, "Use states, outputs and t.")
        formula, model = normal_form(formula), linear_model(system)
        bound = envelope(method, model.A, model.B)
        times, grid_notes = _grid(formula, horizon, model.A)
        starts, start_notes = _starts(system)
        names = tuple(sorted(signal_names(formula) - {TIME}))
        all_rows = system.signals(np.eye(len(model.A)))
        rows = np.array([all_rows[name] for name in names]).reshape(len(names), len(model.A))
        gains = np.ascontiguousarray(bound.at(times, rows).transpose(1, 2, 0))
        states = response(model.A, np.outer(model.c, np.ones(len(starts))), starts.T, times)
        families = tuple(
            Family(formula, horizon, times, names, rows @ nominal, gains) for nominal in states.T
        )
        return Setting(model, bound, states, families, (*bound.notes, *grid_notes, *start_notes))

    @property
    def overflows(self) -> bool:
        return not all(
            (np.abs(part) < _LARGEST).all() for part in (self.states, self.families[0].gains)
        )

    def region(self, size: float) -> tuple[Array, Array]:
        """The paper's set X: the box (n,) around the envelope at this size of disturbance."""
        reach = min(size, _LARGEST) * self.envelope.widths(self.families[0].times)[:, :, None]
        return (self.states - reach).min(axis=(0, 2)), (self.states + reach).max(axis=(0, 2))


def _grid(formula: Formula, horizon: float | None, A: Array) -> tuple[Array, list[str]]:
    """Times with a round step, on which nested windows are likely to land."""
    edges = breakpoints(formula, horizon)
    end = float(edges[-1])
    if end == 0:
        return edges, []
    wanted = end * _STEPS_PER_TIME_CONSTANT * float(np.abs(np.linalg.eigvals(A)).max())
    longest = end / min(max(wanted, _FEWEST_STEPS), _MAX_STEPS)
    decade = 10.0 ** math.floor(math.log10(longest))
    step = decade * max(factor for factor in (1, 2, 5) if factor == 1 or factor * decade <= longest)
    times = np.union1d(np.arange(0.0, end, step), edges)
    times = times[np.append(np.diff(times) > 1e-12 * times[1:], True)]
    notes = [
        f"On the sampled trajectories, {text}." for text in window_warnings(formula, times, horizon)
    ]
    if wanted * step > 3 * end:
        notes.append(f"The trajectories are sampled every {step:g} s, which may miss fast modes.")
    return times, notes


def _starts(system: System) -> tuple[Array, list[str]]:
    """The initial states (count, n) over which the least estimate is taken."""
    uncertain = int((system.radius > 0).sum())
    if uncertain == 0:
        return system.centre[None], []
    note = "The paper's program takes one initial state. It was solved from the box's centre"
    if uncertain > _MAX_UNCERTAIN_STATES:
        return system.centre[None], [f"{note} alone."]
    corners = product(*map(set, zip(system.initial_low, system.initial_high, strict=True)))
    return np.array([system.centre, *corners]), [f"{note} and corners."]
