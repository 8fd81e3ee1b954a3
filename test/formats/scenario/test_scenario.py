import io
import pickle

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from numpy.testing import assert_array_equal

from stlres_ros import InputError, from_dict, load
from stlres_ros.formats.scenario.shipped import shipped_names

LINEAR = "format: 1\nmatrices: {}\nspec: always[0,1] (x1 <= 1)\n"


@pytest.mark.parametrize("name", shipped_names())
def test_shipped_scenarios_load_by_name(name):
    scenario = load(name)
    assert (scenario.name, scenario.notes) == (name, ())


@pytest.mark.parametrize(
    ("name", "old", "new", "place", "remedy"),
    [
        ("driving", "wheelbase", "wheelbas", ":3: ego.wheelbas", "Did you mean 'wheelbase'?"),
        ("driving", "horizon: 4", "horizon: 4\nhorizon: 5", ":3: the key 'horizon'", "from line 2"),
        ("driving", "horizon: 4", "horizon: 4\nHorizon: 5", ":3: Horizon", "Remove one"),
        ("driving", "horizon: 4\n", "", ":9: spec", "add 'horizon: 10'"),
        ("driving", "horizon: 4", "horizon: 4 s", ":2: horizon", "with no unit"),
        ("driving", "horizon: 4", "horizon: .nan", ":2: horizon", "a finite number"),
        ("driving", "horizon: 4", "horizon: 1,500", ":2: horizon", "could be 1500 or 1.5"),
        ("driving", "horizon: 4", "horizon: 5000", ":10: spec", "limit for driving is 3600"),
        ("driving", "format: 1", "format: 2\nnew_key: 1", ":1: format", "update stlres_ros"),
        ("driving", "format: 1\n", "", "'format' is missing", "Add the line"),
        ("driving", "[8, 2.5]", "[8, 2,5]", ":6: others.truck.size", "not a comma"),
        ("driving", "speed: 5}", "speed: 5,5}", ":7: 5 stands alone", "decimal point"),
        ("driving", "[8, 2.5]", "[8, -2]", ":6: others.truck.size.1", "above 0"),
        ("driving", "radius: 0.4, ", "", ":8: others.walker", "either 'size"),
        ("driving", "truck:", "others:", ":5: others.others", "another name"),
        ("driving", "plan.csv", "plan.cvs", ":3: ego.plan", "Did you mean 'plan.csv'?"),
        ("driving", " wheelbase: 2.7,", "", ":3: ego", "needs the key 'wheelbase'"),
        ("driving", "steering", "stearing", ":9: disturbances.stearing", "'steering'?"),
        ("driving", "(others)", "(truk)", ":10: spec", "did you mean 'truck'?"),
        ("driving", ">= 1)", ">= )", ":10: spec: column 30", "unexpected ')'"),
        ("driving", "  truck:", "\ttruck:", ":5: column 1", "not tabs"),
        ("driving", "spec: always", "spec: []", ":10: column", "in single quotes"),
        ("driving", "spec: ", "spec: ! ", ":10:", "YAML drops a leading !"),
        ("driving", "spec: ", "spec: !!python/object/apply:os.getcwd ", ":10: the tag", "Remove"),
        ("driving", "expect:", "---\nexpect:", "second document", "Keep one"),
        ("driving", "horizon: 4", "horizon: 4\ninitial: {x: 0}", ":3: initial", "does not go"),
        ("equations", "+ inflow", "+ inflw", ":6: dynamics.x", "Did you mean 'inflow'?"),
        ("equations", "+ inflow", "+ __import__('os')", ":6: dynamics.x", "column"),
        ("equations", "-k*x", "-k*x^101", ":6: dynamics.x", "limited to 100"),
        ("equations", "[0.5, 1.5]", "[1.5, 0.5]", ":9: initial.x", "Swap them"),
        ("equations", ", y: 0}", "}", ":9: initial", "'y' is missing"),
        ("equations", "x <= limit", "x <= limt", ":10: spec", "Did you mean 'limit'?"),
        ("equations", "parameters.k", "parameters.q", "sweep.parameters.q", "has no key 'q'"),
        ("equations", "satisfied", "collided", "expect.runs.0.outcome", "is for driving"),
        ("matrices", "[-2, -3]", "[-2]", ":3: matrices.A.1", "a row of 2"),
        ("matrices", "[0, 0.5]", "[0, 0.5, 1]", "matrices.c", "expected 2 numbers, found 3"),
        ("matrices", "d2", "d3", ":9: disturbances.d3", "no such column"),
    ],
)
def test_a_malformed_file_exits_2_with_file_key_and_remedy(
    stlres, samples, name, old, new, place, remedy
):
    path = samples / f"{name}.yaml"
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new, 1))
    result = stlres("margin", path, "--json")
    assert (result.status, result.out) == (2, "")
    assert result.err.startswith(f"stlres: {path}")
    assert place in result.err and remedy in result.err


def test_a_missing_file_suggests_a_shipped_name():
    with pytest.raises(InputError, match="Did you mean 'fire_truck'"):
        load("fire_truk")


def test_words_that_yaml_would_convert_stay_names(save):
    text = "format: 1\ndynamics: {on: -on + no}\ndisturbances: {no: 1}\ninitial: {on: 010}\n"
    system = load(save("s.yaml", text + "spec: always[0,1] (on <= 20)")).model
    assert (system.states, system.disturbances, system.initial_low[0]) == (("on",), ("no",), 10)


def test_an_override_leaves_aliases_of_the_value_alone(samples):
    path = samples / "driving.yaml"
    text = path.read_text().replace("  truck:", "  truck: &truck")
    path.write_text(text.replace("  walker:", "  van: {<<: *truck, size: [5, 2]}\n  walker:"))
    truck, van, _ = load(path, overrides={"others.truck.plan.speed": 1}).model.others
    assert (truck.plan.y[-1], van.plan.y[-1], van.footprint.length) == (-26, -10, 5)


def test_tables_share_the_ego_clock_and_another_clock_is_noted(samples):
    (samples / "plan.csv").write_text("t,x,y,yaw\n1700000000.1,0,0,0\n1700000004.1,9,0,0\n")
    (samples / "walker.csv").write_text("t,x,y\n0,1,1\n4,2,2\n")
    scenario = load(samples / "driving.yaml", overrides={"others.walker.plan": "walker.csv"})
    assert_array_equal(scenario.model.ego.plan.t, [0, 4])
    assert "walker exists only from" in scenario.notes[0]


def test_a_mapping_takes_arrays():
    system = from_dict({"matrices": {"A": -np.eye(2)}, "spec": "always[0,1] (x2 <= 1)"}).model
    assert_array_equal(system.matrices.A, -np.eye(2))


@pytest.mark.parametrize("kind", ["npz", "mat", "sparse.mat", "compressed.mat", "4.mat"])
def test_matrix_files(save, tmp_path, kind):
    arrays = {"A": np.array([[0.0, 1], [-2, -3]]), "c": np.array([1.0, 2]), "C": np.ones((1, 2))}
    path = tmp_path / f"model.{kind}"
    if kind == "npz":
        np.savez_compressed(path, **arrays)
    else:
        sparse = {"A": scipy.sparse.csc_matrix(arrays["A"])} if "sparse" in kind else {}
        version = "4" if "4" in kind else "5"
        scipy.io.savemat(path, arrays | sparse, format=version, do_compression="compr" in kind)
    system = load(save("s.yaml", LINEAR.format(path.name))).model
    assert_array_equal(system.matrices.A, arrays["A"])
    assert_array_equal(system.matrices.c, arrays["c"])
    assert_array_equal(system.C, arrays["C"])


@pytest.mark.parametrize(("offset", "byte"), [(176, 200), (176, 14), (145, 8)])
def test_a_mat_file_whose_damage_would_crash_scipy(save, offset, byte):
    """The type of A's values is unknown, or A claims an imaginary part."""
    stream = io.BytesIO()
    scipy.io.savemat(stream, {"A": np.eye(2), "c": np.ones(2)})
    content = bytearray(stream.getvalue())
    content[offset] = byte
    save("model.mat", bytes(content))
    with pytest.raises(InputError, match=r"model\.mat: (cannot be read|holds complex)"):
        load(save("s.yaml", LINEAR.format("model.mat")))


def test_a_sparse_matrix_with_damaged_indices():
    matrix = scipy.sparse.csc_matrix(np.eye(2))
    matrix.indptr[:] = [0, 10**6, 0]
    with pytest.raises(InputError, match=r"indices .* are damaged"):
        from_dict({"matrices": {"A": matrix}, "spec": "always[0,1] (x1 <= 1)"})


class MakesFile:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return io.open, (str(self.path), "w")


@pytest.mark.parametrize("whole_file", [False, True])
def test_pickles_are_never_loaded(save, tmp_path, whole_file):
    marker = tmp_path / "unpickled"
    if whole_file:
        save("model.npz", pickle.dumps(MakesFile(marker)))
    else:
        np.savez(tmp_path / "model.npz", A=np.array([MakesFile(marker)], dtype=object))
    with pytest.raises(InputError, match=r"model\.npz: (cannot be read|A: .*pickles)"):
        load(save("s.yaml", LINEAR.format("model.npz")))
    assert not marker.exists()


@pytest.mark.parametrize(
    ("arrays", "message"),
    [
        ({"A": np.eye(2), "B": np.eye(2), "E": np.eye(2)}, "both B and E"),
        ({"E": np.eye(2)}, "A is missing"),
        ({"A": np.eye(2) * 1j}, "real numbers"),
        ({"A": np.full((2, 2), np.nan)}, "NaN"),
    ],
)
def test_unusable_arrays_are_refused(save, tmp_path, arrays, message):
    np.savez(tmp_path / "model.npz", **arrays)
    with pytest.raises(InputError, match=message):
        load(save("s.yaml", LINEAR.format("model.npz")))
