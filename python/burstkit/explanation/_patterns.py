"""The level and the cycles of a background, in words."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from burstkit._base.inputs import Floats
from burstkit._data.ticks import DAY, WEEK, YEAR
from burstkit.explanation._model import Cycle
from burstkit.explanation._recurrence import is_about, mean_tick
from burstkit.explanation._words import (
    MONTHS,
    WEEKDAYS,
    multiple,
    per_tick,
    rough,
    ticks_of,
    when,
)

if TYPE_CHECKING:
    from burstkit.explanation._result import Explanation

_END_SHARE = 0.03  # of the series, over which its first and last levels are taken
_STEADY = 1.15  # a level that moves by less than this factor has not moved
_DETOUR = 1.5  # the factor by which a high or a low must pass both ends to be told
_FAINTEST = 0.02  # a cycle's swing, as a share of the level, below which it is not told
_UNEVEN_WEEKDAYS = 0.08  # likewise for the swing among working days
_RECENT_TURNS = 8  # over which a cycle is described
# The label of each cycle of the calendar, its length, and the field of a date that it turns on.
_CALENDAR = {"Daily": (DAY, "hour"), "Weekly": (WEEK, "day_of_week"), "Yearly": (YEAR, "month")}


def usual_level(result: Explanation) -> float:
    """The median of the level over the observed ticks, apart from any before the series began."""
    level = result._model.level[~np.isnan(result.observed)]
    return float(np.median(level[(level > 0).argmax() :]))


def level_in_words(result: Explanation) -> str:
    """The usual level, and how it has moved."""
    axis, ticks = result._axis, np.flatnonzero(~np.isnan(result.observed))
    level = result._model.level[ticks]
    reach = max(round(_END_SHARE * len(level)), 1)
    first, last = float(np.median(level[:reach])), float(np.median(level[-reach:]))
    text = f"Usually about {rough(usual_level(result))} {per_tick(axis)}"
    detours = []
    if level.max() > _DETOUR * max(first, last):
        detours.append(f"as high as {rough(level.max())} {when(ticks[level.argmax()], axis)}")
    if level.min() < min(first, last) / _DETOUR:
        detours.append(f"as low as {rough(level.min())} {when(ticks[level.argmin()], axis)}")
    detour = f" It was {', and '.join(detours)}." * bool(detours)
    if max(first, last) <= _STEADY * min(first, last):
        is_steady = level.max() <= _STEADY**2 * level.min()
        return f"{text}, and {'steady' if is_steady else 'ending much as it began'}.{detour}"
    change = f" ({multiple(last / first)} what it was)" if min(first, last) > 0 else ""
    verb = "rose" if last > first else "fell"
    return (
        f"{text}. It {verb} from {rough(first)} at the start to {rough(last)} at the end{change}."
        f"{detour}"
    )


def cycles_in_words(result: Explanation) -> list[tuple[str, str]]:
    """A summary's row for each cycle that is large enough to matter, shortest first."""
    rows = (_cycle_row(result, c) for c in sorted(result._model.cycles, key=lambda c: c.period))
    return [row for row in rows if row is not None]


def _cycle_row(result: Explanation, cycle: Cycle) -> tuple[str, str] | None:
    axis, seconds = result._axis, cycle.period * (mean_tick(result._axis) or 0.0)
    label = next((k for k, (length, _) in _CALENDAR.items() if is_about(seconds, length)), None)
    if label is None:
        ticks = np.arange(max(axis.n - int(np.ceil(cycle.period)), 0), axis.n)
        effects = np.exp(cycle.at(ticks.astype(float)))
        names = {int(i): when(int(ticks[i]), axis) for i in (effects.argmax(), effects.argmin())}
        label, opening = "Cycle", f"Every {ticks_of(round(cycle.period, 1), axis)}. Last highest"
    else:
        groups, effects = _by_calendar(result, cycle, _CALENDAR[label][1])
        names = {i: _part_name(label, int(group)) for i, group in enumerate(groups)}
        opening = "Highest"
    if not effects.mean() > 0 or np.ptp(effects) < _FAINTEST * effects.mean():
        return None
    shares, top, bottom = effects / effects.mean(), int(effects.argmax()), int(effects.argmin())
    if label == "Weekly" and len(shares) == 7:
        weekend, workdays = shares[5:], shares[:5]
        if weekend.max() < workdays.min() - np.ptp(weekend) and workdays.mean() > 0:
            drop = 1 - weekend.mean() / workdays.mean()
            busiest = f" Highest {names[top]}." * bool(np.ptp(workdays) > _UNEVEN_WEEKDAYS)
            return label, f"Weekends are {drop:.0%} below weekdays.{busiest}"
    return label, (
        f"{opening} {names[top]} ({shares[top] - 1:.0%} above average), "
        f"lowest {names[bottom]} ({1 - shares[bottom]:.0%} below)."
    )


def _by_calendar(result: Explanation, cycle: Cycle, field: str) -> tuple[Any, Floats]:
    """The hours, weekdays or months that occur, and the background over the level in each."""
    turns = max(min(int(result._axis.n / cycle.period), _RECENT_TURNS), 1)
    recent = slice(-round(turns * cycle.period), None)
    dates: Any = result._axis.dates()
    groups, codes = np.unique(getattr(dates[recent], field), return_inverse=True)
    level = np.bincount(codes, result._model.level[recent])
    background = np.bincount(codes, result.background[recent])
    return groups, np.divide(background, level, out=np.ones(len(groups)), where=level > 0)


def _part_name(label: str, group: int) -> str:
    if label == "Daily":
        return f"around {group:02}:00"
    return f"on {WEEKDAYS[group]}s" if label == "Weekly" else f"in {MONTHS[group - 1]}"
