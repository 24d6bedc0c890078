import csv
import io
import json
import os

import numpy as np
import pandas as pd
import pytest

from burstkit import InputError
from burstkit._base.errors import printable
from burstkit._base.export import csv_text, plain, write_file


def test_plain_data_is_strict_json():
    data = {
        "numbers": np.array([1.5, np.nan, -np.inf]),
        np.int64(3): (np.bool_(True), np.int32(2), pd.NaT, pd.NA),
        "times": [pd.Timestamp("2024-07-01", tz="Europe/Paris"), np.datetime64(0, "ns")],
        "others": [pd.Timedelta(hours=2), pd.Period("2024-03")],
    }
    assert json.loads(json.dumps(plain(data), allow_nan=False)) == {
        "numbers": [1.5, None, None],
        "3": [True, 2, None, None],
        "times": ["2024-07-01T00:00:00+02:00", "1970-01-01T00:00:00"],
        "others": ["P0DT2H0M0S", "2024-03"],
    }


def test_labels_lose_control_codes_and_keep_their_letters():
    assert printable("\x1b[1mé\n東京\u202e") == "\\x1b[1mé 東京\\u202e"


def test_no_label_in_a_csv_is_a_formula():
    index = pd.Index(["@a", "b"], name="+i")
    table = pd.DataFrame({"=h": ["\t=1+1", None], "n": [-1.5, np.nan]}, index)
    assert list(csv.reader(io.StringIO(csv_text(table)))) == [
        ["'+i", "'=h", "n"],
        ["'@a", "' =1+1", "-1.5"],
        ["b", "", ""],
    ]


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    path = tmp_path / "out.csv"
    write_file(path, "old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="No space"):
        write_file(path, "new")
    assert path.read_text() == "old"
    assert list(tmp_path.iterdir()) == [path]


def test_a_write_keeps_links_and_permissions(tmp_path):
    real, link = tmp_path / "real", tmp_path / "link"
    real.touch(mode=0o600)
    link.symlink_to(real)
    write_file(link, b"new")
    assert link.is_symlink()
    assert (real.read_text(), real.stat().st_mode & 0o777) == ("new", 0o600)
