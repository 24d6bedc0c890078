"""The quadratic programs for changes in counts and values, over a table of segment costs."""

from itertools import pairwise

import numpy as np
from scipy.special import xlogy


def count_cost(counts, exposures, binomial):
    def cost(a, b):
        k, w = counts[a:b][exposures[a:b] > 0].sum(), exposures[a:b].sum()
        if w == 0:
            return np.inf
        return -xlogy(k, k / w) - (xlogy(w - k, (w - k) / w) if binomial else 0)

    return cost


def value_cost(values, line, min_size):
    """Squared errors about each column's mean or line. A row with a NaN is a gap."""
    values = values.reshape(len(values), -1)
    seen = np.flatnonzero(~np.isnan(values).any(axis=1))

    def cost(a, b):
        ticks = seen[(a <= seen) & (seen < b)]
        if len(ticks) < min_size:
            return np.inf
        y = values[ticks] - values[ticks[0]]
        y, t = y - y.mean(axis=0), ticks - ticks.mean()
        if line and len(t) > 1:
            y = y - np.outer(t, t @ y / (t @ t))
        return (y**2).sum()

    return cost


def total(cost, changes, n, penalty=0.0):
    return sum(cost(a, b) for a, b in pairwise([0, *changes, n])) + penalty * len(changes)


def table(cost, n, jump=1):
    points = [*range(0, n, jump), n]
    return np.array([[cost(a, b) if a < b else np.inf for b in points] for a in points])


def least_penalised(costs, penalty):
    best = np.full(len(costs), -penalty, dtype=float)
    for t in range(1, len(costs)):
        best[t] = (best[:t] + penalty + costs[:t, t]).min()
    return best[-1]


def least_counted(costs, changes):
    best = costs[0]
    for _ in range(changes):
        best = (best[:, None] + costs).min(axis=0)
    return best[-1]
