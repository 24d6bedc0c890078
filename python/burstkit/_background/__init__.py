"""Which cycles the background model looks for on a time axis."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from burstkit import _core
from burstkit._base.errors import InputError, Option
from burstkit._base.inputs import MAX_TICKS, Floats, number
from burstkit._data.ticks import DAY, MONTH, YEAR, TickAxis, instants

# Enough for any shape.
_ALL_HARMONICS = 1 << 20
# A year of days or weeks is kept smooth, so that a holiday is an event and not part of the season.
_SEASON_HARMONICS = 4
_MOST_PERIODS = 8


@dataclass(frozen=True)
class Calendar:
    """The kernel's arguments of the same names."""

    periods: list[_core.Period]
    find_periods: bool
    clock: Floats


def calendar_of(axis: TickAxis, period: Any) -> Calendar:
    """`period` is "auto", None, or one or several lengths in ticks."""
    is_auto = isinstance(period, str) and period == "auto"
    lengths = axis.calendar_periods() if is_auto else _given_periods(period)
    periods = [_core.Period(ticks, _harmonics(axis, ticks)) for ticks in sorted(lengths or [])]
    return Calendar(periods, lengths is None, _clock(axis))


def _given_periods(period: Any) -> list[float]:
    if period is None:
        return []
    several = period.tolist() if isinstance(period, np.ndarray) else period
    several = list(several) if isinstance(several, list | tuple) else [several]
    if len(several) > _MOST_PERIODS or any(isinstance(ticks, str) for ticks in several):
        raise InputError(
            Option("period"), f" must be 'auto', None, or up to {_MOST_PERIODS} lengths in ticks"
        )
    return list({number("period", ticks, at_least=2, at_most=MAX_TICKS) for ticks in several})


def _harmonics(axis: TickAxis, ticks: float) -> int:
    seconds = axis.tick_seconds or 0.0
    is_season = seconds < MONTH and ticks * seconds > YEAR / 2
    return _SEASON_HARMONICS if is_season else _ALL_HARMONICS


def _clock(axis: TickAxis) -> Floats:
    """People keep to the clock on the wall, so a day's cycle moves with daylight saving."""
    dates, seconds = axis.index, axis.tick_seconds
    if getattr(dates, "tz", None) is None or dates is None or not seconds or seconds > DAY / 2:
        return np.empty(0)
    local: Any = dates
    ahead = (instants(local.tz_localize(None)) - instants(local)) / np.timedelta64(1, "s")
    ticks: Floats = (ahead - ahead[0]) / seconds
    return ticks
