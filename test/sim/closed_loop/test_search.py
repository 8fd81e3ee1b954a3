"""The search for a failing disturbance, on black boxes whose answers are known."""

import numpy as np
import pytest

from stlres_ros.driving.scene import Weights
from stlres_ros.resilience.held_signal import HeldSignal
from stlres_ros.sim.closed_loop.search import FailureSearch
from stlres_ros.sim.replay import Run

TIMES = np.arange(0.005, 10, 0.01)


def searched(robustness, guesses=(1.0,), budget=30, weights=(1.0,), overshoot=0.0, known=0.0):
    def play(disturbance, level):
        value = float(robustness(*disturbance.at(TIMES).T))
        return Run(value, value >= 0, TIMES, {}, level + overshoot, False, 1.0)

    search = FailureSearch(play, budget)
    for level in (0.0, known):
        steady = HeldSignal.constant(np.array([level, 0, 0]))
        search.told(level, steady, play(steady, level))
    search.search(Weights(*weights), 10.0, guesses, [])
    assert search.runs <= budget
    return search


@pytest.mark.parametrize(
    ("robustness", "exact"),
    [
        pytest.param(lambda speed, *_: 2.5 - speed.mean(), 2.5, id="too fast"),
        pytest.param(lambda speed, *_: 0.003 + speed.mean(), 0.003, id="far below the guess"),
        pytest.param(lambda speed, *_: abs(speed.mean() - 2.2) - 0.5, 1.7, id="passes again"),
        pytest.param(lambda speed, *_: 1 if speed.mean() < 3.3 else -1, 3.3, id="a cliff"),
        pytest.param(lambda speed, *_: 3 - speed[-1] + speed[0], 1.5, id="only by a reversal"),
    ],
)
def test_it_ends_within_a_hundredth_above_the_least_failing_level(robustness, exact):
    least = searched(robustness).least
    assert exact - 1e-12 <= least.level <= 1.0102 * exact
    assert robustness(*least.disturbance.at(TIMES).T) < 0
    assert np.abs(least.disturbance.values).max() == pytest.approx(least.level)


def test_channels_pull_in_opposite_directions_by_their_weights():
    search = searched(
        lambda speed, _, steering: 3 - speed[0] + 10 * steering[0], weights=(1, 0, 0.1)
    )
    assert search.least.level == pytest.approx(1.5, rel=0.011)


def test_a_window_of_failures_far_below_the_required_level_is_found():
    search = searched(lambda speed, *_: abs(speed.mean() - 2.5) - 0.6, guesses=(2.0, 12.0))
    assert search.least.level == pytest.approx(1.9, rel=0.011)


def test_a_failure_that_is_already_known_is_narrowed_with_the_first_runs():
    search = searched(lambda speed, *_: 1.3 - speed.mean(), (0.1, 2.0), budget=3, known=2.0)
    assert search.least.level == pytest.approx(1.3, rel=0.011)


def test_a_failure_counts_at_the_level_that_really_acted():
    search = searched(lambda speed, *_: 2 - speed.mean(), overshoot=0.5)
    assert search.least.level == pytest.approx(2.5, rel=0.011)


def test_with_no_failure_it_says_how_far_it_looked_and_with_one_at_zero_it_stops():
    search = searched(lambda *_: 1.0)
    assert (search.least, search.highest) == (None, pytest.approx(8))
    search = searched(lambda *_: -1.0)
    assert (search.least.level, search.runs) == (0, 0)
