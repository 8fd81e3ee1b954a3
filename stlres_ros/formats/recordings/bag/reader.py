"""The topics and the serialised messages of a ROS bag, through rosbags. No ROS is needed."""

from __future__ import annotations

import os
import re
import tempfile
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple
from zlib import crc32

import numpy as np

from stlres_ros import limits
from stlres_ros.arrays import Array, Indices
from stlres_ros.errors import InputError, UnavailableError
from stlres_ros.formats.recordings.bag.definitions import as_cdr, ros1_types
from stlres_ros.formats.recordings.bag.stamps import are_coarse, from_arrival, stamp_of, with_stamp
from stlres_ros.formats.recordings.file_kinds import is_ros1_bag
from stlres_ros.formats.scenario.yaml_file import read_yaml
from stlres_ros.formats.text import natural_order, no_such_file
from stlres_ros.wording import listed, located, quoted, reason, suggestion

_STORAGE = (".db3", ".mcap")
_REPAIR = "If the recorder was cut off, try `ros2 bag reindex` or, for MCAP, `mcap recover`."
_REPAIR_ROS1 = "If the recorder was cut off, try `rosbag reindex`."
_LATEST_ARRIVAL_SECONDS = 1.0
_RENAMED_TYPES = {"tf/msg/tfMessage": "tf2_msgs/msg/TFMessage"}
_MEASUREMENTS = ("/Odometry", "/PredictedObjects", "/TrackedObjects", "/ObjectArray")


@dataclass(frozen=True)
class Topic:
    """A topic of a bag.

    `kind` is the message type. `definition` is that type's, if the bag holds it.
    """

    name: str
    kind: str
    definition: Any = field(default=None, compare=False)
    is_ros1: bool = field(default=False, compare=False)

    @property
    def namespace(self) -> str:
        return self.name.rpartition("/")[0]

    @property
    def base_name(self) -> str:
        return self.name.rpartition("/")[2]

    @property
    def is_measured(self) -> bool:
        """Whether each message tells of the instant of its stamp, as a plan does not."""
        is_predicted = self.base_name == "predictions" and self.kind.endswith("JointTrajectory")
        return is_predicted or self.kind.endswith(_MEASUREMENTS)


class Message(NamedTuple):
    """One message of a bag, in ROS 2's encoding even if the bag is of ROS 1.

    `received` (s) is on the recorder's clock, which need not be that of the stamps.
    """

    topic: Topic
    received: float
    data: bytes


@contextmanager
def open_bag(path: Path) -> Iterator[Bag]:
    """From a bag's folder, its metadata.yaml, or one of its storage files."""
    sources, notes = _sources(path)
    with ExitStack() as stack:
        yield Bag(path, [(source, _open(source, stack)) for source in sources], notes)


class Bag:
    """An open bag, which may span several files.

    `topics` are those with messages. `notes` say what was left out.
    """

    def __init__(self, path: Path, readers: list[tuple[Path, Any]], notes: list[str]) -> None:
        self.path, self.notes = path, notes
        self._readers = sorted(readers, key=lambda pair: pair[1].start_time)
        self._counts: dict[Topic, int] = {}
        for _, reader in self._readers:
            for connection in reader.connections:
                topic = _topic(connection)
                self._counts[topic] = self._counts.get(topic, 0) + connection.msgcount
        self.topics = [topic for topic, count in self._counts.items() if count]
        self._finer_stamps: dict[Topic, Array | None] = {}

    def named(self, name: str, flag: str) -> list[Topic]:
        """The topics of this name, which may lack its leading slash. Each has its own type."""
        name = "/" + name.strip().removeprefix("/")
        found = [topic for topic in self.topics if topic.name == name]
        if not found:
            raise InputError(
                f"{self.path}: {flag}: it has no messages on {quoted(name)}. "
                f"{suggestion(name, (topic.name for topic in self.topics))}"
            )
        return found

    def messages(self, topics: Collection[Topic]) -> Iterator[Message]:
        """In the order of recording. Measurements with too coarse stamps are stamped anew."""
        for topic in topics:
            if topic.is_measured and topic not in self._finer_stamps:
                self._finer_stamps[topic] = self._restamped(topic)
        finer = {t: iter(own) for t, own in self._finer_stamps.items() if own is not None}
        for message in self.recorded(topics):
            if message.topic in finer:
                stamp = next(finer[message.topic])
                yield message._replace(data=with_stamp(message.data, stamp))
            else:
                yield message

    def _restamped(self, topic: Topic) -> Array | None:
        rows = ((m.received, stamp_of(m.data), crc32(m.data)) for m in self.recorded([topic]))
        received, stamps, contents = np.fromiter(chain.from_iterable(rows), float).reshape(-1, 3).T
        if not are_coarse(stamps, np.diff(contents) != 0):
            return None
        self.notes.append(
            f"The stamps of {topic.name} are too coarse to tell its messages apart, so its times "
            "are those of recording."
        )
        with located(f"{self.path}: {topic.name}"):
            return from_arrival(stamps, received)

    def recorded(self, topics: Collection[Topic]) -> Iterator[Message]:
        """As they were recorded, and in that order."""
        count = sum(self._counts[topic] for topic in topics)
        if count > limits.BAG_MESSAGES:
            raise InputError(
                f"{self.path}: has {count:,} messages on {listed(t.name for t in topics)}, and "
                f"the limit is {limits.BAG_MESSAGES:,}. Split it, or read fewer topics."
            )
        for source, reader in self._readers:
            connections = [c for c in reader.connections if _topic(c) in topics]
            if connections:  # To rosbags, none can mean all.
                yield from _messages(source, reader, connections)


def in_stamp_order(where: str, stamps: Array) -> Indices:
    lag = np.maximum.accumulate(stamps) - stamps
    if lag.max() > _LATEST_ARRIVAL_SECONDS:
        k = int(np.argmax(lag > _LATEST_ARRIVAL_SECONDS))
        raise InputError(
            f"{where}: the clock jumps back by {lag[k]:.3g} s at message {k + 1}, as when a "
            "simulation restarts. Split the bag there."
        )
    return np.argsort(stamps, kind="stable")


def by_stamp(where: str, stamps: Array, notes: list[str]) -> Indices:
    """The messages in the order of their stamps, with only the last of those that share one."""
    order = in_stamp_order(where, stamps)
    kept = order[np.append(np.diff(stamps[order]) > 0, True)]
    if len(kept) == 1 and len(stamps) > 1:
        raise InputError(f"{where}: all its messages have one stamp. Record it with stamps set.")
    if len(kept) < len(stamps):
        notes.append(
            f"{where}: {len(stamps) - len(kept):,} of {len(stamps):,} messages share their time "
            "with a later one, which is used in their place."
        )
    return kept


def _topic(connection: Any) -> Topic:
    # In a damaged database these can be of any type.
    name, kind = str(connection.topic), str(connection.msgtype)
    is_ros1 = hasattr(connection.ext, "callerid")
    return Topic(
        "/" + name.removeprefix("/"), _RENAMED_TYPES.get(kind, kind), connection.msgdef, is_ros1
    )


def _messages(source: Path, reader: Any, connections: list[Any]) -> Iterator[Message]:
    topics = {connection.id: _topic(connection) for connection in connections}
    missing = sum(connection.msgcount for connection in connections)
    with _failures(source):
        old = {c.id: ros1_types(c.msgtype, c.msgdef) for c in connections if topics[c.id].is_ros1}
        for connection, nanoseconds, data in reader.messages(connections):
            missing -= 1
            cdr = as_cdr(old[connection.id], connection.msgtype, data) if old else data
            yield Message(topics[connection.id], nanoseconds / 1e9, bytes(cdr))
    if missing > 0:
        raise InputError(f"{source}: lacks {missing:,} of the messages that it lists. {_REPAIR}")


def _sources(path: Path) -> tuple[list[Path], list[str]]:
    """What to hand to rosbags, and notes. Storage files say more surely what they hold."""
    if not os.path.exists(path):
        raise no_such_file(path)
    if is_ros1_bag(path):
        # `rosbag record --split` numbers its files.
        stem = re.fullmatch(r"(.*_)\d+\.bag", path.name)
        parts = [f for f in path.parent.glob("*_*.bag") if stem and f.name.startswith(stem[1])]
        return [path], [f"Only this one of {len(parts)} numbered bags is read."] * (len(parts) > 1)
    folder = path if path.is_dir() else path.parent
    present = sorted(
        (file for file in folder.iterdir() if file.suffix in _STORAGE and file.is_file()),
        key=lambda file: natural_order(file.name),
    )
    named, is_compressed = _metadata(folder / "metadata.yaml")
    if path.suffix in _STORAGE and path.is_file():
        if path.name not in named:
            return [path], []
        if len(named) > 1 and not is_compressed:
            return [path], [f"Only this one of the bag's {len(named)} files is read."]
    if absent := [name for name in named if not os.path.exists(folder / name)]:
        raise InputError(
            f"{folder}: metadata.yaml lists files that are missing: {listed(absent)}. "
            "Restore them, or name a storage file to read it alone."
        )
    if not named:
        if not present:
            raise InputError(
                f"{folder}: has no .db3 or .mcap file, and no metadata.yaml. "
                "If its files are compressed, unpack them with `unzstd`."
            )
        return present, []
    unlisted = [f.name for f in present if not {f.name, f"{f.name}.zstd"} & set(named)]
    notes = [f"Not in metadata.yaml, so not read: {listed(unlisted)}."] if unlisted else []
    return [folder] if is_compressed else [folder / name for name in named], notes


def _metadata(file: Path) -> tuple[list[str], bool]:
    """The storage files that it lists, and whether rosbag2 compressed them."""
    document = read_yaml(file) if file.is_file() else None
    if document is None or document.value is None:
        return [], False
    top = document.named("a bag's metadata", 100).get("rosbag2_bagfile_information")
    keys = top.named("a bag's metadata", 100) if top else {}
    if "relative_file_paths" not in keys:
        raise document.error("lists no storage files. Remove it: the bag can be read without.")
    names = [Path(item.text()).name for item in keys["relative_file_paths"].items()]
    mode = keys["compression_mode"].value if "compression_mode" in keys else None
    return list(dict.fromkeys(names)), str(mode).casefold() in ("file", "message")


def _open(source: Path, stack: ExitStack) -> Any:
    try:
        from rosbags import rosbag1, rosbag2
    except ImportError as error:
        raise UnavailableError(f"Bags need rosbags ({error}): pip install rosbags") from None
    if is_ros1_bag(source):
        with _failures(source):
            return stack.enter_context(rosbag1.Reader(source))
    # rosbags reads a database as unchanging, and would miss what is still in its journal.
    journal = Path(f"{source}-wal")
    if journal.is_file() and journal.stat().st_size:
        raise InputError(
            f"{source}: its last messages are still in {journal.name}. Stop the recorder, or run "
            f"`sqlite3 {source.name} 'PRAGMA wal_checkpoint(TRUNCATE)'`."
        )
    with _failures(source):
        opened = source
        if set(str(source)) & set("?#%"):  # rosbags puts the path in a URI without quoting it.
            opened = Path(stack.enter_context(tempfile.TemporaryDirectory()), f"bag{source.suffix}")
            opened.symlink_to(source.absolute())
        return stack.enter_context(rosbag2.Reader(opened))


@contextmanager
def _failures(source: Path) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # Damaged files fail in rosbags and SQLite in a dozen ways.
        repair = _REPAIR_ROS1 if is_ros1_bag(source) else _REPAIR
        raise InputError(f"{source}: cannot be read as a bag: {reason(error)}. {repair}") from None
