"""Fits to times whose zone came from polars, which names it with text."""

from pathlib import Path

import pandas as pd
import polars as pl
import pytest

import burstkit as bk

GRAPH = bk.Graph([(i, j) for i in range(12) for j in range(12) if (i + j) % 3])


def fitted(zone):
    times = pl.from_pandas(pd.Series(pd.date_range("2024-03-01", periods=8, tz=zone)))
    return bk.cascade.fit(GRAPH, bk.Cascade(range(8), times))


@pytest.mark.parametrize("zone", ["UTC", "Europe/Paris"])
def test_what_is_saved_loads(zone, tmp_path):
    bk.save(fit := fitted(zone), tmp_path / "fit.json")
    assert bk.load(tmp_path / "fit.json").to_dict() == fit.to_dict()


def test_a_file_of_version_1_with_the_name_of_a_zone_loads():
    loaded = bk.load(Path(__file__).parent / "samples" / "polars-zone-1.json")
    assert loaded.summary() == fitted("Europe/Paris").summary()
