"""Counts per tick, and the way back from tick numbers to the user's own time axis."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from burstkit._inputs import Floats, as_counts, is_instance

if TYPE_CHECKING:
    import pandas as pd

_DAY = 86_400.0
_CALENDAR_CYCLES = (_DAY, 7 * _DAY, 365.25 * _DAY)


@dataclass(frozen=True, eq=False)
class TickAxis:
    """`n` evenly spaced ticks, labelled by `index`, or by their positions if there is none."""

    n: int
    index: pd.Index[Any] | None = None

    def labels(self) -> pd.Index[Any]:
        """The label of every tick."""
        import pandas as pd

        return pd.RangeIndex(self.n, name="tick") if self.index is None else self.index

    def at(self, tick: int) -> Any:
        """The label of one tick."""
        return tick if self.index is None else self.index[tick]

    @property
    def tick_seconds(self) -> float | None:
        """The mean length of a tick, or None if the axis is not one of dates or durations."""
        index: Any = self.index
        if self.n < 2 or not is_instance(index, "pandas", "DatetimeIndex"):
            return None
        return float((index[-1] - index[0]).total_seconds()) / (self.n - 1)

    def calendar_periods(self) -> list[float] | None:
        """A day, a week and a year in ticks, or None if the axis does not know the calendar."""
        seconds = self.tick_seconds
        return None if seconds is None else [cycle / seconds for cycle in _CALENDAR_CYCLES]


def as_series(name: str, values: Any, *, at_least: int = 0) -> tuple[Floats, TickAxis]:
    """Return checked counts and their axis, which is the index of a pandas Series."""
    counts = as_counts(name, values, at_least=at_least)
    index = values.index if is_instance(values, "pandas", "Series") else None
    return counts, TickAxis(len(counts), index)
