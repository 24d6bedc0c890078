"""When cycles recur, in words such as "every year in late October"."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import groupby
from typing import TYPE_CHECKING, Any

import numpy as np

from burstkit._base.inputs import Integers
from burstkit._base.phrases import ordinal
from burstkit._data.ticks import DAY, MONTH, WEEK, YEAR, TickAxis
from burstkit.deltaspot._occurrences import Occurrence, cycle_groups, joined, occurrences
from burstkit.deltaspot._params import Dates, Shock

if TYPE_CHECKING:
    from burstkit.deltaspot._result import Fit


_CYCLES = {"year": YEAR, "week": WEEK, "day": DAY}
_MOST_YEARS, _MOST_OTHERS = 12, 2  # longer multiples of a year, week or day are given in ticks
_DRIFT_PARTS = (
    12  # a cycle may drift by one part in so many; fewer names more seasons, less exactly
)
_LAPSED = 2  # periods of silence before "last seen"; fewer would flag a single missed occurrence
_SHORTEST_RANGE = 4  # months or weekdays in a row that are written as a range
# How far up from the week's lowest day to its highest a day must be to be named, with a shock
# showing on it and without. Lower names more days.
_HIGH_IN_SHOCK, _HIGH_ALONE = 0.15, 0.75
_ORDERS = {"year": "%m%d", "week": "%u%H%M", "day": "%H%M"}
_WEEKS = {0: "first", 7: "second", 14: "third", 21: "fourth", -7: "last"}  # by offset
_DAYS_OF_EVERY_MONTH = 28
_COMMON_YEAR, _LEAP_YEAR = 2022, 2024  # neither is within two months of another leap day


def listed(words: Sequence[str]) -> str:
    """Words joined by commas and a last "and"."""
    return " and ".join(filter(None, (", ".join(words[:-1]), words[-1])))


def how_often(shocks: Sequence[Shock], axis: TickAxis) -> str:
    """The period that some cycles share, such as "every 7 days" or "every year"."""
    for shock in shocks:
        if shock.dates:
            return "every month" if shock.dates.month is None else "every year"
    return f"every {shocks[0].period:.4g} {axis.unit}s"


def recurrence(shocks: Sequence[Shock], fit: Fit) -> str:
    """Cycles of one period, such as "every 12 months, in June and July, since 2008".

    A shock with dates comes alone.
    """
    period, axis = shocks[0].period or 1.0, fit._axis
    every = f"every {period:.{5 if period >= 100 else 4}g} {axis.unit}s"
    if rule := shocks[0].dates:
        every = how_often(shocks, axis)
    shown = [(shock, found) for shock in shocks if (found := occurrences(shock, axis.n))]
    if not shown:
        return every
    began = min(found[0].first for _, found in shown)
    ended = max(found[-1].last for _, found in shown)
    dates, (cycle, count) = axis.dates(), _calendar_cycle(period, axis)
    if rule:
        when, since = _days_of(rule, shocks[0].width), axis.describe(began)
        since = since if dates is None or rule.month is None else f"{dates[began]:%Y}"
    elif dates is None or cycle is None:
        widths = [str(shock.width) for shock, _ in shown]
        when = f"for {listed(widths)} {axis.unit}{'s' * (widths != ['1'])}"
        since = listed([axis.describe(found[0].first) for _, found in shown])
    else:
        # The latest whole occurrence, since a period that is slightly off drifts.
        latest = [
            max(found, key=lambda one: (one.last - one.first, one.first)) for _, found in shown
        ]
        spans = _spans(latest, period, dates)
        if (
            cycle == "week"
            and axis.tick_seconds == DAY
            and list(shocks) in cycle_groups(fit.shocks)
        ):
            high = _high_days(fit, [o for _, found in shown for o in found], round(period))
            spans = [dates[high]] if len(high) else spans
        when = _season(spans, cycle, axis.tick_seconds or DAY)
        since = f"{dates[began]:%Y}" if cycle == "year" else f"{dates[began]:%Y-%m-%d}"
        if count > 1 or (cycle == "year" and axis.unit != "month") or axis.unit == "tick":
            length = f"{count} {cycle}s" if count > 1 else cycle
            every = f"every {length} ({every.removeprefix('every ')})"
            if count > 1 and len(shown) > 1:  # the season alone does not say which year
                since = listed([axis.describe(found[0].first) for _, found in shown])
    has_lapsed = axis.n - ended > _LAPSED * period
    return f"{every}, {when}, since {since}" + f", last seen {axis.describe(ended)}" * has_lapsed


def _days_of(rule: Dates, width: int) -> str:
    """Such as "on the 1st" or "from 2 days before the fourth Thursday of November, for 4 days"."""
    day, later = _named_day(rule, width)
    if later:
        gap = "the day" if abs(later) == 1 else f"{abs(later)} days"
        day = f"{gap} {'after' if later > 0 else 'before'} {day}"
    if width > 1:
        return f"from {day}, for {width} days"
    return day if abs(later) > 1 else f"on {day}"


def _named_day(rule: Dates, width: int) -> tuple[str, int]:
    """A day in or near each occurrence that has a name, and how much later the occurrence shows."""
    import pandas as pd

    offset, month = rule.offset, rule.month
    anchor = pd.Timestamp(_COMMON_YEAR, month or 1, 1)
    if rule.weekday is not None:
        named = min(_WEEKS, key=lambda k: (not 0 <= k - offset < width, abs(k - offset)))
        weekday = (anchor + pd.Timedelta(days=rule.weekday - anchor.weekday())).day_name()
        of = f" of {(anchor + pd.Timedelta(days=named)).month_name()}" if month else ""
        return f"the {_WEEKS[named]} {weekday}{of}", offset - named
    if month is None:
        if offset < 0:
            return ("the last day", 0) if offset == -1 else ("the 1st", offset)
        named = min(offset, _DAYS_OF_EVERY_MONTH - 1)
        return f"the {ordinal(named + 1)}", offset - named
    common, leap = (
        anchor.replace(year=year) + pd.Timedelta(days=offset) for year in (_COMMON_YEAR, _LEAP_YEAR)
    )
    if common.day == leap.day:
        return f"{common.day} {common.month_name()}", 0
    # The count of days runs over the end of February.
    if offset > 0:
        return "28 February", (common - pd.Timestamp(_COMMON_YEAR, 2, 28)).days
    later = (common - pd.Timestamp(_COMMON_YEAR, 3, 1)).days
    return ("the last day of February", 0) if later == -1 else ("1 March", later)


def _high_days(fit: Fit, shown: list[Occurrence], period: int) -> Integers:
    """The ticks of one cycle at which the curve is high, or none if there is no whole cycle.

    A shock may only be needed to lift the counts for the next day, and they may stay up after it.
    """
    first, last = min(shown).first, max(one.last for one in shown)
    count = (min(last + period, len(fit.fitted)) - first) // period
    if not count:
        return np.arange(0)
    cycles = fit.fitted[first : first + count * period].reshape(count, period)
    usual = np.median(cycles - cycles.mean(axis=1, keepdims=True), axis=0)
    acting = np.concatenate([np.arange(one.first, one.last + 1) for one in shown])
    needed = np.full(period, _HIGH_ALONE)
    needed[(acting - first) % period] = _HIGH_IN_SHOCK
    return first + np.flatnonzero(usual - usual.min() > needed * np.ptp(usual))


def _calendar_cycle(period: float, axis: TickAxis) -> tuple[str | None, int]:
    """The calendar's cycle that `period` keeps step with, and how many of them it spans."""
    seconds = axis.tick_seconds
    if seconds is None or not axis.calendar_periods():
        return None, 0
    lengths = {name: length / seconds for name, length in _CYCLES.items()}
    if getattr(axis.index, "freqstr", None) == "B":
        lengths = {"year": 5 * YEAR / WEEK, "week": 5}
    for name, ticks in lengths.items():
        count = round(period / ticks)
        drift = abs(period - count * ticks) * axis.n / period
        if (
            ticks >= 2
            and 0 < count <= (_MOST_YEARS if name == "year" else _MOST_OTHERS)
            and drift <= max(1, ticks / _DRIFT_PARTS)
        ):
            return name, count
    return None, 0


def _spans(shown: list[Occurrence], period: float, dates: Any) -> list[Any]:
    """The dates of occurrences of one period, with those that touch in the cycle as one."""
    anchor = min(shown).first
    moved = []
    for one in shown:
        shift = round(round((anchor - one.first) / period) * period)
        shift *= one.first + shift >= 0
        moved.append(one._replace(first=one.first + shift, last=one.last + shift))
    return [dates[first : last + 1] for first, last in joined(moved)]


def _season(spans: list[Any], cycle: str, seconds: float) -> str:
    """Where in the year, the week or the day some runs of dates lie."""
    if cycle == "year" and seconds == MONTH:
        return _names("in", {(d.month - 1, d.month_name()) for s in spans for d in s}, 12)
    if cycle == "week" and seconds == DAY:
        return _names("on", {(d.weekday(), d.day_name()) for s in spans for d in s}, 7)
    parts = []
    for span in sorted(spans, key=lambda span: span[0].strftime(_ORDERS[cycle])):
        first, last = (_moment(date, cycle, seconds) for date in (span[0], span[-1]))
        at = "at" if cycle == "day" else "on" if seconds <= DAY else "in"
        parts.append(f"{at} {first}" if first == last else f"from {first} to {last}")
    return listed(list(dict.fromkeys(parts)))


def _moment(date: Any, cycle: str, seconds: float) -> str:
    if cycle != "year":
        return f"{date.day_name()} " * (cycle == "week") + f"{date:%H:%M}"
    if seconds <= DAY:
        return f"{date.day} {date.month_name()}"
    part = ("early ", "mid-", "late ")[min((date.day - 1) // 10, 2)]
    return f"{part * (seconds < MONTH)}{date.month_name()}"


def _names(preposition: str, numbered: set[tuple[int, str]], size: int) -> str:
    """Months or weekdays, with runs of four or more as ranges, also across the end of the year."""
    names = dict(numbered)
    start = next((i for i in range(size) if i in names and (i - 1) % size not in names), 0)
    ordered = (names.get((start + i) % size, "") for i in range(size))
    runs = [list(run) for is_named, run in groupby(ordered, bool) if is_named]
    single = [word for run in runs if len(run) < _SHORTEST_RANGE for word in run]
    parts = [f"{preposition} {listed(single)}"] if single else []
    parts += [f"from {run[0]} to {run[-1]}" for run in runs if len(run) >= _SHORTEST_RANGE]
    return listed(parts)
