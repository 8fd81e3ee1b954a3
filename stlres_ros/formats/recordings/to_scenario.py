"""From a file of recorded traffic to the scenario of one of its vehicles."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from stlres_ros.driving.scene import LONGEST_STOP, Ego, Plan, Scene, Vehicle, Weights
from stlres_ros.driving.scene_parameters import check_vehicles, with_parameters
from stlres_ros.driving.signals import as_distance_signal, check_formula
from stlres_ros.errors import InputError
from stlres_ros.formats.recordings.file_kinds import is_bag, is_commonroad
from stlres_ros.formats.recordings.names import with_checked_names
from stlres_ros.formats.recordings.recording import BagOptions, Recording, Sizes
from stlres_ros.formats.recordings.yaws import with_checked_yaws
from stlres_ros.formats.scenario.driving_form import WHEELBASE_PER_LENGTH
from stlres_ros.formats.scenario.fields import Field
from stlres_ros.formats.scenario.scenario import (
    Scenario,
    driving_duration,
    read_formula,
    unfinished_stop,
)
from stlres_ros.formats.tables.plans import shifted
from stlres_ros.formats.tables.times import since
from stlres_ros.formats.yaw_conventions import AS_WRITTEN, CONVENTIONS
from stlres_ros.stl.rewriting.formulas import signal_names
from stlres_ros.stl.syntax.tree import Formula
from stlres_ros.wording import listed, located, quoted, suggestion


@dataclass(frozen=True)
class AnalysisOptions:
    """The formula, weights and horizon with which a recording is analysed.

    Without a `horizon` (s), it is as long as the ego exists. An `online` analysis starts anew at
    each instant. `parameters` are checked values of the monitor's, which replace the scene's own.
    """

    spec: str
    weights: Weights = Weights(speed=1.0)  # noqa: RUF009
    horizon: float | None = None
    online: bool = False
    parameters: Mapping[str, Any] = field(default_factory=dict)


def read_recording(
    path: Path,
    sizes: Sizes | None = None,
    options: BagOptions | None = None,
    yaw: str | None = None,
) -> Recording:
    """A CommonRoad scenario, a track table or a bag. `yaw` is the word of --yaw."""
    sizes, options = sizes or Sizes(), options or BagOptions()
    is_table = not (is_bag(path) or is_commonroad(path))
    if yaw in CONVENTIONS and not is_table:
        raise InputError(f"{path}: --yaw {yaw} is for track tables. Leave it out.")
    if is_bag(path):
        from stlres_ros.formats.recordings.bag.traffic import read_bag_traffic

        recording = read_bag_traffic(path, sizes, options)
    elif options != BagOptions():
        raise InputError(f"{path}: is not a bag. Leave out --topics and --centre-offset.")
    elif is_commonroad(path):
        from stlres_ros.formats.recordings.commonroad.reader import read_commonroad

        recording = read_commonroad(path, sizes)
    else:
        from stlres_ros.formats.recordings.tracks import read_tracks

        recording = read_tracks(path, sizes, CONVENTIONS.get(yaw or ""))
    recording = with_checked_names(recording, sizes)
    return recording if yaw == AS_WRITTEN else with_checked_yaws(recording, is_table)


def possible_egos(recording: Recording) -> list[str]:
    """The vehicles that have a motion to disturb."""
    names = [vehicle.name for vehicle in recording.vehicles if len(vehicle.plan.t) > 1]
    if not names:
        raise InputError(
            f"{recording.path}: no vehicle has two samples or more, so none can be the ego."
        )
    return names


def scenarios_of_all(recording: Recording, options: AnalysisOptions) -> dict[str, Scenario]:
    """Each vehicle as the ego, but for those that the formula measures a gap to."""
    _, formula = _formula(recording, options)
    egos = [name for name in possible_egos(recording) if name not in _vehicles_in(formula)]
    if not egos:
        raise InputError(f"{recording.path}: --spec: names every vehicle, so none can be the ego.")
    left_out = [vehicle.name for vehicle in recording.vehicles if vehicle.name not in egos]
    if left_out:
        note = f"Not ranked, having one sample or being named in the formula: {listed(left_out)}."
        recording = dataclasses.replace(recording, notes=(*recording.notes, note))
    return {ego: scenario_of(recording, ego, options) for ego in egos}


def ranked_last(recording: Recording, ego: str, critical_vehicle: str | None) -> bool:
    """Whether the margin is that between two pedestrians, who walk close together by choice."""
    return {ego, critical_vehicle} <= recording.pedestrians


def scenario_of(recording: Recording, ego: str, options: AnalysisOptions) -> Scenario:
    """The scene around one vehicle, on a clock that starts when it appears."""
    chosen = find_ego(recording, ego)
    origin = float(chosen.plan.t[0])
    plan = shifted(chosen.plan, origin)
    lifetime = float(plan.t[-1])
    horizon = options.horizon or lifetime
    spec, formula = _formula(recording, options)
    written = Field(spec, str(recording.path), (f"vehicle {chosen.name}",))
    analysed = driving_duration(written, formula, horizon)
    named = _vehicles_in(formula)
    if chosen.name in named:
        raise written.error("is the ego, so the formula cannot measure a gap to it.")
    stop = LONGEST_STOP if options.parameters.get("ego.reaction_time") else 0.0
    end = lifetime + max(analysed, stop) if options.online else max(analysed, lifetime)
    others = [
        Vehicle(other.name, other.footprint, _excerpt(other.plan, origin, end))
        for other in recording.vehicles
        if other is not chosen
        and (
            other.name in named or (other.plan.t[0] <= origin + end and other.plan.t[-1] >= origin)
        )
    ]
    others += [_standing(fixture, end) for fixture in recording.fixtures]
    notes = list(recording.notes)
    if named and not others:
        notes.append(f"No other vehicle is recorded while {chosen.name} is.")
    if analysed > lifetime + 1e-6 and not options.online:
        notes.append(
            f"The formula looks {analysed:g} s ahead, past the {lifetime:g} s for which "
            f"{chosen.name} is recorded. It then drives straight on, and each other vehicle "
            "exists only as long as it is recorded."
        )
    length = max(chosen.footprint.length, 2 * chosen.footprint.radius)
    ego_body = Ego(chosen.footprint, WHEELBASE_PER_LENGTH * length, plan)
    with located(recording.path):
        bodies = (*recording.vehicles, *recording.fixtures)
        check_vehicles(options.parameters, [body.name for body in bodies])
        scene = with_parameters(Scene(ego_body, tuple(others), options.weights), options.parameters)
    if not options.online:
        notes += unfinished_stop(scene, analysed)
    return Scenario(
        name=f"{recording.path.stem}, vehicle {chosen.name}",
        path=recording.path,
        description=f"Vehicle {chosen.name} of {recording.path.name}, for {lifetime:g} s.",
        spec=spec,
        formula=formula,
        horizon=horizon,
        model=dataclasses.replace(scene, lanes=recording.lanes),
        notes=tuple(notes),
    )


def find_ego(recording: Recording, ego: str) -> Vehicle:
    egos = possible_egos(recording)
    for vehicle in recording.vehicles:
        # A topic is as good with its leading slash as without.
        if vehicle.name in egos and vehicle.name in (ego, ego.removeprefix("/")):
            return vehicle
    exists = any(body.name == ego for body in (*recording.vehicles, *recording.fixtures))
    problem = "has no recorded motion" if exists else "is not a vehicle in it"
    raise InputError(f"{recording.path}: --ego: {quoted(ego)} {problem}. {suggestion(ego, egos)}")


def _formula(recording: Recording, options: AnalysisOptions) -> tuple[str, Formula]:
    written = Field(options.spec, str(recording.path), ("--spec",))
    # Every ego has a horizon, and its value does not enter the tree.
    spec, formula = read_formula(written, {}, horizon=1.0)
    if _vehicles_in(formula) and not recording.shows_traffic:
        raise InputError(
            f"{recording.path}: records no other vehicle, so a clearance cannot be judged. Give a "
            "formula over speed and progress, such as --spec 'always (speed <= 15)'."
        )
    with located(written.where):
        check_formula(formula, [body.name for body in (*recording.vehicles, *recording.fixtures)])
    return spec, formula


def _vehicles_in(formula: Formula) -> set[str]:
    return {gap.vehicle for name in signal_names(formula) if (gap := as_distance_signal(name))}


def _excerpt(plan: Plan, origin: float, duration: float) -> Plan:
    """The samples that decide the poses for `duration` from `origin`, which becomes time 0."""
    first, last = np.searchsorted(plan.t, [origin, origin + duration])
    keep = slice(max(int(first) - 1, 0), int(last) + 1)
    return Plan(since(plan.t[keep], origin), plan.x[keep], plan.y[keep], plan.yaw[keep])


def _standing(fixture: Vehicle, duration: float) -> Vehicle:
    pose = fixture.plan
    plan = Plan.straight((pose.x[0], pose.y[0]), pose.yaw[0], 0.0, duration)
    return dataclasses.replace(fixture, plan=plan)
