import numpy as np
import pandas as pd
import pytest

from burstkit import InputError
from burstkit._data.ticks import as_series

PARIS = "Europe/Paris"
INDEXES = {
    "hours": pd.date_range("2024-03-30", periods=40, freq="h"),
    "hours over a clock change": pd.date_range("2024-10-26", periods=40, freq="h", tz=PARIS),
    "days over a clock change": pd.date_range("2024-03-20", periods=40, freq="D", tz=PARIS),
    "days up to a clock change": pd.date_range("2024-02-27", periods=40, freq="D", tz=PARIS),
    "weeks": pd.date_range("2024-01-07", periods=40, freq="W"),
    "months": pd.date_range("2020-01-01", periods=40, freq="MS"),
    "month ends": pd.date_range("2020-01-31", periods=40, freq="ME", tz=PARIS),
    "mid-months": pd.date_range("2020-01-01", periods=40, freq="MS") + pd.Timedelta(days=14),
    "years": pd.date_range("1980-01-01", periods=40, freq="YS"),
    "periods": pd.period_range("2020-01", periods=40, freq="M"),
    "durations": pd.timedelta_range("0h", periods=40, freq="h"),
    "integers": pd.Index(1_700_000_000 + 60 * np.arange(40)),
    "floats": pd.Index(np.arange(40) / 4),
}


def axis_of(index):
    return as_series("x", pd.Series(1.0, index))[1]


@pytest.mark.parametrize("kind", INDEXES)
def test_a_shuffled_index_with_gaps_is_sorted_and_filled(kind):
    index = INDEXES[kind].rename("when")
    kept = np.random.default_rng(0).permutation(np.delete(np.arange(40), [3, 4, 17]))
    counts, axis = as_series("x", pd.Series(kept, index[kept]))
    expected = np.arange(40.0)
    expected[[3, 4, 17]] = np.nan
    np.testing.assert_array_equal(counts, expected)
    assert list(axis.labels()) == list(index)
    assert axis.labels().name == "when"


@pytest.mark.parametrize("kind", INDEXES)
@pytest.mark.parametrize("form", ["as made", "no frequency", "reversed"])
def test_labels_continue_past_the_end(kind, form):
    head = INDEXES[kind][:30]
    head = {"as made": head, "no frequency": pd.Index(list(head)), "reversed": head[::-1]}[form]
    later = axis_of(head).labels_after(10)
    assert list(later) == list(INDEXES[kind][30:])
    assert str(getattr(later, "tz", None)) == str(getattr(head, "tz", None))


@pytest.mark.parametrize(
    ("kind", "periods"),
    [
        ("hours over a clock change", [24, 168, 8766]),
        ("durations", [24, 168, 8766]),
        ("days over a clock change", [7, 365.25]),
        ("weeks", [365.25 / 7]),
        ("months", [12]),
        ("month ends", [12]),
        ("periods", [12]),
        ("years", []),
        ("integers", None),
    ],
)
def test_calendar_periods_are_exact(kind, periods):
    assert axis_of(INDEXES[kind]).calendar_periods() == periods


def test_working_days_are_consecutive_when_the_index_says_so():
    axis = axis_of(pd.bdate_range("2024-01-01", periods=20))
    assert (axis.n, axis.calendar_periods()[0]) == (20, 5)
    assert axis.labels_after(1)[0] == pd.Timestamp("2024-01-29")


@pytest.mark.parametrize("convert", [lambda d: d.date, lambda d: d.astype(str), pd.Categorical])
def test_dates_held_as_objects_or_text_are_dates(convert):
    days = pd.to_datetime(["2024-01-04", "2024-01-01", "2024-01-02"])
    counts, axis = as_series("x", pd.Series([4, 1, 2], convert(days)))
    np.testing.assert_array_equal(counts, [1, 2, np.nan, 4])
    assert axis.describe(2) == "2024-01-03"


def test_other_text_keeps_its_order():
    counts, axis = as_series("x", pd.Series([1, 2, 3], ["c", "a", "b"]))
    assert (list(counts), axis.at(0), axis.calendar_periods()) == ([1, 2, 3], "c", None)
    assert list(axis.labels_after(2)) == [3, 4]


def test_a_regular_series_is_not_copied():
    series = pd.Series(np.arange(40.0), INDEXES["hours"])
    counts, axis = as_series("x", series)
    assert np.shares_memory(counts, series.to_numpy())
    assert axis.index is series.index


@pytest.mark.parametrize(
    ("index", "cause"),
    [
        ([1, 2, 2, 3], "repeated times"),
        ([5, 5, 5], "repeated times"),
        (pd.to_datetime(["2024-01-01", None, "2024-01-03"]), "missing times"),
        ([0, 100, 200, 301, 400, 500, 600], "out of step"),
        ([0, 1, 2, 10**9], "over the limit"),
        ([0.0, 1.0, np.inf], "too large"),
        (["2024-01-01", "2024-13-45"], "unreadable dates"),
    ],
)
def test_an_index_that_cannot_be_ticks_is_refused(index, cause):
    with pytest.raises(InputError, match=cause):
        axis_of(index)
