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

OBJECTS, PERIOD, TICKS, MESSAGES, WARM_UP, TARGET = 100, 0.1, 5, 200, 10, 50.0
SPEED, RADIUS = 12.0, 250.0


def on_road(s, lane=0.0):
    """Poses at the distances `s` along a bend, `lane` metres to the left."""
    turn, radius = s / RADIUS, RADIUS - lane
    return radius * np.sin(turn), RADIUS - radius * np.cos(turn), turn


def scene(step):
    """The types and values of one period's objects, trajectory and odometries.

    The ego follows a lead, in five lanes of traffic. Whoever drops out of range comes back in.
    """
    from support import stack_messages as sent

    rng, now, t = np.random.default_rng(0), step * PERIOD, 0.5 * np.arange(31)
    change, objects = (1 - np.cos(np.pi * np.minimum(t / 5, 1))) / 2, []
    for k in range(OBJECTS):
        lane = (-7.0, -3.5, 3.5, 7.0)[k % 4] if k else 0.0
        way, speed = -1.0 if lane > 5 else 1.0, rng.uniform(10, 14) if k else SPEED
        ahead = (12 * (k // 4) + (way * speed - SPEED) * now) % 300 - 90 if k else 40
        s = SPEED * now + ahead + way * speed * t
        paths = []
        for side, confidence in ((0.0, 0.8), (-1.0, 0.1), (1.0, 0.1)):
            # Those beside the ego drift within their lanes, and the rest may change lanes.
            x, y, yaw = on_road(s, lane + side * change * (0.5 if abs(ahead - 10) < 30 else 3.5))
            paths.append(
                sent.predicted_path(np.column_stack([x, y, yaw + np.pi * (way < 0)]), confidence)
            )
        first = x[0], y[0], yaw[0] + np.pi * (way < 0)
        objects.append(sent.predicted(k, *first, speed, paths, sent.box(4.4, 1.8)))
    x, y, yaw = on_road(np.arange(-5.0, 200.0) + SPEED * now // 1)
    egos = (on_road(SPEED * (now + tick * PERIOD / TICKS), 0.1) for tick in range(TICKS))
    return [
        (sent.PREDICTED, sent.objects(0, *objects)),
        (sent.TRAJECTORY, sent.trajectory(0, x, SPEED, y, yaw)),
        *((sent.ODOMETRY, sent.odometry(0, *ego[:2], ego[2] + 0.01, SPEED)) for ego in egos),
    ]


def serialised_scenes():
    from support import stack_messages as sent

    store = sent.type_store()
    return [
        [
            bytes(store.serialize_cdr(sent.for_rosbags(store, kind, values), kind))
            for kind, values in scene(step)
        ]
        for step in range(WARM_UP + MESSAGES)
    ]


def measure(scenes, parameters, plan_tick):
    """The latency (ms) and margin of each list of objects. A skipped one waits for the next."""
    from diagnostic_msgs.msg import DiagnosticArray
    from support import stack_messages as sent
    from support.ros import ros_domain
    from support.stack_types import install, ros_type

    from stlres_ros.nodes.common.status import Status

    install()
    with ros_domain() as domain:
        domain.start("resilience_monitor", {"preset": "autoware", **parameters})
        client = domain.client()
        kinds = {"predictions": sent.PREDICTED, "plan": sent.TRAJECTORY, "odom": sent.ODOMETRY}
        publishers = {
            topic: client.node.create_publisher(ros_type(kind), topic, 1)
            for topic, kind in kinds.items()
        }
        heard = client.collect(
            DiagnosticArray, "/resilience_monitor/status", convert=lambda m: (time.time(), m)
        )
        client.wait_for_subscribers(*publishers.values())
        client.wait_until(lambda: heard, "the monitor")

        def send(topic, data, now):
            # Restamping the bytes keeps the sender's Python out of the measurement.
            stamp = struct.pack("=iI", *divmod(round(now * 1e9), 10**9))
            publishers[topic].publish(data[:4] + stamp + data[12:])

        def wait_for(moment):
            while (left := moment - time.time()) > 0:
                client.spin_once(left)

        stamps = time.time() + PERIOD * np.arange(1, len(scenes) + 1)
        for stamp, (objects, plan, *odometries) in zip(stamps, scenes, strict=True):
            for tick, odometry in enumerate(odometries):
                wait_for(now := stamp + tick * PERIOD / TICKS)
                send("odom", odometry, now)
                if tick == plan_tick:
                    send("plan", plan, now)
                if tick == 0:
                    send("predictions", objects, now)
        wait_for(stamps[-1] + 1.0)
    statuses = [(at, Status.of(message)) for at, message in heard if at > stamps[WARM_UP]]
    answers = (
        next(
            ((at - t) * 1e3, s.margin)
            for at, s in statuses
            if s.number("predictions_stamp") > t - 1e-3
        )
        for t in stamps[WARM_UP:]
    )
    return np.transpose(list(answers))


def main():
    if not all(map(importlib.util.find_spec, ["rclpy", "rosbags", "ament_package"])):
        print("not run: needs the extras `ros`, `ros-test` and `bags`")
        return
    runs = {
        "trajectory 40 ms later": ({}, MESSAGES, 2),
        "trajectory just before": ({}, 100, 0),
        "with a VelocityLimit": ({"publish.velocity_limit": True}, 100, 2),
    }
    scenes, p99s = serialised_scenes(), []
    print(
        f"{'':23}{'messages':>9}{'median ms':>11}{'p99 ms':>9}{'worst ms':>10}{'least margin':>14}"
    )
    for name, (parameters, count, plan_tick) in runs.items():
        latencies, margins = measure(scenes[: WARM_UP + count], parameters, plan_tick)
        median, p99, worst = np.percentile(latencies, [50, 99, 100])
        p99s.append(p99)
        print(f"{name:23}{count:9}{median:11.1f}{p99:9.1f}{worst:10.1f}{margins.min():14.3f}")
    print(f"p99 of the first row / {TARGET:g} ms: {p99s[0] / TARGET:.2f} (target: under 1)")


if __name__ == "__main__":
    main()
