"""Code lengths and test statistics. Lengths are in nats."""

from __future__ import annotations

import math

import numpy as np

from burstkit._base.inputs import Floats


def parameter_cost(n: float, *, reals: int = 0, positions: int = 0) -> float:
    """The length of parameters learnt from `n` values: ln n per position, half that per real."""
    return (positions + reals / 2) * math.log(max(n, 2))


def gaussian_saving(n: float, error_before: float, error_after: float) -> float:
    """How much shorter `n` Gaussian residuals become when their squared error falls."""
    floor = 1e-300
    return n / 2 * (math.log(max(error_before, floor)) - math.log(max(error_after, floor)))


def root_mean_square_error(observed: Floats, fitted: Floats) -> float:
    """Over the known ticks, and scaled on the way so that no square overflows."""
    peak = float(np.fmax.reduce(observed)) or 1.0
    misses = (observed - fitted) / peak
    misses = misses[~np.isnan(misses)]
    return peak * float(np.sqrt(misses @ misses / len(misses)))


def quantile(values: Floats, share: float) -> float:
    """`np.quantile` of one or more finite values, without its overhead of tens of microseconds."""
    rising = np.sort(values)
    whole, part = divmod(share * (len(rising) - 1), 1)
    low: float = rising.item(int(whole))
    return low + part * (rising.item(int(whole) + 1) - low) if part else low


def innovations(residuals: Floats) -> Floats:
    """What is left of each known residual after predicting it from the one before."""
    residuals = residuals[~np.isnan(residuals)]
    now, before = residuals[1:], residuals[:-1]
    carry = max(float(now @ before), 0) / (float(before @ before) or 1)
    fresh: Floats = now - min(carry, 1) * before
    return fresh
