"""The frames of a bag's topics, and the transforms between them."""

from __future__ import annotations

import math
from collections.abc import Iterable

from stlres_ros.errors import InputError
from stlres_ros.formats.recordings.bag.reader import Bag, Topic
from stlres_ros.messages.adapters import TRANSFORM_TOPICS
from stlres_ros.messages.cdr import Reader
from stlres_ros.messages.standard import TRANSFORMS, read_transforms
from stlres_ros.monitor.inputs.transforms import FrameTree


def first_frame(bag: Bag, topic: Topic) -> str:
    """The frame of the topic's first message that can be read."""
    for message in bag.messages([topic]):
        try:
            return Reader(message.data).frame.lstrip("/")
        except InputError:
            continue
    return ""


def transform_topics(bag: Bag, beside: Iterable[Topic]) -> dict[Topic, str]:
    """The bag's tf topics, by role, at the root or in a namespace of the topics `beside` them."""
    names = [topic.name for topic in beside]
    return {
        topic: topic.base_name
        for topic in bag.topics
        if topic.kind == TRANSFORMS
        and topic.base_name in TRANSFORM_TOPICS
        and any(name.startswith(f"{topic.namespace}/") for name in names)
    }


def frame_tree(bag: Bag, topics: dict[Topic, str]) -> FrameTree:
    """Every transform on these topics."""
    tree = FrameTree(memory=math.inf)
    for topic, _, data in bag.messages(topics):
        try:
            tree.add(read_transforms(data), topics[topic] == "tf_static")
        except InputError as error:
            tree.fault = str(error)
    return tree
