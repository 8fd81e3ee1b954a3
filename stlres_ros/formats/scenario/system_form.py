"""The equations and matrices forms of a scenario."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from pathlib import Path

import numpy as np

from stlres_ros import limits
from stlres_ros.formats.scenario.fields import Field
from stlres_ros.formats.scenario.named_values import Definitions, check_length, read_constant
from stlres_ros.formats.scenario.out_of_scope import check_state_names
from stlres_ros.ode.system.building import from_equations, from_matrices
from stlres_ros.ode.system.system import System
from stlres_ros.wording import located, quoted, suggestion


def read_equations(
    keys: Mapping[str, Field], parameters: Mapping[str, float]
) -> tuple[System, Definitions]:
    check_state_names(keys["dynamics"])
    states = keys["dynamics"].named("a mapping from states to derivatives", limits.MATRIX_SIDE)
    if not states:
        raise keys["dynamics"].error("has no state. Add one, as in {x: -x + d}.")
    check_length(keys["dynamics"], states)
    weights = {name: entry.number(low=0) for name, entry in _disturbances(keys).items()}
    if not any(weights.values()):
        raise keys["disturbances"].error("nothing is disturbed. Give a weight, as in {d: 1}.")
    known = dict.fromkeys([*states, *weights, *parameters, "t"])
    definitions = Definitions(keys.get("definitions"), known)
    dynamics = {state: definitions.expression(entry) for state, entry in states.items()}
    initial = _initial(keys["initial"], states, parameters)
    with located(keys["dynamics"].source):
        return from_equations(dynamics, weights, initial, parameters), definitions


def read_linear_system(keys: Mapping[str, Field], folder: Path) -> System:
    """A disturbance that the file does not list has the weight 1."""
    from stlres_ros.formats.scenario.matrices import read_matrices

    arrays = read_matrices(keys["matrices"], folder)
    with located(keys["matrices"].where):
        system = from_matrices(**arrays)
    if "disturbances" not in keys:
        return system
    weights = dict.fromkeys(system.disturbances, 1.0)
    for name, entry in _disturbances(keys).items():
        if name not in weights:
            raise entry.error(f"E has no such column. {suggestion(name, weights)}")
        weights[name] = entry.number(low=0)
    if not any(weights.values()):
        raise keys["disturbances"].error("nothing is disturbed. Give a weight above 0.")
    with located(keys["matrices"].source):
        return from_matrices(**arrays, weights=np.array(list(weights.values())))


def _disturbances(keys: Mapping[str, Field]) -> dict[str, Field]:
    what = "a mapping from names to weights, such as {d1: 1}"
    return keys["disturbances"].named(what, limits.MATRIX_SIDE)


def _initial(
    block: Field, states: Collection[str], parameters: Mapping[str, float]
) -> dict[str, float | tuple[float, float]]:
    entries = block.named("a mapping from states to values", limits.MATRIX_SIDE)
    check_length(block, entries)
    for name, entry in entries.items():
        if name not in states:
            raise entry.error(f"is not a state. {suggestion(name, states)}")
    for name in states:
        if name not in entries:
            raise block.error(f"the state {quoted(name)} is missing. Give its value or range.")
    return {name: _value_or_range(entry, parameters) for name, entry in entries.items()}


def _value_or_range(entry: Field, parameters: Mapping[str, float]) -> float | tuple[float, float]:
    if isinstance(entry.value, str) and "," in entry.value:
        raise entry.error(
            f"{quoted(entry.value)} could be a decimal or a range. "
            "Write a decimal with a point, and a range as [low, high]."
        )
    if not entry.is_list:
        return read_constant(entry, parameters)
    low, high = (read_constant(end, parameters) for end in entry.pair("a number or [low, high]"))
    if low > high:
        raise entry.error(f"the low end {low:g} is above the high end {high:g}. Swap them.")
    return low, high
