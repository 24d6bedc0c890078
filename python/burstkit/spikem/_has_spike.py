"""Whether a fitted spike says more than a steady level would."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from burstkit._base.inputs import Floats, Integers
from burstkit._base.stats import gaussian_saving, parameter_cost, poisson_saving
from burstkit.spikem._problem import Problem, Solution

_LONGEST_REMEMBERED = 10_000


def beats_background(problem: Problem, solution: Solution) -> bool:
    """Whether the spike pays for itself against a steady level with the same cycle."""
    # The model is 0 at tick 0 whatever the data, so that tick is no evidence either way.
    values = problem.transform(problem.counts[1:])
    residuals = values - problem.transform(solution.fitted[1:])
    period, squares = solution.params.period, float(values @ values)
    if math.isnan(squares) or len(values) > _LONGEST_REMEMBERED:
        ticks = np.flatnonzero(values == values)
        values, residuals = values[ticks], residuals[ticks]
        squares, basis = float(values @ values), _steady_basis(ticks, period)
    else:
        basis = _gapless_basis(len(values), period)
    steady = basis @ values
    floor = 1e-6 * squares
    # Each fitted parameter can absorb one tick, which matters in a short series.
    spare = max(len(values) - (5 if period is None else 7), 1)
    saving = gaussian_saving(
        spare, squares - float(steady @ steady) + floor, float(residuals @ residuals) + floor
    )
    cost = parameter_cost(len(values), reals=3, positions=1)
    return saving > cost and _saving_in_events(problem.counts[1:], solution.fitted[1:]) > cost


def _steady_basis(ticks: Integers, period: float | None) -> Floats:
    """Orthonormal rows that span a level and, with a period, its sine and cosine."""
    rows = [np.ones(len(ticks))]
    if period is not None:
        rows += [wave(2 * math.pi / period * ticks) for wave in (np.sin, np.cos)]
    _, sizes, basis = np.linalg.svd(np.array(rows), full_matrices=False)
    independent: Floats = basis[sizes > 1e-9 * sizes[0]]
    return independent


@lru_cache(maxsize=8)  # the series of a batch tend to share their length and period
def _gapless_basis(n: int, period: float | None) -> Floats:
    return _steady_basis(np.arange(n), period)


def _saving_in_events(counts: Floats, fitted: Floats) -> float:
    """The spike's Poisson saving if the data are a few whole events per tick, else infinity.

    Among mostly empty ticks, two events that meet by chance look like a spike to a Gaussian.
    """
    unit = counts[counts > 0].min()
    if np.count_nonzero(counts == unit) < 2 or np.fmax.reduce(counts) > 100 * unit:
        return math.inf
    known = counts == counts
    events = counts[known] / unit
    if events.min() > 0 or np.abs(events - events.round()).max() > 1e-6:
        return math.inf
    # A share of the steady level stands in for the background that the fit may have left out.
    return poisson_saving(events, 0.9 * fitted[known] / unit + 0.1 * events.mean())
