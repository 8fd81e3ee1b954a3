"""What the monitor sees and certifies, drawn for RViz."""

from __future__ import annotations

import numpy as np
from builtin_interfaces.msg import Duration
from geometry_msgs.msg import Point
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker, MarkerArray

from stlres_ros.driving.geometry.polyline import Points
from stlres_ros.monitor.certifier import Snapshot
from stlres_ros.monitor.verdict import Severity, Verdict
from stlres_ros.nodes.monitor.marker_geometry import LAYERS, marker_geometry

_GREY, _RED = (0.6, 0.6, 0.6), (0.9, 0.15, 0.15)
_LEVEL_COLOURS = {
    Severity.OK: (0.1, 0.7, 0.35),
    Severity.WARN: (1.0, 0.7, 0.0),
    Severity.ERROR: _RED,
    Severity.STALE: _GREY,
}
_COLOURS = {
    "others": (0.9, 0.9, 0.9),
    "predictions": _GREY,
    "plan": (0.2, 0.5, 1.0),
    "critical": (0.8, 0.4, 0.9),
}
_LINE_WIDTH, _TEXT_HEIGHT, _TEXT_ALTITUDE = 0.15, 1.5, 4.0


def marker_array(
    header: Header, snapshot: Snapshot | None, verdict: Verdict, lifetime: int
) -> MarkerArray:
    """One marker for each layer and one for the verdict's text. `lifetime` is in seconds."""
    layers = marker_geometry(snapshot, verdict.bounds) if snapshot and verdict.bounds else {}
    markers = []
    for name in LAYERS:
        segments = layers.get(name, np.zeros(0))
        marker = _marker(header, name, verdict, lifetime)
        marker.type, marker.scale.x = Marker.LINE_LIST, _LINE_WIDTH
        marker.action = Marker.ADD if segments.size else Marker.DELETE
        marker.points = _points(segments.ravel())
        markers.append(marker)
    text = _marker(header, "verdict", verdict, lifetime)
    text.type, text.text, text.scale.z = Marker.TEXT_VIEW_FACING, verdict.message, _TEXT_HEIGHT
    if snapshot:
        text.pose.position = Point(x=snapshot.state.x, y=snapshot.state.y, z=_TEXT_ALTITUDE)
    return MarkerArray(markers=[*markers, text])


def _marker(header: Header, name: str, verdict: Verdict, lifetime: int) -> Marker:
    red, green, blue = _COLOURS.get(name, _LEVEL_COLOURS[verdict.level])
    colour = ColorRGBA(r=red, g=green, b=blue, a=1.0)
    return Marker(header=header, ns=name, color=colour, lifetime=Duration(sec=lifetime))


def _points(positions: Points) -> list[Point]:
    return [Point(x=p.real, y=p.imag) for p in positions.tolist()]
