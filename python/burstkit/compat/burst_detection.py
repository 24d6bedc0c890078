"""A stand-in for burst_detection: two-state bursts in r target events out of d per period."""

from __future__ import annotations

import math
from collections.abc import Hashable
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np

from burstkit import _core
from burstkit._base.errors import InputError, Option
from burstkit._base.inputs import Floats, as_counts, as_floats, is_instance, number, whole

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["burst_detection", "burst_weights", "enumerate_bursts"]

_LIKELIEST = 0.99999


def burst_detection(
    r: Any, d: Any, n: int, s: float, gamma: float, smooth_win: int, *, exact: bool = False
) -> tuple[Floats, Any, Any, dict[int, float]]:
    """Label each of `n` periods as baseline (0) or burst (1).

    Args:
        r: The number of target events in each period.
        d: The number of all events in each period.
        n: The number of periods, which must be `len(r)`.
        s: How many times the overall share a burst expects; above 1.
        gamma: Entering a burst costs `gamma * ln(number of known periods)`.
        smooth_win: Above 1, the share is first averaged over a centred window of this many periods.
        exact: Find the cheapest sequence as a whole. Otherwise each period takes the cheaper state,
            given the one before.

    Returns:
        `(q, d, r, p)`. `q` holds the labels, in shape (n, 1). `p[0]` is the overall share of `r` in
        `d`, and `p[1]` is `s` times that, up to 0.99999. After smoothing, `r` is the smoothed one,
        and it and `q` are NaN where the window does not fit.

    Examples:
        >>> from burstkit.compat.burst_detection import burst_detection
        >>> hits, totals = [4, 5, 30, 28, 4, 6], [100] * 6
        >>> q, d, r, p = burst_detection(hits, totals, 6, s=2, gamma=1, smooth_win=1)
        >>> q.ravel().tolist()
        [0.0, 0.0, 1.0, 1.0, 0.0, 0.0]
    """
    hits, totals = _checked(r, d)
    if whole("n", n) != len(hits):
        raise InputError(
            Option("n"),
            f" is {n}, but ",
            Option("r"),
            " and ",
            Option("d"),
            f" have {len(hits)} periods; pass n=len(r)",
        )
    if not isinstance(exact, bool | np.bool_):
        raise InputError(Option("exact"), " must be True or False")
    s, gamma = number("s", s, above=1), number("gamma", gamma, at_least=0)
    if (window := whole("smooth_win", smooth_win, at_most=len(hits))) > 1:
        hits = _smoothed(hits, totals, window)
        is_series = is_instance(r, "pandas", "Series")
        r = type(r)(hits, index=r.index, name=r.name) if is_series else hits
    total = float(np.nansum(totals))
    base = float(np.nansum(hits)) / total if total else 0.0
    p = {0: base, 1: min(s * base, _LIKELIEST)}

    known = ~np.isnan(hits + totals)
    q = np.where(known, 0.0, np.nan)
    if 0 < p[0] < p[1]:
        extra = -_gains(hits[known], totals[known], p[0], p[1])
        climb = min(gamma * math.log(len(extra)), 1e300)
        q[known] = _core.bursts_two_states(extra, climb) if exact else _greedy(extra, climb)
    return q.reshape(-1, 1), d, r, p


def enumerate_bursts(q: Any, label: Hashable) -> pd.DataFrame:
    """List the runs of ones in `q`.

    Args:
        q: The labels from `burst_detection`: 0, 1 or NaN for each period.
        label: What to put in the `label` column.

    Returns:
        A row per burst: `label`, `begin` and `end` (positions, both included), and a NaN `weight`.

    Examples:
        >>> from burstkit.compat.burst_detection import enumerate_bursts
        >>> enumerate_bursts([0, 1, 1, 0, 1], "tea")[["begin", "end"]].values.tolist()
        [[1, 2], [4, 4]]
    """
    import pandas as pd

    with suppress(ValueError):  # ragged rows, which are refused next
        q = np.ravel(q) if np.shape(q)[1:] == (1,) else q
    states = as_floats("q", q)
    if not np.isin(states[~np.isnan(states)], (0, 1)).all():
        raise InputError(
            Option("q"), " must hold only 0, 1 and NaN; pass the first result of burst_detection"
        )
    edges = np.flatnonzero(np.diff(states == 1, prepend=False, append=False))
    begin, end = edges[::2], edges[1::2] - 1
    columns = {"label": [label] * len(begin), "begin": begin, "end": end, "weight": np.nan}
    try:
        return pd.DataFrame(columns)
    except UnicodeError as error:
        raise InputError(Option("label"), " is not valid Unicode; give plain text") from error


def burst_weights(bursts: pd.DataFrame, r: Any, d: Any, p: Any) -> pd.DataFrame:
    """Fill in the `weight` column of `bursts`.

    A weight is the log-likelihood that `p[1]` gains over `p[0]` from `begin` to `end`.

    Args:
        bursts: The table from `enumerate_bursts`. It is changed in place.
        r: The number of target events in each period.
        d: The number of all events in each period.
        p: The shares at baseline and in a burst, from `burst_detection`.

    Returns:
        The rows of `bursts`, with the heaviest first.

    Examples:
        >>> from burstkit.compat.burst_detection import burst_weights, enumerate_bursts
        >>> hits, totals = [4, 5, 30, 28, 4, 6], [100] * 6
        >>> bursts = enumerate_bursts([0, 0, 1, 1, 0, 0], "tea")
        >>> burst_weights(bursts, hits, totals, {0: 0.1, 1: 0.2})["weight"].round(1).tolist()
        [23.5]
    """
    hits, totals = _checked(r, d)
    if not (is_instance(bursts, "pandas", "DataFrame") and {"begin", "end"} <= set(bursts)):
        raise InputError(
            Option("bursts"), " must have begin and end columns; make it with enumerate_bursts"
        )
    begin, end = as_floats("begin", bursts["begin"]), as_floats("end", bursts["end"])
    if not ((begin >= 0) & (begin <= end) & (end < len(hits))).all():
        raise InputError(f"begin and end must be ordered positions from 0 to {len(hits) - 1}")
    weights = np.empty(0)
    if len(bursts):
        gains = np.append(np.nan_to_num(_gains(hits, totals, *_chances(p))), 0)
        weights = np.add.reduceat(gains, np.c_[begin, end + 1].astype(np.intp).ravel())[::2]
    bursts["weight"] = weights
    return bursts.sort_values("weight", ascending=False, kind="stable")


def _checked(r: Any, d: Any) -> tuple[Floats, Floats]:
    hits, totals = as_counts("r", r, at_least=1), as_counts("d", d, at_least=1)
    if len(hits) != len(totals):
        raise InputError(
            Option("r"),
            f" has {len(hits)} periods and ",
            Option("d"),
            f" has {len(totals)}; give one d per r",
        )
    are_series = is_instance(r, "pandas", "Series") and is_instance(d, "pandas", "Series")
    if are_series and not r.index.equals(d.index) and set(r.index) == set(d.index):
        raise InputError(
            Option("r"),
            " and ",
            Option("d"),
            " list their periods in different orders; sort both by index",
        )
    if (over := hits > totals).any():
        at = int(over.argmax())
        raise InputError(
            Option("r"),
            " must not exceed ",
            Option("d"),
            f", but position {at} has {hits[at]:g} out of {totals[at]:g}; "
            "pass the target events first and all events second",
        )
    return hits, totals


def _chances(p: Any) -> tuple[float, float]:
    try:
        low, high = p[0], p[1]
    except (LookupError, TypeError) as error:
        raise InputError(
            Option("p"), " needs p[0] and p[1]; use the last result of burst_detection"
        ) from error
    most = math.nextafter(1, 0)
    return number("p[0]", low, above=0, at_most=most), number("p[1]", high, above=0, at_most=most)


def _smoothed(hits: Floats, totals: Floats, window: int) -> Floats:
    """Totals times the mean share in each window. Periods that have no share are left out."""
    import pandas as pd

    shares = pd.Series(hits) / totals
    means = shares.rolling(window, center=True, min_periods=1).mean().fillna(0).clip(0, 1)
    smooth: Floats = np.where(np.isnan(hits), np.nan, means.to_numpy() * totals)
    smooth[: window // 2] = smooth[len(smooth) - (window - 1) // 2 :] = np.nan
    return smooth


def _gains(hits: Floats, totals: Floats, low: float, high: float) -> Floats:
    """Each period's binomial log-likelihood at the high chance, minus that at the low one."""
    lift = math.log(high / low) if low > 1e-300 else math.log(high) - math.log(low)
    return hits * lift + (totals - hits) * (math.log1p(-high) - math.log1p(-low))


def _greedy(extra: Floats, climb: float) -> Any:
    """A period that pays for the climb is 1, one that gains nothing is 0, and the rest repeat."""
    rises = extra + climb < 0
    last_decided = np.maximum.accumulate(np.where(rises | (extra >= 0), np.arange(len(extra)), 0))
    return rises[last_decided]
