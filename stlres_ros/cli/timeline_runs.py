"""From the flags of `stlres timeline` to the timeline of each ego."""

from __future__ import annotations

import argparse
import dataclasses
import math
from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import dataclass

import numpy as np

from stlres_ros.analysis.bag_timeline import BagReplay, inputs_of, replay_notes
from stlres_ros.analysis.models.registry import model_of
from stlres_ros.analysis.timeline import Timeline, Update, at_most, with_hindsight
from stlres_ros.cli import recording_options
from stlres_ros.cli.progress import with_progress
from stlres_ros.driving.scene import Scene
from stlres_ros.errors import InputError
from stlres_ros.formats.recordings.bag.reader import open_bag
from stlres_ros.formats.recordings.bag.topics import Roles
from stlres_ros.formats.recordings.file_kinds import is_bag, is_recording
from stlres_ros.formats.recordings.to_scenario import find_ego, scenario_of, scenarios_of_all
from stlres_ros.formats.scenario.scenario import load
from stlres_ros.monitor.engine import MonitorEngine
from stlres_ros.monitor.settings import PARAMETERS, MonitorSettings
from stlres_ros.wording import located

_HINDSIGHT = (
    "The ego's motion stands for its plan. Each other vehicle is seen from when it appears, with "
    "its own motion as its prediction, at constant velocity beyond its end."
)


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
    return _of_recording(arguments) if is_recording(arguments.file) else _of_scenario(arguments)


def _of_scenario(arguments: argparse.Namespace) -> Runs:
    recording_options.refuse_recording_options(arguments.file, arguments, but=("horizon",))
    scenario = load(arguments.file, arguments.spec)
    scene = model_of(scenario).scene
    if scene is None:
        raise InputError(f"{scenario.path}: the monitor is for driving. Use `stlres margin`.")
    monitor = _monitor(scene, scenario.plain_spec, arguments.horizon or scenario.horizon, arguments)
    count = math.ceil(round(float(scene.ego.plan.t[-1]) * arguments.rate, 6))
    times = (np.arange(max(count, 1)) / arguments.rate).tolist()
    line = _collect("ego", scene, 0.0, with_hindsight(monitor, scene, times), arguments.rate)
    return Runs(scenario.name, scenario.spec, [line], list(scenario.notes), monitor.settings)


def _of_recording(arguments: argparse.Namespace) -> Runs:
    horizon, rate = arguments.horizon or MonitorSettings.horizon, arguments.rate
    asked = dataclasses.replace(
        recording_options.analysis_options(arguments), horizon=horizon, online=True
    )
    recording = recording_options.recording_request(arguments).read()
    if chosen := arguments.ego or recording.recorder:
        scenarios = {find_ego(recording, chosen).name: scenario_of(recording, chosen, asked)}
    else:
        scenarios = scenarios_of_all(recording, asked)
    timelines: list[Timeline] = []
    notes: list[str] = []
    with ExitStack() as stack:
        bag = stack.enter_context(open_bag(recording.path)) if is_bag(recording.path) else None
        roles = Roles(bag, arguments.topics or ()) if bag else None
        for ego, scenario in scenarios.items():
            scene, driven = model_of(scenario).scene, find_ego(recording, ego).plan
            assert scene is not None
            inputs = inputs_of(roles, ego) if roles else {}
            monitor = _monitor(
                scene, scenario.spec, horizon, arguments, hears_odometry=bool(inputs)
            )
            notes += scenario.notes
            if bag and roles and inputs:
                updates = BagReplay(monitor, inputs, scene, driven).updates(bag, rate)
                notes += replay_notes(roles, inputs)
            else:
                times = at_most(rate, scene.ego.plan.t[:-1]).tolist()
                updates = with_hindsight(monitor, scene, times)
                notes.append(_HINDSIGHT)
            timelines.append(_collect(ego, scene, float(driven.t[0]), updates, rate))
    timelines.sort(key=lambda line: (line.least[1].margin, line.least_contact_margin))
    notes = list(dict.fromkeys(notes))
    return Runs(recording.path.stem, asked.spec, timelines, notes, monitor.settings)


def _monitor(
    scene: Scene,
    spec: str,
    horizon: float | None,
    arguments: argparse.Namespace,
    hears_odometry: bool = False,
) -> MonitorEngine:
    with located(arguments.file):
        unsized = recording_options.sizes(arguments).fallback
        settings = dataclasses.replace(
            MonitorSettings.for_scene(scene, spec, horizon),
            default_size=(unsized.length, unsized.width),
            cruise_speed=arguments.cruise_speed or 0.0,
            centre_offset=(arguments.centre_offset or 0.0) if hears_odometry else 0.0,
        )
    return MonitorEngine(settings)


def _collect(
    ego: str, scene: Scene, origin: float, updates: Iterable[Update], rate: float
) -> Timeline:
    most = math.ceil(float(scene.ego.plan.t[-1]) * rate)
    collected = list(with_progress(updates, "Monitoring", most))
    if not collected:
        raise InputError(f"{ego}: is recorded for too short a time to be monitored.")
    times, verdicts = zip(*collected, strict=True)
    return Timeline(ego, scene, origin, np.array(times), verdicts)
