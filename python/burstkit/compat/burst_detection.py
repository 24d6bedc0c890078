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
    """Label each of `n` periods as baseline (0) or burst (1), and return `(q, d, r, p)`.

    `q` holds the labels, in shape (n, 1). `p[0]` is the overall share of `r` in `d`, and `p[1]`
    is `s` times that, up to 0.99999. Entering a burst costs `gamma` times the log of the number
    of known periods. With `smooth_win` above 1, the share is first averaged over a centred window;
    the `r` returned is then the smoothed one, and it and `q` are NaN where the window does not fit.

    Each period takes the cheaper state given the one before. `exact=True` finds the cheapest
    sequence as a whole.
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
    """One row per run of ones in `q`: label, begin, end (positions, inclusive) and a NaN weight."""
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
    """Fill in the `weight` column of `bursts`, and return its rows with the heaviest first.

    A weight is the log-likelihood that `p[1]` gains over `p[0]` from `begin` to `end`.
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
