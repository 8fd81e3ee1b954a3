"""The node that plays a disturbed scene to the monitor, on the embedded simulator or CARLA."""

from __future__ import annotations

import sys
from contextlib import suppress
from dataclasses import fields
from typing import Any

from rclpy.node import Node

from stlres_ros.bridge.record import RunRecord
from stlres_ros.bridge.requests import read_requests
from stlres_ros.bridge.runner import BridgeRunner, scene_of
from stlres_ros.formats.output import write_atomically
from stlres_ros.formats.scenario.scenario import load_with
from stlres_ros.nodes.common.parameters import check_output, declare
from stlres_ros.nodes.common.runtime import Session, run_node
from stlres_ros.nodes.feeding.lockstep import LinkSettings, MonitorLink, StoppedError
from stlres_ros.nodes.feeding.remote_planner import RemotePlanner
from stlres_ros.parameters import Parameter, ParameterTable
from stlres_ros.report.text.formatting import lower_bound, number, printable
from stlres_ros.sim.profiles import exceeds
from stlres_ros.sim.registry import SimulatorSettings, open_simulator

NAME = "simulator_bridge"

_SIMULATOR = SimulatorSettings()
PARAMETERS = ParameterTable(
    Parameter("scenario", "fire_truck", "A driving scenario's file, or a shipped one's name."),
    Parameter("spec", "", "Replaces the scenario's formula."),
    Parameter("preset", "", "Supplies what the scenario leaves open about the model."),
    Parameter(
        "level",
        0.0,
        "The disturbance's size: 1.5, or 95% of the certified bound. A list plays a run for each.",
        free=True,
    ),
    Parameter(
        "profile",
        "constant",
        "constant, witness, random or sine; or a list, one for each level.",
        free=True,
    ),
    Parameter(
        "obey_speed_limit",
        False,
        "Cap the plan's speed at the monitor's limit; or a list, one for each level.",
        free=True,
    ),
    Parameter("planner_topic", "", "Take each step's plan from your own node, on this topic."),
    Parameter("planner_timeout", 30.0, "How long to wait for each plan (s of wall time)."),
    Parameter("seed", 0, "The seed of the random profile."),
    Parameter("repeat", False, "Play the runs again and again, until stopped."),
    Parameter("record", "", "A JSON file to write the runs to, with the monitor's verdicts."),
    Parameter("real_time_factor", 1.0, "Simulated seconds per second, at most; 0 is no limit."),
    Parameter("lockstep", True, "Wait for the monitor's status of each step."),
    Parameter("configure_monitor", True, "Give the monitor the formula, real bodies and weights."),
    Parameter("monitor", "resilience_monitor", "The monitor's node name."),
    Parameter("monitor_timeout", 30.0, "How long to wait for the monitor (s of wall time)."),
    Parameter("simulator", _SIMULATOR.name, "embedded or carla."),
    Parameter("step", _SIMULATOR.step, "The simulator's fixed step (s)."),
    Parameter("host", _SIMULATOR.host, "The CARLA server."),
    Parameter("port", _SIMULATOR.port, "The CARLA server's port."),
    Parameter("timeout", _SIMULATOR.timeout, "How long to wait for each answer of CARLA (s)."),
    Parameter("town", _SIMULATOR.town, "auto, generated, current, or a CARLA map such as Town05."),
    Parameter("control", _SIMULATOR.control, "velocity (through CARLA's physics) or teleport."),
    Parameter(
        "check_version", _SIMULATOR.check_version, "Refuse a CARLA server of another version."
    ),
)


def _play(session: Session) -> None:
    node = Node(NAME, automatically_declare_parameters_from_overrides=True)
    session.add(node)
    values, log = declare(node, PARAMETERS), node.get_logger()
    requests = read_requests(
        values["level"], values["profile"], values["seed"], values["obey_speed_limit"]
    )
    given = {"preset": values["preset"]} if values["preset"] else {}
    scenario = load_with(given, values["scenario"], values["spec"] or None)
    scene_of(scenario)
    record_file = check_output("record", values["record"], scenario.path)
    for note in scenario.notes:
        log.warning(printable(note))
    link = MonitorLink(node, session, _settings(LinkSettings, values))
    topic = values["planner_topic"]
    planner = RemotePlanner(node, link, topic, values["planner_timeout"]) if topic else None
    settings = _settings(SimulatorSettings, values | {"name": values["simulator"]})

    with suppress(StoppedError), open_simulator(settings) as simulator:
        player = BridgeRunner(scenario, simulator, settings, link, planner)
        while True:
            for record in player.play(requests):
                if record_file:
                    write_atomically(record_file, record.as_json())
                log.info(f"run {len(record.runs)} of {len(requests)}: {_summary(record.runs[-1])}")
            if not values["repeat"]:
                return


def _settings(kind: Any, values: dict[str, Any]) -> Any:
    return kind(**{field.name: values[field.name] for field in fields(kind)})


def _summary(run: RunRecord) -> str:
    level, margin = number(run.level, 4), run.min_online_margin
    if exceeds(run.achieved_level, run.level):
        level += f" (the simulator reached {number(run.achieved_level, 4)})"
    return (
        f"{run.profile} at {level}, "
        f"formula {'satisfied' if run.satisfied else 'violated'}, "
        + ("collided" if run.collided else f"least clearance {number(run.min_clearance, 3)} m")
        + ("" if margin is None else f", least online margin {lower_bound(margin, 4)}")
    )


def main() -> int:
    return run_node(NAME, _play)


if __name__ == "__main__":
    sys.exit(main())
