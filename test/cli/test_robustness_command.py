import math

import pytest

TRACE = "time,x,Speed [km/h],clearance(car)\n0,1,10,5\n0.5,3,20,4\n2,-2,30,inf\n3,0.5,25,6\n"


@pytest.mark.parametrize(
    ("spec", "expected"),
    [
        ("always (x <= 4)", 1),
        ("always[0,2] (x >= 0)", -2),
        ("always[0,1999ms] (x >= 0)", 1),
        ("F[0.5:2] (x > 2.5) && G (speed <= 31)", 0.5),
        ("(x >= 0) until[0,3] (speed >= 29)", 1),
        ("alw_[0,3] (clearance(car) >= 3)", 1),
        ("always[2,2] (clearance(car) >= 3)", "inf"),
        ("[]_[0,3] (x[t] + t >= -1)", 1),
        ("eventually (time >= 2)", 1),
    ],
)
def test_values_worked_out_from_the_definition(stlres, save, spec, expected):
    result = stlres("robustness", save("trace.csv", TRACE), "--spec", spec, "--json")
    assert (result.status, result.json["robustness"], result.json["warnings"]) == (0, expected, [])


def test_a_window_past_the_end_and_a_unit_are_reported(stlres, save):
    command = ("robustness", save("trace.csv", TRACE), "--spec", "always[0,5] (speed <= 40)")
    assert "runs 2 s past the end" in stlres(*command, "--json").json["warnings"][0]
    text = stlres(*command).out
    assert "10 (satisfied)" in text and "runs 2 s past the end" in text and "in km/h" in text


@pytest.mark.parametrize(
    ("spec", "required", "status"), [("x <= 3", 0, 0), ("x < 3", 0, 1), ("x < 4", 1.5, 1)]
)
def test_require(stlres, save, spec, required, status):
    flags = ("--spec", f"always ({spec})", "--require", required)
    assert stlres("robustness", save("trace.csv", TRACE), *flags).status == status


def test_columns_of_any_name(stlres, save):
    path = save("trace.csv", "elapsed (ms),pose.x,T\n0,1,20\n1500,2,21\n")
    flags = ("--signal", "t=elapsed", "--signal", "p=pose.x", "--json")
    result = stlres("robustness", path, "--spec", "always[1,2] (T + p >= 0)", *flags)
    assert (result.json["robustness"], result.json["end"]) == (23, 1.5)


@pytest.mark.parametrize(
    ("content", "flags", "cause"),
    [
        (TRACE, ["sped < 1"], "Did you mean 'Speed'?"),
        (TRACE, ["always (x <"], "--spec: column 12"),
        (TRACE, ["x < 1", "--signal", "y=x"], "the formula has no 'y'"),
        ("T,x\n20,1\n21,2\n", ["T < 1"], "cannot be the signal T"),
        ("t,x\n0,1\n1,nan\n", ["x < 1"], "trace.csv:3: column 'x'"),
    ],
)
def test_bad_input(stlres, save, content, flags, cause):
    result = stlres("robustness", save("trace.csv", content), "--spec", *flags)
    assert (result.status, result.out) == (2, "") and cause in result.err


@pytest.fixture
def bags():
    pytest.importorskip("rosbags")
    from support import bags

    return bags


@pytest.fixture
def judge(stlres):
    return lambda path, spec, *flags: stlres("robustness", path, "--spec", spec, "--json", *flags)


@pytest.mark.parametrize("storage", ["sqlite3", "mcap"])
def test_odometry_signals_are_on_their_stamps(judge, bags, tmp_path, storage):
    messages = [
        ("/odom", 9 + t / 7, bags.odometry(bags.EPOCH + t, 3 * t, 4 * t, t / 2, 5 + t))
        for t in range(4)
    ]
    bag = bags.write_bag(tmp_path / "bag", messages, storage)
    for signal, value in {
        "x": 6,
        "y": 8,
        "yaw": 1,
        "speed": 7,
        "progress": 10,
        "t + 0*x": 2,
    }.items():
        assert judge(bag, f"eventually[0,2] ({signal} >= 0)").json["robustness"] == pytest.approx(
            value
        )
    field = ("--signal", "w=odom:pose.pose.orientation.w")
    assert judge(bag, "always (w >= 0)", *field).json["robustness"] == math.cos(0.75)
    assert "has no field 'pose.x'" in judge(bag, "w > 0", "--signal", "w=/odom:pose.x").err


def test_topics_without_stamps_are_held_on_the_simulation_clock(judge, bags, tmp_path):
    messages = [
        ("/clock", 100 + t / 2, bags.make("rosgraph_msgs/Clock", bags.time(t))) for t in range(7)
    ]
    messages += [("/odom", 100 + t / 2, bags.odometry(t, 0, speed=t)) for t in range(7)]
    messages += [
        ("/monitor/margin", 100 + t / 2, bags.make("std_msgs/Float64", value))
        for t, value in [(1, 10.0), (4.5, math.inf)]
    ]
    result = judge(bags.write_bag(tmp_path / "bag", messages), "always (margin >= speed)").json
    assert (result["robustness"], result["end"]) == (6, 5)
    assert any("The first 1 s are left out" in note for note in result["notes"])


def test_a_signal_on_two_topics_must_be_chosen(judge, bags, tmp_path):
    messages = [(f"/{n}/odom", 1, bags.odometry(1, 0, speed=n)) for n in (1, 2)]
    bag = bags.write_bag(tmp_path / "bag", messages)
    assert "speed is on /1/odom, /2/odom" in judge(bag, "speed > 0").err
    assert judge(bag, "speed > 0", "--signal", "speed=/2/odom").json["robustness"] == 2


@pytest.mark.parametrize("storage", ["sqlite3", "mcap"])
def test_a_type_that_only_the_bag_defines(judge, bags, tmp_path, storage):
    types, kind = bags.typesys.get_typestore(bags.typesys.Stores.LATEST), "car_msgs/msg/Wheels"
    types.register(
        bags.typesys.get_types_from_msg("int8 N=2\nstd_msgs/Header header\nfloat32[] rate", kind)
    )
    messages = [
        ("/wheels", 1 + t, types.types[kind](bags.header(5 + t), bags.np.float32([1, t])))
        for t in range(3)
    ]
    bag = bags.write_bag(tmp_path / "bag", messages, storage, types=types)
    assert judge(bag, "always (r <= 5)", "--signal", "r=/wheels:rate[1]").json["robustness"] == 3
    assert "an index below 2" in judge(bag, "r < 5", "--signal", "r=/wheels:rate.2").err
    assert "is not a number" in judge(bag, "r < 5", "--signal", "r=/wheels:header").err


def test_a_specification_file_on_a_log_of_changes(stlres, save):
    log = save("gears.csv", "t,gear\n0,1\n1,2\n9,3\n")
    text = "param stay=5\r\nsecond := gear[t]==2\r\nphi := alw_[2,stay] not second\r\n"
    command = ("robustness", log, "--spec-file", save("gears.stl", text.encode("utf-16")))
    result = stlres(*command, "--json").json
    assert (result["spec"], result["satisfied"]) == ("alw_[2,5] not (gear[t]==2)", True)
    assert stlres(*command, "--hold", "--require", 0).status == 1
    assert stlres(*command, "--spec", "second", "--json").json["robustness"] == -1
    refusal = stlres(*command, "--spec-param", "stay=1")
    assert refusal.status == 2 and "gears.stl: its last formula, written out" in refusal.err
    assert "Give --spec or --spec-file" in stlres("robustness", log).err


def test_a_specification_file_gives_a_margin_or_the_reason_why_not(stlres, save):
    path = save("t.csv", "id,t,x,y\n1,0,0,0\n1,5,50,0\n")
    file = save("limit.stl", "const float top = 12\nwas = once(speed >= 1);\nG(speed <= top);")
    command = ("margin", path, "--ego", 1, "--spec-file", file)
    result = stlres(*command, "--spec-param", "top=13", "--json").json
    assert [result["lower"], result["upper"]] == pytest.approx([3, 3], rel=0.005)
    assert "its last formula is taken, and not was" in stlres(*command).err
    assert "only for recorded traces" in stlres(*command, "--spec", "was").err


def test_held_values_last_through_empty_cells(stlres, save):
    command = (
        "robustness",
        save("log.csv", "t,a,b\n2,,5\n0,1,0\n1,3,\n"),
        "--spec",
        "G a + b <= 9",
    )
    assert stlres(*command, "--hold", "--json").json["robustness"] == 1
    assert "an empty cell" in stlres(*command).err
