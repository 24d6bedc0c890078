"""Levels and seasons of a series with gaps, found without a model."""

from __future__ import annotations

import math

import numpy as np

from burstkit._base.inputs import Floats, Integers

_MOST_LAGS = 8  # horizons at which a memory is judged; more is closer, and slower


def medians(rows: Floats) -> Floats:
    """Of the known values in each row, or NaN without any."""
    ranked, known = np.sort(rows, axis=1), np.count_nonzero(~np.isnan(rows), axis=1)
    middle = np.take_along_axis(ranked, np.column_stack([(known - 1) // 2, known // 2]), axis=1)
    found: Floats = middle.mean(axis=1)
    return found


def known_mean(values: Floats) -> float:
    """Of the known values, or 0 without any."""
    known = values[~np.isnan(values)]
    return float(known.mean()) if len(known) else 0.0


def running_mean(values: Floats, span: int) -> Floats:
    """The mean of the `span` ticks around each one, or of the nearest `span` at either end."""
    sums, counts = (
        np.concatenate([[0], np.cumsum(x)]) for x in (np.nan_to_num(values), ~np.isnan(values))
    )
    first = np.clip(np.arange(len(values)) - span // 2, 0, len(values) - span)
    known = counts[first + span] - counts[first]
    return np.where(known > 0, (sums[first + span] - sums[first]) / np.maximum(known, 1), math.nan)


def running_median(values: Floats, span: int, *, centred: bool) -> Floats:
    """Of the known values among the `span` ticks around each one, or else up to it."""
    import pandas as pd

    return pd.Series(values).rolling(span, center=centred, min_periods=1).median().to_numpy()


def same_phase(ticks: Integers, n: int, period: float, count: int) -> Integers:
    """For each tick, a row of the last `count` of `n` ticks at that point of the cycle."""
    back = np.ceil((ticks - n + 1) / period)[:, None] + np.arange(count)
    found: Integers = np.clip(np.round(ticks[:, None] - back * period).astype(int), 0, n - 1)
    return found


def season(values: Floats, horizon: int, period: float, cycles: int) -> Floats:
    """What recurred in the last `cycles` periods, at each tick and for `horizon` more.

    It is their median, less a running median, and shrunk by as much as they disagree.
    """
    n, length = len(values), round(period)
    level = running_median(values, length | 1, centred=True)
    rows = (values - level)[same_phase(np.arange(n + horizon), n, period, cycles)]
    shapes = np.nan_to_num(rows[n - length : n])
    shapes -= shapes.mean(axis=0)
    shapes /= np.maximum(np.linalg.norm(shapes, axis=0), 1e-300)
    # The mean correlation of two cycles, and from it the reliability of them all.
    alike = max(((shapes.sum(axis=1) ** 2).sum() - (shapes**2).sum()) / (cycles**2 - cycles), 0)
    found: Floats = np.nan_to_num(medians(rows)) * cycles * alike / (1 + (cycles - 1) * alike)
    return found


def current_level(values: Floats, reach: int) -> float:
    """An exponential mean, with the memory that has best predicted up to `reach` ticks ahead."""
    import pandas as pd

    known = pd.Series(values[~np.isnan(values)])
    lags = np.unique(np.linspace(1, reach, _MOST_LAGS).astype(int))
    seen = known.to_numpy()
    levels = [known.ewm(halflife=2**k).mean().to_numpy() for k in range(len(seen).bit_length())]
    errors = [sum(np.abs(seen[k:] - level[:-k]).sum() for k in lags) for level in levels]
    return float(levels[int(np.argmin(errors))][-1])
