"""Stretches of ticks and cycles of shocks, in the words of the calendar."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import groupby
from typing import Any

from burstkit._data.ticks import DAY, MONTH, WEEK, YEAR, TickAxis
from burstkit.deltaspot._occurrences import Occurrence, joined, occurrences
from burstkit.deltaspot._params import Shock

_CYCLES = {"year": YEAR, "week": WEEK, "day": DAY}
_ORDERS = {"year": "%m%d", "week": "%u%H%M", "day": "%H%M"}


def stretch(axis: TickAxis, first: int, last: int) -> str:
    """Ticks `first` to `last`, by their labels."""
    return " to ".join(axis.describe(tick) for tick in sorted({first, last}))


def listed(words: Sequence[str]) -> str:
    """Words joined by commas and a last "and"."""
    return " and ".join(filter(None, (", ".join(words[:-1]), words[-1])))


def recurrence(shocks: Sequence[Shock], axis: TickAxis) -> str:
    """Cycles of one period, such as "every 12 months, in June and July, since 2008"."""
    period = shocks[0].period or 1.0
    every = f"every {period:.{5 if period >= 100 else 4}g} {axis.unit}s"
    shown = [(shock, found) for shock in shocks if (found := occurrences(shock, axis.n))]
    if not shown:
        return every
    began = min(found[0].first for _, found in shown)
    ended = max(found[-1].last for _, found in shown)
    dates, (cycle, count) = axis.dates(), _calendar_cycle(period, axis)
    if dates is None or cycle is None:
        widths = [str(shock.width) for shock, _ in shown]
        when = f"for {listed(widths)} {axis.unit}{'s' * (widths != ['1'])}"
        since = listed([axis.describe(found[0].first) for _, found in shown])
    else:
        # The latest whole occurrence, since a period that is slightly off drifts.
        latest = [
            max(found, key=lambda one: (one.last - one.first, one.first)) for _, found in shown
        ]
        spans = _spans(latest, period, dates)
        when = _season(spans, cycle, axis.tick_seconds or DAY)
        since = f"{dates[began]:%Y}" if cycle == "year" else f"{dates[began]:%Y-%m-%d}"
        if count > 1 or (cycle == "year" and axis.unit != "month") or axis.unit == "tick":
            length = f"{count} {cycle}s" if count > 1 else cycle
            every = f"every {length} ({every.removeprefix('every ')})"
            if count > 1 and len(shown) > 1:  # the season alone does not say which year
                since = listed([axis.describe(found[0].first) for _, found in shown])
    has_lapsed = axis.n - ended > 2 * period
    return f"{every}, {when}, since {since}" + f", last seen {axis.describe(ended)}" * has_lapsed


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
            and 0 < count <= (12 if name == "year" else 2)
            and drift <= max(1, ticks / 12)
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
    single = [word for run in runs if len(run) < 4 for word in run]
    parts = [f"{preposition} {listed(single)}"] if single else []
    parts += [f"from {run[0]} to {run[-1]}" for run in runs if len(run) >= 4]
    return listed(parts)
