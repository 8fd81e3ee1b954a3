"""The signals of a formula, from the topics of a bag."""

from __future__ import annotations

import re
from array import array
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from stlres_ros.arrays import Array, Indices, running_total
from stlres_ros.errors import InputError
from stlres_ros.formats.recordings.bag.fields import Decoder, number_at
from stlres_ros.formats.recordings.bag.reader import Bag, Topic, in_stamp_order, open_bag
from stlres_ros.formats.recordings.bag.stamps import are_coarse, untied
from stlres_ros.formats.tables.times import since
from stlres_ros.formats.tables.trace import Trace
from stlres_ros.messages.standard import ODOMETRY, yaw_of
from stlres_ros.wording import listed, located, quoted, suggestion

_SCALAR = re.compile(r"(std_msgs|example_interfaces)/msg/(Float\d+|U?Int\d+|Bool)")
_CLOCK = Topic("/clock", "rosgraph_msgs/msg/Clock")
_POSITION = ("pose.pose.position.x", "pose.pose.position.y")
_ODOMETRY_FIELDS = {
    "x": _POSITION[:1],
    "y": _POSITION[1:],
    "yaw": tuple(f"pose.pose.orientation.{part}" for part in "xyzw"),
    "speed": ("twist.twist.linear.x",),
    "yaw_rate": ("twist.twist.angular.z",),
    "progress": _POSITION,
}


class _Source(NamedTuple):
    """The topic and field that a signal is read from."""

    topic: Topic
    field: str

    @property
    def parts(self) -> tuple[str, ...]:
        """The numbers of a message that the signal is made from."""
        known = _ODOMETRY_FIELDS if self.topic.kind == ODOMETRY else {}
        return known.get(self.field, (self.field,))


class _Series(NamedTuple):
    """One topic's messages. `stamps` is None if they have none, or too coarse ones."""

    received: Array
    stamps: Array | None
    fields: dict[str, Array]


def read_bag_trace(path: Path, names: Collection[str], sources: Mapping[str, str]) -> Trace:
    """`sources` gives a signal's TOPIC:FIELD. Time starts once every signal has a value."""
    with open_bag(path) as bag:
        if not names or "t" in sources:
            raise InputError(f"{path}: a bag's times are those of its signals. Name a signal.")
        found = {name: _source(bag, name, sources.get(name)) for name in sorted(names)}
        wanted: dict[Topic, set[str]] = {}
        for source in found.values():
            wanted.setdefault(source.topic, set()).update(source.parts)
        series = {topic: _read(bag, topic, parts) for topic, parts in wanted.items()}
        notes = list(bag.notes)
        times = _times(bag, series, notes)
    with located(path):
        order = {topic: in_stamp_order(topic.name, t) for topic, t in times.items()}
    kept = {topic: _news(order[topic], t, series[topic]) for topic, t in times.items()}
    times = {topic: untied(t[kept[topic]]) for topic, t in times.items()}
    t, first = _shared_times(path, times, notes)
    signals = {}
    for name, source in found.items():
        topic = source.topic
        parts = [series[topic].fields[part][kept[topic]] for part in source.parts]
        latest = np.maximum(times[topic].searchsorted(t, "right") - 1, 0)
        signals[name] = _combined(source, parts)[latest]
    whole = Trace(since(t, float(t[0])), signals) if first else None
    shared = {name: values[first:] for name, values in signals.items()}
    return Trace(since(t[first:], float(t[first])), shared, tuple(notes), whole)


def _news(order: Indices, t: Array, series: _Series) -> Indices:
    """The messages in `order`, less those that repeat the time and the values of the one before."""
    rows = np.column_stack([t, *series.fields.values()])[order]
    return order[np.append(True, (rows[1:] != rows[:-1]).any(axis=1))]


def _source(bag: Bag, name: str, written: str | None) -> _Source:
    if written is not None:
        topic_name, _, field = written.partition(":")
        topic, *others = bag.named(topic_name, "--signal")
        if others:
            raise InputError(f"{bag.path}: --signal: {topic.name} has several types. Split it.")
        usual = name if topic.kind == ODOMETRY and name in _ODOMETRY_FIELDS else "data"
        return _Source(topic, field.strip() or usual)
    offered: dict[str, list[_Source]] = {}
    for topic in bag.topics:
        if _SCALAR.fullmatch(topic.kind):
            offered.setdefault(topic.base_name, []).append(_Source(topic, "data"))
        for field in _ODOMETRY_FIELDS if topic.kind == ODOMETRY else ():
            offered.setdefault(field, []).append(_Source(topic, field))
    if name not in offered:
        raise InputError(
            f"{bag.path}: has no signal {quoted(name)}. {suggestion(name, offered)} Any other "
            f"number is given as --signal {name}=TOPIC:FIELD, with one of the topics "
            f"{listed(topic.name for topic in bag.topics)}."
        )
    if len(offered[name]) > 1:
        raise InputError(
            f"{bag.path}: {name} is on {listed(source.topic.name for source in offered[name])}. "
            f"Choose with --signal {name}=TOPIC."
        )
    return offered[name][0]


def _read(bag: Bag, topic: Topic, fields: Collection[str]) -> _Series:
    received, stamps = array("d"), array("d")
    values = {field: array("d") for field in fields}
    where = f"{bag.path}: {topic.name}"
    with located(where):
        decoder = Decoder(topic)
    for message in bag.recorded([topic]):
        with located(f"{where}: message {len(received) + 1}"):
            decoded = decoder.decode(message.data)
            for field, column in values.items():
                column.append(number_at(decoded, field))
        received.append(message.received)
        stamps.append(_stamp(decoded))
    own, columns = np.array(stamps), {field: np.array(v) for field, v in values.items()}
    changed = np.any([column[1:] != column[:-1] for column in columns.values()], axis=0)
    # A signal may keep its value for long, so one change under an old stamp makes every tie count.
    is_coarse = changed[np.diff(own) == 0].any() and are_coarse(own, np.ones_like(changed))
    is_usable = own.any() and not is_coarse and (len(own) == 1 or np.ptp(own) > 0)
    return _Series(np.array(received), own if is_usable else None, columns)


def _stamp(message: Any) -> float:
    stamp = getattr(getattr(message, "header", message), "stamp", None)
    return float(getattr(stamp, "sec", 0) + getattr(stamp, "nanosec", 0) / 1e9)


def _times(bag: Bag, series: Mapping[Topic, _Series], notes: list[str]) -> dict[Topic, Array]:
    """The stamps if every topic has them. Otherwise arrival, so that all share one clock."""
    stamps = {topic: own.stamps for topic, own in series.items() if own.stamps is not None}
    if len(stamps) == len(series):
        return stamps
    unstamped = listed(topic.name for topic in series if topic not in stamps)
    note = (
        f"There are no stamps on {unstamped}, or too coarse ones, so times are those of recording"
    )
    if _CLOCK not in bag.topics:
        notes.append(f"{note}.")
        return {topic: own.received for topic, own in series.items()}
    notes.append(f"{note}, as /clock read then.")
    clock = _read(bag, _CLOCK, ("clock.sec", "clock.nanosec"))
    reading = clock.fields["clock.sec"] + clock.fields["clock.nanosec"] / 1e9
    return {t: np.interp(own.received, clock.received, reading) for t, own in series.items()}


def _shared_times(path: Path, times: Mapping[Topic, Array], notes: list[str]) -> tuple[Array, int]:
    """The times of all messages, and the index of the first at which every topic has a value."""
    last_to_start = max(times, key=lambda topic: times[topic][0])
    start = times[last_to_start][0]
    t = np.unique(np.concatenate(list(times.values())))
    if len(times) > 1:
        notes.append("Each signal holds its value from one of its messages to the next.")
    if t[0] < start:
        notes.append(
            f"The first {start - t[0]:.3g} s are left out, since {last_to_start.name} has no "
            "value yet."
        )
    for topic, own in times.items():
        if len(own) > 1 and own[-1] < start:
            raise InputError(
                f"{path}: {topic.name} ends {start - own[-1]:.3g} s before {last_to_start.name} "
                "begins. Record them together and on one clock: check use_sim_time."
            )
        silence = np.diff(np.append(own, t[-1])).max()
        if len(own) > 2 and silence > max(1.0, 5 * float(np.median(np.diff(own)))):
            notes.append(f"{topic.name} is silent for up to {silence:.3g} s.")
    return t, int(t.searchsorted(start))


def _combined(source: _Source, parts: list[Array]) -> Array:
    if len(parts) == 1:
        return parts[0]
    if source.field == "yaw":
        return yaw_of(np.column_stack(parts))
    return running_total(np.hypot(*np.diff(parts)))
