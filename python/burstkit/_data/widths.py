"""Choose a round width of tick for a stream of events."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from burstkit._data.events import Events
from burstkit._data.ticks import DAY, MONTH, WEEK, YEAR

# The ticks to aim at: one for so many events, within bounds. The nearest round width may give
# up to 2.6 times more or fewer.
_EVENTS_PER_TICK = 5
_FEWEST, _MOST = 150, 500
_CLOCK = (
    *(1, 2, 5, 10, 15, 30),
    *(60 * minutes for minutes in (1, 2, 5, 10, 15, 30)),
    *(3600 * hours for hours in (1, 2, 3, 6, 12)),
)
_NEAR = 8.0  # a width this many times off the aim is no match for it


def round_width(events: Events) -> float | str:
    """A width for `bin_events`. It is a multiple of any step to which the times were rounded."""
    if events.span == 0:
        return 1.0
    aim = events.span / min(max(len(events) / _EVENTS_PER_TICK, _FEWEST), _MOST)
    if events.clock.dtype is None:
        return _of_numbers(events, aim)
    times = events.clock.values(events.points)
    widths: dict[float, float | str] = {w: float(w) for w in (*_CLOCK, DAY, WEEK)}
    widths |= {w: w for w in _decimals(aim) if 1e-9 <= w < 1}
    grain, months = _grain(times), 0
    if events.clock.is_dates:
        wall = times.tz_localize(None)
        grain = max(grain, _grain(wall))
        if grain % DAY == 0 and ((wall.day == wall.day[0]).all() or wall.is_month_end.all()):
            months = int(np.gcd.reduce(np.diff(12 * wall.year + wall.month)))
        spans = (1, 3, *(round(12 * y) for y in (1, *_decimals(aim / YEAR)) if y >= 1))
        calendar = {m * MONTH: f"{m}MS" for m in (months, *spans) if m and m % (months or 1) == 0}
        if months:
            return calendar[_nearest(calendar, aim)]
        # Months hold unequal numbers of weeks.
        widths |= calendar if grain <= DAY else {}
    else:
        widths |= {DAY * d: DAY * d for d in _decimals(aim / DAY) if d >= 10}
    widths = {w: name for w, name in widths.items() if w >= MONTH or _divides(grain, w)}
    best = _nearest(widths or [grain], aim)
    if not max(aim, grain) / _NEAR < best < max(aim, grain) * _NEAR or best < grain or not widths:
        return _multiple(grain, aim)
    return widths[best]


def _of_numbers(events: Events, aim: float) -> float:
    gaps = events.gaps[events.gaps > 0]
    # Finer ticks could not be told apart at this distance from 0.
    aim = max(aim, max(abs(events.points.item(0)), abs(events.points.item(-1))) / 2**42, 1e-300)
    if gaps.max() < 2**53 and not (gaps % 1).any():
        grain = float(np.gcd.reduce(gaps.astype(np.int64)))
        widths = [w for w in _decimals(aim) if _divides(grain, w)]
        return _nearest(widths, aim) if widths else _multiple(grain, aim)
    aim = max(aim, float(gaps.min()))
    return _nearest([w for w in _decimals(aim) if w >= 0.999 * gaps.min()] or [aim], aim)


def _grain(times: Any) -> float:
    """The longest step, in seconds, of which every gap is a multiple."""
    step = np.timedelta64(abs(int(np.gcd.reduce(np.diff(times.asi8)))), times.unit)
    return float(step / np.timedelta64(1, "s")) or 1.0


def _decimals(near: float) -> list[float]:
    """The numbers 1, 2 and 5 times a power of ten that lie around `near`."""
    power = math.floor(math.log10(near))
    return [w for d in (1, 2, 5, 10) if math.isfinite(w := float(f"{d}e{power}"))]


def _divides(grain: float, width: float) -> bool:
    return width >= grain and math.isclose(width / grain, round(width / grain))


def _multiple(grain: float, aim: float) -> float:
    return grain * _nearest(_decimals(max(aim / grain, 1)), aim / grain)


def _nearest(widths: Any, aim: float) -> float:
    best: float = min(widths, key=lambda width: abs(math.log(width) - math.log(aim)))
    return best
