"""Stored files mean the same in every later release."""

import math

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal

from stlres_ros import load, parse
from stlres_ros.driving.scene import Footprint, Weights
from stlres_ros.formats.scenario.expect import Expect, ExpectedRange, ExpectedRun
from stlres_ros.formats.tables.witness_csv import read_witness, write_witness


def test_equations(samples):
    scenario = load(samples / "equations.yaml")
    system = scenario.model
    assert (system.states, system.disturbances) == (("x", "y"), ("inflow", "leak"))
    assert_array_equal(system.matrices.A, [[-0.5, 0], [0.5, -1]])
    assert_array_equal(system.matrices.E, [[1, 0], [0, 2]])
    assert_array_equal(system.matrices.c, [0, 0.25])
    assert_array_equal(system.weights, [1, 0.001])
    assert_array_equal([system.initial_low, system.initial_high], [[0.5, 0], [1.5, 0]])
    assert scenario.horizon == 5
    assert scenario.description == "A leaky tank that feeds a second one."
    assert scenario.plain_spec == "always (x <= (3.0)) and eventually[1,2] (y >= 0.1)"
    assert scenario.formula == parse("always (x <= 3) and eventually[1,2] (y >= 0.1)")
    assert scenario.expect == Expect(
        margin=ExpectedRange(at_least=0.5, at_most=2),
        inside=0.9,
        beyond=1.1,
        random_runs=2,
        runs=(ExpectedRun(level=0.1, profile="random", seed=7, outcome="satisfied"),),
    )
    assert scenario.sweep == {"parameters.k": (0.25, 0.5, 0.75), "initial.y": (0, 0.5)}


def test_matrices(samples):
    system = load(samples / "matrices.yaml").model
    assert (system.states, system.outputs) == (("x1", "x2"), ("y1",))
    assert_array_equal(system.matrices.A, [[0, 1], [-2, -3]])
    assert_array_equal(system.matrices.E, [[0, 1], [1, 0]])
    assert_array_equal(system.matrices.c, [0, 0.5])
    assert_array_equal(system.C, [[1, 1]])
    assert_array_equal(system.weights, [1, 0.5])
    assert_array_equal([system.initial_low, system.initial_high], [[-0.1, 0], [0.1, 0]])


def test_driving(samples):
    scene = load(samples / "driving.yaml").model
    assert (scene.ego.footprint, scene.ego.wheelbase) == (Footprint(4.5, 1.8), 2.7)
    assert scene.weights == Weights(1, 0.5, 0.01)
    assert_array_equal(scene.ego.plan.t, [0, 0.5, 1.25, 2.5, 4])
    assert_array_equal(np.ravel(scene.ego.plan.poses_at([2.5])), [12.5, 0.75, 0.125])
    truck, walker = scene.others
    assert (truck.name, truck.footprint) == ("truck", Footprint(8, 2.5))
    assert_allclose(np.ravel(truck.plan.poses_at([4])), [20, -10, math.pi / 2])
    assert (walker.name, walker.footprint) == ("walker", Footprint(radius=0.4))


def test_witness_is_read_and_written_back_unchanged(samples, tmp_path):
    witness = read_witness(samples / "witness.csv", ["inflow", "leak"], ["x", "y"])
    assert_array_equal(witness.t, [0, 2.5])
    assert_array_equal(witness.d["inflow"], [1.25, -1.25])
    assert_array_equal(witness.d["leak"], [-0.00125, 0.00125])
    assert witness.initial == {"x": 1.5, "y": 0}
    write_witness(tmp_path / "again.csv", witness)
    assert (tmp_path / "again.csv").read_text() == (samples / "witness.csv").read_text()
