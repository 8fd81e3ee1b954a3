"""The bytes that the client expects. Structures are msgpack arrays; streams are packed structs."""

import struct
import time

import msgpack

WORLD_STREAM = 1
PROP_TAG = 21
NO_BOX = [[0, 0, 0], [0, 0, 0], [0, 0, 0], 0]


class Wire:
    """The 0.9.15 and 0.10.0 clients number sensors and attribute types one lower than 0.9.16."""

    def __init__(self, dialect, stream_port, box_scale):
        newer = dialect == "0.9.16"
        self.world_sensor_type = 16 + newer
        self._types = {"role_name": 3 + newer, "color": 4 + newer}
        self._stream_port, self._box_scale = stream_port, box_scale

    def token(self, stream):
        return struct.pack("<IHBB16x", stream, self._stream_port, 1, 0)

    def definition(self, number, blueprint):
        defaults = {"role_name": "autopilot"}
        if blueprint.startswith("vehicle."):
            defaults["color"] = "128,128,128"
        attributes = [[k, self._types[k], v, [v], True, False] for k, v in defaults.items()]
        return [number, blueprint, blueprint.replace(".", ","), attributes]

    def actor(self, actor):
        attributes = [[name, self._types[name], value] for name, value in actor.attributes.items()]
        token = self.token(actor.id) if actor.blueprint.startswith("sensor.") else b""
        tags = bytes([PROP_TAG] * actor.is_prop)
        reported = box(actor, self._box_scale)
        return [actor.id, actor.parent, [0, actor.blueprint, attributes], reported, tags, token]

    def world_state(self, world):
        header = (world.episode, time.time(), world.delta, 0, 0, 0, world.is_new_map)
        records = b"".join(map(_record, world.actors.values()))
        return _message(self.world_sensor_type, world, struct.pack("<QdfiiiI", *header) + records)

    def collision(self, world, own, other):
        return _message(0, world, msgpack.packb([self.actor(own), self.actor(other), [1, 0, 0]]))


def box(actor, scale=1.0):
    """The server turns a prop's extent by its yaw, as if that were a point, and reports the yaw."""
    length, width, height, x, y = actor.model
    corner = scale * complex(length, width) / 2 * (actor.facing if actor.is_prop else 1)
    extent, yaw = [abs(corner.real), abs(corner.imag), height / 2], actor.yaw * actor.is_prop
    return [[x, y, actor.centre_height], extent, [0, yaw, 0], actor.id]


def level_box(actor):
    centre = [actor.centre.real, actor.centre.imag, actor.z + actor.centre_height]
    return [centre, [size / 2 for size in actor.model[:3]], [0, actor.yaw, 0], actor.id]


def _record(actor):
    pose = (actor.position.real, actor.position.imag, actor.z, actor.pitch, actor.yaw, 0)
    motion = (actor.velocity.real, actor.velocity.imag, actor.climb, 0, 0, actor.yaw_rate, 0, 0, 0)
    motion = motion if actor.physics else [0] * 9
    return struct.pack("<IB15f54x", actor.id, 2 if actor.dormant else 1, *pose, *motion)


def _message(sensor_type, world, body):
    payload = struct.pack("<QQd24x", sensor_type, world.frame, world.seconds) + body
    return struct.pack("<I", len(payload)) + payload
