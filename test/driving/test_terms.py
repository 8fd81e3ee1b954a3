"""Cases that need one term of the certificate each."""

import numpy as np
from support.scenes import CAR

from stlres_ros import parse
from stlres_ros.driving.geometry.traffic import Traffic
from stlres_ros.driving.scene import BodyState, Ego, Plan, Uncertainty, Weights
from stlres_ros.monitor.plan_certificate import OnlineCertificate


def test_a_stop_within_a_cell_is_not_cut_short():
    plan = Plan(np.array([0, 5.15, 10]), np.array([0.0, 103, 103]), np.zeros(3), np.zeros(3))
    formula = parse("always (progress - 10*t <= 51)")
    online = OnlineCertificate(Ego(CAR, 2.9, plan), formula, 10, Weights(1), Uncertainty())
    assert online.update(0, BodyState(0, 0, 0, 20), Traffic.of([])).margin == 0
