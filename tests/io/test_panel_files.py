import io
from itertools import permutations

import numpy as np
import pytest

import burstkit as bk

ROWS = [
    ("tea", "NA", "2020-01-01", "1"),
    ("tea", "US", "2020-01-03", "2"),
    ("jam", "US", "2020-01-02", "3"),
    ("tea", "NA", "2020-01-01", "1"),
]


def read(text, **options):
    return bk.read_panel(io.StringIO(text), **options)


@pytest.mark.parametrize("header", [[("query", "geo", "date", "n")], [tuple("abcd")], []])
def test_columns_come_in_any_order(header):
    expected = np.full((2, 2, 3), np.nan)
    expected[1, 0, 0], expected[1, 1, 2], expected[0, 1, 1] = 1, 2, 3
    for order in permutations(range(4)):
        panel = read("\n".join(",".join(row[i] for i in order) for row in header + ROWS))
        assert (panel.keywords, panel.locations) == (("jam", "tea"), ("NA", "US"))
        np.testing.assert_array_equal(panel.values, expected)


@pytest.mark.parametrize(
    ("text", "options", "keywords", "locations"),
    [
        ("t,US,NA\n1,2,3", {}, ("all",), ("US", "NA")),
        ("t,tea,jam\n1,2,3", {}, ("tea", "jam"), ("all",)),
        ("t,Bree,Rohan\n1,2,3", {"columns": "locations"}, ("all",), ("Bree", "Rohan")),
        ("Week,tea: (Peru),jam: (Peru)\n2020-01-05,2,<1", {}, ("tea", "jam"), ("Peru",)),
        ("t,fips,n\n1,01,3\n1,02,3", {}, ("all",), ("01", "02")),
        ("t,geo,n\n1,NA,3\n2,NA,3", {}, ("all",), ("NA",)),
        ("t,a,b,n\n1,x,p,3\n1,y,q,3", {"location": "a"}, ("p", "q"), ("x", "y")),
    ],
)
def test_labels(text, options, keywords, locations):
    panel = read(text, **options)
    assert (panel.keywords, panel.locations) == (keywords, locations)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("t,geo,n\n1,US,3\n2,US,3\n1,US,4", "lines 2, 4: different values"),
        ("t,a,b,n\n1,x,p,3\n1,y,q,3", "keyword= and location= to choose among 'a', 'b'"),
        ("t,geo,query,n,m\n1,US,x,3,4", "value= to choose one of 'n', 'm'"),
        ("t,geo,n\n1,US,3\n2,US,3\n3,,4", "line 4: rows without a location.*skip_bad_rows"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(bk.InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("name", "shape"),
    [
        ("dtracker/vod.csv.gz", (7, 48, 892)),
        ("google-newslab/20160502_YogaByStateMonth.csv", (1, 51, 148)),
    ],
)
def test_real_files(data_dir, name, shape):
    assert bk.read_panel(data_dir / "series" / name).values.shape == shape
