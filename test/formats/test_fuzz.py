"""A damaged file loads or raises InputError. STLRES_FUZZ=100 makes the run 100 times as long."""

import io
import os
import random
import re

import numpy as np
import pytest
import scipy.io
import scipy.sparse

from stlres_ros import InputError, load
from stlres_ros.formats.recordings.to_scenario import read_recording
from stlres_ros.formats.tables.trace import read_table_trace
from stlres_ros.formats.tables.witness_csv import read_witness

ROUNDS = 250 * int(os.environ.get("STLRES_FUZZ", "1"))
PIECES = [
    *"[]{}(),;:-#&*!|>'\"%@?^/\\~.\n\t \0\u00e9\u2028\ufeff\u00b2\u0663",
    *["", "0", "-1", "1e308", "1e999", "1e-320", "nan", ".inf", "9" * 400, "null", "true", "t"],
    *["&a ", "*a", "<<: ", "!!binary ", "? ", "- ", "---\n", "{}", "[]", "others", "\\ud800"],
    *["12:30:05", "1,5", "1_000", "0x10", "../", "x" * 300, "/0", "log(0)", "sqrt(-1)"],
]
TRACKS = (
    "id,t,x,y,yaw,length,width,type\n1,0,0,0,0,4,2,car\n1,1,5,0,0,4,2,car\n2,0,9,9,,,,pedestrian\n"
)


def damaged(content, rng):
    if rng.random() < 0.15:
        data = bytearray(content)
        for _ in range(rng.randint(1, 4)):
            data[rng.randrange(len(data))] = rng.randrange(256)
        return bytes(data[: rng.choice([None, rng.randrange(len(data))])])
    tokens = re.findall(rb"[\w.]+|.", content, re.DOTALL)
    words = [k for k, token in enumerate(tokens) if token[:1].isalnum()]
    for _ in range(rng.randint(1, 3)):
        k = rng.choice(words) if rng.random() < 0.7 else rng.randrange(len(tokens))
        piece = rng.choice(PIECES).encode() if rng.random() < 0.7 else rng.choice(tokens)
        tokens[k] = piece + (tokens[k] if rng.random() < 0.3 else b"")
    return b"".join(tokens)


def fuzz(path, read):
    original, rng, refused = path.read_bytes(), random.Random(path.name), 0
    read()
    for _ in range(ROUNDS):
        path.write_bytes(content := damaged(original, rng))
        try:
            read()
        except InputError as error:
            assert str(path.parent) in str(error) and len(str(error)) < 1500, content
            refused += 1
        except Exception as error:
            raise AssertionError(content) from error
    assert refused > ROUNDS / 10


pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.mark.parametrize("name", ["equations.yaml", "matrices.yaml", "driving.yaml"])
def test_scenarios(samples, name):
    fuzz(samples / name, lambda: load(samples / name))


def test_plans(samples):
    fuzz(samples / "plan.csv", lambda: load(samples / "driving.yaml"))


def test_traces(samples):
    fuzz(samples / "plan.csv", lambda: read_table_trace(samples / "plan.csv", ["x"], {}))


def test_witnesses(samples):
    path = samples / "witness.csv"
    fuzz(path, lambda: read_witness(path, ["inflow", "leak"], ["x", "y"]))


def test_tracks(save):
    path = save("tracks.csv", TRACKS)
    fuzz(path, lambda: read_recording(path))


@pytest.mark.parametrize("name", ["model.npz", "model.mat"])
def test_matrix_files(save, name):
    content, arrays = io.BytesIO(), {"A": -np.eye(2), "c": np.ones(2)}
    if name.endswith("npz"):
        np.savez(content, **arrays)
    else:
        scipy.io.savemat(content, arrays | {"E": scipy.sparse.csc_matrix(np.eye(2))})
        content.getbuffer()[:116] = b"MATLAB 5.0 MAT-file".ljust(116)  # It held today's date.
    scenario = save("s.yaml", f"format: 1\nmatrices: {name}\nspec: always[0,1] (x1 <= 1)")
    fuzz(save(name, content.getvalue()), lambda: load(scenario))
