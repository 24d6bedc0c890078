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
from burstkit._results.prediction import deviations
from burstkit.spikem._band import Band
from burstkit.spikem._decline import Decline, decline_of, opens_near_peak, starts_high

_FEWEST_TURNS = 1.4  # of a cycle, to tell it from the decline
_UNDATED_PERIODS = (7.0, 24.0)
# A decline must be this steep in standard errors, and this deep over the whole series. A long one
# must be deep enough not to be a trend. Lower values take more steady series for launches.
_LEAST_SLOPE_ERRORS = 2.0
_LEAST_FALL = 1.2
_SHORT_TICKS = 30
_LEAST_LONG_FALL = 4.0
# Chosen on the films of bench/spikem_raw.py. The slope is drawn towards this much fading over the
# launch's age. A gentler one is drawn all the way, unless the noise is so low that the data tell,
# since a slow start does not make a run endless. A steeper one is drawn as far as it is unsure.
_USUAL_FADING = 1.7
_TELLING_NOISE = 0.04
_TELLING_SLOPE_ERROR = 0.03
_SWING = 2.5  # between the highest and lowest counts of a short series that may be a launch
_SLOPE_DOUBT = 0.45  # as a share of the slope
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


def may_run_down(counts: Floats) -> bool:
    """Whether a series with no spike is too short and unsteady to rule out a launch at its top."""
    known = counts[~np.isnan(counts)]
    is_short = len(known) <= _SHORT_TICKS and opens_near_peak(known)
    return is_short and bool(known.max() > _SWING * known.min() > 0)


def with_room_to_fall(band: Band, age: int, level: float) -> Band:
    """The band, lowered to hold a run-down that starts now."""
    slope = -_USUAL_FADING / age * (1 + deviations(level) * _SLOPE_DOUBT)
    fall = np.exp(slope * np.arange(1, len(band.lower) + 1))
    return Band(
        band.lower * fall, band.upper, (min(band.total[0], float(band.lower @ fall)), band.total[1])
    )


def run_down(decline: Decline, counts: Floats, horizon: int, level: float) -> tuple[Floats, Band]:
    """The mean and the intervals of the ticks after `counts`, which are shares of their peak."""
    known, ticks = np.flatnonzero(~np.isnan(counts)), len(counts) + np.arange(horizon)
    steps, recent = ticks - known[-1], decline.misses[-_RECENT_TICKS:]
    usual = -_USUAL_FADING / (known[-1] - known[0] + 1)
    if decline.slope > usual:
        doubt = 1 - 1 / (1 + (decline.noise / _TELLING_NOISE) ** 2)
    else:
        doubt = 1 - 1 / (1 + (decline.slope_error / _TELLING_SLOPE_ERROR) ** 2)
    slope = decline.slope + doubt * (usual - decline.slope)
    logs = decline.at(ticks) + recent.mean() + (slope - decline.slope) * steps
    slope_doubt = math.hypot(decline.slope_error, _SLOPE_DOUBT * slope)
    shared = np.hypot(slope_doubt * (steps + len(recent) / 2), decline.noise / len(recent) ** 0.5)
    reach = deviations(level)

    def counts_at(shift: Floats | float) -> Floats:
        shifted: Floats = np.exp(np.minimum(logs + shift, 0))  # no higher than the peak so far
        return shifted

    mean, spread = counts_at(0), reach * np.hypot(shared, decline.noise)
    lasting = reach * np.hypot(shared, decline.noise / math.sqrt(horizon))
    total = float(counts_at(-lasting).sum()), float(counts_at(lasting).sum())
    return mean, Band(counts_at(-spread), counts_at(spread), total)
