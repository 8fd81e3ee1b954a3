"""The node that feeds the monitor from a CARLA world that someone else ticks."""

from __future__ import annotations

import sys
from contextlib import closing
from typing import Any

from nav_msgs.msg import Odometry
from rclpy.node import Node
from rosgraph_msgs.msg import Clock
from trajectory_msgs.msg import MultiDOFJointTrajectory

from stlres_ros.driving.scene import PlanBundle
from stlres_ros.errors import InputError
from stlres_ros.monitor.inputs.predictions import Predictions
from stlres_ros.nodes.common.parameters import declare
from stlres_ros.nodes.common.runtime import Session, run_node
from stlres_ros.nodes.feeding import messages
from stlres_ros.nodes.feeding.carla_sizes import BoxSender
from stlres_ros.parameters import Parameter, ParameterTable
from stlres_ros.report.text.formatting import printable
from stlres_ros.sim.carla.observer import LOOK_AHEAD, ObservedBody, Observer, WorldSnapshot
from stlres_ros.sim.carla.types import Server
from stlres_ros.sim.registry import SimulatorSettings

NAME = "carla_observer"

_DEFAULT = SimulatorSettings()
PARAMETERS = ParameterTable(
    Parameter("host", _DEFAULT.host, "The CARLA server."),
    Parameter("port", _DEFAULT.port, "The CARLA server's port."),
    Parameter("timeout", _DEFAULT.timeout, "How long to wait for each answer of CARLA (s)."),
    Parameter("check_version", _DEFAULT.check_version, "Refuse a CARLA server of another version."),
    Parameter("role_name", "hero", "The ego's role name in CARLA."),
    Parameter("frame_id", "map", "The name of the right-handed frame of CARLA's map."),
    Parameter("publish_clock", True, "Publish CARLA's time on /clock; false if another node does."),
    Parameter("publish_plan", True, "Plan the ego at constant velocity; false if a planner runs."),
    Parameter("configure_monitor", True, "Give the monitor the real boxes before any pose."),
    Parameter("monitor", "resilience_monitor", "The monitor's node name."),
)

# Seconds of wall time.
_WAIT_FOR_FRAME, _REMIND_EVERY = 0.05, 10.0


class CarlaObserver(Node):
    """The node that publishes a CARLA world's road users as the monitor's inputs."""

    def __init__(self) -> None:
        super().__init__(NAME, automatically_declare_parameters_from_overrides=True)
        values = self._values = declare(self, PARAMETERS)
        self._server = Server(
            values["host"], values["port"], values["timeout"], values["check_version"]
        )
        if not values["frame_id"]:
            raise InputError("frame_id: give a name, such as map")
        self._clock_topic = self._publisher(Clock, "/clock", 10, values["publish_clock"])
        self._plan = self._publisher(
            MultiDOFJointTrajectory, "plan", messages.LATCHED, values["publish_plan"]
        )
        self._predictions = self.create_publisher(MultiDOFJointTrajectory, "predictions", 10)
        self._odom = self.create_publisher(Odometry, "odom", 10)
        self._boxes = BoxSender(self, values["monitor"]) if values["configure_monitor"] else None

    def _publisher(self, kind: type, topic: str, qos: Any, is_wanted: bool) -> Any:
        return self.create_publisher(kind, topic, qos) if is_wanted else None

    def run(self, session: Session) -> None:
        session.add(self)
        with closing(Observer(self._server, self._values["role_name"])) as observer:
            self.get_logger().info(f"watching CARLA at {self._server}")
            unsent = None
            while not session.stopping:
                if snapshot := observer.look(_WAIT_FOR_FRAME):
                    unsent = snapshot
                    if self._clock_topic:
                        self._clock_topic.publish(Clock(clock=messages.time_message(snapshot.time)))
                session.spin_once(0.0)
                if unsent and self._send(unsent):
                    unsent = None

    def _send(self, snapshot: WorldSnapshot) -> bool:
        """False if it must wait. What is withheld goes stale, and the monitor then says 0."""
        if snapshot.ego is None:
            problem = printable(snapshot.problem)
            self.get_logger().warning(problem, throttle_duration_sec=_REMIND_EVERY)
            return True
        if self._boxes and not self._boxes.are_known(snapshot.ego, snapshot.others):
            return False
        self._publish(snapshot.time, snapshot.ego, _predictions(snapshot))
        return True

    def _publish(self, time: float, ego: ObservedBody, predictions: Predictions) -> None:
        frame = self._values["frame_id"]
        if self._plan:
            self._plan.publish(messages.plan_message(ego.planned(time + LOOK_AHEAD), frame=frame))
        self._predictions.publish(messages.predictions_message(time, predictions, frame))
        self._odom.publish(messages.odometry_message(time, ego.state(), frame))


def _predictions(snapshot: WorldSnapshot) -> Predictions:
    times = snapshot.time + LOOK_AHEAD
    paths = PlanBundle.of([body.predicted(times) for body in snapshot.others.values()])
    return Predictions.one_path_each(snapshot.others, paths)


def main() -> int:
    return run_node(NAME, lambda session: CarlaObserver().run(session))


if __name__ == "__main__":
    sys.exit(main())
