"""From publishing 50 vehicles of 100 poses to receiving their verdict, between two processes.

The peer is the same node reading the predictions with rclpy's own deserialiser.
"""

import importlib.util
import struct
import sys
import time
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "test"))

from support.monitor_scene import GAP, SPEED, ego_at, straight_plan

from stlres_ros.driving.scene import PlanBundle
from stlres_ros.messages.standard import yaw_of
from stlres_ros.monitor.inputs.predictions import Predictions

VEHICLES, POSES, PERIOD, WARM_UP, TARGET = 50, 100, 0.05, 10, 50.0
PEER = "--be-the-peer"


def traffic():
    """A lead car, and traffic both ways in the four lanes beside the ego's."""
    rng = np.random.default_rng(0)
    t = np.linspace(0, 10, POSES)
    lane = np.append(0.0, rng.choice([-10.0, -6.0, 6.0, 10.0], VEHICLES - 1))
    start = np.append(GAP + 4.8, rng.uniform(-50, 200, VEHICLES - 1))
    speed = np.append(SPEED, -np.sign(lane[1:]) * rng.uniform(5, 15, VEHICLES - 1))
    x, still = start[:, None] + speed[:, None] * t, np.zeros(POSES)
    names = tuple(f"car{k}" for k in range(VEHICLES))
    paths = PlanBundle.on_grid(t, x, lane[:, None] + still, np.pi * (speed[:, None] < 0) + still)
    return Predictions.one_path_each(names, paths)


def be_the_peer():
    from rclpy.serialization import deserialize_message
    from trajectory_msgs.msg import MultiDOFJointTrajectory

    from stlres_ros.nodes import resilience_monitor as ours
    from stlres_ros.nodes.common.runtime import run_node
    from stlres_ros.nodes.feeding.messages import seconds

    def row(pose):
        p, q = pose.translation, pose.rotation
        return p.x, p.y, q.x, q.y, q.z, q.w

    class Peer(ours.ResilienceMonitor):
        def read(self, raw):
            if raw.role != "predictions":
                return super().read(raw)
            message = deserialize_message(raw.data, MultiDOFJointTrajectory)
            stamp, names = seconds(message.header.stamp), tuple(message.joint_names)
            t = stamp + np.array([seconds(point.time_from_start) for point in message.points])
            grid = np.array([list(map(row, p.transforms)) for p in message.points]).swapaxes(0, 1)
            paths = PlanBundle.on_grid(t, grid[..., 0], grid[..., 1], yaw_of(grid[..., 2:]))
            predictions = Predictions.one_path_each(names, paths)
            return self.monitor.set_predictions(stamp, predictions, message.header.frame_id)

    return run_node(ours.NAME, lambda session: Peer().run(session))


def measure(command, count):
    """Latencies (ms) and margins. Every message comes with a new plan, on the wall clock."""
    from diagnostic_msgs.msg import DiagnosticArray
    from rclpy.serialization import serialize_message
    from support.monitor_stack import NODE, TYPES
    from support.ros import ros_domain

    from stlres_ros.nodes.common.status import Status
    from stlres_ros.nodes.feeding import messages

    inputs = {
        "odom": messages.odometry_message(0, ego_at()),
        "plan": messages.plan_message(straight_plan(0, duration=12, count=POSES)),
        "predictions": messages.predictions_message(0, traffic()),
    }
    bodies = {topic: serialize_message(message) for topic, message in inputs.items()}
    with ros_domain() as domain:
        domain.run(command)
        client = domain.client()
        publishers = {
            topic: client.node.create_publisher(TYPES[topic], topic, 1) for topic in bodies
        }
        statuses = client.collect(DiagnosticArray, f"{NODE}/status", convert=Status.of)
        client.wait_for_subscribers(*publishers.values())
        client.wait_until(lambda: statuses, "a status")

        def one_message():
            statuses.clear()
            started, now = time.perf_counter(), time.time_ns()
            # Restamping the bytes keeps the sender's Python out of the measurement.
            stamp = struct.pack("=iI", *divmod(now, 10**9))
            for topic, data in bodies.items():
                publishers[topic].publish(data[:4] + stamp + data[12:])
            answer = client.wait_until(
                lambda: [s for s in statuses if s.number("predictions_stamp") > now / 1e9 - 1e-5],
                "the verdict",
            )[0]
            latency = time.perf_counter() - started
            time.sleep(max(PERIOD - latency, 0.0))
            return latency * 1e3, answer.margin

        return np.array([one_message() for _ in range(WARM_UP + count)])[WARM_UP:].T


def main():
    if importlib.util.find_spec("rclpy") is None:
        print("not run: needs ROS 2, or the `ros` extra")
        return
    nodes = {
        "numpy over CDR": ([sys.executable, "-m", "stlres_ros.nodes.resilience_monitor"], 500),
        "rclpy's deserialiser": ([sys.executable, __file__, PEER], 150),
    }
    print(f"{'':22}{'messages':>9}{'median ms':>11}{'p99 ms':>9}{'worst ms':>10}{'margin':>8}")
    figures = []
    for name, (command, count) in nodes.items():
        latencies, margins = measure(command, count)
        median, p99, worst = np.percentile(latencies, [50, 99, 100])
        figures.append((median, p99))
        print(f"{name:22}{count:9}{median:11.1f}{p99:9.1f}{worst:10.1f}{np.median(margins):8.3f}")
    ours, peer = np.array(figures)
    print("speed-up: {:.1f} at the median, {:.1f} at p99".format(*(peer / ours)))
    print(f"p99 / {TARGET:g} ms: {ours[1] / TARGET:.2f} (target: under 1)")


if __name__ == "__main__":
    sys.exit(be_the_peer() if PEER in sys.argv else main())
