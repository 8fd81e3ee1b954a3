"""Definitions, parameters in each other, state-space models, and what is out of scope."""

from math import exp

import numpy as np
import pytest
import scipy.io
import scipy.signal
from numpy.testing import assert_array_equal
from scipy.integrate import solve_ivp

from stlres_ros import InputError, from_dict, load, margin
from stlres_ros.ode.simulation.simulate import simulate
from stlres_ros.resilience.held_signal import HeldSignal

LAG = {
    "dynamics": {"x": "-x + d"},
    "disturbances": {"d": 1},
    "initial": {"x": 0},
    "spec": "always[0,2] x <= 1",
}
ABCD = {"A": [[0, 1], [-2, -3]], "B": [[0], [1]], "C": [[1, 1]], "D": [[0.5]]}


def linear(matrices):
    return from_dict({"matrices": matrices, "spec": "always[0,1] y1 <= 1"}).model


def test_names_stand_in_equations_windows_the_start_and_the_formula():
    scenario = from_dict(
        {
            "parameters": {"gain": "2*k", "k": 1, "end": "3/gain", "start": "k/4"},
            "definitions": {"u": "gain*error", "error": "k - x"},
            "dynamics": {"x": "u + d"},
            "disturbances": {"d": 1},
            "initial": {"x": ["k - start", "k"]},
            "spec": "always[end,end] u <= gain",
        }
    )
    assert scenario.parameters == {"gain": 2, "k": 1, "end": 1.5, "start": 0.25}
    assert scenario.model.matrices is not None
    found, truth = margin(scenario), 2 * (1 - exp(-3) / 4) / (1 - exp(-3))
    assert 0.99 * truth <= found.lower <= truth <= found.upper <= 1.01 * truth
    assert found.critical_predicate == "u <= gain"


@pytest.mark.parametrize("seed", range(8))
def test_definitions_in_any_order_against_scipy(seed):
    rng = np.random.default_rng(seed)
    shapes = {"{}*sin({})": lambda a, b: a * np.sin(b), "{} - {}/2": lambda a, b: a - b / 2}
    pool, steps = ["x", "t", "d", "k"], []
    for number in range(6):
        steps.append((f"u{number}", str(rng.choice(list(shapes))), *map(str, rng.choice(pool, 2))))
        pool.append(steps[-1][0])

    def rate(t, x):
        values = {"x": x[0], "t": t, "d": 0.3, "k": 0.7}
        for name, shape, one, other in steps:
            values[name] = shapes[shape](values[one], values[other])
        return [values["u5"] * 0.1 - values["u4"] - x[0]]

    shuffled = (steps[k] for k in rng.permutation(6))
    definitions = {name: shape.format(one, other) for name, shape, one, other in shuffled}
    keys = {"definitions": definitions, "dynamics": {"x": "u5*0.1 - u4 - x"}, "initial": {"x": "k"}}
    system = from_dict({**LAG, **keys, "parameters": {"k": 0.7}}).model
    found = simulate(system, HeldSignal.constant(np.array([0.3])), np.array([0.0, 2.0]))["x"][-1]
    assert found == pytest.approx(solve_ivp(rate, (0, 2), [0.7], rtol=1e-10, atol=1e-12).y[0, -1])


def test_an_override_reaches_the_parameters_that_use_it(save):
    text = "format: 1\nparameters: {k: 1, gain: 2*k}\ndynamics: {x: -gain*x + d}\n"
    path = save("s.yaml", text + "disturbances: {d: 1}\ninitial: {x: gain}\nspec: x <= 9\n")
    assert load(path, overrides={"parameters.k": 3}).model.initial_low[0] == 6


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"parameters": {"a": "b", "b": "2*a"}}, "parameters.a: depends on itself: 'a' uses 'b'"),
        ({"definitions": {"u": "u + 1"}}, "definitions.u: depends on itself"),
        ({"parameters": {"a": "2*x"}}, "parameters.a: expected a number .* 'x' is none"),
        ({"parameters": {"a": "2 m"}}, "with no unit"),
        ({"parameters": {"a": 0, "b": "1/a"}}, "parameters.b: is infinite"),
        ({"parameters": {"gain": 1}, "initial": {"x": "gian"}}, "Did you mean 'gain'"),
        ({"definitions": {"x": "1"}}, "definitions.x: that name is already in use"),
        ({"definitions": {"u": "y"}}, "definitions.u: unknown name 'y'"),
        ({"definitions": {"u": "x + d"}, "spec": "u <= 1"}, "holds the disturbance 'd'"),
        ({"definitions": {"error": "x"}, "spec": "eror <= 1"}, "Did you mean 'error'"),
        ({"definitions": {"u0": "x", **{f"u{k + 1}": f"u{k}*u{k}" for k in range(60)}}}, "limit"),
        ({"definitions": {"u0": "x", **{f"u{k + 1}": f"-u{k}" for k in range(5000)}}}, "limit"),
        ({"dynamics": {"x": "-x(t - 0.5) + d"}}, "dynamics.x: delays are out of scope"),
        ({"definitions": {"u": "delay(x, 1)"}}, "delays are out of scope"),
        ({"parameters": {"k": 1}, "spec": "param k=2\np := x <= k"}, "'k' is a parameter of this"),
        ({"definitions": {"pi": "2*x"}, "spec": "p := pi <= 1"}, "'pi' is a parameter of this"),
        ({"parameters": {"pi": 1}, "spec": "p := x <= pi"}, "'pi' is a parameter of this"),
        ({"delay": 0.1}, "delays are out of scope"),
        ({"dynamics": {"x": "0.5*x[k] + d"}}, "discrete-time maps are out of scope"),
        ({"dynamics": {"x[k+1]": "0.5*x + d"}}, "discrete-time maps are out of scope"),
        ({"dt": 0.1}, "dt: discrete-time maps are out of scope"),
    ],
)
def test_mistakes_are_named(keys, message):
    with pytest.raises(InputError, match=message):
        from_dict({**LAG, **keys})


def test_a_state_space_model_in_every_form(tmp_path):
    arrays = {name: np.array(rows, dtype=float) for name, rows in ABCD.items()}
    np.savez(tmp_path / "model.npz", **arrays)
    scipy.io.savemat(tmp_path / "model.mat", arrays)
    files = (tmp_path / "model.npz", tmp_path / "model.mat")
    for form in (ABCD, {**ABCD, "D": 0.5}, scipy.signal.StateSpace(*arrays.values()), *files):
        system = linear(form)
        found = (system.matrices.A, system.matrices.E, system.C, system.D)
        for array, given in zip(found, arrays.values(), strict=True):
            assert_array_equal(array, given)
    assert linear({**ABCD, "C": np.eye(2), "D": 0}).D is None


@pytest.mark.parametrize(
    ("matrices", "message"),
    [
        (scipy.signal.StateSpace(*ABCD.values(), dt=0.1), "discrete-time maps"),
        ({"a": [[-1]], "b": [[1]], "c": [[1]], "d": 0}, "in capitals"),
        ({**ABCD, "Ts": 0.1}, "discrete-time maps"),
        (scipy.signal.TransferFunction([1], [1, 1]), "Convert it with to_ss"),
        ({**ABCD, "D": [[1, 2]]}, "matrices.D: expected 1 by 1"),
        ({**ABCD, "B": [[1], [2], [3]]}, "expected 2 by any"),
    ],
)
def test_unusable_models_are_refused(matrices, message):
    with pytest.raises(InputError, match=message):
        linear(matrices)


def test_a_file_of_small_letters_is_not_read_as_a_drift(tmp_path):
    scipy.io.savemat(tmp_path / "model.mat", {"a": -1.0, "b": 1.0, "c": 1.0, "d": 0.0})
    with pytest.raises(InputError, match="in capitals"):
        linear(tmp_path / "model.mat")


def test_a_parameter_that_hides_a_signal_is_noted():
    car = {"size": [4, 2], "plan": {"start": [0, 0], "heading_deg": 0, "speed": 20}}
    road = {"ego": car, "disturbances": {"speed": 1}}
    for keys, name in (({"matrices": ABCD}, "y1"), ({"matrices": ABCD}, "t"), (road, "speed")):
        keys = {**keys, "parameters": {name: 1}}
        (note,) = from_dict({**keys, "spec": f"always[0,1] {name} <= 10"}).notes
        assert f"'{name}' is the parameter, 1, and not the signal" in note
        assert not from_dict({**keys, "spec": "true"}).notes
    assert not from_dict({**LAG, "parameters": {"pi": 3.1416}, "spec": "p := x <= pi"}).notes
