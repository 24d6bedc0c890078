"""What a stream would do without a spike, and how many nats it costs to pretend that it did.

Counts are coded as Poisson with a free dispersion (variance over mean). That suits rare events and
large counts alike, and the code lengths do not depend on the unit. Values have a peak of 1.
"""

from __future__ import annotations

import math

import numpy as np

from burstkit._base.inputs import Floats
from burstkit._base.stats import quantile

FEWEST_TICKS = 8
_ENOUGH_HISTORY = 24
_PHASES = 48
_LEAST_VARIATION = 0.08  # of the level, so that a wiggle in very large counts is no spike
_TINY = 1e-100


def background(
    values: Floats, quiet: Floats, recent: int, period: float | None
) -> tuple[Floats | float, float]:
    """The expected value of the ticks after `quiet`, and the dispersion.

    `quiet` is the first part of `values` with NaN in its spikes. The level follows its last
    `recent` ticks upwards.
    """
    known = quiet[~np.isnan(quiet)]
    if len(known) < _ENOUGH_HISTORY:
        return _first_guess(values[~np.isnan(values)])
    mean = float(known.sum()) / len(known)
    unit = 0.0 if known.min() > 0 else _unit(values)
    floor = max(unit / len(known), _TINY)
    shape: Floats | float = 1.0
    usual: Floats | float = 1.0
    phases = 0 if period is None else min(round(period), _PHASES)
    if period is not None and len(quiet) >= period and len(known) >= 2 * phases and mean > _TINY:
        known, usual, shape = _cycle(values, quiet, period, phases)
        mean = float(known.sum()) / len(known)
        known = known / usual
    else:
        phases = 0
    level = max(mean, floor)
    errors = known - level
    dispersion = float((errors * usual) @ errors) / level / (len(known) - phases - 1)
    dispersion = max(dispersion, unit, _LEAST_VARIATION**2 * level)
    lately = known[-recent:]
    level = max(level, float(lately.sum()) / len(lately))
    # A short history may have understated the noise.
    return level * shape, dispersion * (1 + (_ENOUGH_HISTORY + phases) / len(known))


def _unit(values: Floats) -> float:
    """The smallest positive value, which among zeros stands for one event."""
    return max(float(values[values > 0].min(initial=1.0)), _TINY)


def _first_guess(known: Floats) -> tuple[float, float]:
    """With no history, a spike must stand well clear of the lowest values around it."""
    if len(known) < FEWEST_TICKS:
        return 1.0, 1.0
    unit = 0.0 if known.min() > 0 else _unit(known)
    # A height reached in every third of the data is a cycle's, not a spike's.
    usual = min(quantile(third, 0.9) for third in np.array_split(known, 3))
    level = max(2 * quantile(known, 0.2), usual, unit, _TINY)
    return level, max(6 * _noise(np.sqrt(known)), 1.5 * unit, _LEAST_VARIATION**2 * level)


def _noise(values: Floats) -> float:
    """The variance from tick to tick, which a few large steps do not disturb."""
    squares = np.diff(values) ** 2
    # Not the median, which jumps about when the counts are small whole numbers.
    return float(np.minimum(squares, quantile(squares, 0.8)).mean()) / 1.35


def _cycle(
    values: Floats, quiet: Floats, period: float, phases: int
) -> tuple[Floats, Floats, Floats]:
    """The known history, and the cycle's factor both there and at the ticks to come."""
    n, lag = len(quiet), round(period)
    # What a spike shares with the cycle before it belongs to the cycle.
    repeated = np.minimum(values[lag:n], values[: max(n - lag, 0)])
    quiet = np.concatenate([quiet[:lag], np.where(np.isnan(quiet[lag:]), repeated, quiet[lag:])])
    is_known = ~np.isnan(quiet)
    known = quiet[is_known]
    slots = ((np.arange(len(values)) + 0.5) * (phases / period)).astype(np.intp) % phases
    past = slots[:n][is_known]
    totals = np.bincount(past, known / known.mean(), phases)
    # Shrink towards no cycle, the more so the emptier the ticks are.
    prior = 0.1 + 2 * (len(known) / np.count_nonzero(known) - 1)
    factors = (totals + prior) / (np.bincount(past, minlength=phases) + prior)
    return known, factors[past], factors[slots[n:]]


def surprise(values: Floats, expected: Floats | float, dispersion: float) -> Floats:
    """Deviance residuals above the background, else 0. Half the square is the nats to be saved."""
    above = np.maximum(values, expected)
    nats = above * np.log(above / expected) - above + expected
    scores: Floats = np.sqrt(np.maximum(nats, 0) * (2 / dispersion))
    return scores


def is_wave(values: Floats) -> bool:
    """Whether a slow sine explains the values, as in the first cycle of a stream or a drift."""
    ticks = np.flatnonzero(~np.isnan(values))
    ticks = ticks[:: -(len(ticks) // 256 + 1)]
    if len(ticks) < FEWEST_TICKS:
        return False
    strongest = 1 + int(np.abs(np.fft.rfft(values[ticks]))[1:].argmax())
    cycles = max(strongest - 1.5, 0.1) + np.arange(0, 3, 0.04)
    angles = np.outer(cycles, ticks * (2 * math.pi / np.ptp(ticks)))
    waves = np.stack([np.ones_like(angles), np.sin(angles), np.cos(angles)], axis=2)
    bases = np.linalg.qr(waves)[0]
    for series in (values[ticks], np.sqrt(values[ticks])):
        rest = series - series.mean()
        total = float(rest @ rest)
        error = total - float(((rest @ bases) ** 2).sum(axis=1).max())
        if error < min(0.7 * total, 0.02 * total + 1.6 * len(rest) * _noise(series)):
            return True
    return False


def is_plateau(values: Floats, level: float, dispersion: float) -> bool:
    """Whether the values step up to a new level and stay there, with no rise and fall."""
    known = values[~np.isnan(values)]
    if len(known) < FEWEST_TICKS:
        return False
    top = float(np.median(known))
    variance = dispersion * top + (0.05 * (top - level)) ** 2
    # A few ticks of the old level may have come along at either end.
    high = np.flatnonzero(known > (top + level) / 2)
    if len(known) < 64 and (top - level) ** 2 < 12 * dispersion * top:
        return False  # noise could be hiding a rise and fall
    if len(high) < FEWEST_TICKS or high[-1] - high[0] < 0.8 * len(known) - 2:
        return False
    known = known[high[0] : high[-1] + 1]
    rest = known - known.mean()
    spread = float(rest @ rest) / len(rest)
    steps = float(np.mean(np.diff(known) ** 2)) / 2
    is_level = spread < (1.2 + 4 / len(rest)) * steps or spread < (0.03 * top) ** 2
    return is_level and spread < 2 * variance and float(rest.max()) ** 2 < 25 * variance
