"""Small scenes for the simulator's tests."""

import numpy as np

from stlres_ros.driving.scene import Ego, Footprint, Plan, Scene, Weights
from stlres_ros.resilience.held_signal import HeldSignal
from stlres_ros.sim.embedded import EmbeddedSimulator
from stlres_ros.sim.replay import replay_scene
from stlres_ros.stl.syntax.parser import parse

CAR = Footprint(4.8, 2.2)
WHEELBASE = 2.9


def plan(*rows):
    """From rows of t, x, y and yaw."""
    return Plan(*np.array(rows, dtype=float).T.copy())


def standing(x, y):
    return plan((0, x, y, 0), (10, x, y, 0))


def ego_on(route):
    return Ego(CAR, WHEELBASE, route)


def scene_of(ego, *others, weights=None):
    return Scene(ego, others, weights or Weights(speed=1))


def speed_of(extra):
    return HeldSignal.constant([extra, 0.0, 0.0])


def played(scene, text, disturbance=None):
    return replay_scene(EmbeddedSimulator(), scene, parse(text), None, disturbance or speed_of(0))
