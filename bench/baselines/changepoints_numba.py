"""Exact changes in the rate of events, by functional pruning in Numba.

It minimises the sum of m ln(s / m) over segments of m events and length s, plus a penalty for each
change. At a fixed rate a start's value is linear in the running totals, so the starts that can win
at a higher rate than the segment before them form one convex chain, and those for a lower rate
another. Keeping the chains takes cross products, with no roots or logarithms.

Few starts are priced at each event. A cut never raises a cost, so one floor under all the starts
that are far behind moves on by the cost of each gap, and they are priced only when it is reached.
"""

from __future__ import annotations

import math

import numba
import numpy as np
from numpy.typing import NDArray

_CLOSE = 0.3  # starts within this share of the penalty of the best are priced at every event
_COUNT, _SUM, _PRIOR, _MEAN, _POINT = range(5)


@numba.njit(error_model="numpy")
def _totals(times: NDArray[np.float64]) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The position of the last event at each distinct time, and that time."""
    counts, sums = np.empty(len(times)), np.empty(len(times))
    n = 0
    for i in range(len(times)):
        counts[n], sums[n] = i, times[i] - times[0]
        n += i + 1 == len(times) or times[i + 1] > times[i]
    return counts[:n], sums[:n]


@numba.njit(inline="always", error_model="numpy")
def _unwind(
    chain: NDArray[np.float64], size: int, side: float, count: float, total: float, prior: float
) -> int:
    """The size of a chain without the starts that a new one makes useless."""
    while size > 0:
        top = size - 1
        m, s = count - chain[top, _COUNT], total - chain[top, _SUM]
        if not side * (s - chain[top, _MEAN] * m) >= 0:
            if size == 1:
                break
            part = chain[top, _COUNT] - chain[top - 1, _COUNT]
            above = (chain[top, _SUM] - chain[top - 1, _SUM]) * m - s * part
            if side * above > 0:
                break
            rise = chain[top, _PRIOR] - chain[top - 1, _PRIOR]
            if (rise * m - (prior - chain[top, _PRIOR]) * part) * chain[top, _MEAN] < above:
                break
        size = top
    return size


@numba.njit(inline="always", error_model="numpy")
def _value(starts: NDArray[np.float64], i: int, count: float, total: float) -> float:
    m = count - starts[i, _COUNT]
    value: float = starts[i, _PRIOR] + m * math.log((total - starts[i, _SUM]) / m)
    return value


@numba.njit(error_model="numpy", fastmath={"contract"})
def changes(times: NDArray[np.float64], penalty: float) -> NDArray[np.int64]:
    """The position of the last event before each change, for sorted times."""
    counts, sums = _totals(times)
    n = len(counts) - 1
    previous = np.zeros(n + 1, np.int32)
    rising, falling, close = np.empty((n + 1, 5)), np.empty((n + 1, 5)), np.empty((2 * n + 2, 5))
    values = np.empty(2 * n + 2)
    n_rising = n_falling = n_close = 0
    floor, prior, mean = np.inf, 0.0, np.nan
    for t in range(1, n + 1):
        count, total = counts[t - 1], sums[t - 1]
        n_rising = _unwind(rising, n_rising, 1.0, count, total, prior)
        n_falling = _unwind(falling, n_falling, -1.0, count, total, prior)
        for k, field in enumerate((count, total, prior, mean, t - 1.0)):
            rising[n_rising, k] = falling[n_falling, k] = field
        n_rising += 1
        n_falling += 1
        m = counts[t] - count
        floor = min(floor, prior) + m * math.log((sums[t] - total) / m)
        count, total = counts[t], sums[t]
        best, winner = np.inf, 0.0
        for i in range(n_close):
            value = _value(close, i, count, total)
            if value < best:
                best, winner = value, close[i, _POINT]
        if floor < best:
            for side in range(2):
                chain, size = (falling, n_falling) if side else (rising, n_rising)
                for i in range(size):
                    value = values[side * n_rising + i] = _value(chain, i, count, total)
                    if value < best:
                        best, winner = value, chain[i, _POINT]
            floor, n_close, offset = np.inf, 0, n_rising
            for side in range(2):
                chain, size = (falling, n_falling) if side else (rising, n_rising)
                kept = 0
                for i in range(size):
                    value = values[side * offset + i]
                    if value > best + penalty:  # behind the next start at every rate
                        continue
                    if value <= best + _CLOSE * penalty:
                        for k in range(5):
                            close[n_close, k] = chain[i, k]
                        n_close += 1
                    else:
                        floor = min(floor, value)
                    if kept < i:
                        for k in range(5):
                            chain[kept, k] = chain[i, k]
                    kept += 1
                n_rising, n_falling = (n_rising, kept) if side else (kept, n_falling)
        start = previous[t] = int(winner)
        prior, mean = best + penalty, (total - sums[start]) / (count - counts[start])
    found = []
    t = previous[n]
    while t > 0:
        found.append(int(counts[t]))
        t = previous[t]
    return np.array(found[::-1], np.int64)
