"""An OpenDRIVE map of two straight roads that cross at the origin."""

from __future__ import annotations

import math

_ARM_LENGTH = 300.0
_LANE_WIDTH = 4.0  # the fire truck is 2.9 m wide
_LANES_EACH_WAY = 3
_JUNCTION = 100

# The server builds nothing but road. With this size the two through roads pave the whole junction.
_HALF_JUNCTION = _LANE_WIDTH * _LANES_EACH_WAY
_LANE_IDS = [*range(_LANES_EACH_WAY, 0, -1), *range(-1, -_LANES_EACH_WAY - 1, -1)]


def crossing_opendrive() -> str:
    roads, connections = [], []
    for first, heading in ((1, 0.0), (4, math.pi / 2)):
        before, through, after = first, first + 1, first + 2
        into_junction = f'elementType="junction" elementId="{_JUNCTION}"'
        between_arms = (
            f'<predecessor elementType="road" elementId="{before}" contactPoint="end"/>'
            f'<successor elementType="road" elementId="{after}" contactPoint="start"/>'
        )
        near, far = _HALF_JUNCTION, _HALF_JUNCTION + _ARM_LENGTH
        roads += [
            _road(before, heading, -far, -near, f"<successor {into_junction}/>"),
            _road(through, heading, -near, near, between_arms, _JUNCTION),
            _road(after, heading, near, far, f"<predecessor {into_junction}/>"),
        ]
        connections += [_connection(before, through, "start"), _connection(after, through, "end")]
    return "\n".join(
        [
            '<?xml version="1.0" standalone="yes"?>',
            '<OpenDRIVE><header revMajor="1" revMinor="4" name="crossing" version="1">',
            "<geoReference>+lat_0=0 +lon_0=0</geoReference></header>",
            *roads,
            f'<junction id="{_JUNCTION}" name="crossing">{"".join(connections)}</junction>',
            "</OpenDRIVE>",
        ]
    )


def _road(
    number: int, heading: float, start: float, end: float, links: str, junction: int = -1
) -> str:
    """A straight road on the line through the origin, from `start` to `end` metres along it."""
    x, y = start * math.cos(heading), start * math.sin(heading)
    lanes = [_lane(lane, linked=junction != -1) for lane in _LANE_IDS]
    return (
        f'<road name="road {number}" length="{end - start}" id="{number}" junction="{junction}">'
        f"<link>{links}</link><planView>"
        f'<geometry s="0" x="{x:.6f}" y="{y:.6f}" hdg="{heading}" length="{end - start}"><line/>'
        "</geometry></planView>"
        '<elevationProfile><elevation s="0" a="0" b="0" c="0" d="0"/></elevationProfile>'
        '<lanes><laneOffset s="0" a="0" b="0" c="0" d="0"/><laneSection s="0">'
        f"<left>{''.join(lanes[:_LANES_EACH_WAY])}</left>"
        '<center><lane id="0" type="none" level="false"/></center>'
        f"<right>{''.join(lanes[_LANES_EACH_WAY:])}</right>"
        "</laneSection></lanes></road>"
    )


def _lane(lane: int, linked: bool) -> str:
    links = f'<predecessor id="{lane}"/><successor id="{lane}"/>' if linked else ""
    return (
        f'<lane id="{lane}" type="driving" level="false"><link>{links}</link>'
        f'<width sOffset="0" a="{_LANE_WIDTH}" b="0" c="0" d="0"/></lane>'
    )


def _connection(arm: int, through: int, contact: str) -> str:
    entering = [lane for lane in _LANE_IDS if (lane < 0) == (contact == "start")]
    links = "".join(f'<laneLink from="{lane}" to="{lane}"/>' for lane in entering)
    return (
        f'<connection id="{arm}" incomingRoad="{arm}" connectingRoad="{through}" '
        f'contactPoint="{contact}">{links}</connection>'
    )
