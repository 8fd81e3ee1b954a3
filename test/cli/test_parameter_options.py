"""--preset and --param on margin, replay and timeline, and the timeline's predictions."""

import math

import pytest

# 60 m lie between the bodies.
PARKED = """
format: 1
horizon: 6
ego: {size: [4, 2], plan: {start: [0, 0], heading_deg: 0, speed: 20}}
others: {parked: {size: [4, 2], plan: {start: [64, 0], heading_deg: 0, speed: 0}}}
disturbances: {speed: 1}
spec: always (clearance(others) > 0)
"""
TRACKS = (
    "id,t,x,y,yaw,length,width\na,0,0,0,0,4,2\na,6,120,0,0,4,2\nb,0,64,0,0,4,2\nb,6,64,0,0,4,2\n"
)


def params(*assignments):
    return [word for assignment in assignments for word in ("--param", assignment)]


STOP = params("ego.reaction_time=0.5", "ego.braking=6", "ego.padding=[1, 0.2]")
EXACT = math.sqrt(3**2 + 2 * 6 * 59) - 3 - 20


@pytest.fixture(params=["scenario", "recording"])
def parked(request, save):
    if request.param == "scenario":
        return [save("parked.yaml", PARKED)]
    return [save("parked.csv", TRACKS), "--ego", "a", "--preset", "road"]


def test_every_command_takes_the_same_model(stlres, parked):
    assert 0.98 * EXACT <= stlres("margin", *parked, *STOP, "--json").json["lower"] <= EXACT
    line = stlres("timeline", *parked, *STOP, "--rate", 0.1, "--json").json
    assert 0.97 * EXACT <= line["margin"][0] <= EXACT
    assert line["level"] == ["OK"]
    assert 20 < line["speed_limit"][0] < 20 + EXACT
    for share in (0.98, 1.02):
        run = stlres("replay", *parked, *STOP, "--level", share * EXACT, "--json").json
        assert run["satisfied"] == (share < 1)


def test_a_preset_fills_in_only_what_is_not_given(stlres, save):
    file = save("parked.yaml", PARKED.replace("ego: {", "ego: {braking: 2, "))

    def lower(*flags):
        return stlres("margin", file, "--preset", "road", *flags, "--json").json["lower"]

    assert lower() == 0
    assert lower(*params("ego.braking=6")) > 0


def test_bodies_weights_formula_and_horizon(stlres, save):
    given = params("others.parked.size=24,2", "ego.radius=2", "disturbances.speed=2", "horizon=2")
    given += params("spec=always (clearance(parked) >= 4)")
    result = stlres("margin", save("parked.yaml", PARKED), *given, "--json").json
    assert result["lower"] == pytest.approx((60 - 10 - 2 - 4 - 40) / 2 / 2, rel=0.01)


def test_the_timeline_takes_the_monitors_own_parameters(stlres, save):
    flags = [save("parked.yaml", PARKED), *STOP, *params("warn_below=5", "rate=0.1")]
    assert stlres("timeline", *flags, "--json").json["level"] == ["WARN"]
    assert "warn_below is for the monitor" in stlres("margin", *flags).err


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (params("ego.brakeing=4"), "did you mean 'ego.braking'"),
        (params("ego.braking=hard"), "ego.braking: give a number, not 'hard'"),
        (params("ego.braking=nan"), "ego.braking: nan is out of range"),
        (params("ego.padding=1;2"), "not '1;2'"),
        (params("ignore_followers=2"), "true or false"),
        (params("others.bus.size=9,2"), "there is no vehicle 'bus'"),
        (params("disturbances.speed=0"), "every weight is 0"),
        (params("uncertainty.position=1"), "use `stlres timeline`"),
        (params("ego.centre_offset=1"), "--centre-offset"),
        (params("preset=motorway"), "use road"),
        ([*params("spec=true"), "--spec", "true"], "--spec is given too"),
        (params("ego.braking"), "expected the form"),
    ],
)
def test_a_bad_parameter_is_named(stlres, flags, words):
    refused = stlres("margin", "fire_truck", *flags)
    assert refused.status == 2
    assert words in refused.err


def test_equations_take_no_preset(stlres):
    assert "for driving" in stlres("margin", "spiral", "--preset", "road").err


def test_constant_velocity_does_not_know_of_a_stop_until_it_has_begun(stlres, save):
    """The lead drives on at 10 m/s until t = 2, and then stands."""
    rows = [f"a,{t},{10 * t},0,0,4,2\nb,{t},{44.5 + 10 * min(t, 2)},0,0,4,2\n" for t in range(9)]
    tracks = save("stop.csv", "id,t,x,y,yaw,length,width\n" + "".join(rows))
    flags = [tracks, "--ego", "a", "--horizon", 2, "--json", "--predict"]
    guessed = stlres("timeline", *flags, "constant-velocity").json["margin"][:4]
    assert guessed == pytest.approx([20, 20, 20, 5], rel=0.02)
    assert stlres("timeline", *flags, "recorded").json["margin"][:4] == pytest.approx(
        [20, 15, 10, 5], rel=0.02
    )
