"""Each term of the linear bounds, on cells so long that the other terms cannot cover for it.

The reference is scipy's exponential on a fine grid. test/audit/ode.yaml names the terms.
"""

from fractions import Fraction

import numpy as np
import pytest
from scipy.linalg import expm
from support.system_reference import reference_runs, system_of

from stlres_ros.ode.reachability.linear.exponential import Flow, bounded_step, growth_rate
from stlres_ros.ode.reachability.linear.flowpipe import LtiFlowpipe
from stlres_ros.ode.reachability.linear.sensitivity import Sweep
from stlres_ros.ode.reachability.nonlinear.ltv import Deviation
from stlres_ros.resilience.grid import Grid

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")  # NaN means "no bound"

PARTS = 200
S = np.linspace(0.0, 1.0, PARTS + 1)
CLOSE = 1 + 1e-3  # the error of the reference's quadrature

MATRICES = {
    "zero": [[0, 0], [0, 0]],
    "integrators": [[0, 1], [0, 0]],
    "straight": [[-1, 1], [-1, 1]],  # its square is zero, so e^{Ms} is its own chord
    "short growth": [[0.2, 0], [0, -0.2]],
    "short turn": [[0.01, 0.15], [-0.15, 0]],
    "turn": [[0, 1], [-1, 0]],
    "past the crest": [[0, 2], [-2, 0]],
    "full turn": [[0, 2 * np.pi], [-2 * np.pi, 0]],
    "growth": [[3, 0], [1, 0]],
    "growing turn": [[1, 9], [-9, 1]],
    "fast chain": [[-12, 12], [0, -12]],
    "fast follower": [[-12, 12], [0, 0]],
}
each_matrix = pytest.mark.parametrize("M", MATRICES.values(), ids=MATRICES)


def exponentials(M, cells=1):
    """e^{Ms} (cells * PARTS + 1, n, n) at even steps of s."""
    step, found = expm(np.array(M, dtype=float) / PARTS), [np.eye(len(M))]
    for _ in range(cells * PARTS):
        found.append(found[-1] @ step)
    return np.array(found)


def chord(start, end):
    return np.multiply.outer(1 - S, start) + np.multiply.outer(S, end)


def off_chord(values):
    return np.abs(values - chord(values[0], values[-1]))


def middles(values):
    return (values[:-1] + values[1:]) / 2


def assert_within(values, bounds, close=1 + 1e-9):
    assert (values <= bounds * close + 1e-12).all()


@each_matrix
def test_a_step(M):
    step, inside = bounded_step(np.array(M, dtype=float)), exponentials(M)
    np.testing.assert_allclose(step.transition, inside[-1], atol=1e-11)
    assert_within(np.abs(inside), step.peak)
    assert_within(off_chord(inside), step.chord_error)
    assert_within(np.abs(middles(inside)).mean(axis=0), step.area, 1 + 1e-5)


def test_the_growth_rate_bounds_the_odd_powers_too():
    M = np.array([[0, 1e6], [1e-6, 0]])
    assert np.linalg.matrix_power(M, 13).max() <= growth_rate(M) ** 13


@each_matrix
def test_an_impulse_response(M):
    angles = np.arange(8) * np.pi / 8
    rows = np.c_[np.cos(angles), np.sin(angles)]
    response = Sweep(Flow(np.array(M, dtype=float)), rows, 1.0, 1).response(np.eye(2))
    inside = rows @ exponentials(M)
    assert_within(off_chord(inside), response.chord_error[0])
    assert_within(np.abs(middles(inside)).mean(axis=0), response.areas()[0], CLOSE)


def test_a_curvature_that_rounds_to_zero():
    """x drains into y, which gains one part in 1e16 more than x loses."""
    a = next(a for a in np.arange(91.0, 99.0, 0.01) if a * a == a * np.nextafter(a, 99))
    b = np.nextafter(a, 99)
    sweep = Sweep(Flow(np.array([[-a, 0], [b, 0]])), np.ones((1, 2)), 1.0, 1)
    assert sweep.box_chord_error(np.array([[1.0], [0.0]])).item() >= 0.9 * (b - a) / a


def assert_holds(support, cell, centre, radius, gain):
    """The closed forms are on S, within one cell."""
    ends = np.s_[cell : cell + 2]
    offset = chord(*support.offset[ends]) + support.offset_chord_error[cell]
    distance = np.abs(centre - chord(*support.centre[ends])) + radius
    assert_within(distance - 1e-8, offset)
    assert_within(distance[[0, -1]] - 1e-8, support.offset[ends])
    assert_within(gain, chord(*support.gain[ends]) + support.gain_chord_error[cell], CLOSE)
    assert_within(gain[[0, -1]], support.gain[ends], CLOSE)


@pytest.mark.parametrize("initial", [{"x": 1, "y": 1}, {"x": 0, "y": (-1, 1)}], ids=["at", "box"])
@each_matrix
def test_constant_matrices(M, initial):
    (a, b), (c, d) = M
    system = system_of({"x": f"{a}*x + {b}*y + d", "y": f"{c}*x + {d}*y"}, initial)
    supports = LtiFlowpipe(system, Grid.even(1.0, 1), 1).supports(np.eye(2), 1.0)
    for support, row in zip(supports, exponentials(M).swapaxes(0, 1), strict=True):
        gain = np.append(0.0, np.cumsum(np.abs(middles(row[:, 0])))) / PARTS
        assert_holds(support, 0, row @ system.centre, np.abs(row) @ system.radius, gain)


@pytest.mark.parametrize(
    "dynamics",
    [
        {"x": "1 - 2*t", "y": "0"},
        {"x": "t*(1 - t)", "y": "0"},
        {"x": "1 - (2*t - 1)^20", "y": "0"},
        {"x": "y - x + 1 - (2*t - 1)^20", "y": "y - x"},
        {"x": "y", "y": "t"},
        {"x": "6*y", "y": "-6*x + t"},
        {"x": "6*y", "y": "-6*x + sin(2*3.141592653589793*t)"},
    ],
    ids=["straight", "curved", "flat", "fading", "integrated", "turning", "resonant"],
)
@pytest.mark.parametrize("cells", [1, 2])
def test_a_forcing(dynamics, cells):
    system = system_of(dynamics, {"x": 0, "y": 0})
    runs = reference_runs(system, np.zeros(1), np.zeros((1, 1, 1)), np.zeros((1, 2)), cells - 1 + S)
    support = LtiFlowpipe(system, Grid.even(cells, cells), cells).supports(np.eye(2), 0.0)[0]
    assert_holds(support, cells - 1, runs["x"][0], 0.0, 0 * S)


@pytest.mark.parametrize(("decay", "time"), [(0, 0.5), (2, 3.5)], ids=["early", "late"])
def test_a_bump_that_the_chords_miss(decay, time):
    """What it does lasts after its cell, and depends on the response since the bump."""
    system = system_of({"x": f"-{decay}*x + exp(-40*(t - {time})^2)"}, {"x": 0})
    grid = Grid.even(4.0, 4)
    runs = reference_runs(system, np.zeros(1), np.zeros((1, 1, 1)), np.zeros((1, 1)), grid.times)
    (support,) = LtiFlowpipe(system, grid, 4).supports(np.eye(1), 0.0)
    assert_within(np.abs(runs["x"][0] - support.centre), support.offset)


def test_the_rounding_of_a_nominal_value():
    system = system_of({"x": "0.1 + d"}, {"x": 0.3})
    support = LtiFlowpipe(system, Grid.even(64.0, 64), 64).supports(np.eye(1), 0.0)[0]
    for time, (centre, offset) in enumerate(zip(support.centre, support.offset, strict=True)):
        assert abs(Fraction(centre) - Fraction(0.3) - Fraction(0.1) * time) <= offset


def deviation_of(M, E):
    """Over two cells of one second. `E` (3, n) is one input's column at the three points."""
    A = np.tile(np.array(M, dtype=float), (3, 1, 1))
    return Deviation(Grid.even(2.0, 2), A, np.array(E, dtype=float)[..., None])


def kernels(M, E):
    """What a unit input over each short part adds to the state: (times, parts, n)."""
    E, steps = np.array(E, dtype=float), middles(exponentials(M, 2))
    columns = middles(np.vstack([chord(E[0], E[1]), chord(E[1], E[2])[1:]]))
    found = np.zeros((2 * PARTS + 1, 2 * PARTS, len(M)))
    for part, column in enumerate(columns):
        found[part + 1 :, part] = steps[: 2 * PARTS - part] @ column / PARTS
    return found


INPUTS = {
    "held": [[0, 1], [0, 1], [0, 1]],
    "first state": [[1, 0], [1, 0], [1, 0]],
    "fading": [[0, 1], [0, 0], [0, 0]],
    "rising": [[0, 0], [0, 1], [0, 0]],
}


@pytest.mark.parametrize("E", INPUTS.values(), ids=INPUTS)
@each_matrix
def test_a_disturbance_of_the_linearisation(M, E):
    deviation, kernel = deviation_of(M, E), kernels(M, E)
    truth, gain = np.abs(kernel).sum(axis=1), deviation.state_gain
    of_gain, of_run = deviation.gain_chord_errors(np.eye(2))
    settled = deviation.settled(of_gain, gain, gain, deviation.input_size)
    assert_within(truth[::PARTS], gain, CLOSE)
    for cell in range(2):
        inside = np.s_[cell * PARTS : (cell + 1) * PARTS + 1]
        assert_within(truth[inside], chord(*gain[cell : cell + 2]) + settled[cell], CLOSE)
        assert_within(off_chord(kernel[inside]).sum(axis=1), of_run[cell], CLOSE)


@each_matrix
def test_a_remainder_of_the_linearisation(M):
    """It is between 1 and 3 in the first equation, or exactly 1."""
    deviation = deviation_of(M, INPUTS["held"])
    kernel, first = kernels(M, INPUTS["first state"]), np.array([[1.0, 0.0]] * 2)
    for middle, radius in ((2, 1), (1, 0)):
        shift, pushes = deviation.driven((middle - radius) * first, (middle + radius) * first)
        at_points = kernel[::PARTS]
        truth = np.abs(middle * at_points.sum(axis=1) - shift) + radius * np.abs(at_points).sum(1)
        assert_within(truth, deviation.boxes(np.zeros(2), pushes), CLOSE)
    bound = deviation.chord_error(np.zeros((3, 2)), first)[0]
    assert_within(off_chord(kernel[: PARTS + 1]).sum(axis=1), bound, CLOSE)


@pytest.mark.parametrize(
    "M",
    [
        *MATRICES.values(),
        [[-0.5, 0.02, 0], [0, 0, 20], [0, -20, 0]],
        [[-0.05, 0.01, 0], [0, 0, 9], [0, -9, 0]],
        [[-40, 40, 0], [0, 0, 3], [0, -3, 0]],
    ],
)
def test_an_initial_box_of_the_linearisation(M):
    size = len(M)
    deviation, rest = deviation_of(M, np.zeros((3, size))), np.zeros((2, size))
    for radius in (np.ones(size), *np.eye(size)):
        sizes = deviation.boxes(radius, rest)
        chord_error = deviation.chord_error(sizes, rest)
        settled = deviation.settled(chord_error, sizes, sizes, rest)
        inside = exponentials(M)
        assert_within(off_chord(inside) @ radius, chord_error[0])
        assert_within(np.abs(inside) @ radius, chord(*sizes[:2]) + settled[0])


def test_nothing_is_known_after_an_unbounded_remainder():
    deviation = deviation_of(MATRICES["integrators"], INPUTS["held"])
    sizes = deviation.boxes(np.ones(2), np.array([[0.0, np.inf], [0.0, 0.0]]))
    assert sizes.tolist() == [[1, 1], [np.inf, np.inf], [np.inf, np.inf]]
