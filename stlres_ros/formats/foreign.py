"""Formats that are not read, each with the way to one that is."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

from stlres_ros.errors import InputError

_TO_TRACKS = "Write it as a CSV file: for traffic, with the columns id, t, x, y and yaw."
_TO_CSV = "Export the signals as a CSV file, with a column t."
_NO_TRAFFIC = "Give the recorded traffic instead: a track table, a CommonRoad file or a bag."
_UNPACK = "Unpack it."


class _Format(NamedTuple):
    """A format, and what gives it away: a file's suffix, its first bytes or its XML root."""

    description: str
    remedy: str
    suffixes: tuple[str, ...] = ()
    signatures: tuple[bytes, ...] = ()
    roots: tuple[str, ...] = ()


def _with_pandas(kind: str) -> str:
    return f"Convert it: pandas.read_{kind}(FILE).to_csv('table.csv', index=False)."


_FORMATS = (
    _Format("a Parquet table", _with_pandas("parquet"), (".parquet", ".pq"), (b"PAR1\x15",)),
    _Format("an Arrow table", _with_pandas("feather"), (".feather", ".arrow"), (b"ARROW1\0",)),
    _Format("an HDF5 file", _TO_CSV, (".h5", ".hdf5"), (b"\x89HDF",)),
    _Format("a Python pickle, which is never loaded", _TO_TRACKS, (".pkl", ".pickle")),
    _Format("a NumPy array", _TO_CSV, (), (b"\x93NUMPY",)),
    _Format("a MATLAB file", "Export it with writetable.", (), (b"MATLAB 5.0", b"MATLAB 7.3")),
    _Format("an ASAM MDF log", "Export it as CSV, as asammdf can.", (".mf4",), (b"MDF     ",)),
    _Format("a CAN log", "Decode it with its DBC file, and save it as CSV.", (".blf",)),
    _Format("a PX4 log", "Convert it with pyulog's ulog2csv.", (".ulg",), (b"ULog\x01",)),
    _Format("a TensorFlow record", _TO_TRACKS, (".tfrecord",)),
    _Format("an ASAM OSI trace", _TO_TRACKS, (".osi",)),
    _Format(
        "an OpenSCENARIO file, which describes a run and does not record it",
        "Play it, and give its log: esmini --headless --fixed_timestep 0.05 --osc FILE "
        "--csv_logger run.csv",
        (".xosc",),
        roots=("OpenSCENARIO",),
    ),
    _Format("an OpenDRIVE map", _NO_TRAFFIC, (".xodr",), roots=("OpenDRIVE",)),
    _Format("an OpenStreetMap or Lanelet2 map", _NO_TRAFFIC, (".osm",), roots=("osm",)),
    _Format(
        "SUMO's floating car data",
        f"{_TO_TRACKS} Move each position from the front bumper to the centre, and give "
        "--yaw compass.",
        roots=("fcd-export",),
    ),
    _Format("a ROS 1 bag", "End its name in .bag.", (), (b"#ROSBAG V",)),
    _Format("an MCAP file", "If it is a bag, end its name in .mcap.", (), (b"\x89MCAP",)),
    _Format("an SQLite file", "If it is a bag, end its name in .db3.", (), (b"SQLite format 3\0",)),
    _Format(
        "a spreadsheet or a zip archive", "Save it as CSV, or unpack it.", (), (b"PK\x03\x04",)
    ),
    _Format("a spreadsheet", "Save it as CSV.", (".xlsx", ".ods"), (b"\xd0\xcf\x11\xe0",)),
    _Format("compressed with gzip", _UNPACK, (), (b"\x1f\x8b",)),
    _Format("compressed with bzip2", _UNPACK, (), (b"BZh91AY&SY",)),
    _Format("compressed with xz", _UNPACK, (), (b"\xfd7zXZ",)),
    _Format("compressed with zstd", _UNPACK, (), (b"\x28\xb5\x2f\xfd",)),
)


def refuse_foreign(path: Path, content: bytes = b"", root: str = "") -> None:
    """Raise if the name, the `content` or the XML `root` is that of a format that is not read."""
    for known in _FORMATS:
        if (
            path.suffix.lower() in known.suffixes
            or content.startswith(known.signatures)
            or root in known.roots
        ):
            raise InputError(f"{path}: is {known.description}. {known.remedy}")
