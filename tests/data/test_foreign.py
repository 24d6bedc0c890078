"""Other libraries' objects keep their columns, times, zones and masks."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import scipy.sparse as sp
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import burstkit as bk
from burstkit._data.ticks import as_series
from burstkit._results.batch import split_rows

DAYS = pd.date_range("2024-01-01", periods=40, name="day")
FRAME = pd.DataFrame({"ash": np.arange(40.0), "elm": np.arange(40.0) % 7}, DAYS)
GAPPED = FRAME["ash"].drop(DAYS[9:17])
ZONED = pd.Series(pd.date_range("2024-03-01 20:00", periods=12, freq="2h", tz="America/New_York"))


@pytest.mark.parametrize(
    "table",
    [
        pa.Table.from_pandas(FRAME),
        pa.RecordBatch.from_pandas(FRAME),
        dd.from_pandas(FRAME, npartitions=3),
        xr.DataArray(FRAME),
        xr.DataArray(FRAME).T,
        xr.Dataset(FRAME),
    ],
    ids=lambda table: type(table).__name__,
)
def test_a_table_keeps_its_columns_and_times(table):
    labels, columns = split_rows(table)
    assert list(labels) == ["ash", "elm"]
    assert columns[1].tolist() == FRAME["elm"].tolist()
    assert (columns[1].index == DAYS).all()
    assert bk.bursts.detect_counts(table).to_dict() == bk.bursts.detect_counts(FRAME).to_dict()


def test_a_lazy_frame_is_collected():
    assert split_rows(pl.from_pandas(FRAME).lazy())[0] == ["ash", "elm"]


@pytest.mark.parametrize(
    "series",
    [
        xr.DataArray(GAPPED),
        dd.from_pandas(GAPPED, npartitions=2),
        pd.concat({"yoga": GAPPED}),
        GAPPED.set_axis(pd.MultiIndex.from_arrays([GAPPED.index.day_name(), GAPPED.index])),
    ],
    ids=["xarray", "dask", "one key", "named days"],
)
def test_a_series_keeps_its_gaps(series):
    counts, axis = as_series("x", series)
    assert (axis.index == DAYS).all()
    assert np.flatnonzero(np.isnan(counts)).tolist() == list(range(9, 17))


@pytest.mark.parametrize("stacked", [FRAME.stack(), FRAME.T.stack()])
def test_stacked_series_are_refused_with_a_cure_that_works(stacked):
    with pytest.raises(bk.InputError, match="unstack"):
        as_series("x", stacked)
    assert stacked.unstack().size == FRAME.size


def test_years_and_months_are_consecutive_ticks_unless_they_skip():
    series = pd.Series(1.0, pd.MultiIndex.from_product([[2022, 2023, 2024], range(1, 13)]))
    assert as_series("x", series.iloc[3:-2])[1].n == 31
    for gap in (2023, 5), (2023, 1):
        with pytest.warns(UserWarning, match="skip"):
            as_series("x", series.drop(gap))


@pytest.mark.parametrize(
    "times",
    [pa.array(ZONED), pa.chunked_array([ZONED]), pl.from_pandas(ZONED), dd.from_pandas(ZONED)],
    ids=["arrow", "chunked", "polars", "dask"],
)
def test_event_times_keep_their_zone(times):
    assert bk.bin_events(times, "1D").tolist() == [2, 10]


def test_a_labelled_cube_is_a_panel():
    cube = xr.DataArray(
        np.arange(240.0).reshape(40, 2, 3),
        {"day": DAYS, "word": ["ash", "elm"], "place": list("abc")},
    )
    panel = bk.Panel(cube)
    assert (panel.keywords, panel.locations) == (("ash", "elm"), tuple("abc"))
    assert (panel.times == DAYS).all()
    assert panel.values[1, 2, 3] == cube[3, 1, 2]


def test_masks_are_kept():
    masked = np.ma.masked_equal([1, 9999, 3], 9999)
    assert np.isnan(bk.Panel([[masked, masked]]).values[0, :, 1]).all()
    with pytest.raises(bk.InputError, match="masked"):
        bk.Cascade(masked, [0, 1, 2])


def test_repeated_sparse_entries_add_up():
    entries = ([1, 1, 1, 1], ([0, 1, 0, 0], [1, 2, 1, 1]))
    for matrix in sp.coo_array(entries, (3, 3)), sp.coo_array(entries, (3, 3)).tocsr():
        assert (bk.Graph(matrix).to_scipy().toarray() == matrix.toarray()).all()


def test_a_step_of_24_hours_does_not_follow_the_wall_clock():
    times = pd.date_range("2018-09-20", periods=42, freq="24h", tz="Europe/Paris")
    assert (as_series("x", pd.Series(1.0, times[:30]))[1].labels_after(12) == times[30:]).all()


def test_daily_rows_in_utc_stay_put_in_another_zone():
    times = pd.date_range("2024-03-20", periods=20, tz="UTC").tz_convert("Europe/Paris")
    assert (as_series("x", pd.Series(1.0, times.delete(3)))[1].index == times).all()


@given(st.lists(st.tuples(*[st.text("ab\xe9\0", max_size=2)] * 2), min_size=2, max_size=30))
def test_text_labels_are_numbered_in_order_of_appearance_however_they_are_held(pairs):
    frame = pd.DataFrame(pairs[:1] + pairs, columns=["source", "target"], dtype=object)
    labels = list(dict.fromkeys(label for pair in pairs for label in pair))
    links = {(labels.index(a), labels.index(b)) for a, b in pairs if a != b}
    tables = frame, frame.astype("string[pyarrow]"), pa.Table.from_pandas(frame)
    for edges in pairs, *(table[1:] for table in tables):
        graph = bk.Graph(edges)
        assert graph.nodes.tolist() == labels
        assert set(zip(*graph.to_scipy().nonzero(), strict=True)) == links


def test_labels_that_are_not_plain_text_take_the_slower_way():
    assert bk.Graph([("\ud800", "\ud801"), ("a", 1)]).nodes.tolist() == ["\ud800", "\ud801", "a", 1]
    assert bk.Graph([("a", "b")], nodes=["c", "b"]).to_scipy()[2, 1] == 1
    with pytest.raises(bk.InputError, match="missing"):
        bk.Graph(pd.DataFrame({"source": ["a", None], "target": "b"}, dtype="string[pyarrow]"))
