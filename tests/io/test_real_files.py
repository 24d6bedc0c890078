"""Every value and date of the real files, against a plain reading with each layout spelled out."""

import csv
from datetime import datetime

import numpy as np
import pytest

import burstkit as bk

DAY, MONTH, US_TIME = "%Y-%m-%d", "%Y-%m", "%m/%d/%Y %H:%M:%S"
FILES = [
    # pattern, rows above the data, date layout, series, frequency
    ("538-hurricanes/google*", 1, DAY, 4, "D"),
    ("538-hurricanes/media*", 1, "%m/%d/%y", 4, "D"),
    ("google-newslab/*Trump*", 3, "%b %d %Y", 40, "D"),
    ("google-newslab/*FrenchOpen*", 2, US_TIME, 2, "min"),
    ("google-newslab/*Paris*", 2, US_TIME, 2, "h"),
    ("google-newslab/*Yoga*", 2, MONTH, 51, "MS"),
    ("google-newslab/*Ventilateur*", 1, MONTH, 2, "MS"),
    ("gt-bitcoin/*.csv", 3, DAY, 1, "W-SUN"),
    ("gt-fr/*.csv", 3, DAY, 2, "W-SUN"),
    ("gt-it/*.csv", 3, MONTH, 2, "MS"),
    ("gt-ja/*.csv", 3, MONTH, 1, "MS"),
    ("gt-mj-daily/*.csv", 1, "%Y/%m/%d", 1, "D"),
    ("gt-old-format/*.csv", 5, DAY, 1, "W-SUN"),
    *((f"nab-tweets/*{name}.csv", 1, f"{DAY} %H:%M:%S", 1, "5min") for name in ("AAPL", "KO")),
    ("prophet-wiki/*manning.csv", 1, DAY, 1, "D"),
    ("prophet-wiki/*R.csv", 1, DAY, 1, "D"),
    ("pytrends/*.csv", 1, DAY, 5, "W-SUN"),
]


def raw_rows(path, skip):
    with path.open(encoding="utf-8", errors="replace", newline="") as file:
        rows = [*list(csv.reader(file))[skip:], []]
    return rows[: rows.index([])]


def number(cell):
    return 0.5 if cell.startswith("<") else np.nan if cell in ("", "-") else float(cell)


def check(frame, times, values):
    np.testing.assert_allclose(frame.loc[times], values, rtol=1e-14)
    assert (frame.index[0], frame.index[-1]) == (min(times), max(times))
    assert frame.drop(times).isna().all(axis=None)


@pytest.mark.parametrize(("pattern", "skip", "layout", "width", "freq"), FILES)
@pytest.mark.filterwarnings("ignore:.*Trump.*not UTF-8")  # its apostrophes are garbled at source
def test_every_cell(data_dir, pattern, skip, layout, width, freq):
    (path,) = (data_dir / "series").glob(pattern)
    rows = raw_rows(path, skip)
    # The tennis match lies within 6/3/2015, so nothing in its column settles the order.
    frame = bk.read_frame(path, dayfirst=False if "FrenchOpen" in pattern else None)
    assert frame.index.freqstr == freq
    times = [datetime.strptime(row[0].split(" - ")[0], layout) for row in rows]
    check(frame, times, [[number(cell) for cell in row[1 : width + 1]] for row in rows])


def test_year_and_week_columns(data_dir):
    path = data_dir / "series/tycho-measles/measles_incidence.csv"
    header, *rows = raw_rows(path, 2)
    frame = bk.read_frame(path)
    assert list(frame) == header[2:]
    times = [datetime.fromisocalendar(int(row[0]), int(row[1]), 1) for row in rows]
    check(frame, times, [[number(cell) for cell in row[2:]] for row in rows])


def test_paris_peak(data_dir):
    (path,) = (data_dir / "series").glob("google-newslab/*Paris*")
    assert bk.read_series(path, "searches for paris").idxmax() == datetime(2015, 11, 14)


def test_long_form_panel_is_refused(data_dir):
    with pytest.raises(bk.InputError, match=r"long-form panel.*'query', 'geo'"):
        bk.read_series(data_dir / "series/dtracker/vod.csv.gz")
