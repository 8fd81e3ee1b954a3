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
from stlres_ros.formats.scenario.scenario import load
from stlres_ros.nodes.common.parameters import Fixed, check_output, declare_fixed
from stlres_ros.nodes.common.runtime import Session, run_node
from stlres_ros.nodes.feeding.lockstep import LinkSettings, MonitorLink, StoppedError
from stlres_ros.report.text.formatting import number, printable
from stlres_ros.sim.registry import SimulatorSettings, open_simulator

NAME = "simulator_bridge"

_SIMULATOR = SimulatorSettings()
PARAMETERS = {
    "scenario": Fixed("fire_truck", "A driving scenario's file, or a shipped one's name."),
    "spec": Fixed("", "Replaces the scenario's formula."),
    "level": Fixed(
        0.0,
        "The disturbance's size: 1.5, or 95% of the certified bound. A list plays a run for each.",
        free=True,
    ),
    "profile": Fixed(
        "constant", "constant, witness, random or sine; or a list, one for each level.", free=True
    ),
    "seed": Fixed(0, "The seed of the random profile."),
    "repeat": Fixed(False, "Play the runs again and again, until stopped."),
    "record": Fixed("", "A JSON file to write the runs to, with the monitor's verdicts."),
    "real_time_factor": Fixed(1.0, "Simulated seconds per second, at most; 0 is no limit."),
    "lockstep": Fixed(True, "Wait for the monitor's status of each step."),
    "configure_monitor": Fixed(True, "Give the monitor the formula, real bodies and weights."),
    "monitor": Fixed("resilience_monitor", "The monitor's node name."),
    "monitor_timeout": Fixed(30.0, "How long to wait for the monitor (s of wall time)."),
    "simulator": Fixed(_SIMULATOR.name, "embedded or carla."),
    "step": Fixed(_SIMULATOR.step, "The simulator's fixed step (s)."),
    "host": Fixed(_SIMULATOR.host, "The CARLA server."),
    "port": Fixed(_SIMULATOR.port, "The CARLA server's port."),
    "timeout": Fixed(_SIMULATOR.timeout, "How long to wait for each answer of CARLA (s)."),
    "town": Fixed(_SIMULATOR.town, "auto, generated, current, or a CARLA map such as Town05."),
    "control": Fixed(_SIMULATOR.control, "velocity (through CARLA's physics) or teleport."),
    "check_version": Fixed(_SIMULATOR.check_version, "Refuse a CARLA server of another version."),
}


def _play(session: Session) -> None:
    node = Node(NAME, automatically_declare_parameters_from_overrides=True)
    session.add(node)
    values, log = declare_fixed(node, PARAMETERS), node.get_logger()
    requests = read_requests(values["level"], values["profile"], values["seed"])
    scenario = load(values["scenario"], values["spec"] or None)
    scene_of(scenario)
    record_file = check_output("record", values["record"], scenario.path)
    for note in scenario.notes:
        log.warning(printable(note))
    link = MonitorLink(node, session, _settings(LinkSettings, values))
    settings = _settings(SimulatorSettings, values | {"name": values["simulator"]})

    with suppress(StoppedError), open_simulator(settings) as simulator:
        player = BridgeRunner(scenario, simulator, settings, link)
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
    return (
        f"{run.profile} at {number(run.level, 4)}, "
        f"formula {'satisfied' if run.satisfied else 'violated'}, "
        + ("collided" if run.collided else f"least clearance {number(run.min_clearance, 3)} m")
    )


def main() -> int:
    return run_node(NAME, _play)


if __name__ == "__main__":
    sys.exit(main())
