"""The stand-in's world. Each `rpc_` method answers the request of that name."""

import math
import os
import time
from pathlib import Path

from support.carla_stand_in import physics, wire
from support.carla_stand_in.physics import Actor

from stlres_ros.sim.carla.crossing import crossing_opendrive

SPECTATOR = 2
ROAD = Actor(0, "static.road", {})
VOID = object()

# Not CARLA's defaults, so that a client which resets them instead of restoring them is caught.
FIRST_SETTINGS = [False, False, [False], True, 0.02, 7, 0.0, True, 3000.0, 2000.0, True]

_DESTROY, _TRANSFORM, _VELOCITY, _ANGULAR_VELOCITY, _PHYSICS = 1, 6, 8, 9, 14


class Refusal(Exception):
    """An error that the client raises as RuntimeError."""


class World:
    def __init__(self, options, codec, publish):
        self.options, self.wire, self._publish = options, codec, publish
        models = physics.UE5_MODELS if options["content"] == "0.10" else physics.UE4_MODELS
        self.models = {**models, **physics.PROPS, "sensor.other.collision": (0.0,) * 5}
        for blueprint in options["without"]:
            del self.models[blueprint]
        self.maps = {"Town10HD_Opt": crossing_opendrive() + "\n"}
        town05 = Path(os.environ.get("STLRES_DATA", "")) / "maps" / "Town05.xodr"
        if options["content"] != "0.10" and town05.is_file():
            self.maps["Town05"] = town05.read_text()
        self.town, self.opendrive = "Town10HD_Opt", self.maps["Town10HD_Opt"]
        self.settings = list(FIRST_SETTINGS)
        self.episode, self.frame, self.seconds, self.delta = 1, 100, 0.0, 0.05
        self.is_new_map = False
        self.actors = {SPECTATOR: Actor(SPECTATOR, "spectator", {})}
        self.texts, self.next_id = [], 10
        self._boxless_until = {}

    @property
    def is_synchronous(self):
        return self.settings[0]

    def advance(self):
        _, _, (is_fixed, *step), _, longest_substep, most_substeps, *_ = self.settings
        self.delta = step[0] if is_fixed else 0.02
        self.frame += 1
        self.seconds += self.delta * self.options["clock_rate"]
        substeps = min(math.ceil(self.delta / longest_substep - 1e-6), most_substeps, 16)
        actors = self.actors.values()
        physics.advance(actors, self.delta, substeps, self.options["skin"], self._has_ground())
        self._publish(wire.WORLD_STREAM, self.wire.world_state(self))
        for sensor in self.actors.values():
            if (own := self.actors.get(sensor.parent)) and not self.options["silent_sensor"]:
                hit = {other.id: other for other in own.touching}
                if own.physics and own.climb > 0:  # the real sensor reports the road too
                    hit[0] = ROAD
                for other in hit.values():
                    event = self.wire.collision(self, own, other)
                    self._publish(sensor.id, event, self.options["event_delay"])

    def _has_ground(self):
        """As on a large map, where it is loaded only around the ego."""
        roles = " ".join(actor.attributes.get("role_name", "") for actor in self.actors.values())
        return "hero" in roles or "ego_vehicle" in roles

    def add(self, blueprint, transform, attributes, parent=0):
        actor = Actor(self.next_id, blueprint, attributes, self.models[blueprint], parent=parent)
        actor.place(transform)
        self.next_id += 1
        others = [other for other in self.actors.values() if other.is_solid]
        if actor.is_solid and (
            actor.bottom < 0.05 or any(physics.penetration(actor, other) for other in others)
        ):
            raise Refusal("Spawn failed because of collision at spawn position")
        self.actors[actor.id] = actor
        return actor

    def _find(self, actor_id):
        if actor_id not in self.actors:
            raise Refusal(f"Actor could not be found in the registry. Actor Id: {actor_id}")
        return self.actors[actor_id]

    def rpc_version(self):
        return self.options["version"]

    def rpc_get_episode_info(self):
        return [self.episode, [self.wire.token(wire.WORLD_STREAM)]]

    def rpc_get_sensor_token(self, stream):
        return [self.wire.token(stream)]

    def rpc_get_episode_settings(self):
        return self.settings

    def rpc_set_episode_settings(self, settings):
        self.settings = settings
        return self.frame

    def rpc_get_required_files(self, _folder):
        return []

    def rpc_query_lights_state(self, _endpoint):
        return []

    def rpc_tick_cue(self):
        self.advance()
        return self.frame

    def rpc_get_available_maps(self):
        return [f"/Game/Carla/Maps/{name}" for name in self.maps]

    def rpc_get_map_info(self):
        self.is_new_map = False
        return [f"Carla/Maps/{self.town}", []]

    def rpc_get_map_data(self):
        return self.opendrive

    def rpc_copy_opendrive_to_file(self, text, _parameters):
        self.maps["OpenDriveMap"] = text
        return VOID

    def rpc_load_new_episode(self, town, reset_settings, _layers):
        if self.options["crash_on_load"]:
            os._exit(139)
        if town not in self.maps:
            raise Refusal("map not found")
        self.town, self.opendrive, self.is_new_map = town, self.maps[town], True
        self.episode, self.seconds = self.episode + 1, 0.0
        self.actors = {SPECTATOR: self.actors[SPECTATOR]}
        if reset_settings:
            self.settings = list(FIRST_SETTINGS)
        return VOID

    def rpc_get_actor_definitions(self):
        return [self.wire.definition(n, name) for n, name in enumerate(self.models, start=1)]

    def rpc_get_spectator(self):
        return self.wire.actor(self.actors[SPECTATOR])

    def rpc_spawn_actor(self, description, transform, parent=0, *_attachment):
        _, blueprint, attributes = description
        values = {name: value for name, _, value in attributes}
        actor = self.add(blueprint, transform, values, parent)
        self._boxless_until[actor.id] = self.frame + self.options["boxless_ticks"]
        return self.wire.actor(actor)

    rpc_spawn_actor_with_parent = rpc_spawn_actor

    def rpc_get_actors_by_id(self, ids):
        return [self.wire.actor(self.actors[i]) for i in ids if i in self.actors]

    def rpc_get_actor_bounding_box(self, actor_id):
        """Never an error. The client passes an empty box on, and else uses the actor's own."""
        actor = self.actors.get(actor_id)
        if actor is None or actor.dormant or self.frame < self._boxless_until.get(actor_id, 0):
            return wire.NO_BOX
        return wire.box(actor)

    def rpc_get_all_level_BBs(self, tag):
        listed = tag == wire.PROP_TAG and self.options["lists_props"]
        return [wire.level_box(a) for a in self.actors.values() if a.is_prop and listed]

    def rpc_draw_debug_shape(self, shape):
        (_, (where, text, _)), colour, lifetime, *_ = shape
        shown = {"from": time.monotonic(), "until": time.monotonic() + lifetime}
        self.texts.append({"text": text, "where": where, "colour": colour, **shown})

    def rpc_apply_batch(self, commands, _tick):
        answers = []
        for ((kind, (actor_id, *values)),) in commands:
            try:
                self._apply(kind, self._find(actor_id), *values)
                answers.append([[1, actor_id]])
            except Refusal as refusal:
                answers.append([[0, [str(refusal)]]])
        return answers

    def _apply(self, kind, actor, value=None):
        if kind == _DESTROY:
            del self.actors[actor.id]
        elif kind == _TRANSFORM:
            actor.place(value)
        elif kind == _PHYSICS:
            actor.physics, actor.velocity, actor.climb = value, 0j, 0.0
        elif kind == _VELOCITY:
            if actor.physics and not actor.is_walker:
                actor.velocity, actor.climb = complex(*value[:2]), value[2]
                actor.velocity *= min(self.options["top_speed"] / (abs(actor.velocity) or 1), 1)
        elif kind == _ANGULAR_VELOCITY:
            actor.yaw_rate = value[2] * self.options["yaw_rate_unit"]
        else:
            raise NotImplementedError(f"batch command {kind}")
