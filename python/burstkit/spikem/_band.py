"""Intervals of a forecast, for each tick and for their total."""

from __future__ import annotations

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
