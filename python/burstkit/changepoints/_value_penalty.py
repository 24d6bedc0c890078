"""The search for changes in values, at a given penalty or at one measured from the noise."""

from __future__ import annotations

import numpy as np

from burstkit import _core
from burstkit._base.inputs import Floats, Integers

# A change costs this many times ln n long-run variances. bench/_value_accuracy.py chooses them.
STRENGTH = {"mean": 2.5, "trend": 3.5}
MIN_SIZE = {"mean": 2, "trend": 3}


def search(values: Floats, model: str, penalty: float) -> Integers:
    """The exclusive end of each segment but the last."""
    ends = _core.segment_values(values[:, None], model == "trend", MIN_SIZE[model], 1, penalty)
    return ends.astype(np.int64)


def correlation(residuals: Floats) -> float:
    """Of each residual with the next, from 0 to just under 1."""
    total, n = float(residuals @ residuals), len(residuals)
    found = float(residuals[1:] @ residuals[:-1]) / total if total > 0 else 0.0
    return min(max(found, 0.0), (n - 1) / (n + 1))


def choose(values: Floats, model: str, strength: float) -> tuple[Integers, float]:
    """Changes whose own residuals ask for the penalty that gives them, and that penalty.

    `values` lie within 1 of zero.
    """
    chosen = _core.choose_value_changes(values, model == "trend", strength)
    return chosen.ends.astype(np.int64), chosen.penalty
