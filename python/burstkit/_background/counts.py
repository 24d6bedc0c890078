"""The cycle and the dispersion of counts per tick."""

from __future__ import annotations

import math
from collections.abc import Callable
from datetime import timedelta
from typing import Any, NamedTuple

import numpy as np

from burstkit import _core
from burstkit._base.inputs import Floats, number
from burstkit._data.events import Clock
from burstkit._data.ticks import DAY, WEEK, YEAR, TickAxis, instants

FEWEST_BLOCKS = 40
BLOCK_TICKS = 64  # the longest block, by default
BLOCKS_PER_TIMESCALE = 4  # longer blocks would take changes that far apart for noise
CHECKED_BLOCKS = 160  # for a warning; short ones, so that true changes seldom pass for clumps

_LONGEST_PEAK = 0.1  # of the time; the rest would not speak for a longer one
_CLUMPED = 1.6  # the dispersion that draws a warning
_LARGEST_CHECKED = 1e50  # the kernels refuse far larger counts, and a check must not fail
_DAYS = 7  # in a week
_CALENDAR = ((DAY, 24), (WEEK, _DAYS), (YEAR, 12))  # each with its slots
_FEWEST_TURNS = 3
_SEARCHED_SLOTS = 24
_MOST_SEARCHED = 2
_HARMONIC_TOLERANCE = 0.1


class Background(NamedTuple):
    """Tick t expects a level times `cycle[t]`, with `dispersion` times Poisson's variance."""

    cycle: Floats
    has_cycle: bool
    dispersion: float
    kept: Floats  # the counts, with lone clumps cut down


Fitter = Callable[..., Background]  # `fit` or `fit_around_peak`


def fit(
    counts: Floats,
    weights: Floats,
    block: float,
    wall: Floats | None,
    seconds: float,
    binomial: bool = False,
) -> Background:
    """Variation over up to `block` ticks is noise.

    `wall` is the middle of each tick in seconds since a midnight; None searches for periods.
    """
    n, cycle, has_cycle = len(counts), np.ones(len(counts)), False
    period = 0.0
    for i in range(_MOST_SEARCHED if wall is None else len(_CALENDAR)):
        if wall is None:
            day, period = period, _core.stream_period(counts, weights * cycle)
            # Weeks are often too few to be found, so they are tried on a cycle that may be a day.
            if is_week := has_cycle and (not period or _divides_week(period / day)):
                night = cycle[: math.ceil(day)].argmin()
                period, slots = _DAYS * day, _DAYS
                turns = (np.arange(n) + 0.5 - night + day) / period
            elif period:
                turns, slots = (np.arange(n) + 0.5) / period, _SEARCHED_SLOTS
            else:
                break
        else:
            length, slots = _CALENDAR[i]
            turns, period, is_week = wall / length, length / seconds, length == WEEK
        if 2 <= period <= n / _FEWEST_TURNS:
            slots = min(slots, int(period))
            factors = _core.stream_cycle(counts, weights * cycle, turns, period, slots, is_week)
            if len(factors):
                cycle, has_cycle = cycle * factors, True
    cycle *= weights.sum() / (weights @ cycle)
    exposures, longest = weights * cycle, int(min(max(block, 1), n))
    dispersion = _core.stream_dispersion(counts, exposures, binomial, longest)
    kept = _core.stream_without_clumps(counts, exposures, dispersion)
    return Background(cycle, has_cycle, dispersion, kept)


def fit_around_peak(
    counts: Floats,
    weights: Floats,
    block: float,
    wall: Floats | None,
    seconds: float,
    binomial: bool = False,
) -> Background:
    """`fit`, without the strongest brief rise, which would hide itself in the cycle and noise."""
    whole = fit(counts, weights, block, wall, seconds, binomial)
    exposures = weights * whole.cycle
    gains = counts * math.log(2) - exposures / exposures.sum() * counts.sum()  # at twice the rate
    so_far = np.append(0.0, np.cumsum(gains))
    end = int((so_far - np.minimum.accumulate(so_far)).argmax())
    peak = slice(int(so_far[: end + 1].argmin()), end)
    if not 0 < weights[peak].sum() <= _LONGEST_PEAK * weights.sum():
        return whole
    outside = np.ones(len(counts))
    outside[peak] = 0
    rest = fit(counts * outside, weights * outside, block, wall, seconds, binomial)
    return rest._replace(cycle=rest.cycle * weights.sum() / (weights @ rest.cycle), kept=whole.kept)


def _divides_week(days: float) -> bool:
    """Whether a period of so many days is a harmonic of a week."""
    harmonic = _DAYS / days
    return days > 1 and abs(harmonic - max(round(harmonic), 1)) < _HARMONIC_TOLERANCE


def fit_ticks(
    counts: Floats, totals: Floats | None, axis: TickAxis, timescale: Any, fitter: Fitter = fit
) -> Background:
    """The background of counts with NaN for gaps. `timescale` is in ticks, or a duration."""
    weights = np.nan_to_num(counts * 0 + (1 if totals is None else totals))
    counts, seconds = np.where(weights > 0, counts, 0), axis.tick_seconds
    if not counts.any():
        return Background(np.ones(axis.n), False, 1.0, counts)
    block = min(axis.n / FEWEST_BLOCKS, BLOCK_TICKS)
    if isinstance(timescale, timedelta | np.timedelta64) and seconds:
        timescale = Clock(np.dtype("m8[s]")).length("timescale", timescale) / seconds
    if timescale is not None:
        block = number("timescale", timescale, above=0) / BLOCKS_PER_TIMESCALE
    wall, dates = None, axis.dates()
    if dates is not None and seconds and axis.calendar_periods() is not None:
        local = instants(dates.tz_localize(None))
        wall = (local - local[0].astype("M8[D]")) / np.timedelta64(1, "s") + seconds / 2
    return fitter(counts, weights, block, wall, seconds or 1.0, totals is not None)


def untidy_ticks(counts: Floats, totals: Floats | None, axis: TickAxis) -> tuple[str, ...]:
    """A warning if there are enough counts to tell that they have a cycle or come in clumps."""
    if np.count_nonzero(counts >= 0) < CHECKED_BLOCKS:
        return ()
    if max(np.nanmax(counts), 0 if totals is None else np.nanmax(totals)) >= _LARGEST_CHECKED:
        return ()
    block = min(axis.n / CHECKED_BLOCKS, BLOCK_TICKS)
    found = fit_ticks(counts, totals, axis, block * BLOCKS_PER_TIMESCALE)
    return complaint("counts", found.has_cycle, found.dispersion)


def complaint(subject: str, has_cycle: bool, dispersion: float) -> tuple[str, ...]:
    """The warning, if any, for a search that took no account of this background."""
    if not has_cycle and dispersion < _CLUMPED:
        return ()
    what = "follow a cycle" if has_cycle else "come in clumps"
    cure = 'background="auto" allows for that'
    return (f"The {subject} {what}, which can pass for findings; {cure}.",)
