"""The scenes that were captured from a running Autoware, and their margin by brute force."""

import math

import numpy as np
import yaml
from shapely import affinity, geometry
from support import stack_messages as sent

FILES = ("subscribed_topics.yaml", "object_on_shoulder.yaml")
# Autoware's sample vehicle, and the stop and the padding of the preset.
LENGTH, WIDTH, OFFSET, REACTION, BRAKING, PADDING = 4.89, 1.896, 1.345, 1.0, 5.0, (0.5, 0.2)
LEADS_BRAKING = 3.0


def captured(file):
    """The values of each input. The capture has the planner's path, and its points are those of a
    Trajectory."""
    scene = yaml.load(file.read_text(), getattr(yaml, "CSafeLoader", yaml.SafeLoader))
    path, keys = scene["path_with_lane_id"], ("pose", "longitudinal_velocity_mps")
    points = [{key: point["point"][key] for key in keys} for point in path["points"]]
    return {
        "plan": (sent.TRAJECTORY, {"header": path["header"], "points": points}),
        "predictions": (sent.PREDICTED, scene["dynamic_object"]),
        "odom": (sent.ODOMETRY, scene["self_odometry"]),
    }


def stamp_of(values):
    return values["header"]["stamp"]["sec"] + values["header"]["stamp"]["nanosec"] / 1e9


def brute_force_margin(scene, padded, most=60.0):
    """The least extra speed (m/s) at which the ego touches an object before it stops."""
    (_, plan), (_, objects), (_, odometry) = scene.values()
    centres, yaws = _centres([point["pose"] for point in plan["points"]])
    along = np.append(0, np.abs(np.diff(centres)).cumsum())
    (here,), (heading,) = _centres([odometry["pose"]["pose"]])
    line = geometry.LineString(np.column_stack([centres.real, centres.imag]))
    start = line.project(geometry.Point(here.real, here.imag))
    # Beyond its end the road goes straight on.
    centres = np.append(centres, centres[-1] + 1e3 * np.exp(1j * yaws[-1]))
    along, yaws = np.append(along, along[-1] + 1e3), np.append(yaws, yaws[-1])
    size = (LENGTH + 2 * PADDING[0] * padded, WIDTH + 2 * PADDING[1] * padded)
    delay = stamp_of(odometry) - stamp_of(objects)

    def touches(speed):
        t = np.arange(0.0, REACTION + speed / BRAKING, 0.01)
        s = start + speed * t - BRAKING / 2 * np.maximum(t - REACTION, 0) ** 2
        ego, yaw = np.interp(s, along, centres), np.interp(s, along, yaws)
        for sides, there, facing in _others(objects, t, delay, here, heading):
            for k in np.flatnonzero(np.abs(there - ego) < 6):
                if _body(ego[k], yaw[k], *size).intersects(_body(there[k], facing[k], *sides)):
                    return True
        return False

    measured = odometry["twist"]["twist"]["linear"]["x"]
    low = next((extra for extra in np.arange(0.0, most, 0.5) if touches(measured + extra)), None)
    if low is None:
        return math.inf
    return next(extra for extra in low + np.linspace(-0.5, 0, 21) if touches(measured + extra))


def _others(objects, t, delay, ego, heading):
    """The size and the poses at `t` on each path. One ahead that goes the ego's way may brake."""
    for entry in objects["objects"]:
        sides = entry["shape"]["dimensions"]["x"], entry["shape"]["dimensions"]["y"]
        for path in entry["kinematics"]["predicted_paths"]:
            places, turns = _centres(path["path"], 0.0)
            times = path["time_step"]["nanosec"] / 1e9 * np.arange(len(places)) - delay
            there, facing = np.interp(t, times, places), np.interp(t, times, turns)
            yield sides, there, facing
            velocity = (there[1] - there[0]) / t[1] * np.exp(-1j * heading)
            if (
                ((there[0] - ego) * np.exp(-1j * heading)).real
                > 0
                < velocity.real - abs(velocity.imag)
            ):
                braked = np.minimum(t, abs(velocity) / LEADS_BRAKING)
                driven = braked * (abs(velocity) - LEADS_BRAKING / 2 * braked)
                along = np.append(0, np.abs(np.diff(there)).cumsum())
                yield sides, np.interp(driven, along, there), np.interp(driven, along, facing)


def _centres(poses, offset=OFFSET):
    rows = [[*p["position"].values(), *p["orientation"].values()] for p in poses]
    x, y, _, i, j, k, w = np.array(rows).T
    yaw = np.unwrap(np.arctan2(2 * (w * k + i * j), w * w + i * i - j * j - k * k))
    return x + 1j * y + offset * np.exp(1j * yaw), yaw


def _body(centre, yaw, length, width):
    box = geometry.box(-length / 2, -width / 2, length / 2, width / 2)
    return affinity.translate(affinity.rotate(box, yaw, use_radians=True), centre.real, centre.imag)
