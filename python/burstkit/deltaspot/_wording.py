"""Stretches of ticks and cycles of shocks, in the words of the calendar."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import groupby
from typing import Any

from burstkit._ticks import DAY, MONTH, WEEK, YEAR, TickAxis
from burstkit.deltaspot._occurrences import occurrences
from burstkit.deltaspot._params import Shock

_CYCLES = {"year": YEAR, "week": WEEK, "day": DAY}


def stretch(axis: TickAxis, first: int, last: int) -> str:
    """Ticks `first` to `last`, by their labels."""
    return " to ".join(axis.describe(tick) for tick in sorted({first, last}))


def listed(words: Sequence[str]) -> str:
    """Words joined by commas and a last "and"."""
    return " and ".join(filter(None, (", ".join(words[:-1]), words[-1])))


def recurrence(shocks: Sequence[Shock], axis: TickAxis) -> str:
    """Cycles of one period, such as "every 12 months, in June and July, since 2008"."""
    period = shocks[0].period or 1.0
    every = f"every {period:.5g} {axis.unit}s" if period >= 100 else None
    every = every or f"every {period:.4g} {axis.unit}s"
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
        spans = [dates[one.first : one.last + 1] for one in sorted(latest)]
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


def _season(spans: list[Any], cycle: str, seconds: float) -> str:
    """Where in the year, the week or the day some runs of dates lie."""
    if cycle == "year" and seconds == MONTH:
        return "in " + _names({(d.month - 1, d.month_name()) for s in spans for d in s}, 12)
    if cycle == "week" and seconds == DAY:
        return "on " + _names({(d.dayofweek, d.day_name()) for s in spans for d in s}, 7)
    place = (lambda d: (d.month, d.day)) if cycle == "year" else lambda d: d.time()
    if cycle == "week":
        place = lambda d: (d.dayofweek, d.time())  # noqa: E731
    parts = []
    for span in sorted(spans, key=lambda span: place(span[0])):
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


def _names(numbered: set[tuple[int, str]], size: int) -> str:
    """Months or weekdays, with runs of three or more as ranges, also across the end of the year."""
    names = dict(numbered)
    start = next((i for i in range(size) if i in names and (i - 1) % size not in names), 0)
    parts: list[str] = []
    for is_named, run in groupby((names.get((start + i) % size, "") for i in range(size)), bool):
        words = list(run)
        if is_named:
            parts += words if len(words) < 3 else [f"{words[0]} to {words[-1]}"]
    return listed(parts)
