"""The process behind `carla_server.Neighbour`."""

import json
import os
import sys
import threading
import time
from contextlib import suppress

import carla

SETTINGS = ("synchronous_mode", "fixed_delta_seconds", "max_substep_delta_time", "max_substeps")

client = carla.Client(*json.loads(sys.argv[1]))
client.set_timeout(60)


def take_clock():
    world = client.get_world()
    settings = world.get_settings()
    settings.synchronous_mode, settings.fixed_delta_seconds = True, 0.05
    world.apply_settings(settings)


def tick():
    world = client.get_world()
    world.tick()
    return world.get_snapshot().timestamp.elapsed_seconds


def keep_ticking():
    def forever():
        while True:
            tick()
            time.sleep(0.02)

    # A frame that is sent before this client has subscribed never comes, so it ticks for another.
    for _ in range(60):
        with suppress(RuntimeError):
            client.get_world().tick(1.0)
            break
    threading.Thread(target=forever, daemon=True).start()


def load(town):
    client.load_world(town, reset_settings=False)


def census():
    world = client.get_world()
    if not world.get_settings().synchronous_mode:
        world.wait_for_tick()
    spawned = (a for a in world.get_actors() if a.type_id.startswith(("vehicle.", "sensor.")))
    roles = sorted(actor.attributes.get("role_name", "") for actor in spawned)
    settings = world.get_settings()
    return {"roles": roles} | {name: getattr(settings, name) for name in SETTINGS}


ORDERS = {order.__name__: order for order in (take_clock, tick, keep_ticking, load, census)}
for line in sys.stdin:
    name, arguments = json.loads(line)
    print(json.dumps(ORDERS[name](**arguments)), flush=True)
os._exit(0)
