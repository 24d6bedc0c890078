"""What `forecast` and `what_if` return."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from burstkit._base.errors import printable
from burstkit._base.export import plain
from burstkit._base.inputs import Floats
from burstkit._base.phrases import figure, report
from burstkit._data.ticks import TickAxis
from burstkit._results.batch import Batch
from burstkit._results.frozen import titled
from burstkit._results.prediction import COLUMNS, Prediction
from burstkit.spikem._params import Params

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Forecast(Prediction):
    """Predicted counts with an interval. `print(result.summary())` explains them.

    Attributes:
        mean: The predicted count at each tick of `times`. Read-only, like the other arrays.
        lower: The interval's lower end at each of those ticks.
        upper: Its upper end.
        level: The share of counts that the interval is meant to hold.
        params: The regularised fit, or the sequel's parameters. Ticks count from the first
            observed one.
        observed: The counts that were given, with NaN for missing ticks.
        has_spike: Whether a spike stands out in those counts.
        peak_seen: False if the peak is still to come, which makes the prediction a rough guess.
        warnings: Reasons to doubt the prediction, as sentences.
        name: The name of the series, if it had one.
    """

    mean: Floats
    lower: Floats
    upper: Floats
    level: float
    params: Params
    observed: Floats
    has_spike: bool
    peak_seen: bool
    warnings: tuple[str, ...]
    name: str | None
    _axis: TickAxis  # of the observed counts
    _first: int  # the tick of mean[0]
    _total_bounds: tuple[float, float] | None = None  # None if the ticks' errors are all shared
    _rests_from: int = 0  # the first observed tick that was used

    def __repr__(self) -> str:
        return titled("Forecast", self.name, self.headline)

    @property
    def headline(self) -> str:
        """The finding, in one line."""
        return printable(
            f"{self._length()}, from {figure(self.mean[0])} to {figure(self.mean[-1])}"
            f"{'' if self.peak_seen else ', peak not seen yet'}"
        )

    @property
    def total(self) -> float:
        """What is still to come over the whole forecast: the sum of `mean`."""
        return float(self.mean.sum())

    @property
    def total_lower(self) -> float:
        """The lower end of the total's own interval, in which the noise of ticks averages out."""
        return min(self._total_interval[0], self.total)

    @property
    def total_upper(self) -> float:
        """Its upper end."""
        return max(self._total_interval[1], self.total)

    @property
    def _total_interval(self) -> tuple[float, float]:
        return self._total_bounds or (float(self.lower.sum()), float(self.upper.sum()))

    def summary(self) -> str:
        """The prediction in plain words, with any warnings."""
        axis, first = self._whole_axis, self._first
        rows = []
        if self.has_spike or not first:
            rows.append(("Birth", axis.describe(self.params.birth)))
        if self.has_spike and self.peak_seen:
            top = self._rests_from + int(np.nanargmax(self.observed[self._rests_from :]))
            rows.append(("Peak seen", f"{figure(self.observed[top])} at {axis.describe(top)}"))
        *landmarks, (label, total) = self._landmarks()
        bounds = f"{self.level * 100:g}%: {figure(self.total_lower)} to {figure(self.total_upper)}"
        rows += [*landmarks, (label, f"{total} ({bounds})")]
        period = self.params.period
        rows.append(("Cycle", f"every {period:.4g} {self._axis.unit}s" if period else "none"))
        rows += [("Warning", warning) for warning in self.warnings]
        return report(self._heading(), rows)

    def to_dict(self) -> dict[str, Any]:
        """Strict JSON data, with None for NaN and infinity, and ISO 8601 for times."""
        data: dict[str, Any] = plain(
            {
                "name": self.name,
                "params": self.params.to_dict(),
                "has_spike": self.has_spike,
                "peak_seen": self.peak_seen,
                "warnings": self.warnings,
                "level": self.level,
                "total": self.total,
                "total_lower": self.total_lower,
                "total_upper": self.total_upper,
                "times": self.times,
                **{column: getattr(self, column).tolist() for column in COLUMNS},
            }
        )
        return data

    def plot(self, ax: Any = None) -> Axes:
        """Draw the data, the prediction and its interval, and beside that, on a log scale.

        `ax` is None for a new figure, a pair of matplotlib Axes, or one Axes, which gets the first
        view alone. Returns the first Axes; its `.figure` can be saved.
        """
        from burstkit.spikem._plot import plot_forecast

        return plot_forecast(self, ax)


class Forecasts(Batch[Forecast]):
    """One `Forecast` per series."""

    def to_frame(self) -> pd.DataFrame:
        """A row per series and tick: `series`, `time`, `mean`, `lower`, `upper` and `peak_seen`.

        A series that failed gets one row, with the reason in a last column named `error`.
        """
        import pandas as pd

        rows: list[dict[str, Any]] = []
        for label, result in zip(self.labels, self._results, strict=True):
            if isinstance(result, Exception):
                rows.append({"series": label, "error": str(result)})
                continue
            shared = {"series": label, "peak_seen": result.peak_seen}
            ticks = zip(result.times, result.mean, result.lower, result.upper, strict=True)
            rows += [dict(zip(("time", *COLUMNS), tick, strict=True), **shared) for tick in ticks]
        columns = ["series", "time", *COLUMNS, "peak_seen", *(["error"] if self.errors else [])]
        return pd.DataFrame(rows, columns=columns)

    def plot(self, ax: Any = None) -> Axes:
        """Draw a row for each of the first 12 series, with its prediction and interval.

        `ax` is a matplotlib Axes, or None for a new figure. Returns the Axes.
        """
        from burstkit.spikem._plot import plot_forecasts

        return plot_forecasts(self, ax)
