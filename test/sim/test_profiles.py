import math

import numpy as np
import pytest

from stlres_ros.driving.scene import Weights
from stlres_ros.errors import InputError
from stlres_ros.resilience.held_signal import level_of
from stlres_ros.resilience.result import Margin, Witness
from stlres_ros.sim.profiles import PROFILES, make_profile

WEIGHTS = Weights(speed=2, steering=0.1)
WITNESS = Witness(
    np.array([0, 3.0]), {"steering": np.array([0.4, -0.4]), "speed": np.array([8, 0])}
)
MARGIN = Margin(3.9, 4, WITNESS, 1)
TIMES = np.arange(0, 10, 0.01)


@pytest.mark.parametrize("name", PROFILES)
@pytest.mark.parametrize("level", [0, 1.5])
def test_each_channel_reaches_its_bound_and_no_more(name, level):
    signal = make_profile(name, level, WEIGHTS, 10, seed=2, margin=MARGIN)
    assert signal.t[0] == 0 and np.all(np.diff(signal.t) > 0)
    assert np.abs(signal.values).max(axis=0) == pytest.approx([2 * level, 0, 0.1 * level])
    assert level_of(signal.values, WEIGHTS.as_array()) == pytest.approx(level)


@pytest.mark.parametrize("name", PROFILES)
def test_a_run_of_no_length_still_has_a_disturbance(name):
    assert np.isfinite(make_profile(name, 1, WEIGHTS, 0, margin=MARGIN).at(0.0)).all()


def test_the_witness_keeps_its_shape():
    signal = make_profile("witness", 2, WEIGHTS, 10, margin=MARGIN)
    assert signal.at(np.array([2.9, 3.0])).tolist() == [[4, 0, 0.2], [0, 0, -0.2]]


def test_a_systems_columns_are_in_its_own_order():
    assert make_profile("constant", 2, {"b": 3, "a": 1}, 10).values.tolist() == [[6, 2]]


def test_the_sine_makes_two_periods():
    speed = make_profile("sine", 1, WEIGHTS, 10).at(TIMES)[:, 0]
    np.testing.assert_allclose(speed, 2 * np.sin(2 * np.pi * TIMES / 5), atol=0.1)


def test_random_signals_repeat_by_seed_and_do_not_average_out():
    def drawn(seed):
        return make_profile("random", 1, {"d": 1}, 10, seed).at(TIMES)[:, 0]

    runs = np.array([drawn(seed) for seed in range(200)])
    assert np.array_equal(runs[7], drawn(7)) and not np.array_equal(runs[7], runs[8])
    assert np.abs(runs).max() == 1
    # White noise on these samples would have a spread of 0.03.
    means = runs.mean(axis=1)
    assert means.std() > 0.35 and means.min() < -0.9 and means.max() > 0.9


@pytest.mark.parametrize(
    ("name", "level", "seed", "message"),
    [
        ("gust", 1, 0, "choose one of constant, witness, random, sine"),
        ("constant", -1, 0, "level is -1"),
        ("constant", math.inf, 0, "level is inf"),
        ("sine", math.nan, 0, "level is nan"),
        ("random", 1, -1, "seed is -1"),
        ("witness", 1, 0, "no witness to play"),
    ],
)
def test_bad_requests_are_refused(name, level, seed, message):
    with pytest.raises(InputError, match=message):
        make_profile(name, level, WEIGHTS, 10, seed, Margin(math.inf, math.inf, None, 1))
