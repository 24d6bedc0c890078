"""What the forecasts of every method have in common."""

from __future__ import annotations

from functools import cached_property
from statistics import NormalDist
from typing import TYPE_CHECKING, Any

from burstkit._base.errors import InputError
from burstkit._base.inputs import Floats, number
from burstkit._base.phrases import counted, figure
from burstkit._data.ticks import TickAxis
from burstkit._results.frozen import Frozen

if TYPE_CHECKING:
    import pandas as pd

COLUMNS = ("mean", "lower", "upper")


class Prediction(Frozen):
    """Counts with an interval on a time axis. Subclasses are dataclasses with these fields."""

    mean: Floats
    lower: Floats
    upper: Floats
    level: float
    observed: Floats
    name: str | None
    _axis: TickAxis  # of the observed counts
    _first: int  # the tick of mean[0]

    def __post_init__(self) -> None:
        super().__post_init__()
        _ = self._whole_axis  # refuses labels past the last date now, not on first use

    @property
    def times(self) -> pd.Index[Any]:
        """The label of each predicted tick, on the series' own time axis."""
        return self._whole_axis.labels()[self._first :][: len(self.mean)]

    def to_frame(self) -> pd.DataFrame:
        """A row per predicted tick, indexed by time: `mean`, `lower` and `upper`."""
        return tick_table({column: getattr(self, column) for column in COLUMNS}, self.times)

    @cached_property
    def _whole_axis(self) -> TickAxis:
        """The observed ticks and the predicted ones."""
        return lengthened(self._axis, self._first + len(self.mean))

    def _length(self) -> str:
        return counted(len(self.mean), self._axis.unit)

    def _heading(self) -> str:
        title = f"{self.name}: forecast" if self.name else "Forecast"
        first, last = (self._whole_axis.describe(self._first + i) for i in (0, len(self.mean) - 1))
        return f"{title} of {self._length()} from {first} to {last}"

    def _landmarks(self) -> list[tuple[str, str]]:
        """A summary's rows on the first, highest and last predicted counts, and on their total."""
        ticks = {int(self.mean.argmax()): "Highest", len(self.mean) - 1: "Last", 0: "First"}
        rows = []
        for at in sorted(ticks):
            bounds = f"{self.level * 100:g}%: {figure(self.lower[at])} to {figure(self.upper[at])}"
            when = self._whole_axis.describe(self._first + at)
            rows.append((ticks[at], f"{figure(self.mean[at])} at {when} ({bounds})"))
        return [*rows, ("Total", f"{figure(float(self.mean.sum()))} over the forecast")]


def tick_table(columns: dict[str, Floats], index: pd.Index[Any]) -> pd.DataFrame:
    """A copy of the columns, on an index that is called `time` unless it has a name."""
    import pandas as pd

    if index.names == [None]:
        index = index.rename("time")
    return pd.DataFrame(columns, index=index, copy=True)


def lengthened(axis: TickAxis, n: int) -> TickAxis:
    """`axis` continued to at least `n` ticks. Labels that cannot be continued become ticks."""
    if n <= axis.n:
        return axis
    if axis.index is None:
        return TickAxis(n)
    after = axis.labels_after(n - axis.n)
    if after.dtype.kind in "iu" and axis.index.dtype.kind not in "iuf":
        return TickAxis(n)
    return TickAxis(n, axis.index.append(after))


def checked_level(level: object) -> float:
    """An interval's level, strictly between 0 and 1."""
    share = number("level", level)
    if not 0 < share < 1:
        raise InputError(f"level must lie between 0 and 1, such as 0.9 for 90%; got {share:g}")
    return share


def deviations(level: float) -> float:
    """The half width of a normal interval that holds this share."""
    return -NormalDist().inv_cdf((1 - level) / 2)
