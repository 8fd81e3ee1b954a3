"""From the flags of `stlres timeline` to the timeline of each ego."""

from __future__ import annotations

import argparse
import dataclasses
import math
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any

import numpy as np

from stlres_ros.analysis.bag_timeline import BagReplay, inputs_of, replay_notes
from stlres_ros.analysis.models.registry import model_of
from stlres_ros.analysis.timeline import (
    Predictor,
    Timeline,
    Update,
    at_most,
    settled,
    with_hindsight,
)
from stlres_ros.cli import recording_options
from stlres_ros.cli.parameter_options import bag_parameters, given_parameters
from stlres_ros.cli.progress import with_progress
from stlres_ros.driving.scene import Scene
from stlres_ros.errors import InputError
from stlres_ros.formats.recordings.bag.reader import open_bag
from stlres_ros.formats.recordings.bag.topics import Roles
from stlres_ros.formats.recordings.file_kinds import is_bag, is_recording
from stlres_ros.formats.recordings.recording import Recording
from stlres_ros.formats.recordings.to_scenario import (
    find_ego,
    ranked_last,
    scenario_of,
    scenarios_of_all,
)
from stlres_ros.formats.scenario.scenario import load_with
from stlres_ros.monitor.engine import MonitorEngine
from stlres_ros.monitor.inputs.predictions import Predictions
from stlres_ros.monitor.settings import PARAMETERS, MonitorSettings
from stlres_ros.presets import over_preset
from stlres_ros.wording import located

_HINDSIGHT = (
    "The ego's motion stands for its plan. Each other vehicle is seen from when it appears, "
)
_PREDICTED = {
    "recorded": "with its own motion as its prediction, at constant velocity beyond its end.",
    "constant-velocity": "and is predicted to keep its velocity.",
}
_OF_THE_RECORDER = ("ego.centre_offset", "ego.wheelbase")
_PREDICTORS: dict[str, Predictor] = {
    "recorded": Predictions.from_plans,
    "constant-velocity": Predictions.at_constant_velocity,
}


@dataclass(frozen=True)
class Runs:
    """The timelines of one file, least safe ego first, with the formula of `settings`."""

    subject: str
    spec: str
    timelines: list[Timeline]
    notes: list[str]
    settings: MonitorSettings


def run_timelines(arguments: argparse.Namespace) -> Runs:
    with located("--rate"):
        PARAMETERS["rate"].checked(arguments.rate)
    given = given_parameters(arguments)
    return (_of_recording if is_recording(arguments.file) else _of_scenario)(arguments, given)


def _of_scenario(arguments: argparse.Namespace, given: Mapping[str, Any]) -> Runs:
    recording_options.refuse_recording_options(arguments.file, arguments, but=("horizon",))
    scenario = load_with(given, arguments.file, arguments.spec)
    scene = model_of(scenario).scene
    if scene is None:
        raise InputError(f"{scenario.path}: the monitor is for driving. Use `stlres margin`.")
    horizon, given = arguments.horizon or scenario.horizon, {"preset": scenario.preset, **given}
    settings = _settings(scene, scenario.plain_spec, horizon, arguments, given)
    count = math.ceil(round(float(scene.ego.plan.t[-1]) * settings.rate, 6))
    times = (np.arange(max(count, 1)) / settings.rate).tolist()
    updates = with_hindsight(MonitorEngine(settings), scene, times, _PREDICTORS[arguments.predict])
    line = _collect("ego", scene, 0.0, updates, settings.rate, arguments.json)
    return Runs(scenario.name, scenario.spec, [line], list(scenario.notes), settings)


def _of_recording(arguments: argparse.Namespace, given: Mapping[str, Any]) -> Runs:
    asked = recording_options.analysis_options(arguments)
    horizon = asked.horizon or over_preset(given).get("horizon", MonitorSettings.horizon)
    asked = dataclasses.replace(asked, horizon=horizon, online=True)
    predict = _PREDICTORS[arguments.predict]
    recording = _read(arguments)
    if chosen := arguments.ego or recording.recorder:
        scenarios = {find_ego(recording, chosen).name: scenario_of(recording, chosen, asked)}
    else:
        scenarios = scenarios_of_all(recording, asked)
    notes: list[str] = []

    def monitored(ego: str, with_speed_limits: bool) -> tuple[Timeline, MonitorSettings]:
        scene, driven = model_of(scenarios[ego]).scene, find_ego(recording, ego).plan
        assert scene is not None
        inputs = inputs_of(roles, ego) if roles else {}
        if arguments.predict != "recorded":
            inputs = {topic: role for topic, role in inputs.items() if role != "predictions"}
        settings = _settings(scene, asked.spec, horizon, arguments, given, bool(inputs))
        monitor, rate = MonitorEngine(settings), settings.rate
        notes.extend(scenarios[ego].notes)
        if bag and roles and inputs:
            replay = BagReplay(monitor, inputs, scene, driven, predict, roles.odometry[0])
            updates = replay.updates(bag, rate)
            notes.extend(replay_notes(roles, inputs))
        else:
            times = at_most(rate, scene.ego.plan.t[:-1]).tolist()
            updates = with_hindsight(monitor, scene, times, predict)
            notes.append(_HINDSIGHT + _PREDICTED[arguments.predict])
        return _collect(ego, scene, float(driven.t[0]), updates, rate, with_speed_limits), settings

    with ExitStack() as stack:
        bag = stack.enter_context(open_bag(recording.path)) if is_bag(recording.path) else None
        roles = Roles(bag, arguments.topics or (), given.get("preset", "")) if bag else None
        runs = [monitored(ego, arguments.json and len(scenarios) == 1) for ego in scenarios]
        runs.sort(key=lambda run: _rank(recording, run[0]))
        # Only the least safe vehicle's speed limits are listed.
        if arguments.json and len(runs) > 1:
            runs[0] = monitored(runs[0][0].ego, True)
    timelines = [line for line, _ in runs]
    return Runs(recording.path.stem, asked.spec, timelines, list(dict.fromkeys(notes)), runs[0][1])


def _read(arguments: argparse.Namespace) -> Recording:
    """A bag's unusable messages are no error if its own monitor is to be given them."""
    request = recording_options.recording_request(arguments)
    if arguments.predict == "recorded" and is_bag(request.path):
        bag = dataclasses.replace(request.bag, replayed=True)
        recording = dataclasses.replace(request, bag=bag).read()
        if recording.recorder is None or (request.ego or "").lstrip("/") in (
            "",
            recording.recorder,
        ):
            return recording
    return request.read()


def _rank(recording: Recording, line: Timeline) -> tuple[bool, float, float]:
    least = line.least[1]
    last = ranked_last(recording, line.ego, least.bounds.critical_vehicle if least.bounds else None)
    return last, least.margin, line.least_contact_margin


def _settings(
    scene: Scene,
    spec: str,
    horizon: float | None,
    arguments: argparse.Namespace,
    given: Mapping[str, Any],
    hears_odometry: bool = False,
) -> MonitorSettings:
    """The scene already has the `given` values that describe it."""
    with located(arguments.file):
        unsized = recording_options.sizes(arguments).fallback
        flags = {
            "rate": arguments.rate,
            "others.default_size": (unsized.length, unsized.width),
            "ego.centre_offset": 0.0,
        }
        if hears_odometry:
            of_bag = bag_parameters(arguments)
            flags |= {name: of_bag[name] for name in _OF_THE_RECORDER if name in of_bag}
        if arguments.cruise_speed:
            flags["cruise_speed"] = arguments.cruise_speed
        of_scene = MonitorSettings.for_scene(scene, spec, horizon).scene_parameters()
        return MonitorSettings.from_parameters(of_scene | flags | dict(given) | {"spec": spec})


def _collect(
    ego: str,
    scene: Scene,
    origin: float,
    updates: Iterable[Update],
    rate: float,
    with_speed_limits: bool,
) -> Timeline:
    most = math.ceil(float(scene.ego.plan.t[-1]) * rate)
    collected = [
        (time, settled(verdict, with_speed_limits))
        for time, verdict in with_progress(updates, "Monitoring", most)
    ]
    if not collected:
        raise InputError(f"{ego}: is recorded for too short a time to be monitored.")
    times, verdicts = zip(*collected, strict=True)
    return Timeline(ego, scene, origin, np.array(times), verdicts)
