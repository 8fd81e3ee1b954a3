"""Plays drives with the criterion in a process of its own, as ScenarioRunner would.

The `carla` client is the real one. ScenarioRunner has no current package, so there is only the
contract of its `Criterion`, written out below. The results are printed as JSON.
"""

import enum
import json
import os
import sys
from types import SimpleNamespace

import carla
from support.carla_server import HOST, StandIn

from stlres_ros import InputError


class Criterion:
    def __init__(self, name, actor, optional=False, terminate_on_failure=False):
        self.name, self.actor, self.optional = name, actor, optional
        self._terminate_on_failure = terminate_on_failure
        self.test_status = "INIT"

    def terminate(self, _new_status):
        if self.test_status in ("INIT", "RUNNING"):
            self.test_status = "SUCCESS"


Status = enum.Enum("Status", "RUNNING FAILURE INVALID")
sys.modules["py_trees.common"] = SimpleNamespace(Status=Status)
sys.modules["srunner.scenariomanager.scenarioatomics.atomic_criteria"] = SimpleNamespace(
    Criterion=Criterion
)


def stand_still(time, state, _objects):
    x, y, yaw, _ = state
    return [time, time + 20], [x, x], [y, y], [yaw, yaw]


def drive(server, world, others=(), speed=0.0, ticks=4, vanish=False, **options):
    """The ego is teleported along x from 0, so that its speed is exact."""
    from stlres_ros.scenario_runner import ResilienceTest

    actors = [server.add("vehicle.tesla.model3", 0, 0), *(server.add(**o) for o in others)]
    world.tick()
    if "planner" in options:
        options["planner"] = globals().get(options["planner"], "no function")
    try:
        criterion = ResilienceTest(world.get_actor(actors[0]), **options)
        for tick in range(ticks):
            if vanish and tick == 3:
                server.destroy(actors.pop(0))
            elif speed:
                server.move(actors[0], speed * 0.05 * tick, 0)
            world.tick()
            if criterion.update() is Status.FAILURE:
                break
        criterion.terminate(Status.INVALID)
        return [criterion.test_status, criterion.actual_value, tick + 1]
    except InputError as error:
        return str(error)
    finally:
        for actor in actors:
            server.destroy(actor)


def main():
    with StandIn() as server:
        client = carla.Client(HOST, server.port)
        client.set_timeout(60)
        world = client.get_world()
        settings = world.get_settings()
        settings.synchronous_mode, settings.fixed_delta_seconds = True, 0.05
        world.apply_settings(settings)
        drives = json.loads(sys.argv[1])
        print(
            json.dumps({name: drive(server, world, **d) for name, d in drives.items()}), flush=True
        )
    os._exit(0)


main()
