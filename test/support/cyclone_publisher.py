"""Publishes from Cyclone DDS, Autoware's middleware, on loopback and with no ROS in between.

Usage: cyclone_publisher.py FILE, whose JSON is a list of [topic, type, values].
"""

import json
import os
import sys
import time
from functools import cache
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))
os.environ["CYCLONEDDS_URI"] = """<CycloneDDS><Domain>
  <General>
    <Interfaces><NetworkInterface address="127.0.0.1"/></Interfaces>
    <AllowMulticast>false</AllowMulticast>
  </General>
  <Discovery>
    <ParticipantIndex>auto</ParticipantIndex>
    <Peers><Peer address="127.0.0.1"/></Peers>
  </Discovery>
</Domain></CycloneDDS>"""

from cyclonedds.core import Policy, Qos
from cyclonedds.domain import DomainParticipant
from cyclonedds.idl import make_idl_struct, types
from cyclonedds.pub import DataWriter
from cyclonedds.topic import Topic
from support.stack_messages import for_rosbags, type_store

STORE = type_store()


@cache
def struct_of(kind):
    package, _, name = kind.split("/")
    fields = {field: idl_type(form) for field, form in STORE.fielddefs[kind][1]}
    return make_idl_struct(name, f"{package}::msg::dds_::{name}_", fields)


def idl_type(description):
    form, detail = description[0].name, description[1]
    if form == "NAME":
        return struct_of(detail)
    if form == "BASE":
        return {"string": str, "bool": bool}.get(detail[0]) or getattr(types, detail[0])
    item = idl_type(detail[0])
    return types.array[item, detail[1]] if form == "ARRAY" else types.sequence[item]


def converted(value):
    if kind := getattr(value, "__msgtype__", None):
        return struct_of(kind)(*(converted(getattr(value, f)) for f, _ in STORE.fielddefs[kind][1]))
    if isinstance(value, list):
        return [converted(item) for item in value]
    return value.tolist() if hasattr(value, "tolist") else value


def main():
    participant = DomainParticipant(int(os.environ["ROS_DOMAIN_ID"]))
    qos = Qos(Policy.Reliability.Reliable(10**8), Policy.DataRepresentation(True, False))
    writers = [
        (
            DataWriter(participant, Topic(participant, f"rt/{topic}", struct_of(kind)), qos),
            converted(for_rosbags(STORE, kind, values)),
        )
        for topic, kind, values in json.loads(Path(sys.argv[1]).read_text())
    ]
    while True:
        for writer, message in writers:
            writer.write(message)
        time.sleep(0.2)


if __name__ == "__main__":
    main()
