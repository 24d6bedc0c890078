"""Let the noise differ between eras, so that a loud one hides no shocks in the others."""

from __future__ import annotations

import math
from itertools import pairwise

import numpy as np

from burstkit._base.inputs import Floats
from burstkit.deltaspot._draft import Draft, Noise, Problem

_LEAST_STEP = math.log(2)  # in the logarithm of the noise
_WIDEST_RATIO = 8.0  # between the loudest era and the quietest
_SHORTEST_ERA = 40  # ticks
_LEAST_SHARE = 0.15  # of the series, or a burst of shocks would pass for an era
_SCATTER = math.pi**2 / 8  # the variance of ln |x| for a normal x


def revise_noise(problem: Problem, draft: Draft) -> Draft:
    """Set the eras of the noise from the residuals."""
    if draft.cost == math.inf:
        return draft
    old = problem.weights(draft)
    rival = draft._replace(noise=_eras(problem, draft.path.residual / old, draft.onset))
    if np.abs(np.log(problem.weights(rival) / old)).mean() < 0.05:
        return draft
    return problem.best(draft, [rival], 20)


def _eras(problem: Problem, residuals: Floats, onset: int) -> Noise:
    """Weights with a geometric mean of 1, which keeps costs comparable."""
    # A run of equal counts says nothing about the size of the noise.
    moves = np.abs(np.diff(problem.values, prepend=np.nan)) > 0
    ticks = onset + np.flatnonzero(moves[onset:])
    # Logarithms, so that shocks not yet found count for little.
    sizes = np.log(np.abs(residuals[ticks]) + 1e-4)
    shortest = max(_SHORTEST_ERA, math.ceil(_LEAST_SHARE * len(ticks)))
    if not (cuts := _steps(sizes, shortest, problem.costs.tick + problem.costs.real)):
        return ()
    levels = np.array([era.mean() for era in np.split(sizes, cuts)])
    levels = np.maximum(levels, levels.max() - math.log(_WIDEST_RATIO))
    lengths = [end - begin for begin, end in pairwise([0, *ticks[cuts].tolist(), problem.n])]
    counted = ~np.isnan(problem.values) & (np.arange(problem.n) >= problem.first)
    weights = np.exp(np.repeat(levels, lengths)[counted].mean() - levels)
    return tuple(zip(lengths, weights.tolist(), strict=True))


def _steps(sizes: Floats, shortest: int, price: float) -> list[int]:
    """Where the mean of `sizes` takes a large step that pays its price, by binary splits."""
    n = len(sizes)
    if n < 2 * shortest:
        return []
    before = np.arange(shortest, n - shortest + 1)
    balance = before * (n - before) / n
    steps = np.cumsum(sizes - sizes.mean())[before - 1] / balance
    savings = steps**2 * balance / (2 * _SCATTER)
    best = int(savings.argmax())
    if savings[best] < price or abs(steps[best]) < _LEAST_STEP:
        return []
    cut = int(before[best])
    later = [cut + step for step in _steps(sizes[cut:], shortest, price)]
    return [*_steps(sizes[:cut], shortest, price), cut, *later]
