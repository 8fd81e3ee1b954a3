"""The fire truck at 3 m/s, under a planner that keeps 7 m/s and under the example."""

from stlres_ros import load
from stlres_ros.analysis.replayer import open_replayer
from stlres_ros.sim.closed_loop.settings import LoopSettings, PlannerSettings

KEEP_7, EXAMPLE = "support.planners:keep_7", "stlres_ros.examples.yielding:plan"


def by_function(name, settings, watched=False):
    """What `stlres replay --planner` plays, but at the step of these settings."""
    with open_replayer(load("fire_truck"), settings, LoopSettings(PlannerSettings(name))) as player:
        return player.play(player.profile("constant", 3.0), {}, watched)
