"""From publishing Autoware's PredictedObjects to receiving their margin, between two processes.

Each message has 100 objects with 3 paths of 31 poses, and comes at 10 Hz. So does a new trajectory,
and the odometry at 50 Hz. A trajectory gets a verdict of its own, so it matters when that comes.
"""

import importlib.util
import struct
import sys
import time
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "test"))

OBJECTS, PERIOD, SCENES, WARM_UP, TARGET = 100, 0.1, 10, 10, 50.0
SPEED, RADIUS = 12.0, 250.0


def on_road(s, lane=0.0):
    """Poses at the distances `s` along a bend, `lane` metres to the left."""
    turn, radius = s / RADIUS, RADIUS - lane
    return radius * np.sin(turn), RADIUS - radius * np.cos(turn), turn


def scene(step):
    """The type and the values of each topic. The ego follows a lead, in five lanes of traffic.

    The scene moves with the ego, so that the steps can be played in a loop.
    """
    from support import stack_messages as sent

    rng, now, t = np.random.default_rng(0), step * PERIOD, 0.5 * np.arange(31)
    change, objects = (1 - np.cos(np.pi * np.minimum(t / 5, 1))) / 2, []
    for k in range(OBJECTS):
        lane = (-7.0, -3.5, 3.5, 7.0)[k % 4] if k else 0.0
        way, speed = -1.0 if lane > 5 else 1.0, rng.uniform(10, 14)
        s = (-90 + 12 * (k // 4) if k else 40) + way * speed * (now + t) - SPEED * now
        paths = []
        for side, confidence in ((0.0, 0.8), (-1.0, 0.1), (1.0, 0.1)):
            # Those beside the ego drift within their lanes, and the rest may change lanes.
            x, y, yaw = on_road(s, lane + side * change * (0.5 if abs(s[0] - 10) < 30 else 3.5))
            paths.append(
                sent.predicted_path(np.column_stack([x, y, yaw + np.pi * (way < 0)]), confidence)
            )
        first = x[0], y[0], yaw[0] + np.pi * (way < 0)
        objects.append(sent.predicted(k, *first, speed, paths, sent.box(4.4, 1.8)))
    x, y, yaw = on_road(np.arange(-5.0, 200.0) - SPEED * now % 1)
    ego = on_road(0.0, 0.1)
    return {
        "odom": (sent.ODOMETRY, sent.odometry(0, *ego[:2], ego[2] + 0.01, SPEED)),
        "plan": (sent.TRAJECTORY, sent.trajectory(0, x, SPEED, y, yaw)),
        "predictions": (sent.PREDICTED, sent.objects(0, *objects)),
    }


def serialised_scenes():
    from support import stack_messages as sent

    store = sent.type_store()
    return [
        {
            topic: (kind, bytes(store.serialize_cdr(sent.for_rosbags(store, kind, values), kind)))
            for topic, (kind, values) in scene(step).items()
        }
        for step in range(SCENES)
    ]


def measure(scenes, parameters, count, together):
    """Latencies (ms) and margins."""
    from diagnostic_msgs.msg import DiagnosticArray
    from support.ros import ros_domain
    from support.stack_types import install, ros_type

    from stlres_ros.nodes.common.status import Status

    install()
    with ros_domain() as domain:
        domain.start("resilience_monitor", {"preset": "autoware", **parameters})
        client = domain.client()
        publishers = {
            topic: client.node.create_publisher(ros_type(kind), topic, 1)
            for topic, (kind, _) in scenes[0].items()
        }
        statuses = client.collect(DiagnosticArray, "/resilience_monitor/status", convert=Status.of)
        client.wait_for_subscribers(*publishers.values())

        def send(messages):
            now = time.time_ns()
            # Restamping the bytes keeps the sender's Python out of the measurement.
            stamp = struct.pack("=iI", *divmod(now, 10**9))
            for topic, (_, data) in messages.items():
                publishers[topic].publish(data[:4] + stamp + data[12:])
            return now

        def one_message(k):
            statuses.clear()
            started, messages = time.perf_counter(), scenes[k % SCENES]
            odom, plan = ({topic: messages[topic]} for topic in ("odom", "plan"))
            now = send(messages if together else {"predictions": messages["predictions"]})
            answer = client.wait_until(
                lambda: [s for s in statuses if s.number("predictions_stamp") > now / 1e9 - 1e-5],
                "the verdict",
            )[0]
            latency = time.perf_counter() - started
            for tick in range(1, 5):
                time.sleep(max(started + tick * PERIOD / 5 - time.perf_counter(), 0.0))
                send(odom | plan if tick == 2 and not together else odom)
            time.sleep(max(started + PERIOD - time.perf_counter(), 0.0))
            return latency * 1e3, answer.margin

        client.wait_until(
            lambda: any(s.margin for s in statuses), "a margin", lambda: send(scenes[0]), PERIOD
        )
        return np.array([one_message(k) for k in range(WARM_UP + count)])[WARM_UP:].T


def main():
    if not all(map(importlib.util.find_spec, ["rclpy", "rosbags", "ament_package"])):
        print("not run: needs the extras `ros`, `ros-test` and `bags`")
        return
    runs = {
        "trajectory 40 ms later": ({}, 220, False),
        "trajectory just before": ({}, 60, True),
        "with a VelocityLimit": ({"publish.velocity_limit": True}, 40, False),
    }
    scenes, p99s = serialised_scenes(), []
    print(
        f"{'':23}{'messages':>9}{'median ms':>11}{'p99 ms':>9}{'worst ms':>10}{'least margin':>14}"
    )
    for name, (parameters, count, together) in runs.items():
        latencies, margins = measure(scenes, parameters, count, together)
        median, p99, worst = np.percentile(latencies, [50, 99, 100])
        p99s.append(p99)
        print(f"{name:23}{count:9}{median:11.1f}{p99:9.1f}{worst:10.1f}{margins.min():14.3f}")
    print(f"p99 of the first row / {TARGET:g} ms: {p99s[0] / TARGET:.2f} (target: under 1)")


if __name__ == "__main__":
    main()
