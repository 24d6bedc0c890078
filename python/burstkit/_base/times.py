"""Times and rates of one stream as parts of a sentence, with dates for Unix times."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from burstkit._base.phrases import between, distinct, figure

_UNIX_SECONDS = (9e8, 2.3e9)  # 1998 to 2042
_UNIX_UNITS = (1.0, 1e-3, 1e-6, 1e-9)  # in seconds
_UNITS = {"second": 1, "minute": 60, "hour": 3600, "day": 86_400, "year": 31_557_600}


class TimeWords(NamedTuple):
    """Words for times and rates that are given in the user's own terms."""

    seconds: float | None  # in the unit of time that rates are per, if that is known
    is_unix: bool = False

    @classmethod
    def of(cls, first: Any, last: Any) -> TimeWords:
        """For a stream between two numbers, or two pandas dates or durations."""
        if not isinstance(first, int | float | np.number):
            return cls(1.0)
        low, high = _UNIX_SECONDS
        for unit in _UNIX_UNITS:
            if low < float(first) * unit <= float(last) * unit < high:
                return cls(unit, is_unix=True)
        return cls(None)

    @property
    def notes(self) -> list[str]:
        """A line that owns up to the guess, if one was made."""
        return ["The numbers look like Unix times, so they are shown as UTC."] * self.is_unix

    def dated(self, times: Any) -> Any:
        """Unix times, one or an array, as pandas dates. Other times stay as they are."""
        if not self.is_unix:
            return times
        import pandas as pd

        microseconds = np.rint(np.asarray(times, float) * (1e6 * (self.seconds or 1.0)))
        return pd.to_datetime(microseconds.astype(np.int64)[()], unit="us")

    def moment(self, time: Any, later: Any) -> str:
        """A time, as precise as it takes to tell it from a later one."""
        return str(distinct(self.dated(time), self.dated(later))[0])

    def between(self, start: Any, end: Any) -> str:
        """A stretch of time, or a moment if it has no length."""
        return between(self.dated(start), self.dated(end))

    def unit(self, rate: float) -> tuple[str, float]:
        """The shortest unit of time that holds about one event or more, and its length."""
        if self.seconds is None:
            return "unit of time", 1
        unit = next((u for u, size in _UNITS.items() if rate * size >= self.seconds / 2), "year")
        if unit == "minute" and rate * _UNITS[unit] < self.seconds:
            unit = "hour"  # 50 per hour reads better than 0.83 per minute
        return unit, _UNITS[unit] / self.seconds

    def rate(self, rate: float) -> str:
        """A rate, in a unit of time that suits its size."""
        if rate == math.inf:
            return "all at once"
        unit, size = self.unit(rate)
        return f"{figure(rate * size)} per {unit}"
