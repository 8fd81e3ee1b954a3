"""Past a limit, a file is refused before what it asks for is built."""

import io
import tracemalloc
import zipfile

import numpy as np
import pytest

from stlres_ros import InputError, limits, load
from stlres_ros.formats.recordings.to_scenario import read_recording
from stlres_ros.formats.tables.plans import read_plan

EQUATIONS = "format: 1\ndisturbances: {d: 1}\ninitial: {x: 0}\nspec: always[0,1] (x <= 1)\n"
LINEAR = "format: 1\nmatrices: model.npz\nspec: always[0,1] (x1 <= 1)\n"


def refused(read, path, message):
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=message):
            read(path)
        assert tracemalloc.get_traced_memory()[1] < 40 * limits.MEGABYTE
    finally:
        tracemalloc.stop()


def aliases(level):
    return "a0: &a0 {k: 1}\n" + "".join(level(k + 1, f"*a{k}") for k in range(40))


YAML = {
    "aliases": (aliases(lambda k, a: f"a{k}: &a{k} [{a}, {a}, {a}]\n"), "limit of 500,000 values"),
    "merges": (aliases(lambda k, a: f"a{k}: &a{k} {{<<: [{a}, {a}]}}\n"), "500,000 values"),
    "long text": (f"a: &a {'x' * 100_000}\nb: [{'*a, ' * 10_000}]", "500,000 values"),
    "own alias": ("a: &a [*a]", "is not defined"),
    "nesting": ("[" * 40 + "]" * 40, "limit of 32 levels"),
    "endless nesting": ("[" * 200_000, "limit of 32 levels|maximum nesting depth"),
    "states": (
        EQUATIONS + "dynamics:\n" + "".join(f"  x{k}: d\n" for k in range(1001)),
        "1,001 entries, and the limit is 1,000",
    ),
    "equations": (
        EQUATIONS
        + f"dynamics:\n  x: &e {'x*d+' * 20_000}1\n"
        + "".join(f"  y{k}: *e\n" for k in range(99)),
        "limit of 500,000 characters",
    ),
    "powers": (EQUATIONS + "dynamics: {x: ((x^50)^50)^50}", "limited to 100"),
    "towers": (EQUATIONS + "dynamics: {x: 9^9^9^9}", "limited to 100"),
    "brackets": (EQUATIONS + f"dynamics:\n  x: {'(' * 2000}d{')' * 2000}", "100 levels"),
    "sweep": (
        EQUATIONS + "dynamics: {x: d}\nsweep:\n  initial.x: &r {from: 1, to: 2, count: 1000}\n"
        "  disturbances.d: *r",
        "1,000,000 combinations",
    ),
}


@pytest.mark.parametrize(("text", "message"), YAML.values(), ids=YAML)
def test_yaml(save, text, message):
    load("motor_safety")  # Imports are not what is measured.
    refused(load, save("big.yaml", text), message)


@pytest.mark.parametrize(
    ("read", "name", "limit"),
    [
        (load, "big.yaml", limits.YAML_BYTES),
        (read_plan, "big.csv", limits.TABLE_BYTES),
        (read_recording, "big.xml", limits.COMMONROAD_BYTES),
    ],
)
def test_file_sizes(tmp_path, read, name, limit):
    with (tmp_path / name).open("wb") as stream:
        stream.truncate(limit + 1)
    refused(read, tmp_path / name, f"larger than the limit of {limit // limits.MEGABYTE} MB")


def test_table_rows_and_lines(save):
    refused(read_plan, save("a.csv", "t,x,y,yaw" + "\n" * 3_000_001), "limit of 3,000,000 rows")
    refused(read_plan, save("b.csv", "t," * 1_000_000), "has a line of over")


def test_many_vehicles_cannot_multiply_one_table(samples, monkeypatch):
    monkeypatch.setattr(limits, "TABLE_ROWS", 12)
    others = {name: {"radius": 1, "plan": "plan.csv"} for name in "abcd"}
    with pytest.raises(InputError, match=r"others\.c: .* limit of 12 samples"):
        load(samples / "driving.yaml", overrides={"others": others})


def test_an_npz_header_that_asks_for_terabytes(save, tmp_path):
    header = io.BytesIO()
    layout = {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)}
    np.lib.format.write_array_header_1_0(header, layout)
    with zipfile.ZipFile(tmp_path / "model.npz", "w") as archive:
        archive.writestr("A.npy", header.getvalue())
    refused(load, save("s.yaml", LINEAR), "the limit is 1,000 on each side")


def test_xml_entities(save):
    text = '<!DOCTYPE a [<!ENTITY e "text">]><commonRoad>&e;</commonRoad>'
    refused(read_recording, save("a.xml", text), "never expanded")
