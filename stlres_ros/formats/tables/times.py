"""Clock times as seconds, and seconds counted from a new origin."""

from __future__ import annotations

import datetime
import math
import re

import numpy as np

from stlres_ros.arrays import Array

_CLOCK = re.compile(
    r"(?:(\d{4})[-/](\d\d)[-/](\d\d)[T ])?(\d\d?):([0-5]\d):([0-5]\d(?:[.,]\d+)?)"
    r" ?(?:Z|UTC|([+-])(\d\d):?(\d\d)?)?"
)


def clock_seconds(text: str) -> float | None:
    """Seconds since 1970 of an ISO 8601 time, or since midnight if it has no date."""
    match = _CLOCK.fullmatch(text.strip())
    if match is None:
        return None
    year, month, day, hours, minutes, seconds, sign, zone_hours, zone_minutes = match.groups()
    try:
        date = datetime.date(int(year or 1970), int(month or 1), int(day or 1))
    except ValueError:
        return None
    zone = (60 * int(zone_hours or 0) + int(zone_minutes or 0)) * (-1 if sign == "-" else 1)
    whole_minutes = (date - datetime.date(1970, 1, 1)).days * 1440 + 60 * int(hours) + int(minutes)
    return 60 * (whole_minutes - zone) + float(seconds.replace(",", "."))


def since(times: Array, origin: float) -> Array:
    """`times - origin`, without the noise that a large origin leaves in the last digits."""
    if origin == 0:
        return times
    digits = math.floor(-math.log10(2 * np.spacing(max(abs(origin), 1.0))))
    rounded = np.round(times - origin, digits)
    return rounded if np.all(np.diff(rounded) > 0) else times - origin
