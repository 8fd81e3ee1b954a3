"""Other stacks' messages as plain dictionaries, to be serialised by rclpy, rosbags or Cyclone DDS.

A field that is left out has its default. None of the project's own code takes part.
"""

import math
from functools import cache

import numpy as np
import pytest
from support.stack_types import definitions, ros_type

TRAJECTORY = "autoware_planning_msgs/msg/Trajectory"
PREDICTED = "autoware_perception_msgs/msg/PredictedObjects"
TRACKED = "autoware_perception_msgs/msg/TrackedObjects"
OBJECT_ARRAY = "derived_object_msgs/msg/ObjectArray"
ODOMETRY, PATH, TF = "nav_msgs/msg/Odometry", "nav_msgs/msg/Path", "tf2_msgs/msg/TFMessage"
VELOCITY_LIMIT = "autoware_internal_planning_msgs/msg/VelocityLimit"
NAV2_LIMIT = "nav2_msgs/msg/SpeedLimit"


def older(kind):
    return kind.replace("autoware_", "autoware_auto_")


def time(seconds):
    sec, nanosec = divmod(round(seconds * 1e9), 10**9)
    return {"sec": sec, "nanosec": nanosec}


def header(stamp, frame="map"):
    return {"stamp": time(stamp), "frame_id": frame}


def vector(x=0.0, y=0.0, z=0.0):
    return {"x": float(x), "y": float(y), "z": float(z)}


def quaternion(yaw):
    return {"z": math.sin(yaw / 2), "w": math.cos(yaw / 2)}


def pose(x, y=0.0, yaw=0.0):
    return {"position": vector(x, y), "orientation": quaternion(yaw)}


def odometry(stamp, x=0.0, y=0.0, yaw=0.0, speed=0.0, frame="map", left=0.0, yaw_rate=0.0):
    twist = {"linear": vector(speed, left), "angular": vector(z=yaw_rate)}
    pose_and_twist = {"pose": {"pose": pose(x, y, yaw)}, "twist": {"twist": twist}}
    return {"header": header(stamp, frame), "child_frame_id": "base_link", **pose_and_twist}


def trajectory(stamp, x, speed, y=0.0, yaw=0.0, frame="map"):
    rows = np.column_stack(np.broadcast_arrays(x, y, yaw, speed)).astype(float).tolist()
    points = [{"pose": pose(*row[:3]), "longitudinal_velocity_mps": row[3]} for row in rows]
    return {"header": header(stamp, frame), "points": points}


def path(stamp, x, y=0.0, yaw=0.0, t=0.0, frame="map"):
    rows = np.column_stack(np.broadcast_arrays(t, x, y, yaw)).astype(float).tolist()
    poses = [{"header": header(row[0], frame), "pose": pose(*row[1:])} for row in rows]
    return {"header": header(stamp, frame), "poses": poses}


def box(length=4.0, width=2.0):
    return {"type": 0, "dimensions": vector(length, width, 1.5)}


def cylinder(diameter):
    return {"type": 1, "dimensions": vector(diameter, diameter, 1.7)}


def polygon(*points):
    return {"type": 2, "footprint": {"points": [vector(*point) for point in points]}}


def predicted_path(poses, confidence=1.0, step=0.5):
    return {"path": [pose(*p) for p in poses], "time_step": time(step), "confidence": confidence}


def predicted(number, x, y=0.0, yaw=0.0, speed=0.0, paths=(), shape=None, label=1):
    kinematics = {
        "initial_pose_with_covariance": {"pose": pose(x, y, yaw)},
        "initial_twist_with_covariance": {"twist": {"linear": vector(speed)}},
        "predicted_paths": list(paths),
    }
    return _autoware_object(number, kinematics, shape, label)


def tracked(number, x, y=0.0, yaw=0.0, speed=0.0, shape=None, label=1, orientation=2):
    kinematics = {
        "pose_with_covariance": {"pose": pose(x, y, yaw)},
        "twist_with_covariance": {"twist": {"linear": vector(speed)}},
        "orientation_availability": orientation,
    }
    return _autoware_object(number, kinematics, shape, label)


def _autoware_object(number, kinematics, shape, label):
    return {
        "object_id": {"uuid": list(number.to_bytes(16, "little"))},
        "classification": [{"label": label, "probability": 1.0}],
        "kinematics": kinematics,
        "shape": shape or box(),
    }


def name_of(number):
    return number.to_bytes(16, "little").hex()


def carla_object(number, x, y=0.0, yaw=0.0, speed=0.0, size=(4.0, 2.0, 1.5), kind=1):
    twist = {"linear": vector(speed * math.cos(yaw), speed * math.sin(yaw))}
    shape = {"type": kind, "dimensions": list(size)}
    return {"id": number, "pose": pose(x, y, yaw), "twist": twist, "shape": shape}


def objects(stamp, *entries, frame="map"):
    return {"header": header(stamp, frame), "objects": list(entries)}


def transform(stamp, parent, child, x=0.0, y=0.0, yaw=0.0):
    link = {"translation": vector(x, y), "rotation": quaternion(yaw)}
    return {
        "transforms": [
            {"header": header(stamp, parent), "child_frame_id": child, "transform": link}
        ]
    }


def for_rclpy(kind, values):
    """An instance of the generated class."""
    message = ros_type(kind)()
    types = message.get_fields_and_field_types()
    for name, value in values.items():
        inner = types[name].removeprefix("sequence<").rstrip(">").replace("/", "/msg/")
        if isinstance(value, dict):
            value = for_rclpy(inner, value)
        elif isinstance(value, list) and "/" in inner:
            value = [for_rclpy(inner, item) for item in value]
        setattr(message, name, value)
    return message


@cache
def type_store(distribution="ROS2_JAZZY"):
    typesys = pytest.importorskip("rosbags.typesys")
    store = typesys.get_typestore(typesys.Stores[distribution])
    for package, messages in definitions().items():
        for name, text in messages.items():
            if f"{package}/msg/{name}" not in store.types:
                store.register(typesys.get_types_from_msg(text, f"{package}/msg/{name}"))
    return store


def for_rosbags(store, kind, values):
    """An instance of the class in a `type_store`."""

    def convert(description, value):
        form, detail = description[0].name, description[1]
        if form == "NAME":
            return for_rosbags(store, detail, value or {})
        if form == "BASE":
            return value or ("" if detail[0] == "string" else 0)
        item, size = detail
        if item[0].name == "NAME":
            return [convert(item, each) for each in value or []]
        return np.array(value or [0] * size * (form == "ARRAY"), item[1][0])

    fields = store.fielddefs[kind][1]
    assert set(values) <= {name for name, _ in fields}
    return store.types[kind](*(convert(form, values.get(name)) for name, form in fields))


def serialised(kind, values, distribution="ROS2_JAZZY", little_endian=True):
    """By rosbags, which needs no ROS."""
    store = type_store(distribution)
    message = for_rosbags(store, kind, values)
    return bytes(store.serialize_cdr(message, kind, little_endian=little_endian))


def write_stack_bag(folder, messages):
    """Each message is (topic, time received, type, values)."""
    from support.bags import write_bag

    store = type_store()
    made = [(topic, t, for_rosbags(store, kind, values)) for topic, t, kind, values in messages]
    return write_bag(folder, made, types=store)
