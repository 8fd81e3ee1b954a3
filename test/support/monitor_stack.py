"""A stand-in for a user's stack: it owns /clock and feeds a real monitor process over real topics.

Simulated time moves only when a test moves it, so a loaded machine changes no outcome.
"""

from __future__ import annotations

from support.ros import Domain  # isort: skip (first, since it skips the test without ROS)

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry, Path
from rcl_interfaces.srv import SetParametersAtomically
from rclpy.parameter import Parameter
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Float64
from support.monitor_scene import MARGIN, assert_certifies, cars, ego_at, straight_plan
from trajectory_msgs.msg import MultiDOFJointTrajectory

from stlres_ros.monitor.verdict import Reason
from stlres_ros.nodes.common.status import Status
from stlres_ros.nodes.feeding import messages

NODE = "/resilience_monitor"
TYPES = {
    "plan": MultiDOFJointTrajectory,
    "path": Path,
    "predictions": MultiDOFJointTrajectory,
    "odom": Odometry,
    "clock": Clock,
}
PATIENT = {"use_sim_time": True, "clock_timeout": 600.0}


def scene_messages(time, plan=None, predictions=None, state=None):
    """All the inputs at `time`; by default, of the scene in monitor_scene.py."""
    return {
        "plan": messages.plan_message(plan or straight_plan(time), time),
        "predictions": messages.predictions_message(time, predictions or cars(time)),
        "odom": messages.odometry_message(time, state or ego_at()),
    }


def path_message(plan, frame="map"):
    """Each pose is stamped with its time on the ROS clock."""
    message = Path(header=messages.header(float(plan.t[0]), frame))
    for time, x, y, yaw in np.column_stack([plan.t, plan.x, plan.y, plan.yaw]).tolist():
        pose = PoseStamped(header=messages.header(time, frame))
        pose.pose.position.x, pose.pose.position.y = float(x), float(y)
        pose.pose.orientation = messages.quaternion(yaw)
        message.poses.append(pose)
    return message


class Stack:
    def __init__(self, domain: Domain, parameters=None, ros_arguments=(), topics=TYPES):
        self.process = domain.start(
            "resilience_monitor", PATIENT | (parameters or {}), ros_arguments
        )
        self.client = domain.client()
        self.statuses = self.client.collect(DiagnosticArray, f"{NODE}/status", convert=Status.of)
        self.margins = self.client.collect(Float64, f"{NODE}/margin", convert=lambda m: m.data)
        self.time = 100.0
        self.publishers = {}
        self.connect(topics)
        self.wait_for(lambda status: True, "a first status")

    def connect(self, topics=TYPES, qos=10):
        """Replace the publishers, as a restart of their process does."""
        for topic, message_type in topics.items():
            if topic in self.publishers:
                self.client.node.destroy_publisher(self.publishers[topic])
            self.publishers[topic] = self.client.node.create_publisher(message_type, topic, qos)

    def advance(self, seconds=0.1) -> float:
        self.time = round(self.time + seconds, 6)
        return self.time

    def send(self, **inputs) -> None:
        self.publishers["clock"].publish(Clock(clock=messages.time_message(self.time)))
        for topic, message in inputs.items():
            self.publishers[topic].publish(message)

    def wait_for(self, condition, what, every=0.2, **inputs) -> Status:
        """The first status from now on that meets the condition. Sends until it comes."""
        self.statuses.clear()
        try:
            return self.client.wait_until(
                lambda: next(filter(condition, self.statuses), None),
                what,
                repeat=lambda: self.send(**inputs),
                every=every,
            )
        except TimeoutError as error:
            last = self.statuses[-1] if self.statuses else None
            raise TimeoutError(f"{error}; last {last}\n{self.process.output}") from None

    def answer(self, **inputs) -> Status:
        """The status that rests on the present time and on these very messages."""
        stamps = {
            f"{topic.replace('path', 'plan')}_stamp": messages.seconds(message.header.stamp)
            for topic, message in inputs.items()
        }

        def rests_on_them(status):
            errors = [status.number(key) - stamp for key, stamp in stamps.items()]
            return all(abs(error) < 1e-6 for error in [status.time - self.time, *errors])

        return self.wait_for(rests_on_them, f"the status at {self.time}", **inputs)

    def step(self, **scene) -> Status:
        return self.answer(**scene_messages(self.time, **scene))

    def assert_healthy(self) -> None:
        self.advance()
        status = self.step()
        assert status.reason is Reason.OK, status
        assert_certifies(status.margin, MARGIN)

    def set_parameters(self, values):
        parameters = [Parameter(name, value=v).to_parameter_msg() for name, v in values.items()]
        request = SetParametersAtomically.Request(parameters=parameters)
        service = f"{NODE}/set_parameters_atomically"
        return self.client.call(SetParametersAtomically, service, request).result


def assert_withheld(status: Status, reason: Reason, words: str = "") -> None:
    assert (status.reason, status.margin, status.contact_margin) == (reason, 0.0, 0.0), status
    assert words in status.message
