"""The user's own named times, and the ticks that hold them."""

from __future__ import annotations

import datetime as dt
import math
import os
import re
from collections.abc import Mapping
from contextlib import suppress
from fractions import Fraction
from numbers import Integral, Real
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from burstkit._base.errors import InputError, Option, printable
from burstkit._base.inputs import Integers, is_instance
from burstkit._base.phrases import counted
from burstkit._data.ticks import DAY, MONTH, TickAxis

Named: TypeAlias = tuple[tuple[Any, Any], ...]  # times with names, or names with times

_MOST_KNOWN = 10_000
_MOST_QUOTED = 3
_OUTSIDE = -1
# The year first, or a month in words: pandas would guess at 03/04/2024, and take "May" for a date.
_CLEAR_DATE = re.compile(
    r"\d{4}(-\d|/\d|$)|(\d\d?(st|nd|rd|th)? )?[A-Za-z]{3,9}\.? (\d\d?(st|nd|rd|th)?,? )?\d{4}\b"
)


class Known(NamedTuple):
    """Distinct ticks in order, their names, and warnings about times that have no tick."""

    ticks: Integers
    labels: list[str]
    notes: list[str]


def named_times(known: Any) -> Named:
    """The pairs in a mapping, a Series or a file. A list on the right gives a pair per item."""
    if known is None:
        return ()
    if isinstance(known, str | os.PathLike):
        from burstkit.io._named_times import read_named_times

        known = read_named_times(known)
    if not (isinstance(known, Mapping) or is_instance(known, "pandas", "Series")):
        raise InputError(
            Option("known"),
            " must map times to names, as in {'2024-03-05': 'launch'}, or be the path of a file "
            f"of them; got a {type(known).__name__}",
        )
    pairs = tuple((key, item) for key, value in known.items() for item in _items(value))
    if len(pairs) > _MOST_KNOWN:
        raise InputError(
            Option("known"), f" has over {_MOST_KNOWN:,} times; keep those that matter most"
        )
    return pairs


def _items(value: Any) -> Any:
    is_many = isinstance(value, list | tuple) or is_instance(value, "pandas", "Index")
    return value if is_many or (isinstance(value, np.ndarray) and value.ndim == 1) else [value]


def place(named: Named, axis: TickAxis) -> Known:
    """Put each name at the tick that holds its time."""
    if not named:
        return Known(np.empty(0, np.int64), [], [])
    finder = _finder(axis)
    ticks = [finder.tick(time) for time, _ in named]
    if None in ticks:
        others = [finder.tick(time) for _, time in named]
        if None in others:
            side = others.count(None) < ticks.count(None)
            bad = named[(others if side else ticks).index(None)][side]
            raise InputError(
                Option("known"),
                f" has {bad!r:.40} in place of a time; give {finder.wanted}, for the series runs "
                f"from {axis.describe(0)} to {axis.describe(axis.n - 1)}",
            )
        ticks, named = others, tuple((time, name) for name, time in named)
    names: dict[Any, dict[str, None]] = {}
    for tick, (time, name) in zip(ticks, named, strict=True):
        names.setdefault(tick, {})[_label(name, time)] = None
    outside, notes = list(names.pop(_OUTSIDE, ())), []
    if outside:
        quoted = ", ".join(map(repr, outside[:_MOST_QUOTED]))
        notes.append(
            f"Left out {counted(ticks.count(_OUTSIDE), 'known time')} outside the series "
            f"({printable(quoted)}{', ...' * (len(outside) > _MOST_QUOTED)}). Only times from "
            f"{axis.describe(0)} to {axis.describe(axis.n - 1)} can be measured."
        )
    order = sorted(names)
    return Known(np.array(order, np.int64), ["; ".join(names[tick]) for tick in order], notes)


def _label(name: Any, time: Any) -> str:
    is_blank = name is None or (isinstance(name, float) and math.isnan(name))
    label = ("" if is_blank else str(name).strip()) or str(time).removesuffix(" 00:00:00")
    return label.encode(errors="backslashreplace").decode()  # pandas refuses half a surrogate pair


class _Labels:
    """Finds ticks on an axis of text. `tick` gives None for what cannot be a time on the axis."""

    wanted = "labels of its index"

    def __init__(self, axis: TickAxis) -> None:
        self.axis = axis

    def tick(self, time: Any) -> int | None:
        with suppress(Exception):  # pandas has many ways to refuse a key
            found = self.axis.labels().get_loc(time)
            return int(found) if isinstance(found, int | np.integer) else None
        return None


class _Numbers(_Labels):
    wanted = "numbers on its axis"

    def tick(self, time: Any) -> int | None:
        if isinstance(time, bool | np.timedelta64) or not isinstance(time, Real | str):
            return None
        try:
            value, first, last = map(_exact, (time, self.axis.at(0), self.axis.at(self.axis.n - 1)))
        except (ValueError, OverflowError):
            return None
        # 0.3 / 0.1 falls just short of 3.
        position = round((value - first) / (last - first) * (self.axis.n - 1), 6)
        return int(position) if 0 <= position < self.axis.n else _OUTSIDE


def _exact(value: Any) -> Fraction:
    """A float would blur large whole numbers, such as nanoseconds."""
    return Fraction(int(value) if isinstance(value, Integral) else float(value))


class _Durations(_Labels):
    wanted = "timedeltas"

    def tick(self, time: Any) -> int | None:
        import pandas as pd

        if isinstance(time, str | dt.timedelta | np.timedelta64):
            with suppress(ValueError, OverflowError):
                first = self.axis.at(0)
                position = int((pd.Timedelta(time) - first) // (self.axis.at(1) - first))
                return position if 0 <= position < self.axis.n else _OUTSIDE
        return None


class _Dates(_Labels):
    wanted = "dates like '2024-03-05' or '2024-03-05 14:00'"

    def __init__(self, axis: TickAxis) -> None:
        import pandas as pd

        starts: Any = axis.dates()
        self.zone, seconds = starts.tz, axis.tick_seconds or 0.0
        # Days and months follow the wall clock, from midnight, whatever hour labels them.
        self.is_on_wall = seconds >= DAY
        if self.is_on_wall:
            starts = starts.tz_localize(None).normalize()
        self.months = 0 if seconds % MONTH else round(seconds / MONTH)
        if self.months and starts.is_month_end.all():  # such a label is its tick's last day
            starts = starts + pd.Timedelta(days=1) - pd.DateOffset(months=self.months)
        self.starts, self.seconds = starts, seconds

    def tick(self, time: Any) -> int | None:
        import pandas as pd

        if isinstance(time, pd.Period):
            time = time.start_time
        is_text = isinstance(time, str) and _CLEAR_DATE.match(time.strip())
        is_year = isinstance(time, Real) and self.months >= 12 and time in range(1000, 10_000)
        if not (is_text or is_year or isinstance(time, dt.date | np.datetime64)):
            return None
        try:
            moment = pd.Timestamp(str(int(time)) if is_year else time)
            return None if pd.isna(moment) else self._holding(self._comparable(moment))
        except (ValueError, OverflowError):
            return None

    def _comparable(self, moment: Any) -> Any:
        """A time without a zone is in that of the series, and the other way round."""
        if moment.tz is not None and self.zone is not None:
            moment = moment.tz_convert(self.zone)
        if self.is_on_wall or self.zone is None:
            return moment.tz_localize(None)
        if moment.tz is None:
            return moment.tz_localize(self.zone, ambiguous=True, nonexistent="shift_forward")
        return moment

    def _holding(self, moment: Any) -> int:
        import pandas as pd

        length = pd.DateOffset(months=self.months) if self.months else None
        end = self.starts[-1] + (length or pd.Timedelta(seconds=self.seconds))
        if not self.starts[0] <= moment < end:
            return _OUTSIDE
        return int(self.starts.searchsorted(moment.as_unit(self.starts.unit), side="right")) - 1


def _finder(axis: TickAxis) -> _Labels:
    if axis.dates() is not None:
        return _Dates(axis)
    kind = "i" if axis.index is None else axis.index.dtype.kind
    return _Numbers(axis) if kind in "iuf" else _Durations(axis) if kind == "m" else _Labels(axis)
