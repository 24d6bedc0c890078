import numpy as np
import pandas as pd
import pytest

from burstkit._base.times import TimeWords


@pytest.mark.parametrize("size", [1, 1.0, 10**3, 10**6, 10**9])
def test_unix_times_in_any_unit_read_alike(size):
    first, last = np.array([1_704_067_200, 1_704_153_661]) * size
    words = TimeWords.of(first, last)
    assert words.between(first, last) == "from 2024-01-01 00:00:00 to 2024-01-02 00:01:01"
    assert words.rate(3 / 3600 / size) == "3 per hour"
    assert "Unix" in words.notes[0]


def test_other_times_are_left_alone():
    words = TimeWords.of(0, 1_704_067_200)
    assert words.between(0, 1_704_067_200) == "from 0 to 1704067200"
    assert words.rate(0.001) == "0.001 per unit of time"
    dates = TimeWords.of(*pd.date_range("2024", periods=2))
    assert dates.rate(2 / 86_400) == "2 per day"
    assert words.notes == dates.notes == []
