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
_UNEVEN = 2.0  # the mean squared step over the median one, from which the noise is uneven
_SHORT_LINE = 12  # ticks
# Two answers are compared under autoregressive noise of this order, with Student's t shocks.
_ORDER = 2
_DEGREES = 4.0
_SCALE_ROUNDS = 12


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
    from many, correlated noise passes for steps. So both starts are tried, and compared. Short
    lines can follow any smooth curve, so where it ends in those, a trend starts from its steps.
    """
    known = ~np.isnan(values)
    n = int(known.sum())
    if n < 2 * MIN_SIZE[model]:
        return Choice(np.zeros(0, np.int64), math.inf, 0.0)
    noise = float(np.median(np.abs(np.diff(values[known])))) / _MEDIAN_STEP
    values = values.copy()
    values[known] = _without_strays(values[known], noise)
    price = strength * math.log(n)
    least = price * max(noise**2, _LEAST_VARIANCE)
    choices = [_settle(values, model, price, start) for start in (math.inf, least)]
    if model == "trend" and np.median(np.diff([0, *choices[1].ends, len(values)])) < _SHORT_LINE:
        level = values.copy()
        level[known] = Lines.of(values, np.zeros(0, np.int64), True).residuals
        steps = _best([_settle(level, "mean", price, start) for start in (math.inf, least)]).ends
        choices[1] = _settle(values, model, price, _noise(values, steps, model, price)[0])
    # Where the noise is uneven, the median step is that of the quiet part, and far too small.
    typical = price * float(np.mean(np.diff(values[known]) ** 2)) / 2
    if typical > _UNEVEN * least:
        choices.append(_settle(values, model, price, typical))
    return _best(choices)


def _best(choices: list[Choice]) -> Choice:
    return min(choices, key=lambda found: found.score)


def _noise(values: Floats, ends: Integers, model: str, price: float) -> tuple[float, Floats, int]:
    """The penalty that the residuals of these changes ask for, those, and their freedom."""
    residuals = Lines.of(values, ends, model == "trend").residuals
    rho = correlation(residuals)
    free = len(residuals) - (len(ends) + 1) * (2 if model == "trend" else 1) - len(ends)
    variance = max(float(residuals @ residuals) / max(free, 1), _LEAST_VARIANCE)
    return price * variance * (1 + rho) / (1 - rho), residuals, free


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
        asked, residuals, free = _noise(values, ends, model, price)
        if len(ends) in seen or len(seen) == _MOST_ROUNDS:
            break
        seen.add(len(ends))
        penalty = asked
    score = _deviance(residuals) + price * len(ends)
    # With more parameters than half the values, a close fit shows nothing.
    return Choice(ends, penalty, math.inf if len(ends) and 2 * free < len(residuals) else score)


def _deviance(residuals: Floats) -> float:
    """Minus twice the log-likelihood of the residuals, as noise that may be smooth and may jolt.

    A plainer model of the noise would lose to a chain of short segments on any smooth curve.
    """
    lagged = sliding_window_view(np.pad(residuals, (_ORDER, 0), "edge"), _ORDER + 1)
    past, now = lagged[:, :-1], lagged[:, -1]
    fitted = past @ np.linalg.lstsq(past, now, rcond=None)[0]
    # Least squares is misled by jolts, so a random walk is tried as well.
    return min(_student_deviance(now - fitted), _student_deviance(now - past[:, -1]))


def _student_deviance(shocks: Floats) -> float:
    squares = shocks**2 + _LEAST_VARIANCE
    scale = float(squares.mean())
    for _ in range(_SCALE_ROUNDS):
        scale = float(np.mean((_DEGREES + 1) * squares / (_DEGREES + squares / scale)))
    tails = (_DEGREES + 1) * float(np.log1p(squares / (_DEGREES * scale)).sum())
    return len(shocks) * math.log(scale) + tails
