"""Driving brackets against independent answers and closed forms."""

import math

import numpy as np
import pytest
import yaml
from support.scenes import CAR, driven, replay

from stlres_ros import InputError, load, margin, parse
from stlres_ros.driving.bracket import driving_margin
from stlres_ros.driving.scene import CHANNELS, Ego, Footprint, Plan, Scene, Vehicle, Weights

SPEED, ACCELERATION, STEERING = Weights(speed=1), Weights(acceleration=1), Weights(steering=1)
EGO = Ego(CAR, 2.9, Plan.straight((0, 0), 0, 7, 10))
LEAD = Vehicle("lead", CAR, Plan.straight((24.8, 0), 0, 7, 10))


def bracket(spec, others=(), weights=SPEED, ego=EGO):
    scene, formula = Scene(ego, tuple(others), weights), parse(spec)
    result = driving_margin(scene, formula, 10)
    if result.witness:
        assert not replay(scene, formula, result.witness.signal(CHANNELS), 10).satisfied
    return result


def assert_brackets(result, truth, within, error=1e-9):
    assert truth * (1 - within) <= result.lower <= truth * (1 + error)
    assert truth * (1 - error) <= result.upper <= truth * (1 + within)


@pytest.mark.parametrize(
    "name", ["fire_truck", "fire_truck_acceleration", "left_turn", "fast_crossing"]
)
def test_the_shared_cases(cases, name):
    expected = yaml.safe_load((cases / "expected.yaml").read_text())[name]
    result = margin(load(cases / f"{name}.yaml"))
    assert_brackets(result, expected["resilience"], expected["within"], 5e-4)
    if "contact" in expected:
        assert_brackets(result.contact, expected["contact"], expected["within"], 5e-4)


@pytest.mark.parametrize(
    ("spec", "weights", "truth"),
    [
        ("always (clearance(lead) >= 5)", SPEED, 15 / 10),
        ("always (clearance(lead) >= 5)", ACCELERATION, 15 / 50),
        ("always (clearance(lead) >= 5)", Weights(2, 1), 15 / 70),
        ("always[2,4] (distance(lead) > 20.8)", SPEED, 1.0),
        ("always (distance(lead) <= 30)", SPEED, 5.2 / 10),
        ("always (clearance(lead) >= 2 * speed)", SPEED, 6 / 12),
        ("always (clearance(lead) >= t)", SPEED, 1.0),
        ("always (clearance(lead)^2 >= 25)", SPEED, 1.5),
        ("always (abs(speed - 7) <= 2)", ACCELERATION, 0.2),
        ("always (speed^2 <= 81)", SPEED, 2.0),
        ("always (progress >= 0)", SPEED, 7.0),
        ("eventually[0,10] (progress >= 60)", SPEED, 1.0),
        ("eventually (59 <= progress <= 61)", SPEED, 1.1),
        ("eventually[8,9] (59 <= progress <= 61)", SPEED, 4 / 9),
        ("(speed <= 7.5) until (progress >= 35)", SPEED, 0.5),
        ("always (clearance(others) >= 3) and eventually[0,10] (progress >= 60)", SPEED, 1.0),
        ("always[0,5] (t >= 4 implies progress >= 20)", SPEED, 2.0),
    ],
)
def test_closed_forms_behind_a_lead_vehicle(spec, weights, truth):
    assert_brackets(bracket(spec, [LEAD], weights), truth, 0.006)


def test_a_steady_steering_error_settles_at_its_known_offset():
    truth = math.atan(0.5 * 0.4**2 / 2.9)
    fast = Ego(CAR, 2.9, Plan.straight((0, 0), 0, 20, 10))
    assert_brackets(bracket("always (abs(lateral) <= 0.5)", [], STEERING, fast), truth, 0.01, 2e-3)


@pytest.mark.parametrize("curvature", [0.0, 0.02, -0.05])
def test_steering_beside_a_neighbour_is_tight(curvature):
    t = np.linspace(0, 10, 201)
    outer = 1 - 3.5 * curvature
    beside = Vehicle("beside", CAR, driven(t, 7 * outer, curvature / outer, 3.5j))
    ego = Ego(CAR, 2.9, driven(t, 7, curvature))
    result = bracket("always (clearance(beside) >= 0.3)", [beside], STEERING, ego)
    assert 0.6 * result.upper <= result.lower <= result.upper
    assert result.critical_vehicle == "beside"


def test_a_violated_nominal_has_a_zero_witness():
    result = bracket("always (clearance(lead) >= 21)", [LEAD])
    assert (result.lower, result.upper) == (0, 0)
    assert result.nominal_robustness == pytest.approx(-1)
    assert not result.witness.d["speed"].any()
    assert (result.critical_vehicle, result.critical_predicate) == ("lead", "clearance(lead) >= 21")


def test_no_speed_error_reaches_a_vehicle_in_another_lane():
    beside = Vehicle("beside", CAR, Plan.straight((0, 3.5), 0, 7, 10))
    for others in ([], [beside]):
        result = bracket("always (clearance(others) >= 1.29)", others)
        assert result.lower == result.upper == result.contact.lower == math.inf


def test_a_vehicle_counts_only_while_it_exists():
    def post(*times):
        t = np.array(times)
        return Vehicle("post", Footprint(radius=0.6), Plan(t, 0 * t + 50, 0 * t, 0 * t))

    spec = "always (clearance(post) >= 1)"
    assert_brackets(bracket(spec, [post(1.0, 4.003)]), 46 / 4.003 - 7, 0.002)
    assert_brackets(bracket(spec, [post(9.01)]), 7 - 54 / 9.01, 0.002)


def test_a_parked_ego_can_be_pushed_either_way():
    parked = Ego(CAR, 2.9, Plan.straight((0, 0), 0, 0, 10))
    behind = Vehicle("behind", CAR, Plan.straight((-9.8, 0), 0, 0, 10))
    assert_brackets(bracket("always (clearance(behind) >= 1)", [behind], ego=parked), 0.4, 0.002)


def test_map_coordinates_cost_nothing():
    along, far = np.exp(0.7j), 500_000 + 5_400_000j
    ego, lead = (Plan.straight((p.real, p.imag), 0.7, 7, 10) for p in (far, far + 24.8 * along))
    others = [Vehicle("lead", CAR, lead)]
    assert_brackets(
        bracket("always (clearance(lead) >= 5)", others, ego=Ego(CAR, 2.9, ego)), 1.5, 0.002
    )


def test_a_formula_about_speed_needs_no_lateral_bound():
    assert_brackets(bracket("always (speed <= 9)", [], Weights(1, 0, 1)), 2.0, 0.002)


def test_an_unknown_vehicle_is_named():
    with pytest.raises(InputError, match="did you mean 'lead'"):
        bracket("always (clearance(leed) >= 1)", [LEAD])


def test_a_goal_that_is_met_only_between_samples_is_no_violation():
    result = bracket("eventually ((progress - 40.1234)^2 <= 1e-9)")
    assert result.lower <= 7 - 4.01234 <= result.upper < math.inf


def test_the_lateral_bound_recovers_after_a_stop():
    t = np.array([0.0, 3, 3.5, 10])
    stops = Ego(CAR, 2.9, driven(t, np.array([20.0, 0, 20, 20]), 0.0))
    result = bracket("always (abs(lateral) <= 0.5)", [], Weights(1, 0, 0.03), stops)
    assert 0.6 * result.upper <= result.lower <= result.upper
