import math

import pytest
from numpy.testing import assert_allclose, assert_array_equal

from stlres_ros import InputError
from stlres_ros.driving.scene import Footprint
from stlres_ros.formats.recordings.recording import Sizes
from stlres_ros.formats.recordings.to_scenario import AnalysisOptions, read_recording, scenario_of

CLEAR = AnalysisOptions("always (clearance(others) >= 0.5)")


def test_interaction_with_its_pedestrians(save):
    start = "track_id,frame_id,timestamp_ms,agent_type,x,y,vx,vy"
    save("pedestrian_tracks_000.csv", f"{start}\nP1,1,100,pedestrian/bicycle,9,9,0,0\n")
    rows = "1,1,100,car,1,2,10,0,0.5,4,1.8\n1,2,200,car,2,2,10,0,0.5,4,1.8\n"
    recording = read_recording(
        save("vehicle_tracks_000.csv", f"{start},psi_rad,length,width\n{rows}")
    )
    car, walker = recording.vehicles
    assert_array_equal([car.plan.t, car.plan.x, car.plan.yaw], [[0.1, 0.2], [1, 2], [0.5, 0.5]])
    assert (car.footprint, walker.footprint) == (Footprint(4, 1.8), Footprint(radius=1))
    assert "pedestrian_tracks_000.csv" in recording.notes[0] and "P1" in recording.notes[1]


def test_ind_has_frames_degrees_and_files_beside_it(save):
    header = (
        "recordingId,trackId,frame,trackLifetime,xCenter,yCenter,heading,width,length,xVelocity"
    )
    rows = "7,0,0,0,0,0,90,2,5,0\n7,0,10,1,0,4,90,2,5,0\n7,1,5,0,8,8,0,0,0,0\n"
    path = save("07_tracks.csv", f"{header}\n{rows}")
    assert read_recording(path).vehicles[0].plan.t[1] == 0.4
    assert "25 frames" in read_recording(path).notes[0]
    save("07_recordingMeta.csv", "recordingId,locationId,frameRate\n7,1,20\n")
    save("07_tracksMeta.csv", "recordingId,trackId,class\n7,0,car\n7,1,pedestrian\n")
    car, walker = read_recording(path).vehicles
    assert_allclose([car.plan.t[1], car.plan.yaw[1]], [0.5, math.pi / 2])
    assert (car.footprint, walker.footprint) == (Footprint(5, 2), Footprint(radius=0.5))


def test_what_is_missing_is_bounded_and_noted(save):
    rows = ["a,0,0,0,,4,3", "a,1,1,0,,4,3", "b,0,0,9,0,4,2", "b,1,1,9,0,5,2"]
    rows += [f"c,{t},{t},20,0,," for t in (0, 0.1, 0.2, 0.3, 4)]
    path = save("t.csv", "\n".join(["id,t,x,y,yaw,length,width", *rows]))
    recording = read_recording(path)
    bodies = [vehicle.footprint for vehicle in recording.vehicles]
    assert bodies == [Footprint(radius=2.5), Footprint(5, 2), Footprint(4.8, 2.2)]
    for words in (
        "No yaw is recorded for a",
        "size of b varies",
        "No size is recorded for c",
        "c (3.7 s)",
    ):
        assert words in " ".join(recording.notes)
    assert read_recording(path, Sizes(Footprint(1, 1))).vehicles[2].footprint == Footprint(1, 1)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("case_id,id,t,x,y\n1,1,0,0,0\n2,1,1,0,0\n", "several recordings"),
        ("id,t,x,y\nothers,0,0,0\n", "none may be called others"),
        ("id,t,x,y\n1,0,0,0\n1,0,1,0\n", "also on line 2"),
        ("id,t,x,y\n1,0,0,0\n1,0.1,5000,0\n", "faster than the limit"),
        ("id,t,x,y,length\n1,0,0,0,4\n", "only one of length and width"),
        ("id,t,x,y\n1,0,0,0\n1,1,1,0\nTotal,1,1,0\n", ":4: .* is a summary row"),
        ("id,t,x,y\n,0,0,0\n", "cannot be a name"),
        ("frame,id,x,y,width,height\n1,1,0,0,4,2\n", "column 't' is missing"),
    ],
)
def test_refusals(save, text, cause):
    with pytest.raises(InputError, match=cause):
        read_recording(save("t.csv", text))


def test_the_scene_starts_with_the_ego_and_holds_all_that_overlap_it(save):
    spans = {
        "ego": (10, 14),
        "before": (0, 9),
        "into": (8, 11),
        "from": (14, 20),
        "after": (15, 20),
    }
    rows = [f"{name},{t},{t},0,0" for name, span in spans.items() for t in span]
    recording = read_recording(save("t.csv", "\n".join(["id,t,x,y,yaw", *rows])))
    scenario = scenario_of(recording, "ego", CLEAR)
    starts = {vehicle.name: vehicle.plan.t[0] for vehicle in scenario.model.others}
    assert (scenario.horizon, starts) == (4, {"into": -2, "from": 4})
    with pytest.raises(InputError, match="Did you mean 'ego'"):
        scenario_of(recording, "eggo", CLEAR)


def test_one_name_in_two_spellings_is_one_vehicle(save):
    names = ["7", "7.0", "Jos\u00e9 B", "Jose\u0301\u00a0B"]
    path = save("t.csv", "id,t,x,y\n" + "".join(f"{n},{t},0,0\n" for t, n in enumerate(names)))
    assert [vehicle.name for vehicle in read_recording(path).vehicles] == names[::2]


def test_an_empty_road_is_noted(save):
    recording = read_recording(save("t.csv", "id,t,x,y\n1,0,0,0\n1,1,1,0\n2,1700000000,0,0\n"))
    assert "No other vehicle is recorded while 1 is." in scenario_of(recording, "1", CLEAR).notes


def test_the_interaction_sample(data):
    (path,) = (data / "tracks").glob("INTERACTION*.csv")
    recording = read_recording(path)
    assert sum(len(v.plan.t) for v in recording.vehicles) == len(path.read_text().splitlines()) - 1
    assert recording.vehicles[0].footprint == Footprint(4, 1.8)
