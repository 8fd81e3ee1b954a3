"""Files as editors, spreadsheets and loggers save them read like the clean file."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from stlres_ros import InputError, load
from stlres_ros.formats.recordings.to_scenario import read_recording
from stlres_ros.formats.tables.plans import read_plan
from stlres_ros.formats.tables.trace import read_table_trace
from stlres_ros.formats.tables.witness_csv import read_witness

ENCODINGS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 big-endian": lambda text: ("\ufeff" + text).encode("utf-16-be"),
    "UTF-16 with no mark": lambda text: text.encode("utf-16-le"),
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "CR": lambda text: text.replace("\n", "\r"),
    "no last newline": str.rstrip,
    "blank rows": lambda text: "\n" + text.replace("\n", "\n\n"),
    "code page in a comment": lambda text: ("# M\u00fcnchen\n" + text).encode("cp1252"),
}


def rows_changed(change):
    def changed(text):
        header, *rows = text.splitlines()
        return "\n".join([header, *change(rows)]) + "\n"

    return changed


def semicolons(text):
    return text.replace(",", ";").replace(".", ",")


def quoted(text):
    return re.sub(r"[^,\n]+", lambda cell: f'"{cell[0]}"', text)


def exponents(text):
    return re.sub(r"-?\d+\.\d+", lambda number: f"{float(number[0]):E}", text)


TABLES = ENCODINGS | {
    "semicolons": lambda text: text.replace(",", ";"),
    "decimal commas": semicolons,
    "quoted decimal commas": lambda text: quoted(text).replace(".", ","),
    "tabs": lambda text: text.replace(",", "\t"),
    "spaces": lambda text: text.replace(",", "   "),
    "padding": lambda text: text.replace(",", " , "),
    "title rows": lambda text: "Run 7, time and x\nsaved 2024-01-31\n\n" + text,
    "Excel's hint": lambda text: "sep=;\n" + semicolons(text),
    "empty cells' rows": lambda text: text + ",,,\n,,,\n",
    "trailing separator": lambda text: text.replace("\n", ",\n"),
    "upper case": str.upper,
    "exponents": exponents,
    "numpy's header": lambda text: "# " + text,
    "a row of no units": lambda text: re.sub(
        ".*\n", lambda h: h[0] + re.sub(r"\w+", "-", h[0]), text, count=1
    ),
    "unsorted": rows_changed(lambda rows: rows[1::2] + rows[::2]),
    "newest first": rows_changed(reversed),
    "repeated rows": rows_changed(lambda rows: rows + rows[:2]),
    "two files joined": lambda text: text + text,
    "all at once": lambda text: ("Run\n\n" + semicolons(text).upper()).encode("utf-16"),
}
# The times are unevenly spaced.
ROWS = [[0, 0, 0, 0], [0.5, 2.5, -0.25, 0], [1.25, 6.25, 0.125, 0.0625], [4, 19.875, 1.5, 0.1875]]
CLEAN = "t,x,y,yaw\n" + "".join(",".join(map(str, row)) + "\n" for row in ROWS)


def table_of(plan):
    return np.column_stack([plan.t, plan.x, plan.y, plan.yaw])


@pytest.mark.parametrize("change", TABLES.values(), ids=TABLES)
def test_every_table_reader(save, change):
    path = save("table.csv", change(CLEAN))
    assert_array_equal(table_of(read_plan(path)), ROWS)
    trace = read_table_trace(path, ["x", "y", "yaw"], {})
    assert_array_equal(np.column_stack([trace.t, *trace.signals.values()]), ROWS)
    witness = read_witness(path, ["x", "y", "yaw"])
    assert_array_equal(np.column_stack([witness.t, *witness.d.values()]), ROWS)
    tracks = "id," + CLEAN.rstrip().replace("\n", "\n7,") + "\n"
    (vehicle,) = read_recording(save("tracks.csv", change(tracks))).vehicles
    assert_array_equal(table_of(vehicle.plan), ROWS)


SCENARIOS = ENCODINGS | {
    "keys in other case": lambda text: re.sub(
        r"(?m)^\w+:|size|speed", lambda k: k[0].upper(), text
    ),
    "exponents": lambda text: text.replace("0.01", "1e-2").replace("2.7", "27E-1"),
    "quoted numbers": lambda text: text.replace("2.7", "'2.7'"),
    "quoted decimal comma": lambda text: text.replace("2.7", '"2,7"'),
    "pasted from a web page": lambda text: text.replace(" ", "\u00a0").replace("-30", "\u221230"),
    "document marks": lambda text: f"%YAML 1.1\n---\n{text}...\n",
    "Windows path": lambda text: text.replace("plan.csv", ".\\plan.csv"),
}


@pytest.mark.parametrize("change", SCENARIOS.values(), ids=SCENARIOS)
def test_scenarios(samples, save, change):
    def facts(scenario):
        scene = scenario.model
        bodies = [(v.footprint, table_of(v.plan).tolist()) for v in (scene.ego, *scene.others)]
        return scenario.formula, scenario.expect, scene.weights, scene.ego.wheelbase, bodies

    clean = samples / "driving.yaml"
    assert facts(load(save("samples/saved.yaml", change(clean.read_text())))) == facts(load(clean))


@pytest.mark.parametrize(
    "text",
    [
        "Time [ms],X (cm),y,Yaw [deg]\n0,0,0,0\n1500,250,0,90\n",
        "timestamp_ns,x_mm,y_m,heading_deg\n0,0,0,0\n1500000000,2500,0,90\n",
        "time,x,y,yaw\nms,m,m,deg\n0,0,0,0\n1500,2.5,0,90\n",
        "time,x,y,yaw_deg\n2024-01-31T23:59:59Z,0,0,0\n2024-02-01T01:00:00.5+01:00,2.5,0,90\n",
        "Time,T,T_min,x,y,yaw_deg\n0,20,5,0,0,0\n1.5,21,6,2.5,0,90\n",
        "t [days],x,y,yaw_deg\n2,0,0,0\n2.0000173611111,2.5,0,90\n",
        "t,th,x,y,yaw_deg\n0,20,0,0,0\n1.5,21,2.5,0,90\n",
    ],
)
def test_units_dates_and_columns_that_only_look_like_the_time(save, text):
    plan = read_plan(save("plan.csv", text))
    assert_allclose([plan.t[1] - plan.t[0], plan.x[1], plan.yaw[1]], [1.5, 2.5, np.pi / 2])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("t;x;y;yaw\n0;0;0;0\n9;1,500;0;0\n", r":3: column 'x': '1,500' could be 1500 or 1.5"),
        ("t;x;y;yaw\n0;0;0;0\n9,5;1.500;0;0\n", r":3: column 'x': '1.500' could be 1.5 or 1500"),
        ("t,x,y,yaw\n0,0,0,0\n0,5,2,5,0,0\n", r":3: .* separate the columns with semicolons"),
        ("t,x,y,yaw\n0,0,0,0\n1,1,0,0\n1,2,0,0\n", r":4: the time 1 is also on line 3"),
        ("t,x,y,yaw\n0,0,0,0\n1,,0,0\n", r":3: column 'x': .* an empty cell"),
        ("t,x,y,yaw\n0,0,0,0\n1,#N/A,0,0\n", r":3: column 'x': expected a number"),
        ("t,x,y,yaw\n0,0,0,0\n1,1,0\n", r":3: .* has 3 cells and the header has 4"),
        ("t,x,y,yaw\n0,0,0,90\n1,0,5,90\n", r": the yaw seems to be in degrees"),
        ('t,x,y,yaw,note\n0,0,0,0,"a\n1,1,0,0,b\n2,2,0,0,c\n', r":2: a quotation mark is not"),
        ("0,0,0,0\nt,x,y,yaw\n1,1,0,0\n", r":1: this looks like a row of samples"),
        ("t,x,y,yaw\n0,0,0,0\nt,x,y,yaw,v\n1,1,0,0,1\n", r":2: this looks like a row of samples"),
        ("t,x,y,yaw\n0,0,0,0\n#1,1,0\n", r":3: .* has 3 cells"),
        ("t,x,x,y,yaw\n0,0,1,0,0\n", r":1: the columns 'x', 'x' name the same thing"),
        ("t,x,y\n0,0,0\n", r":1: the column 'yaw' is missing"),
        ("t,x [yd],y,yaw\n0,0,0,0\n", r": column 'x \[yd\]': unknown unit"),
        ("t,x,y,yaw\n1700000000000000000,0,0,0\n", r":2: .* is not in seconds"),
        ("t,x,y,yaw\n01/02/2024 10:00:00,0,0,0\n", r":2: .* cannot read the time"),
        ("t,x,y,yaw\n23:59:59,0,0,0\n00:00:01,1,0,0\n", r":2: .* may pass midnight"),
        ("t,x,y,yaw\n45365.41,0,0,0\n45365.42,0,0,0\n", r":2: .* or a spreadsheet's date"),
        ("0,0,0,0\n1,1,0,0\n", r": found no header"),
        ("t,x,y,yaw\n", r": has a header and no rows"),
        ("", r": is empty"),
        (b"PK\x03\x04", r": is a spreadsheet"),
    ],
)
def test_what_is_ambiguous_or_broken_is_refused_with_its_cause(save, content, cause):
    with pytest.raises(InputError, match=r"plan\.csv" + cause):
        read_plan(save("plan.csv", content))


def test_a_name_in_an_unknown_code_page_is_not_guessed(save):
    path = save("tracks.csv", "id,t,x,y,yaw\nFu\u00dfg\u00e4nger,0,0,0,0\n".encode("cp1252"))
    with pytest.raises(InputError, match="Save it as UTF-8"):
        read_recording(path)
