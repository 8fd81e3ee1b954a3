import numpy as np
import pytest
from support.random_systems import linear_system, nonlinear_system
from support.system_reference import reference_runs, system_of

from stlres_ros.errors import InputError
from stlres_ros.ode.simulation.simulate import simulate, simulate_many
from stlres_ros.resilience.held_signal import HeldSignal

AT_REST = HeldSignal.constant(np.zeros(1))


@pytest.mark.parametrize("make", [linear_system, nonlinear_system])
@pytest.mark.parametrize("seed", range(3))
def test_runs_agree_with_scipy(make, seed):
    rng = np.random.default_rng(seed)
    system, t = make(rng), np.linspace(0.0, 4.0, 401)
    switches = np.append(0.0, np.sort(rng.uniform(0, 4, 5)))
    values = rng.uniform(-0.3, 0.3, (6, 3, len(system.weights)))
    found = simulate_many(system, [HeldSignal(switches, values[:, k]) for k in range(3)], t)
    expected = reference_runs(system, switches, values, np.tile(system.centre, (3, 1)), t)
    for name in system.states:
        assert found[name] == pytest.approx(expected[name], abs=1e-7)


def test_a_run_is_nan_from_where_it_blows_up():
    t = np.linspace(0.0, 2.0, 201)
    x = simulate(system_of({"x": "x^2 + d"}, {"x": 1}), AT_REST, t)["x"]
    assert x[:95] == pytest.approx(1 / (1 - t[:95]), rel=1e-6)
    assert np.isnan(x[101:]).all()


@pytest.mark.parametrize(
    ("rate", "is_linear"),
    [
        ("2*(x - d)/4", True),
        ("-x + sin(t)", True),
        ("t*x", False),
        ("x*d", False),
        ("abs(x)", False),
    ],
)
def test_constant_matrices_are_recognised(rate, is_linear):
    assert (system_of({"x": rate}, {"x": 1}).matrices is not None) == is_linear


def test_a_disturbance_of_the_wrong_width_is_refused():
    with pytest.raises(InputError, match="one column"):
        simulate(system_of({"x": "d"}, {"x": 1}), HeldSignal.constant(np.zeros(2)), np.arange(2.0))
