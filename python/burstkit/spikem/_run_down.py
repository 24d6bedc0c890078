"""Forecast a launch, such as a film's run, by carrying its decline on.

With no quiet ticks before it there is no background to return to, and SpikeM's power law would keep
it high for ever.
"""

from __future__ import annotations

import math

import numpy as np

from burstkit._base.inputs import Floats
from burstkit._base.stats import gaussian_saving, parameter_cost
from burstkit._data.ticks import TickAxis
from burstkit.spikem._band import Band, deviations
from burstkit.spikem._decline import Decline, decline_of, starts_high

_FEWEST_TURNS = 1.4  # of a cycle, to tell it from the decline
_UNDATED_PERIODS = (7.0, 24.0)
# A decline must be this steep in standard errors, and this deep over the whole series. A long one
# must be deep enough not to be a trend. Lower values take more steady series for launches.
_LEAST_SLOPE_ERRORS = 2.0
_LEAST_FALL = 1.2
_SHORT_TICKS = 30
_LEAST_LONG_FALL = 4.0
# Chosen on the even films of bench/spikem_raw.py.
_STEEPENING = 1.3  # of the slope, from the last tick on
_SLOPE_DOUBT = 0.35  # as a share of the slope
_DRIFT = 0.03  # the least doubt about the slope is this, over the root of the series' length
_RECENT_TICKS = 7  # whose misses set the level


def launch_of(counts: Floats, axis: TickAxis, period: float | str | None) -> Decline | None:
    """The decline of a series that opens on its spike and is still running down, or None."""
    known = np.flatnonzero(~np.isnan(counts))
    length = int(known[-1] - known[0]) + 1
    if not starts_high(counts[known[0] :]):
        return None
    decline = _with_best_cycle(counts, axis, period, length / _FEWEST_TURNS)
    if decline is None or -decline.slope < _LEAST_SLOPE_ERRORS * decline.slope_error:
        return None
    least = _LEAST_FALL if length <= _SHORT_TICKS else _LEAST_LONG_FALL
    return decline if -decline.slope * length > math.log(least) else None


def _with_best_cycle(
    counts: Floats, axis: TickAxis, period: float | str | None, longest: float
) -> Decline | None:
    given = axis.calendar_periods() if isinstance(period, str) else [period or math.inf]
    if given is not None:
        return decline_of(counts, min((p for p in given if p <= longest), default=None))
    trials = [decline_of(counts, p) for p in (None, *_UNDATED_PERIODS) if (p or 0) <= longest]
    return min((trial for trial in trials if trial), key=_length, default=None)


def _length(decline: Decline) -> float:
    n, error = len(decline.misses), float(decline.misses @ decline.misses)
    return parameter_cost(n, reals=2 * decline.harmonics) - gaussian_saving(n, 1, error)


def run_down(decline: Decline, counts: Floats, horizon: int, level: float) -> tuple[Floats, Band]:
    """The mean and the intervals of the ticks after `counts`, which are shares of their peak."""
    known, ticks = np.flatnonzero(~np.isnan(counts)), len(counts) + np.arange(horizon)
    steps, recent = ticks - known[-1], decline.misses[-_RECENT_TICKS:]
    logs = decline.at(ticks) + recent.mean() + (_STEEPENING - 1) * decline.slope * steps
    slope_doubt = math.hypot(
        decline.slope_error, _SLOPE_DOUBT * decline.slope, _DRIFT / math.sqrt(len(known))
    )
    shared = np.hypot(slope_doubt * (steps + len(recent) / 2), decline.noise / len(recent) ** 0.5)
    reach = deviations(level)

    def counts_at(shift: Floats | float) -> Floats:
        shifted: Floats = np.exp(np.minimum(logs + shift, 0))  # no higher than the peak so far
        return shifted

    mean, spread = counts_at(0), reach * np.hypot(shared, decline.noise)
    lasting = reach * np.hypot(shared, decline.noise / math.sqrt(horizon))
    total = float(counts_at(-lasting).sum()), float(counts_at(lasting).sum())
    return mean, Band(counts_at(-spread), counts_at(spread), total)
