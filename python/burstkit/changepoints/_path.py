"""Every optimum over a range of penalties."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from burstkit._base.inputs import number, whole
from burstkit._core import ChangeSearch
from burstkit._data.events import as_events
from burstkit.changepoints._select import NO_CHANGE, Found
from burstkit.changepoints._steps import Steps
from burstkit.changepoints._totals import line_totals

if TYPE_CHECKING:
    import pandas as pd


def path(times: Any, low: float, high: float, *, min_size: int = 1) -> pd.DataFrame:
    """Find every answer that `detect` gives for a penalty from `low` to `high` nats.

    Args:
        times: Numbers, datetimes or durations, in any order. Ties are allowed.
        low: The lowest penalty. The work grows with the number of changes that it allows.
        high: The highest, which may be infinite.
        min_size: The fewest events in a segment.

    Returns:
        A row per answer, the fewest changes first: `n_changes`, the penalties `low` and `high`
        between which it is the best, its `log_likelihood_ratio`, and its `indices` and `times`.

    Examples:
        >>> times = np.r_[0:200:10, 200:240, 240:440:10]  # ten times as fast from 200 to 240
        >>> bk.changepoints.path(times, 2, 100)["n_changes"].tolist()
        [0, 2]
    """
    import pandas as pd

    low = number("low", low, at_least=0)
    high = number("high", high, at_least=low, infinite=True)
    min_size = whole("min_size", min_size, at_least=1)
    events = as_events("times", times)
    offsets = events.offsets()
    totals = line_totals(offsets)
    found = [NO_CHANGE]
    if len(totals.counts) >= 3:
        search = ChangeSearch(totals.counts, totals.sums, min_size)
        found = [Found.of(answer) for answer in search.path(low, high)]
    sizes = np.array([len(answer.points) for answer in found])
    ratios = np.array([answer.ratio for answer in found])
    ties = np.minimum.accumulate(np.clip(np.diff(ratios) / np.diff(sizes), low, high))
    indices, moments = np.full((2, len(found)), math.nan, dtype=object)
    for row, (points, _) in enumerate(found):
        steps = Steps.of(events.points, events.clock, offsets, totals, points, points, points)
        indices[row], moments[row] = steps.bounds[1:-1], steps.clock.values(steps.edges[1:-1])
    return pd.DataFrame(
        {
            "n_changes": sizes,
            "low": np.r_[ties, low],
            "high": np.r_[high, ties],
            "log_likelihood_ratio": ratios,
            "indices": indices,
            "times": moments,
        }
    )
