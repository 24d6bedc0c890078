"""The default penalty for changes in values, which depends on the noise that the changes leave."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from burstkit import _core
from burstkit._base.inputs import Floats, Integers
from burstkit.changepoints._lines import Lines

# A change costs this many times ln n long-run variances. bench/_value_accuracy.py chooses them.
STRENGTH = {"mean": 2.5, "trend": 3.5}
MIN_SIZE = {"mean": 2, "trend": 3}

_WINDOW = 5  # a running median of this many passes over two stray values in a row
_FURTHEST = 3.0  # standard deviations from that median
_MEDIAN_STEP = 0.954  # between independent standard normal values
_LEAST_VARIANCE = 1e-26  # of values scaled to 1: below this is rounding
_MOST_ROUNDS = 20


class Choice(NamedTuple):
    """Changes, the penalty that gave them, and how well they describe the series."""

    ends: Integers
    penalty: float
    score: float  # lower is better


def search(values: Floats, model: str, penalty: float) -> Integers:
    """The exclusive end of each segment but the last."""
    ends = _core.segment_values(values[:, None], model == "trend", MIN_SIZE[model], 1, penalty)
    return ends.astype(np.int64)


def correlation(residuals: Floats) -> float:
    """Of each residual with the next, from 0 to just under 1."""
    total, n = float(residuals @ residuals), len(residuals)
    found = float(residuals[1:] @ residuals[:-1]) / total if total > 0 else 0.0
    return min(max(found, 0.0), (n - 1) / (n + 1))


def choose(values: Floats, model: str, strength: float) -> Choice:
    """Changes whose own residuals ask for the penalty that gives them. `values` lie within 1.

    There can be several such answers. From no change, a large step passes for correlated noise;
    from many, correlated noise passes for steps. So both starts are tried, and compared.
    """
    known = ~np.isnan(values)
    n = int(known.sum())
    if n < 2 * MIN_SIZE[model]:
        return Choice(np.zeros(0, np.int64), math.inf, 0.0)
    noise = float(np.median(np.abs(np.diff(values[known])))) / _MEDIAN_STEP
    values = values.copy()
    values[known] = _without_strays(values[known], noise)
    price = strength * math.log(n)
    starts = math.inf, price * max(noise**2, _LEAST_VARIANCE)
    return min((_settle(values, model, price, start) for start in starts), key=lambda c: c.score)


def _without_strays(values: Floats, noise: float) -> Floats:
    if noise == 0 or len(values) < _WINDOW:
        return values
    medians = np.pad(np.median(sliding_window_view(values, _WINDOW), axis=1), _WINDOW // 2, "edge")
    return np.clip(values, medians - _FURTHEST * noise, medians + _FURTHEST * noise)


def _settle(values: Floats, model: str, price: float, penalty: float) -> Choice:
    """Search and measure the noise in turn, until an answer comes up again."""
    seen: set[int] = set()
    while True:
        ends = search(values, model, penalty)
        residuals = Lines.of(values, ends, model == "trend").residuals
        n, rho = len(residuals), correlation(residuals)
        free = n - (len(ends) + 1) * (2 if model == "trend" else 1) - len(ends)
        variance = max(float(residuals @ residuals) / max(free, 1), _LEAST_VARIANCE)
        if len(ends) in seen or len(seen) == _MOST_ROUNDS:
            break
        seen.add(len(ends))
        penalty = price * variance * (1 + rho) / (1 - rho)
    # Minus twice the log-likelihood of first-order autoregressive noise, plus the changes' price.
    shocks = residuals[1:] - rho * residuals[:-1]
    squares = float(shocks @ shocks) + (1 - rho**2) * residuals[0] ** 2
    score = n * math.log(max(squares / n, _LEAST_VARIANCE)) + price * len(ends)
    # With more parameters than half the values, a close fit shows nothing.
    return Choice(ends, penalty, math.inf if len(ends) and 2 * free < n else score)
