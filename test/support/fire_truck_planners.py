"""The fire truck at 3 m/s, under a planner that keeps 7 m/s and under the example."""

from functools import cache

from stlres_ros import load
from stlres_ros.analysis.replayer import open_replayer
from stlres_ros.sim.closed_loop.settings import LoopSettings, PlannerSettings
from stlres_ros.sim.registry import SimulatorSettings

KEEP_7, EXAMPLE = "support.planners:keep_7", "stlres_ros.examples.yielding:plan"
STEP = 0.1


@cache
def by_function(name, **simulator):
    """What `stlres replay --planner` plays, at twice its step."""
    settings = SimulatorSettings(simulator.pop("kind", "embedded"), STEP, **simulator)
    with open_replayer(load("fire_truck"), settings, LoopSettings(PlannerSettings(name))) as player:
        return player.play(player.profile("constant", 3.0), {}, watched=settings.name == "embedded")
