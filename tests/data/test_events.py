import datetime as dt
import itertools
import subprocess
import sys
from fractions import Fraction
from itertools import pairwise
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from burstkit import InputError, _core
from burstkit._data.events import as_events

PARIS = ZoneInfo("Europe/Paris")
# The clocks go forward between the first two.
SPRING = [dt.datetime(2021, 3, 28, hour, tzinfo=PARIS) for hour in (1, 3, 6)]


@pytest.mark.parametrize(
    "times",
    [
        [7, 1, 3, 3],
        (1.0, 3, 3, 7),
        iter([1, 3, 3, 7]),
        [Fraction(7), 1, 3, 3],
        np.array([1, 0, 3, 0, 3, 0, 7, 0])[::2],
        np.array([7.0, 3, 3, 1])[::-1],
        np.ma.array([1, 3, 3, 7]),
        *(np.array([7, 3, 1, 3], dtype=t) for t in ("i1", "u1", "u8", "f2", "f4", ">f8", "g", "O")),
        *(pd.Series([7, 3, 1, 3], dtype=t) for t in ("int64", "Int64", "Float64", "category")),
        pd.Index([1, 3, 3, 7]),
    ],
)
def test_numbers_in_any_container(times):
    events = as_events("times", times)
    assert events.gaps.dtype == np.float64
    assert events.gaps.tolist() == [2, 0, 4]
    assert events.offsets().tolist() == [0, 2, 2, 6]
    assert events.at([0, -1]).tolist() == [1, 7]
    assert (len(events), events.shortest, events.span) == (4, 0, 6)


@given(st.lists(st.integers(-(2**63), 2**63 - 1), min_size=1))
def test_integers_are_subtracted_before_they_are_rounded(times):
    events = as_events("times", times)
    times.sort()
    assert events.gaps.tolist() == [float(b - a) for a, b in pairwise(times)]
    assert events.offsets().tolist() == [float(t - times[0]) for t in times]
    assert events.at(range(len(times))).tolist() == times


def test_unsigned_integers_beyond_int64():
    events = as_events("times", np.array([2**64 - 1, 2**64 - 4], dtype=np.uint64))
    assert events.gaps.tolist() == [3]
    assert events.at([1]).tolist() == [2**64 - 1]


@pytest.mark.parametrize("wrap", [np.array, list, pd.Series, lambda t: list(pd.Index(t))])
def test_nanoseconds_stay_exact(wrap):
    times = np.datetime64("2024-05-01", "ns") + np.array([0, 1, 4])
    events = as_events("times", wrap(times))
    assert events.gaps.tolist() == [1e-9, 3e-9]
    assert events.at([1])[0] == times[1]


@pytest.mark.parametrize(
    ("unit", "seconds"),
    [
        ("Y", 365 * 86400),
        ("M", 31 * 86400),
        ("W", 604800),
        ("D", 86400),
        ("15m", 900),
        ("ms", 1e-3),
    ],
)
@pytest.mark.parametrize("order", "<>")
def test_every_unit_gives_seconds(unit, seconds, order):
    times = np.array([0, 1]).view(f"M8[{unit}]").astype(f"{order}M8[{unit}]")
    events = as_events("times", times)
    assert events.gaps.tolist() == [seconds] == [events.span]
    assert events.at([1])[0] == pd.Timestamp(0) + pd.Timedelta(seconds=seconds)


@pytest.mark.parametrize("wrap", [list, pd.Series, pd.DatetimeIndex, "polars"])
def test_the_time_zone_is_kept(wrap):
    if wrap == "polars":
        wrap = pytest.importorskip("polars").Series
    events = as_events("times", wrap(SPRING[::-1]))
    assert events.gaps.tolist() == [3600, 10800]
    assert list(events.at([0, 1, 2])) == SPRING
    assert str(events.at([0]).tz) == "Europe/Paris"


def test_several_zones_become_utc():
    events = as_events("times", [SPRING[0], SPRING[1].astimezone(ZoneInfo("Asia/Tokyo"))])
    assert events.gaps.tolist() == [3600]
    assert str(events.at([0]).tz) == "UTC"


@pytest.mark.parametrize(
    ("times", "last"),
    [
        ([dt.date(2020, 1, 3), dt.date(2020, 1, 1)], pd.Timestamp("2020-01-03")),
        (pd.PeriodIndex(["2020-01-01", "2020-01-03"], freq="D"), pd.Timestamp("2020-01-03")),
        ([dt.timedelta(1), dt.timedelta(3)], pd.Timedelta(days=3)),
        (np.array([1, 3], dtype="m8[D]"), pd.Timedelta(days=3)),
    ],
)
def test_dates_periods_and_durations(times, last):
    events = as_events("times", times)
    assert events.gaps.tolist() == [2 * 86400]
    assert events.at([1])[0] == last


def test_input_is_neither_changed_nor_needlessly_copied():
    times = np.array([3.0, 1.0, 3.0, 2.0])
    assert as_events("times", times, keep_order=True).order.tolist() == [1, 3, 0, 2]
    assert as_events("times", times).points.tolist() == [1, 2, 3, 3]
    assert times.tolist() == [3, 1, 3, 2]
    times.sort()
    assert as_events("times", times).points is times


@pytest.mark.parametrize(
    ("times", "message"),
    [
        ([], "empty"),
        ([np.nan], "position 0 is NaN"),
        ([1, np.nan, 2], "position 1 is NaN"),
        ([1, np.inf, np.inf], "position 1 is inf"),
        ([1, -np.inf], "position 1 is -inf"),
        ([1, None], "position 1 is None"),
        (np.ma.array([1, 2], mask=[0, 1]), "position 1 is masked"),
        (pd.Series([1, None], dtype="Int64"), "position 1"),
        (np.array(["2020", "NaT"], dtype="M8[s]"), "position 1 is NaT"),
        (pd.Series([SPRING[0], pd.NaT]), "position 1 is NaT"),
        ([SPRING[0], pd.NaT], "position 1 is NaT"),
        ([SPRING[0], np.nan], "position 1 is NaN"),
        ([SPRING[0], dt.datetime(2020, 1, 1)], "with and without a time zone"),
        ([SPRING[0], 3], "mixes"),
        (["2020-01-01"], "pd.to_datetime"),
        (pd.Series(["2020-01-01"]), "pd.to_datetime"),
        ([True, False], "booleans"),
        ([1j], "complex"),
        (5, "a single int"),
        ([[1, 2], [3]], "flat"),
        (pd.DataFrame({"a": [1, 2]}), "one column"),
        ([-1e308, 1e308], "too wide"),
        ([1, 10**30], "64 bits"),
        (np.array([1, 2], dtype="m8[M]"), "months"),
        (range(10**30), "200,000,000"),
        (np.broadcast_to(np.int8(0), 200_000_001), "200,000,000"),
    ],
)
def test_refusals(times, message):
    with pytest.raises(InputError, match=message):
        as_events("times", times)


@pytest.mark.parametrize(
    ("length", "seconds"),
    [(2, 2), (dt.timedelta(hours=1), 3600), (np.timedelta64(5, "m"), 300), (pd.Timedelta(5), 5e-9)],
)
def test_lengths_of_time(length, seconds):
    assert as_events("times", SPRING).clock.length("width", length) == seconds


def test_plain_numbers_do_not_import_pandas():
    code = (
        "import sys, burstkit; burstkit.bursts.detect([1, 1, 2.5]).summary(); print(*sys.modules)"
    )
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert "pandas" not in run.stdout.split()


@given(st.lists(st.floats(-1e9, 1e9) | st.sampled_from([np.nan, np.inf]), min_size=1, max_size=14))
def test_the_gap_kernel_equals_numpy(isa, times):
    gaps, shortest = _core.event_gaps(times)
    with np.errstate(invalid="ignore"):
        expected = np.diff(times)
    np.testing.assert_array_equal(gaps, expected)
    least = expected.min(initial=np.inf) if np.isfinite(expected).all() else np.nan
    np.testing.assert_equal(shortest, least)


@given(
    st.lists(st.integers(-(2**63), 2**63 - 1) | st.integers(0, 9), min_size=1, max_size=40),
    st.booleans(),
)
def test_the_gaps_of_ticks_are_exact_until_they_are_rounded(isa, ticks, in_order):
    ticks = sorted(ticks) if in_order else ticks
    gaps, shortest = _core.tick_gaps(np.array(ticks), 3.0, 1e9)
    expected = [3 * float(max(b - a, -1)) / 1e9 for a, b in itertools.pairwise(ticks)]
    assert gaps.tolist() == expected
    assert shortest == min(expected, default=np.inf)
