import csv
import io
import json
import os
import stat

import numpy as np
import pytest

from stlres_ros import InputError
from stlres_ros.formats.output import csv_text, json_text, write_atomically


@pytest.mark.parametrize(
    ("failure", "seen"), [(OSError(28, "No space left"), InputError), (KeyboardInterrupt,) * 2]
)
def test_a_failed_write_leaves_the_old_file_and_nothing_else(save, monkeypatch, failure, seen):
    def fail(descriptor):
        raise failure

    path = save("out.csv", "old")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(seen):
        write_atomically(path, "new")
    assert (path.read_text(), os.listdir(path.parent)) == ("old", ["out.csv"])


def test_a_reader_of_the_old_file_is_not_disturbed(save):
    path = save("out.csv", "old")
    with path.open() as reader:
        write_atomically(path, "new")
        assert (reader.read(), path.read_text()) == ("old", "new")


def test_links_and_permissions_survive(save, tmp_path):
    target, link = save("target", "old"), tmp_path / "link"
    target.chmod(0o640)
    link.symlink_to(target)
    write_atomically(link, "new")
    assert link.is_symlink() and target.read_text() == "new"
    assert stat.S_IMODE(target.stat().st_mode) == 0o640


def test_folders_are_made_but_never_replaced(tmp_path):
    write_atomically(tmp_path / "a" / "b" / "out", b"\0")
    assert (tmp_path / "a" / "b" / "out").read_bytes() == b"\0"
    with pytest.raises(InputError, match="is a folder"):
        write_atomically(tmp_path / "a", "text")


def test_names_stay_text_and_numbers_keep_their_digits():
    names = ["=1+1", "+1", "-1", "@A1", " =1", 'a,"b"', "a\rb", "a\nb"]
    header, row = csv.reader(io.StringIO(csv_text(names, [[-0.1, np.float64(1 / 3), None]])))
    assert header == ["'=1+1", "'+1", "'-1", "'@A1", "' =1", 'a,"b"', "a b", "a\nb"]
    assert row == ["-0.1", "0.3333333333333333", ""]


def test_json_is_strict():
    text = json_text({"a": np.array([np.inf, -np.inf, np.nan, 1]), "b": np.bool_(True)})
    assert json.loads(text) == {"a": ["inf", "-inf", None, 1], "b": True}
