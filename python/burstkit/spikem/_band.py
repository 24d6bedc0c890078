"""Intervals of a forecast, for each tick and for their total."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from burstkit._base.inputs import Floats
from burstkit._results.prediction import deviations


class Band(NamedTuple):
    """The ends of the intervals."""

    lower: Floats
    upper: Floats
    total: tuple[float, float]


def interval(mean: Floats, spread: Floats, level: float) -> tuple[Floats, Floats]:
    """Bounds that are symmetric in square roots, so wider above the mean than below."""
    reach = deviations(level) * spread
    lower, upper = np.maximum(np.sqrt(mean) - reach, 0) ** 2, (np.sqrt(mean) + reach) ** 2
    return np.minimum(lower, mean), np.maximum(upper, mean)


def band_of_roots(mean: Floats, fresh: Floats, lasting: Floats, level: float) -> Band:
    """From the variance of each square root that is new at its tick, and that all ticks share."""
    total = float(mean.sum())
    # The root of the total is as noisy as that of one tick, and a shared error adds up.
    shared = float(np.sqrt(mean) @ np.sqrt(lasting)) ** 2 / total if total else 0.0
    low, high = interval(np.array([total]), np.array([math.sqrt(fresh.mean() + shared)]), level)
    return Band(*interval(mean, np.sqrt(fresh + lasting), level), (low.item(), high.item()))
