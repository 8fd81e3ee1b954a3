"""The keys of a driving scenario that describe its model."""

import pytest

from stlres_ros import InputError, from_dict

PLAN = {"start": [0, 0], "heading_deg": 0, "speed": 5}
CAR = {"size": [4, 2], "plan": PLAN}
ROAD = {"ego": CAR, "disturbances": {"speed": 1}, "spec": "always[0,2] (speed <= 8)"}


def scene(ego=(), **keys):
    return from_dict(ROAD | {"ego": CAR | dict(ego)} | keys).model


def model(scene):
    ego = scene.ego
    own = ego.reaction_time, ego.braking, ego.padding, ego.side_slip
    return (*own, scene.ignore_followers, scene.others_braking)


def test_each_key_and_its_default():
    ego = {"reaction_time": 0.7, "braking": "5", "padding": [0.4, 0.1], "side_slip": "True"}
    full = scene(ego, ignore_followers=True, others={"Braking": 3, "lead": CAR})
    assert model(full) == (0.7, 5, (0.4, 0.1), True, True, 3)
    assert [vehicle.name for vehicle in full.others] == ["lead"]
    assert model(scene()) == (0, 4, (0, 0), False, False, 0)


def test_a_vehicle_may_be_called_braking():
    read = scene(others={"braking": CAR})
    assert (read.others[0].name, read.others_braking) == ("braking", 0)


def test_a_key_wins_over_the_preset():
    read = scene({"braking": 2}, preset="road", ignore_followers=False)
    assert read.ego.reaction_time >= 0.5
    assert (read.ego.braking, read.ignore_followers) == (2, False)


def test_a_stop_that_outlasts_the_formula_is_noted():
    def notes(braking):
        return from_dict(ROAD | {"ego": CAR | {"reaction_time": 1, "braking": braking}}).notes

    assert "the ego needs 3.5 s to stop" in notes(2)[0]
    assert notes(6) == ()


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"ego": {"reaction_time": -1}}, "ego.reaction_time: expected a number of at least 0"),
        ({"ego": {"braking": 0}}, "ego.braking: expected a number of at least 0.1"),
        ({"ego": {"padding": 0.5}}, "ego.padding: expected .at each end, at each side."),
        ({"ego": {"side_slip": 0.1}}, "ego.side_slip: expected true or false"),
        ({"ignore_followers": None}, "ignore_followers: expected true or false"),
        ({"others": {"braking": -4}}, "others.braking: expected a number of at least 0"),
        ({"preset": "raod"}, "preset: unknown value 'raod'. Did you mean 'road'"),
    ],
)
def test_a_bad_value_names_its_key(keys, words):
    with pytest.raises(InputError, match=words):
        scene(**keys)
