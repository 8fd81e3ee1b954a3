"""Where on a map a scene is played.

The scene is moved as a whole, never bent: the place where its paths cross goes onto the crossing of
two lanes in a junction, and of all such pairs the one that keeps it best on the road wins.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from stlres_ros.arrays import Array
from stlres_ros.driving.geometry.path import Path
from stlres_ros.driving.scene import Plan, Scene
from stlres_ros.errors import UnavailableError
from stlres_ros.sim.carla import frames
from stlres_ros.sim.carla.blueprints import kind_of
from stlres_ros.sim.carla.types import Junction, Lane, Vector

NearestLanes = Callable[[Sequence[Vector]], list[Lane]]

# Flat and square, with the longest straight approaches. Ids differ between releases of the map.
_TOWN05_JUNCTION = (-189.75, 1.38)

_MIN_CROSSING_SINE = 0.5
_OVERRUN = 1.4  # a disturbed ego drives beyond the end of its plan
_SAMPLES, _MAX_SAMPLES = 24, 240
_COST_OFF_ROAD, _COST_WRONG_WAY, _COST_PER_METRE_OFF_CENTRE = 10.0, 1.0, 0.2
_COST_PER_METRE_OUTWARDS = 0.01  # inner lanes keep wide vehicles off the kerb


@dataclass(frozen=True, eq=False)
class Placement:
    """Where a scene lies on a map.

    `origin` is the scene's frame in the world's. `off_road` is a share of the paths.
    """

    origin: Array
    off_road: float


def find_placement(
    scene: Scene, town: str, junctions: Sequence[Junction], nearest_lanes: NearestLanes
) -> Placement:
    if town.startswith("Town05"):
        known = [j for j in junctions if math.dist(j.centre[:2], _TOWN05_JUNCTION) < j.radius]
        junctions = known or junctions
    from_anchor, samples = np.linalg.inv(_anchor(scene)), _samples(scene)
    places = [place for junction in junctions for place in _crossings(junction)]
    if not places:
        raise UnavailableError(
            f"the map {town} has no junction to play the scene on: choose another town"
        )
    candidates = []
    for place, from_middle in places:
        cost, off_road = _fit(place @ from_anchor, samples, nearest_lanes)
        candidates.append(
            (cost + _COST_PER_METRE_OUTWARDS * from_middle, place @ from_anchor, off_road)
        )
    return Placement(*min(candidates, key=lambda candidate: candidate[0])[1:])


def _anchor(scene: Scene) -> Array:
    """A pose on the line that the ego starts on: where it turns off, or else a path crosses it."""
    plan = scene.ego.plan
    start = _pose(plan, 0)
    for line in [_pose(plan, -1), *(_pose(other.plan, 0) for other in scene.others)]:
        if (meeting := _meeting(start, line)) is not None:
            return frames.placed(*meeting, yaw=start[2])
    return frames.placed(plan.x.mean(), plan.y.mean(), yaw=start[2])


def _pose(plan: Plan, sample: int) -> Array:
    return np.array([plan.x[sample], plan.y[sample], plan.yaw[sample]])


def _meeting(first: Array, second: Array) -> tuple[float, float] | None:
    """Where two lines (x, y, yaw) cross, unless they are nearly parallel."""
    sine = math.sin(second[2] - first[2])
    if abs(sine) < _MIN_CROSSING_SINE:
        return None
    along = frames.turned(first - second, -second[2])[1] / sine
    return first[0] + along * math.cos(first[2]), first[1] + along * math.sin(first[2])


def _samples(scene: Scene) -> Array:
    """Poses (N, 3) that ought to be on the road. Pedestrians and cyclists may go anywhere."""
    path = Path(scene.ego.plan)
    poses = [path.poses(np.linspace(0.0, _OVERRUN * path.length, 2 * _SAMPLES))]
    for other in scene.others:
        if kind_of(other.footprint).has_four_wheels:
            start, end = np.clip(other.plan.t[[0, -1]], 0.0, scene.ego.plan.t[-1])
            poses.append(other.plan.poses_at(np.linspace(start, end, _SAMPLES)))
    samples = np.concatenate([np.column_stack(pose) for pose in poses])
    return samples[:: math.ceil(len(samples) / _MAX_SAMPLES)]


def _crossings(junction: Junction) -> Iterator[tuple[Array, float]]:
    """Each pose on a lane at which it crosses another, and how far that is from the middle."""
    lines: list[Array] = []
    for line in (frames.planar(frames.from_carla(pose)) for pose in junction.lanes):
        if not any(_is_same_line(line, known) for known in lines):
            lines.append(line)
    x, y, z = frames.vector_from_carla(junction.centre)
    for first, second in itertools.permutations(lines, 2):
        meeting = _meeting(first, second)
        if meeting is not None and (distance := math.dist(meeting, (x, y))) < junction.radius:
            yield frames.placed(*meeting, z, yaw=first[2]), distance


def _is_same_line(first: Array, second: Array) -> bool:
    is_parallel = math.cos(first[2] - second[2]) > 0.999
    return is_parallel and abs(frames.turned(first - second, -second[2])[1]) < 0.5


def _fit(origin: Array, samples: Array, nearest_lanes: NearestLanes) -> tuple[float, float]:
    """The cost of playing the scene at `origin`, and the share of the samples off the road."""
    points = samples[:, :2] @ origin[:3, :2].T + origin[:3, 3]
    lanes = nearest_lanes([frames.vector_to_carla(point) for point in points])
    centres, headings = frames.tracks_from_carla([lane.pose for lane in lanes])
    off_centre = np.linalg.norm(points - centres, axis=1)
    in_junction = np.array([lane.in_junction for lane in lanes])
    # A junction is paved between its lanes too, and they run in all directions.
    room = np.array([lane.width for lane in lanes]) * np.where(in_junction, 1.0, 0.55)
    off_road = off_centre > room
    wrong_way = np.cos(samples[:, 2] + frames.planar(origin)[2] - headings) < 0.7
    costs = _COST_OFF_ROAD * off_road + ~in_junction * (
        _COST_WRONG_WAY * wrong_way + _COST_PER_METRE_OFF_CENTRE * np.minimum(off_centre, room)
    )
    return float(costs.mean()), float(off_road.mean())
