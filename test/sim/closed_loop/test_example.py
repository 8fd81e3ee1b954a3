"""The example avoids the fire truck by yielding, and not by cancelling the disturbance."""

from dataclasses import astuple

import numpy as np
import pytest
from support import planners

from stlres_ros import load
from stlres_ros.driving.scene import Plan
from stlres_ros.examples import yielding
from stlres_ros.regression.run_checks import describe
from stlres_ros.resilience.held_signal import HeldSignal
from stlres_ros.sim.closed_loop.loop import Loop
from stlres_ros.sim.embedded import EmbeddedSimulator


class Blind:
    def __init__(self, function):
        self._function = function

    def begin(self, scene):
        pass

    def plan(self, step):
        return Plan(*self._function(step.time, astuple(step.observation.ego), []))


def at_level_3(function, spec, step):
    loop = Loop(EmbeddedSimulator(step), step, load("fire_truck").model, spec, None)
    return loop.play(HeldSignal.constant(np.array([3.0, 0, 0])), None, Blind(function))


def test_shown_no_objects_it_hits_the_fire_truck():
    run = at_level_3(yielding.plan, "always[0,10] (clearance(fire_truck) >= 3)", 0.5)
    assert run.collided and not run.caveat
    assert run.signals["x"][-1] == pytest.approx(-70 + 10 * (7 + 3))


def test_a_run_says_how_much_of_the_disturbance_its_plans_absorbed():
    def hold(time, state, objects):
        return planners.straight(time, state, state[3])

    # Of 20 steps the first has the whole error, and each other what returns in 0.1 s of 2.
    run = at_level_3(hold, "always[0,2] (speed <= 99)", 0.1)
    assert run.absorbed == pytest.approx(19 / 20, abs=0.05)
    assert f"absorbed {run.absorbed:.0%} of the speed error" in describe(run, 3)
