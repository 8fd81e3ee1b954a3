"""Nothing simulated under `lower` violates, and every witness does. Shapely is the judge."""

from itertools import product

import numpy as np
import pytest
from support.scenes import (
    DURATION,
    MANOEUVRES,
    WEIGHTS,
    bang_bang,
    random_scene,
    replay,
    scene_with_a_margin,
)

from stlres_ros import parse
from stlres_ros.analysis.models.driving import DrivingModel
from stlres_ros.driving.bracket import driving_margin, driving_tube
from stlres_ros.driving.scene import CHANNELS

KEEP_CLEAR = "always (clearance(others) >= 0.7)"
MIN_RATIO = {"steering": 0.3, "all": 0.9}
FORMULAS = [
    "always (clearance(others) >= 0.3 + 0.1 * speed) and eventually[0,8] (progress >= 3)",
    "always (clearance(v0) >= 4 or speed <= 9) and always (abs(lateral) <= 0.6)",
    "(distance(others) >= 3) until[1,8] (15 <= progress <= 15.5)",
    "always[0,5] eventually[0,3] (distance(v0) >= 9)",
    "eventually (clearance(others) <= 12) and always (speed^2 + progress <= 320)",
    "always (clearance(others) < 5 implies eventually[0,2] (clearance(others) > 2))",
]


def check_bracket(scene, unsafe_level, formula, rng, tries):
    margin = driving_margin(scene, formula, DURATION)
    assert 0 < margin.lower <= margin.upper <= 1.01 * unsafe_level
    level = margin.lower * (1 - 1e-6)
    disturbances = [bang_bang(rng, scene.weights, level) for _ in range(tries)]
    witness = margin.witness.signal(CHANNELS)
    run = replay(scene, formula, witness)
    assert not run.satisfied
    assert run.achieved_level == pytest.approx(margin.upper)
    disturbances.append(witness.scaled(level / margin.upper))
    for disturbance in disturbances:
        assert replay(scene, formula, disturbance).satisfied
    return margin


@pytest.mark.parametrize("weights", WEIGHTS)
@pytest.mark.parametrize("manoeuvre", MANOEUVRES)
def test_clearance_brackets_hold(manoeuvre, weights):
    formula = parse(KEEP_CLEAR)
    rng = np.random.default_rng([1, *map(ord, manoeuvre + weights)])
    scene, unsafe_level = scene_with_a_margin(rng, manoeuvre, weights, formula)
    margin = check_bracket(scene, unsafe_level, formula, rng, 6)
    assert margin.contact.lower <= margin.contact.upper
    assert margin.contact.upper >= margin.lower
    assert margin.lower >= MIN_RATIO.get(weights, 0.995) * margin.upper


@pytest.mark.parametrize("weights", ["speed", "all"])
@pytest.mark.parametrize("number", range(len(FORMULAS)))
def test_any_formula_gives_a_bracket_that_holds(number, weights):
    formula, manoeuvre = parse(FORMULAS[number]), MANOEUVRES[number % 4]
    rng = np.random.default_rng([2, number, len(weights)])
    scene, unsafe_level = scene_with_a_margin(rng, manoeuvre, weights, formula)
    check_bracket(scene, unsafe_level, formula, rng, 6)


@pytest.mark.parametrize(
    ("manoeuvre", "weights"),
    [*product(["turn", "slalom", "corner"], ["speed", "acceleration"]), ("turn", "all")],
)
def test_brackets_hold_for_a_stop_on_a_curve(manoeuvre, weights):
    formula = parse(KEEP_CLEAR)
    rng = np.random.default_rng([4, *map(ord, manoeuvre + weights)])
    scene, unsafe_level = scene_with_a_margin(rng, manoeuvre, weights, formula, reaction_time=2.0)
    margin = check_bracket(scene, unsafe_level, formula, rng, 6)
    assert margin.lower >= 0.9 * margin.upper


@pytest.mark.parametrize("manoeuvre", MANOEUVRES)
def test_the_tube_holds_every_run(manoeuvre):
    rng = np.random.default_rng([3, len(manoeuvre)])
    formula = parse("always (clearance(others) >= 0 and distance(v0) >= 0)")
    scene = random_scene(rng, manoeuvre, WEIGHTS["all"])
    tube = driving_tube(scene, formula, DURATION, 1.0)
    assert np.isfinite([tube.low["lateral"], tube.high["progress"]]).all()
    for _ in range(6):
        run = replay(scene, formula, bang_bang(rng, scene.weights, 1.0))
        cell = np.minimum(run.t / DURATION * len(tube.t), len(tube.t) - 1).astype(int)
        for name in tube.nominal:
            assert (run.signals[name] >= tube.low[name][cell] - 1e-6).all(), name
            assert (run.signals[name] <= tube.high[name][cell] + 1e-6).all(), name


@pytest.mark.parametrize("manoeuvre", ["turn", "reverse"])
def test_sampled_runs_have_the_signals_of_their_replays(manoeuvre):
    rng, formula = np.random.default_rng([5, len(manoeuvre)]), parse(FORMULAS[3])
    scene, t = random_scene(rng, manoeuvre, WEIGHTS["all"]), np.linspace(0, DURATION, 17)
    disturbances = [bang_bang(rng, scene.weights, 1.0) for _ in range(2)]
    sampled = DrivingModel(scene).sample_runs(formula, DURATION, disturbances, t)
    for k, disturbance in enumerate(disturbances):
        run = replay(scene, formula, disturbance)
        assert set(sampled) == set(run.signals)
        for name, values in run.signals.items():
            assert sampled[name][k] == pytest.approx(values[run.t.searchsorted(t)], abs=1e-4), name
