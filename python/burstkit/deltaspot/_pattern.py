"""A keyword's global pattern, and how far a location departs from it."""

from __future__ import annotations

import math

import numpy as np

from burstkit._base.inputs import Floats

_ROUNDS = 30
_LEAST_COVERED = 0.25  # of the usual share of the total that is known at a tick


def total_of(values: Floats) -> Floats:
    """The sum over locations, from [location, tick], with each gap filled by its usual share.

    Shares come from the best table of share times level, so that a location known only in busy
    years does not look large. A tick at which too little is known is missing.
    """
    known = ~np.isnan(values)
    filled = np.where(known, values, 0.0)
    by_tick, by_location = filled.sum(axis=0), filled.sum(axis=1)
    if known.all():
        return np.asarray(by_tick)
    if not by_tick.any():
        return np.where(known.any(axis=0), 0.0, np.nan)
    level = np.full(len(by_tick), by_tick.max())
    for _ in range(_ROUNDS):
        shares = by_location / np.maximum((known * level).sum(axis=1), 1e-300)
        covered = (known * shares[:, None]).sum(axis=0) / shares.sum()
        level = by_tick / np.maximum(covered, 1e-12)
    return np.where(covered >= _LEAST_COVERED * np.median(covered[covered > 0]), level, np.nan)


def share_of(values: Floats, total: Floats) -> float:
    """A location's part of the total, over the ticks at which both are known."""
    both = ~np.isnan(values + total)
    whole = float(total[both].sum())
    return float(values[both].sum()) / whole if whole else math.nan


def departure_of(
    values: Floats, fitted: Floats, total: Floats, overall: Floats, free: int
) -> float:
    """The typical gap between a location's shape and the total's, in units of their mean level.

    `fitted` and `overall` are their models, with `free` local parameters. Noise is left out in two
    ways, and the larger result stands: keep the gap that lasts into the next tick, or the gap that
    the local model explains. Each is lowered by two standard errors.
    """
    both = ~np.isnan(values + total)
    if not (values[both].any() and total[both].any()):
        return math.nan
    ours, theirs = values[both].mean(), total[both].mean()
    shape, pattern = values[both] / ours, total[both] / theirs
    weights = np.sqrt(2 / (1 + pattern))  # or the highest peak would decide alone
    gap = weights * (shape - pattern)
    modelled = weights * (fitted[both] / ours - overall[both] / theirs)
    lasting = _at_least(gap[1:] * gap[:-1])
    explained = _at_least(gap**2 - (gap - modelled) ** 2) - 2 * free * np.mean(
        (gap - modelled) ** 2
    )
    return math.sqrt(max(lasting, explained, 0) / len(gap))


def _at_least(terms: Floats) -> float:
    return float(terms.sum() - 2 * np.sqrt((terms**2).sum()))
