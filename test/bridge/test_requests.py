import pytest

from stlres_ros.bridge.requests import Request, read_requests
from stlres_ros.errors import InputError


@pytest.mark.parametrize(
    ("level", "sizes"),
    [
        (3, [(3.0, False)]),
        ("1.5", [(1.5, False)]),
        ("95%", [(0.95, True)]),
        ([0.0, 2.5], [(0.0, False), (2.5, False)]),
        (["50%", "3"], [(0.5, True), (3.0, False)]),
        (" 50%  3 ", [(0.5, True), (3.0, False)]),
    ],
)
def test_levels(level, sizes):
    assert read_requests(level, "sine", 7) == tuple(Request(*size, "sine", 7) for size in sizes)


def test_each_level_can_have_its_own_profile():
    assert [r.profile for r in read_requests([1, 2], "witness random")] == ["witness", "random"]


@pytest.mark.parametrize(
    "level", [-1, "nan", "inf", "1,5", "fast", True, None, "", [], "95 %", "%"]
)
def test_a_bad_level_is_named(level):
    with pytest.raises(InputError, match=r"^level: "):
        read_requests(level, "constant")


@pytest.mark.parametrize(
    ("profile", "seed", "message"),
    [
        ("witnes", 0, "profile: .* Did you mean 'witness'"),
        ("sine sine sine", 0, "profile: has 3 items and level has 2"),
        ("random", -1, "seed: "),
    ],
)
def test_a_bad_profile_or_seed_is_named(profile, seed, message):
    with pytest.raises(InputError, match=message):
        read_requests([1, 2], profile, seed)


def test_each_run_may_obey_the_speed_limit():
    assert [r.obeys_limit for r in read_requests("1 2", "constant", obey=True)] == [True, True]
    assert [r.obeys_limit for r in read_requests("1 2", "sine", obey=[False, True])] == [
        False,
        True,
    ]
    for wrong in ([True], "yes", 1):
        with pytest.raises(InputError, match="obey_speed_limit: give true or false"):
            read_requests("1 2", "constant", obey=wrong)
