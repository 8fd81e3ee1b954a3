import pytest

from stlres_ros import InputError, Monitor, from_dict, parse
from stlres_ros.stl.syntax.specification import Specification, with_values

BREACH = """\
# A lift. Its doors don't open on the move.
input signal door, v
param vmax = 1.5, wait=2, late=-wait/4   # seconds
rise := v[t+0.5] > v[t]
moving := abs(v[t]) > vmax/10
broken := v[t] .* 2 > 'x'
safe := alw_[0, 10*wait + late] (door[t]==1
    => not moving)
param wait=3
both := safe and rise
param wait=4
last := ev_[0,wait] rise and (v[t] < pi)
param wait=5
"""
RTAMT = """\
specification Lift
from lift_msgs.msg import Cabin
input Cabin cabin
output float out
const int d = 200
@ topic(cabin, lift/cabin)
/* the speed,
   in km/h */
s = cabin.v * 3.6; slow = s <= 5;  // two on a line
out = always[0:d ms](slow) and
      once[0:1 s](slow);
"""


@pytest.mark.parametrize(
    ("text", "wanted", "given", "expected"),
    [
        (BREACH, "moving", {}, "abs(v[t]) > 1.5/10"),
        (BREACH, "safe", {}, "alw_[0, 10*3 + (-2/4)] (door[t]==1 => not (abs(v[t]) > 1.5/10))"),
        (BREACH, "moving", {"vmax": -2}, "abs(v[t]) > (-2)/10"),
        (BREACH, None, {}, "ev_[0,5] (v[t+0.5] > v[t]) and (v[t] < 3.141592653589793)"),
        (BREACH, "G[0,wait] (rise)", {}, "G[0,5] (v[t+0.5] > v[t])"),
        (RTAMT, "slow", {}, "(cabin.v * 3.6) <= 5"),
        (
            RTAMT,
            None,
            {},
            "always[0:200 ms]((cabin.v * 3.6) <= 5) and once[0:1 s]((cabin.v * 3.6) <= 5)",
        ),
        ("a := x > 0\na := a or y > 0\nb := a", None, {}, "((x > 0) or y > 0)"),
        ("float v\nkmh = 3.6*v\nkmh <=\n50", None, {}, "(3.6*v) <= 50"),
        ("G[0,T] x > low", None, {"T": 2, "low": 0.5}, "G[0,2] x > 0.5"),
    ],
)
def test_names_and_parameters_are_written_in(text, wanted, given, expected):
    assert Specification(text, given).formula(wanted) == expected
    parse(expected)


def test_parse_takes_a_whole_specification():
    assert parse("out = always(x >= 1);") == parse("# why\nalways x >= 1") == parse("G x >= 1")


@pytest.mark.parametrize(
    ("text", "wanted", "given", "cause"),
    [
        (BREACH, "saef", {}, "Did you mean 'safe'"),
        (BREACH, None, {"vmx": 1}, "no parameter 'vmx'. Did you mean 'vmax'"),
        ("# nothing", None, {}, "holds no formula"),
        ("a :=\nb := x > 0", None, {}, "line 1, .*'a' has no formula"),
        ("param a\nb := x > a", None, {}, "line 1, .*write a parameter as in"),
        ("float x x >= 0", None, {}, "a declaration holds only names"),
        ("a := x > 0 or y > 0 => z > 0", None, {}, "add brackets"),
        ("x > 0 -> y > 0 -> z > 0;", None, {}, "add brackets"),
        ("x > 0 until y > 0 since z > 0;", None, {}, "add brackets"),
        ("a := x > 0\n" + "a := a and a\n" * 60, None, {}, "over the limit"),
        ("param a=1\n" + "param a=a+a\n" * 60 + "b := x > a", None, {}, "over the limit"),
    ],
)
def test_errors(text, wanted, given, cause):
    with pytest.raises(InputError, match=cause):
        Specification(text, given).formula(wanted)


def test_a_parameter_may_share_a_name_with_an_operator_or_a_unit():
    text = with_values("F x > F U G[0,s s] x < U", {"F": 1.0, "U": 2.0, "s": 3.0, "G": 4.0})
    assert parse(text) == parse("F x > 1 U G[0,3] x < 2")


def test_a_scenario_takes_a_specification_and_its_own_parameters_in_windows():
    keys = {"dynamics": {"x": "d"}, "disturbances": {"d": 1}, "initial": {"x": 0}}
    spec = "param top=2\nlow := x[t] <= top\nphi := alw_[0,T] low"
    scenario = from_dict({**keys, "parameters": {"T": 4}, "spec": spec})
    assert scenario.formula == parse(scenario.plain_spec) == parse("G[0,4] x <= 2")
    with pytest.raises(InputError, match="once is only for recorded traces"):
        from_dict({**keys, "spec": "G[0,1] once x <= 2"})


@pytest.mark.parametrize("spec", ["G once speed <= 2", "G speed == 2", "G speed", "X speed > 0"])
def test_the_monitor_refuses_what_it_cannot_certify(spec):
    with pytest.raises(InputError, match="only for recorded traces"):
        Monitor(parameters={"spec": spec})
