"""Score each tick by how far it lies from the fit."""

from __future__ import annotations

import numpy as np

from burstkit._base.inputs import Floats, Integers

THRESHOLD = 4.0  # deviations; lower lists more ticks, and more of them by chance
_MAD_TO_DEVIATION = 1.4826
_BUSY_TICKS = 24  # that measure the noise at the top; more is steadier, and reaches into the tail
_LEAST_SPREAD = 0.002  # of the root of the peak, so that a solver's last digits are no outliers


def outlying(observed: Floats, fitted: Floats, threshold: float) -> tuple[Integers, Floats]:
    """The ticks whose score passes `threshold` either way, largest first, and their scores."""
    known = np.flatnonzero(~np.isnan(observed))
    known = known[known > 0]  # the model is 0 at tick 0 whatever the data
    if not observed[known].any():
        return known[:0], np.empty(0)
    scores = _scores(observed[known], fitted[known])
    found = np.flatnonzero(np.abs(scores) > threshold)
    found = found[np.argsort(-np.abs(scores[found]), kind="stable")]
    return known[found], scores[found]


def _scores(observed: Floats, fitted: Floats) -> Floats:
    """Differences of Anscombe's roots, in robust standard deviations."""
    peak = observed.max()
    unit = _unit(observed) / peak
    roots = np.sqrt(fitted / peak + 3 / 8 * unit)
    misses = np.sqrt(observed / peak + 3 / 8 * unit) - roots
    # Counts vary at least as Poisson counts do, which also covers rounding.
    spread = max(_deviation(misses), np.sqrt(unit) / 2, _LEAST_SPREAD)
    # Real noise often grows in proportion to the level, which only the busiest ticks can show.
    busy = np.argsort(-roots, kind="stable")[:_BUSY_TICKS]
    share = _deviation(misses[busy] / np.maximum(roots[busy], spread))
    scores: Floats = misses / np.maximum(spread, share * roots)
    return scores


def _deviation(misses: Floats) -> float:
    return _MAD_TO_DEVIATION * float(np.median(np.abs(misses)))


def _unit(observed: Floats) -> float:
    """The size of one event if the data are whole multiples of one, else 0."""
    levels = np.unique(observed)
    if len(levels) < 2:
        return 0.0
    unit = float(np.diff(levels).min())
    if unit < 1e-8 * levels[-1]:
        return 0.0
    steps = levels / unit
    # A level that occurs once beside a constant is an outlier, and says nothing about the unit.
    is_lone = len(levels) == 2 and np.count_nonzero(observed == levels[1]) in (1, len(observed) - 1)
    if not is_lone and np.abs(steps - steps.round()).max() < 1e-3:
        return unit
    return 1.0 if (levels % 1 == 0).all() else 0.0
