import pytest

from stlres_ros import InputError
from stlres_ros.formats.recordings.to_scenario import read_recording


def tracks(save, first, second, start):
    rows = [f"{first},{t},{t},0" for t in (0, 1)] + [f"{second},{start + t},5,9" for t in (0, 1)]
    return read_recording(save("t.csv", "\n".join(["id,t,x,y", *rows])))


def test_one_id_in_two_letter_cases_is_refused(cases):
    with pytest.raises(InputError, match="'VAN' and 'van' differ only in their spelling"):
        read_recording(cases / "recordings" / "id_case.csv")


@pytest.mark.parametrize(
    "names",
    [
        ("car-1", "Car_1"),
        ("red car", "redcar"),
        ("van", "van."),
        ("007", "7"),
        ("#7", "7"),
        ("Jos\u00e9", "Jose"),
    ],
)
def test_ids_that_look_alike_are_two_vehicles_only_if_seen_together(save, names):
    for start in (0.5, 2):
        with pytest.raises(InputError, match="differ only") as refusal:
            tracks(save, *names, start)
        assert all(repr(name) in str(refusal.value) for name in names)
    assert "so two vehicles" in tracks(save, *names, start=1).notes[-1]


@pytest.mark.parametrize("names", [("flow1.11", "flow11.1"), ("-1", "1"), ("*", "+"), ("a", "b")])
def test_ids_that_differ_are_left_alone(save, names):
    assert len(tracks(save, *names, start=2).vehicles) == 2
