"""What `Explanation.forecast` returns."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from burstkit._base.errors import printable
from burstkit._base.export import plain
from burstkit._base.inputs import Floats
from burstkit._base.phrases import figure, report
from burstkit._data.ticks import TickAxis
from burstkit._results.batch import Batch
from burstkit._results.frozen import titled
from burstkit._results.prediction import COLUMNS, Prediction

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Forecast(Prediction):
    """A series carried on, with an interval. `print(result.summary())` explains it.

    Attributes:
        mean: The predicted count at each tick of `times`. Read-only, like the other arrays.
        lower: The interval's lower end at each of those ticks.
        upper: Its upper end.
        level: The share of counts that the interval is meant to hold.
        observed: The counts that were given, with NaN for missing ticks.
        warnings: Reasons to doubt the prediction, as sentences.
        name: The name of the series, if it had one.
    """

    mean: Floats
    lower: Floats
    upper: Floats
    level: float
    observed: Floats
    warnings: tuple[str, ...]
    name: str | None
    _axis: TickAxis  # of the observed counts
    _first: int  # the tick of mean[0]
    _included: tuple[str, ...]  # the events that it carries on or expects, in words

    def __repr__(self) -> str:
        return titled("Forecast", self.name, self.headline)

    @property
    def headline(self) -> str:
        """The finding, in one line."""
        return printable(
            f"{self._length()}, from {figure(self.mean[0])} to {figure(self.mean[-1])}"
        )

    def summary(self) -> str:
        """The prediction in plain words, with the events in it and any warnings."""
        rows = [
            *self._landmarks(),
            *(("Includes", text) for text in self._included),
            *(("Warning", warning) for warning in self.warnings),
        ]
        return report(self._heading(), rows)

    def to_dict(self) -> dict[str, Any]:
        """Strict JSON data, with None for NaN and infinity, and ISO 8601 for times."""
        data: dict[str, Any] = plain(
            {
                "name": self.name,
                "warnings": self.warnings,
                "level": self.level,
                "times": self.times,
                **{column: getattr(self, column).tolist() for column in COLUMNS},
            }
        )
        return data

    def plot(self, ax: Any = None) -> Axes:
        """Draw the latest data, the prediction and its interval.

        `ax` is a matplotlib Axes, or None for a new figure. Returns the Axes.
        """
        from burstkit.explanation._plot import plot_forecast

        return plot_forecast(self, ax)


class Forecasts(Batch[Forecast]):
    """One `Forecast` per series."""

    def plot(self, ax: Any = None) -> Axes:
        """Draw a row for each of the first 12 series, with its prediction and interval.

        `ax` is a matplotlib Axes, or None for a new figure. Returns the Axes.
        """
        from burstkit.explanation._plot import plot_forecasts

        return plot_forecasts(self, ax)
