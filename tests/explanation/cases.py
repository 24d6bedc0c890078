"""Series in which it is plain what happened."""

import numpy as np
import pandas as pd

DAYS = pd.date_range("2021-01-01", periods=1096)
SPIKE, OUTAGE, STEP = map(pd.Timestamp, ["2021-06-08", "2022-03-09", "2023-02-01"])


def noisy(expected, index=None, seed=0):
    rng = np.random.default_rng(seed)
    counts = rng.poisson(expected * rng.lognormal(0, 0.03, len(expected))).astype(float)
    return counts if index is None else pd.Series(counts, index, name="views")


def quiet(index=DAYS):
    return noisy(np.full(len(index), 500.0), index)


def eventful():
    """Weekends 40% down, a spike of 20,000 extra, an outage of three days, and a step to double."""
    expected = np.where(DAYS.day_of_week < 5, 500.0, 300.0) * np.where(DAYS >= STEP, 2, 1)
    at = DAYS.get_loc(SPIKE)
    expected[at : at + 12] += 10_000 * 0.5 ** np.arange(12)
    at = DAYS.get_loc(OUTAGE)
    expected[at : at + 3] = 0
    return noisy(expected, DAYS)
