import datetime
import json

import numpy as np
import pandas as pd
import pytest

import burstkit as bk
from burstkit.compat import pybursts

OFFSETS = [4, 17, 23, 27, 33, 35, 37, 76, 77, 82, 84, 88, 90, 92]
ROWS = [[0, 4, 92], [1, 33, 37], [1, 76, 92], [2, 76, 77]]


@pytest.mark.parametrize(
    "line",
    [
        "from burstkit.compat import pybursts",
        "from burstkit.compat.pybursts import pybursts",
        "import burstkit.compat.pybursts as pybursts",
        "import burstkit; pybursts = burstkit.compat.pybursts",
    ],
)
def test_each_import_line_allows_both_spellings(line):
    names = {}
    exec(line, names)
    for module in (names["pybursts"], names["pybursts"].pybursts):
        assert module.kleinberg(OFFSETS, s=2, gamma=0.1).tolist() == ROWS


def test_every_recorded_answer(isa, expected_dir):
    cases = json.loads((expected_dir / "pybursts.json").read_text())
    assert cases
    for case in cases:
        rows = pybursts.kleinberg(case["offsets"], case["s"], case["gamma"])
        assert rows.dtype == object
        assert rows.tolist() == case["bursts"]


@pytest.mark.parametrize(
    "convert",
    [
        int,
        float,
        lambda t: 2**62 + t,
        lambda t: datetime.datetime(2020, 1, 1) + datetime.timedelta(seconds=t),
        lambda t: pd.Timestamp(t, unit="s", tz="Asia/Tokyo"),
        lambda t: np.datetime64(t * 10**9, "ns"),
    ],
)
@pytest.mark.parametrize("form", [list, np.array, pd.Series])
def test_unsorted_times_keep_their_type(convert, form):
    rows = pybursts.kleinberg(form([convert(t) for t in OFFSETS[::-1]]), gamma=0.1)
    assert rows.tolist() == [[level, convert(start), convert(end)] for level, start, end in ROWS]
    if form is list:
        assert type(rows[1, 1]) is type(convert(0))


def test_one_and_two_events():
    assert pybursts.kleinberg([7]).tolist() == [[0, 7, 7]]
    assert pybursts.kleinberg([7, 10]).tolist() == [[0, 7, 10]]


def test_a_long_gap_does_not_hide_the_bursts_after_it():
    rows = pybursts.kleinberg([0] + [10**7 + i for i in range(800)], s=8)
    assert rows[1].tolist() == [1, 10**7, 10**7 + 799]


def test_n_t_and_k_fix_the_model():
    assert pybursts.kleinberg(OFFSETS, gamma=0.1, n=13, T=88, k=8).tolist() == ROWS
    assert pybursts.kleinberg(OFFSETS, gamma=0.1, k=2).tolist() == ROWS[:3]
    assert pybursts.kleinberg(OFFSETS, gamma=0.1, n=1000).tolist() == ROWS[:1]
    assert pybursts.kleinberg(OFFSETS, gamma=0.1, T=1000)[1].tolist() == [1, 4, 92]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([], 1, 0), "^s must be greater than 1!$"),
        (([], 2, 0), "^gamma must be positive!$"),
        (([], 2, 1), "^offsets must be non-empty!$"),
        (([1, 2, 1], 2, 1), "^Input cannot contain events with zero time between!$"),
        (([1, np.nan, 3], 2, 1), "position 1 is NaN"),
        ((OFFSETS, np.nan, 1), "s must"),
        ((OFFSETS, 1 + 1e-9, 1e-12), "raise s"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(bk.InputError, match=message):
        pybursts.kleinberg(*arguments)
