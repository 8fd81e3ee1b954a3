"""The Jacobians and the lateral bounds, against the nonlinear model."""

import numpy as np
import pytest
from support.scenes import CAR, DURATION, MANOEUVRES, bang_bang, driven, random_plan

from stlres_ros.driving.geometry.traffic import Traffic
from stlres_ros.driving.models.base import PathState
from stlres_ros.driving.models.single_track.model import SingleTrack
from stlres_ros.driving.problem import DrivingProblem
from stlres_ros.driving.scene import Ego, Plan, Weights
from stlres_ros.ode.reachability.linear.sensitivity import influence
from stlres_ros.resilience.held_signal import HeldSignal


@pytest.mark.parametrize("speed", [8.0, -3.0])
def test_the_sensitivity_along_a_turn_matches_finite_differences(speed):
    t = np.linspace(0, 4, 401)
    model = SingleTrack(Ego(CAR, 2.9, driven(np.linspace(0, 8, 81), speed, 0.06)))
    held, start = np.array([0.3, -0.2, 0.04]), PathState(1.0, 0.4, -0.1, 0.2)
    A, E = model.jacobians(model.simulate(HeldSignal.constant(held), t, start))
    A, E = (A[1:] + A[:-1]) / 2, (E[1:] + E[:-1]) / 2
    linear = [influence(t, A, E, row)[250:].sum(axis=0) for row in np.eye(4)]

    def end(change):
        signal = HeldSignal(t[[0, 250]], np.array([held, held + change]))
        return np.array(model.simulate(signal, t, start).state(-1))

    measured = [(end(nudge) - end(-nudge)) / 2e-5 for nudge in 1e-5 * np.eye(3)]
    assert np.array(linear) == pytest.approx(np.transpose(measured), rel=2e-3, abs=1e-4)


@pytest.mark.parametrize("level", [0.5, 4.0])
@pytest.mark.parametrize("manoeuvre", MANOEUVRES)
def test_runs_from_off_the_path_stay_within_the_reach(manoeuvre, level):
    rng = np.random.default_rng([len(manoeuvre), int(level)])
    model, weights = SingleTrack(Ego(CAR, 2.9, random_plan(rng, manoeuvre))), Weights(1, 0.1, 0.002)
    start = PathState(0.5, rng.uniform(-0.4, 0.4), rng.uniform(-0.08, 0.08))
    problem = DrivingProblem(model, Traffic.of([]), weights, state=start)
    reach = model.reach(problem, np.linspace(0, DURATION, 81), level)
    t, cell = np.arange(0, DURATION, 0.025) + 1e-9, np.arange(320) // 4
    for _ in range(10):
        motion = model.simulate(bang_bang(rng, weights, level), t, start)
        for name in ("progress", "lateral", "speed"):
            low, high = model.signals[name].range_over(reach)
            assert (low[cell] - 1e-7 <= getattr(motion, name)).all(), name
            assert (getattr(motion, name) <= high[cell] + 1e-7).all(), name
        overhang = CAR.length / 2 * abs(motion.heading_error)
        assert (abs(motion.heading_error) <= reach.tracking.heading[cell]).all()
        assert (motion.lateral + overhang <= reach.tracking.left[cell]).all()
        assert (motion.lateral - overhang >= reach.tracking.right[cell]).all()


STRAIGHT = Ego(CAR, 2.9, Plan.straight((0, 0), 0, 20, 30))


def reach_of(model, weights, level):
    problem = DrivingProblem(model, Traffic.of([]), weights)
    return model.reach(problem, np.linspace(0, 30, 31), level)


@pytest.mark.parametrize("bandwidth", [0.05, 0.3])
def test_the_lateral_bound_follows_the_models_tracker(bandwidth):
    model = SingleTrack(STRAIGHT)
    model.bandwidth = bandwidth
    settled = np.tan(0.002) / (2.9 * bandwidth**2)
    assert reach_of(model, Weights(steering=1), 0.002).tracking.high[-1] == pytest.approx(
        settled, rel=0.002
    )


def test_the_sensitivity_follows_the_models_jacobians():
    class StrongEngine(SingleTrack):
        def jacobians(self, motion):
            A, E = super().jacobians(motion)
            return A, E * (1, 3, 1)

    reach = reach_of(StrongEngine(STRAIGHT), Weights(2, 1), 1.0)
    assert reach.gain(np.array(4.0)) == 2 * 4 + 3 * 4**2 / 2


def test_a_model_that_the_bounds_do_not_cover_is_refused():
    class Oscillating(SingleTrack):
        damping = 0.5

    class CruiseControl(SingleTrack):
        def jacobians(self, motion):
            A, E = super().jacobians(motion)
            return A - np.diag([0, 0, 0, 1.0]), E

    with pytest.raises(NotImplementedError, match="critically damped"):
        reach_of(Oscillating(STRAIGHT), Weights(steering=1), 0.002).bound_tracking()
    with pytest.raises(NotImplementedError, match="feedback on speed"):
        reach_of(CruiseControl(STRAIGHT), Weights(1), 1.0)
