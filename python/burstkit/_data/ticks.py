"""Counts per tick, and the way back from tick numbers to the user's own time axis."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from burstkit._base.inputs import MAX_TICKS, Floats, as_counts, is_instance, whole
from burstkit._data.foreign import familiar

if TYPE_CHECKING:
    import pandas as pd

DAY = 86_400.0
WEEK = 7 * DAY
YEAR = 365.25 * DAY
MONTH = YEAR / 12

_NAMED_TICKS = {
    1.0: "second",
    60.0: "minute",
    3600.0: "hour",
    DAY: "day",
    WEEK: "week",
    MONTH: "month",
    3 * MONTH: "quarter",
    YEAR: "year",
}


@dataclass(frozen=True, eq=False)
class TickAxis:
    """`n` evenly spaced ticks, labelled by `index`, or by their positions if there is none."""

    n: int
    index: pd.Index[Any] | None = None

    def labels(self) -> pd.Index[Any]:
        """The label of every tick."""
        import pandas as pd

        return pd.RangeIndex(self.n, name="tick") if self.index is None else self.index

    def labels_after(self, count: int) -> pd.Index[Any]:
        """The labels of `count` ticks past the end. Text cannot be continued, so it gets ticks."""
        from burstkit._data.index import continued

        return continued(self.labels(), whole("the number of ticks", count, at_most=MAX_TICKS))

    def at(self, tick: int) -> Any:
        """The label of one tick."""
        return tick if self.index is None else self.index[tick]

    def describe(self, tick: int) -> str:
        """One tick's label for a sentence, no more precise than the axis."""
        label, seconds = self.at(tick), self.tick_seconds
        if is_instance(label, "pandas", "Timestamp"):
            if seconds and seconds >= DAY and label.hour == label.minute == 0:
                month = f"{label.year:04}-{label.month:02}"  # strftime stops at the year 9999
                return month if seconds % MONTH == 0 else f"{month}-{label.day:02}"
            is_round = not (label.second or label.microsecond or label.nanosecond)
            return str(label.isoformat(" ", "minutes" if is_round else "auto"))
        if isinstance(label, int | float | np.number) and not isinstance(label, np.timedelta64):
            name = None if self.index is None else self.index.name
            return f"{name or ('tick' if label == tick else 'time')} {label:.15g}"
        return str(label)

    def dates(self) -> pd.DatetimeIndex | None:
        """When each tick starts, or None if the axis is not one of dates."""
        index: Any = self.index
        if is_instance(index, "pandas", "PeriodIndex"):
            index = index.to_timestamp()
        return index if is_instance(index, "pandas", "DatetimeIndex") else None

    @cached_property
    def tick_seconds(self) -> float | None:
        """The usual length of a tick, or None if the axis is not one of dates or durations.

        A calendar month counts as a twelfth of a year, and a day on which clocks change as a day.
        """
        index: Any = self.index
        if not is_instance(index, "pandas", "TimedeltaIndex"):
            index = self.dates()
        if index is None or self.n < 2:
            return None
        gaps = np.sort(np.diff(instants(index)[:16])) / np.timedelta64(1, "s")
        usual = float(gaps[len(gaps) // 2])
        months = round(usual / MONTH)
        is_uneven = gaps[-1] - gaps[0] >= DAY / 2
        if months and (is_uneven or months % 12 == 0) and abs(usual - months * MONTH) < 3 * DAY:
            return months * MONTH
        return usual

    @property
    def unit(self) -> str:
        """What to call one tick: "hour", "day" and so on, or just "tick"."""
        return _NAMED_TICKS.get(self.tick_seconds or 0.0, "tick")

    def calendar_periods(self) -> list[float] | None:
        """Those of a day, a week and a year that span two ticks or more, in ticks.

        None if the axis does not know the calendar.
        """
        seconds = self.tick_seconds
        if seconds is None:
            return None
        frequency = getattr(self.index, "freqstr", None) or ""
        if frequency == "B":
            return [5.0, 5 * YEAR / WEEK]
        if frequency.lstrip("0123456789").lower().startswith(("c", "bh", "sm")):
            return None  # custom working days, working hours and half months
        return [cycle / seconds for cycle in (DAY, WEEK, YEAR) if cycle >= 2 * seconds]


def instants(index: Any) -> Any:
    """Dates or durations as a numpy array, in UTC if they have a time zone."""
    return index.asi8.view(f"{index.dtype.kind}8[{index.unit}]")


def name_of(values: Any) -> str | None:
    """The name of a column, if it has one. polars gives an unnamed one an empty name."""
    name = getattr(values, "name", None)
    return None if name is None else str(name) or None


def as_series(name: str, values: Any, *, at_least: int = 0) -> tuple[Floats, TickAxis]:
    """Return checked counts and their axis, which is the index of a pandas Series.

    An index of times or numbers is sorted, and the ticks that it skips get NaN.
    """
    values = familiar(name, values)
    is_series = is_instance(values, "pandas", "Series")
    # numpy is slow to find the array inside a Series.
    is_plain = is_series and values.dtype == np.float64
    counts = as_counts(name, values.to_numpy() if is_plain else values, at_least=at_least)
    if not is_series:
        return counts, TickAxis(len(counts))
    from burstkit._data.index import regular

    index, positions = regular(name, values.index)
    if positions is not None:
        counts, given = np.full(len(index), np.nan), counts
        counts[positions] = given
    return counts, TickAxis(len(counts), index)
