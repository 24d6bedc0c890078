"""Delta-SPOT's residuals in Numba with a Jacobian by forward differences, and plain SIRS."""

from __future__ import annotations

from itertools import product

import numba
import numpy as np
from numpy.typing import NDArray
from scipy.optimize import least_squares

from bench.harness import Floats

Pulses = NDArray[np.int32]


@numba.njit(fastmath=True)
def infectives(x: Floats, pulses: Pulses, growth_start: int, n: int) -> Floats:
    """`x` is the strengths, 1 / N, beta - delta, delta, gamma, ln I, V and the growth rate.

    A pulse is its first tick, its end tick and the index of its strength.
    """
    crowding, excess, delta, gamma, log_infective, vigilant, growth = x[-7:]
    pressure = np.ones(n)
    for begin, end, strength in pulses:
        pressure[begin:end] += x[strength]
    pressure[growth_start:] *= 1 + growth
    pressure *= (excess + delta) * crowding
    population = 1 / crowding
    infective = min(np.exp(log_infective), population)
    vigilant = min(vigilant, population - infective)
    out = np.empty(n)
    for tick in range(n):
        out[tick] = infective
        new = (population - infective - vigilant) * min(pressure[tick] * infective, 1.0)
        vigilant = (1 - gamma) * vigilant + delta * infective
        infective = (1 - delta) * infective + new
    return out


@numba.njit(fastmath=True)
def jacobian(
    values: Floats, offset: float, growth_start: int, pulses: Pulses, x: Floats
) -> tuple[Floats, Floats]:
    """Residuals of square roots, and their slopes as [ticks, variables]."""
    step, n = 1e-7, len(values)
    roots = np.sqrt(infectives(x, pulses, growth_start, n) + offset)
    slopes = np.empty((len(x), n))
    for column in range(len(x)):
        moved = x.copy()
        moved[column] += step
        path = infectives(moved, pulses, growth_start, n)
        for tick in range(n):
            slopes[column, tick] = (np.sqrt(path[tick] + offset) - roots[tick]) / step
    return roots - np.sqrt(values + offset), slopes.T


def sirs_rmse(values: Floats) -> float:
    """The best RMSE of the same recurrence without shocks or growth, from many starts."""
    known, peak, n = ~np.isnan(values), np.nanmax(values), len(values)
    scaled, none = values[known] / peak, np.empty((0, 3), dtype=np.int32)

    def residuals(base: Floats) -> Floats:
        misses: Floats = infectives(np.append(base, 0), none, n, n)[known] - scaled
        return misses

    bounds = (1e-4, 0, 0, 0, -18, 0), (10, 3, 1, 1, 0, 100)
    costs = []
    for reach, delta, gamma in product((1.1, 2), (0.1, 0.5, 0.9), (0.02, 0.5)):
        crowding = (1 - 1 / reach) * gamma / (gamma + delta) / scaled.mean()
        start = crowding, (reach - 1) * delta, delta, gamma, np.log(scaled[0] + 1e-6), 0.1
        fit = least_squares(residuals, np.clip(start, *bounds), bounds=bounds, max_nfev=60)
        costs.append(fit.cost)
    return float(peak * np.sqrt(2 * min(costs) / len(scaled)))
