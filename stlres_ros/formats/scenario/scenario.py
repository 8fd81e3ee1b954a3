"""Scenarios: a model, its disturbances and a formula, from a YAML file or a mapping."""

from __future__ import annotations

import dataclasses
import math
import os
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from stlres_ros import limits
from stlres_ros.driving.scene import Scene
from stlres_ros.driving.scene_parameters import check_vehicles, with_parameters
from stlres_ros.errors import InputError
from stlres_ros.formats.recordings.file_kinds import is_recording
from stlres_ros.formats.scenario.driving_form import read_scene
from stlres_ros.formats.scenario.expect import Expect, read_expect
from stlres_ros.formats.scenario.fields import Field
from stlres_ros.formats.scenario.named_values import read_parameters
from stlres_ros.formats.scenario.out_of_scope import check_keys
from stlres_ros.formats.scenario.shipped import find_scenario
from stlres_ros.formats.scenario.sweep import overridden, read_sweep
from stlres_ros.formats.scenario.yaml_file import read_yaml
from stlres_ros.presets import PRESETS, preset_values
from stlres_ros.stl.expressions.evaluate import substitute
from stlres_ros.stl.rewriting.formulas import duration, map_predicates, needs_horizon, signal_names
from stlres_ros.stl.syntax.parser import parse_for_model
from stlres_ros.stl.syntax.specification import Specification, flattened, with_values
from stlres_ros.stl.syntax.tree import Formula, Number
from stlres_ros.wording import listed, located, quoted, suggestion

if TYPE_CHECKING:
    from stlres_ros.ode.system.system import System

FORMAT = 1
_COMMON_KEYS = ("format", "spec", "description", "horizon", "parameters", "expect", "sweep")
# The key that marks each form, then the form's other required keys and its optional ones.
_FORMS = {
    "dynamics": (("disturbances", "initial"), ("definitions",)),
    "matrices": ((), ("disturbances",)),
    "ego": (("disturbances",), ("others", "ignore_followers", "preset")),
}
_ALL_KEYS = (*_COMMON_KEYS, *_FORMS, "disturbances", "initial", "definitions", *_FORMS["ego"][1])


@dataclass(frozen=True, eq=False)
class Scenario:
    """A model, its disturbances and the formula that it must meet.

    `formula` is `spec` parsed, with its parameters and definitions put in. `horizon` is in
    seconds. `notes` are sentences for the user: whatever the reader assumed, enlarged or left out.
    """

    name: str
    path: Path | None
    description: str
    spec: str
    formula: Formula
    horizon: float | None
    model: System | Scene
    expect: Expect = field(default_factory=Expect)
    sweep: Mapping[str, tuple[float, ...]] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    parameters: Mapping[str, float] = field(default_factory=dict)
    preset: str = ""

    @property
    def plain_spec(self) -> str:
        """`spec` with the parameters' values written in, for the monitor, which takes text."""
        if not self.parameters:
            return self.spec
        return with_values(self.spec, self.parameters)


def load(
    path: str | os.PathLike[str],
    spec: str | None = None,
    overrides: Mapping[str, object] | None = None,
) -> Scenario:
    """Read a scenario file, or the shipped scenario of that name. Raises InputError.

    `spec` replaces the file's formula. `overrides` replaces the values at dotted keys, as in
    `{"ego.plan.speed": 8}`.
    """
    return load_with({}, path, spec, overrides)


def load_with(
    given: Mapping[str, Any],
    path: str | os.PathLike[str],
    spec: str | None = None,
    overrides: Mapping[str, object] | None = None,
) -> Scenario:
    """As `load`. The checked values `given` for the monitor's parameters win over the file's."""
    file = find_scenario(path)
    if is_recording(file):
        raise InputError(
            f"{file}: is not a scenario, which is a YAML file. "
            "Recorded traffic is for `stlres margin` and `stlres timeline`."
        )
    document = overridden(read_yaml(file), overrides or {})
    return _scenario(document, file, file.parent, given.get("spec", spec), given)


def from_dict(mapping: Mapping[str, Any], folder: str | os.PathLike[str] | None = None) -> Scenario:
    """A scenario from the keys of a file, with arrays or tuples for lists if you like.

    `format` may be left out. The files that it names are relative to `folder`.
    """
    return _scenario(Field(mapping, "scenario"), None, Path(folder or "."), None, {})


def _scenario(
    document: Field, path: Path | None, folder: Path, spec: str | None, given: Mapping[str, Any]
) -> Scenario:
    keys = _top_level(document, is_file=path is not None, has_spec=spec is not None)
    parameters = read_parameters(keys.get("parameters"))
    horizon = keys["horizon"].positive(limits.SECONDS) if "horizon" in keys else None
    horizon = given.get("horizon", horizon)
    preset = given.get("preset", keys["preset"].choice(PRESETS) if "preset" in keys else "")
    written = keys["spec"] if spec is None else Field(spec, document.source, ("--spec",))
    text, formula = read_formula(written, parameters, horizon)
    notes: tuple[str, ...] = ()
    model: System | Scene
    if "ego" in keys:
        analysed = driving_duration(written, formula, horizon)
        # A plan must last some time, even for a formula about the first instant.
        model, doubts = read_scene(
            keys, folder, max(analysed, horizon or 0.0) or 1.0, preset_values(preset)
        )
        with located(document.source):
            check_vehicles(given, [vehicle.name for vehicle in model.others])
            model = with_parameters(model, given)
        check_driving_signals(written, formula, model)
        notes = (*doubts, *_absences(model, analysed), *unfinished_stop(model, analysed))
        signals: Collection[str] = _ego_signals()
    elif given:
        raise document.error("--preset and --param are for driving. Leave them out.")
    else:
        model, formula, signals = _system(keys, folder, parameters, written, formula)
    _check_set_names(written, parameters, signals)
    notes += _hidden_signals(text, parameters, signals)
    return Scenario(
        name=path.stem if path else "scenario",
        path=path,
        description=_description(keys.get("description")),
        spec=text,
        formula=formula,
        horizon=horizon,
        model=model,
        expect=read_expect(keys["expect"], "ego" in keys) if "expect" in keys else Expect(),
        sweep=read_sweep(keys["sweep"], document) if "sweep" in keys else {},
        notes=notes,
        parameters=parameters,
        preset=preset,
    )


def _top_level(document: Field, is_file: bool, has_spec: bool) -> dict[str, Field]:
    if not isinstance(document.value, Mapping):
        raise document.expected("a scenario, with the keys format, spec and a model")
    # A newer format may have keys that are unknown here, so its number is what to report.
    if "format" in document.value:
        _check_format(document.child("format", document.value["format"]))
    if "ego" not in document.value:
        check_keys(document)
    keys = document.record([], _ALL_KEYS)
    if "format" in keys:
        _check_format(keys["format"])
    elif is_file:
        raise document.error(f"the key 'format' is missing. Add the line 'format: {FORMAT}'.")
    marks = [mark for mark in _FORMS if mark in keys]
    if len(marks) != 1:
        raise document.error(
            "give exactly one of the keys dynamics (equations), matrices and ego (driving). "
            f"It has: {listed(marks)}."
        )
    required, optional = _FORMS[marks[0]]
    for key, entry in keys.items():
        if key not in (*_COMMON_KEYS, *marks, *required, *optional):
            raise entry.error(f"does not go with the key {quoted(marks[0])}. Remove it.")
    return document.record([*required] if has_spec else ["spec", *required], _ALL_KEYS)


def _check_format(entry: Field) -> None:
    if entry.number() != FORMAT:
        raise entry.error(f"this version reads format {FORMAT}. Correct it, or update stlres_ros.")


def _description(entry: Field | None) -> str:
    if entry is None or entry.value is None:
        return ""
    if not isinstance(entry.value, str):
        raise entry.expected("text")
    return entry.value.strip()


def _system(
    keys: Mapping[str, Field],
    folder: Path,
    parameters: Mapping[str, float],
    written: Field,
    formula: Formula,
) -> tuple[System, Formula, list[str]]:
    """The system, the formula in its states and outputs alone, and the names of its signals."""
    from stlres_ros.formats.scenario.system_form import read_equations, read_linear_system

    if "matrices" in keys:
        system = read_linear_system(keys, folder)
        signals = [*system.outputs, *system.states, "t"]
        check_signals(written, formula, [*signals, *parameters])
        return system, formula, signals
    system, definitions = read_equations(keys, parameters)
    signals = [n for n in definitions.known if n not in system.disturbances and n not in parameters]
    check_signals(written, formula, [*signals, *parameters])
    return system, definitions.formula(written, formula, parameters, system.disturbances), signals


def _ego_signals() -> Collection[str]:
    from stlres_ros.driving.signals import EGO_SIGNALS

    return EGO_SIGNALS.keys()


def _check_set_names(
    written: Field, parameters: Mapping[str, float], signals: Collection[str]
) -> None:
    """A specification's own parameter would silently stand in for the scenario's name."""
    for name in sorted(Specification(written.text()).set_names() & {*parameters, *signals}):
        if not (name == "pi" and math.isclose(parameters.get(name, 0.0), math.pi, rel_tol=1e-3)):
            raise written.error(
                f"{quoted(name)} is a parameter of this specification, and also a name of the "
                "scenario. Rename or remove one of them."
            )


def _hidden_signals(
    text: str, parameters: Mapping[str, float], signals: Collection[str]
) -> tuple[str, ...]:
    """Format 1 allows these, so they are not refused."""
    return tuple(
        f"In the formula, {quoted(name)} is the parameter, {value:g}, and not the signal of that "
        "name. Rename the parameter if you mean the signal."
        for name, value in parameters.items()
        if name in signals and with_values(text, {name: value}) != with_values(text, {})
    )


def read_formula(
    written: Field, parameters: Mapping[str, float], horizon: float | None
) -> tuple[str, Formula]:
    """The formula's text, and its tree with the parameters' values put in."""
    text = written.text("a formula as text, in quotes if it starts with [ or {")
    with located(written.where):
        formula = parse_for_model(text := flattened(text), parameters)
    if horizon is None and needs_horizon(formula):
        raise written.error(
            "an operator has no interval. Give it one, as in always[0,10], or add 'horizon: 10'."
        )
    if parameters:
        values = {name: Number(value) for name, value in parameters.items()}
        formula = map_predicates(
            formula, lambda p: dataclasses.replace(p, expression=substitute(p.expression, values))
        )
    return text, formula


def check_signals(written: Field, formula: Formula, known: Collection[str]) -> None:
    for name in sorted(set(signal_names(formula)) - set(known)):
        raise written.error(f"unknown signal {quoted(name)}. {suggestion(name, known)}")


def check_driving_signals(written: Field, formula: Formula, scene: Scene) -> None:
    from stlres_ros.driving.signals import check_formula

    with located(written.where):
        check_formula(formula, [vehicle.name for vehicle in scene.others])


def driving_duration(written: Field, formula: Formula, horizon: float | None) -> float:
    analysed = duration(formula, horizon)
    if analysed > limits.DRIVING_SECONDS:
        raise written.error(
            f"looks {analysed:g} s ahead, and the limit for driving is "
            f"{limits.DRIVING_SECONDS:g} s. Shorten its intervals or the horizon."
        )
    return analysed


def unfinished_stop(scene: Scene, analysed: float) -> tuple[str, ...]:
    """A note if the formula ends before the stopping model's ego is at rest."""
    ego = scene.ego
    stop = ego.reaction_time + abs(ego.plan.state_at(0.0).speed) / ego.braking
    if not ego.reaction_time or analysed >= stop:
        return ()
    return (
        f"The formula looks {analysed:g} s ahead, and the ego needs {stop:.1f} s to stop. "
        "Lengthen its intervals or the horizon to judge the whole stop.",
    )


def _absences(scene: Scene, analysed: float) -> tuple[str, ...]:
    """A table on another clock than the ego's would otherwise look like an empty road."""
    return tuple(
        f"{vehicle.name} exists only from {vehicle.plan.t[0]:g} s to {vehicle.plan.t[-1]:g} s, "
        f"so never in the {analysed:g} s analysed. Check that its times are on the ego's clock."
        for vehicle in scene.others
        if vehicle.plan.t[0] > analysed or vehicle.plan.t[-1] < 0
    )
