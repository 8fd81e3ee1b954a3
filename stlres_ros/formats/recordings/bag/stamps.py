"""Header stamps that are too coarse to tell a topic's messages apart."""

from __future__ import annotations

import struct

import numpy as np

from stlres_ros.arrays import Array, Mask
from stlres_ros.errors import InputError

_COARSE_SHARE = 0.1
_FEWEST_TIES = 3
_LATENCY_SPREAD_SECONDS = 0.5
_LAYOUTS = {b"\x00\x00": struct.Struct(">iI"), b"\x00\x01": struct.Struct("<iI")}
_START, _END = 4, 12


def stamp_of(data: bytes) -> float:
    """Of a CDR message that starts with a header. NaN if it is damaged."""
    if data[:2] not in _LAYOUTS or len(data) < _END:
        return float("nan")
    seconds, nanoseconds = _LAYOUTS[data[:2]].unpack_from(data, _START)
    return float(seconds + nanoseconds / 1e9)


def with_stamp(data: bytes, stamp: float) -> bytes:
    if np.isnan(stamp_of(data)):
        return data
    seconds, microseconds = divmod(round(stamp * 1e6), 10**6)
    return data[:_START] + _LAYOUTS[data[:2]].pack(seconds, 1000 * microseconds) + data[_END:]


def are_coarse(stamps: Array, changed: Mask) -> bool:
    """Whether many messages bring news under an old stamp. `changed` (N - 1,) marks news."""
    ties = int((changed & (np.diff(stamps) == 0)).sum())
    return ties >= _FEWEST_TIES and ties > _COARSE_SHARE * changed.sum()


def from_arrival(stamps: Array, received: Array) -> Array:
    """The times of recording, moved onto the clock of the coarse `stamps`, if they have one."""
    ticks = np.diff(np.unique(stamps[~np.isnan(stamps)]))
    offset = 0.0
    if len(ticks) or np.nanmax(stamps) > 0:
        # A stamp is cut down to its tick, so the least late message tells the offset best.
        offset, least = np.nanmax(stamps - received), np.nanmin(stamps - received)
        tick = float(np.median(ticks)) if len(ticks) else 1.0
        if offset - least > tick + _LATENCY_SPREAD_SECONDS:
            raise InputError(
                "many of its messages share a stamp, and the times of recording do not keep pace "
                "with the stamps. Record it with exact stamps."
            )
    # Messages that came in a burst were held up, so the earlier ones are moved earlier.
    spacing = np.arange(len(received)) * np.ptp(received) / len(received) / 20
    times = np.minimum.accumulate((received - spacing)[::-1])[::-1] + spacing + offset
    if not np.ptp(times) > 0 or np.abs(times).max() >= 2**31:
        raise InputError("neither its stamps nor its times of recording advance. Record it again.")
    return times


def untied(t: Array) -> Array:
    """Sorted times, with those that are equal set a microsecond apart, in their order."""
    if np.all(np.diff(t) > 0):
        return t
    spacing = 1e-6 * np.arange(len(t))
    is_moved = (latest := np.maximum.accumulate(t - t[0] - spacing)) > t - t[0] - spacing
    return np.where(is_moved, t[0] + (latest + spacing), t)
