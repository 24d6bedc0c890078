"""The forecast of one fitted series."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from burstkit._base.errors import printable
from burstkit._base.export import plain
from burstkit._base.inputs import Floats, flag, whole
from burstkit._base.phrases import counted, figure, report
from burstkit._data.ticks import TickAxis
from burstkit._results.frozen import titled
from burstkit._results.prediction import COLUMNS, Prediction, checked_level, deviations
from burstkit.deltaspot._occurrences import Occurrence, joined, occurrences, stretch
from burstkit.deltaspot._outlook import blended, expected_strength, outlook
from burstkit.deltaspot._params import Params

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

MAX_HORIZON = 100_000
_MOST_LISTED = 8  # shocks in a summary
_QUIET_END = 20  # warn if over one tick in this many is missing at the end; higher warns sooner


@dataclass(frozen=True, eq=False, repr=False)
class Forecast(Prediction):
    """Predicted counts with an interval. `print(result.summary())` explains them.

    Attributes:
        mean: The predicted count at each tick of `times`. Read-only, like the other arrays.
        lower: The interval's lower end at each of those ticks.
        upper: Its upper end.
        level: The share of counts that the interval is meant to hold.
        observed: The counts that were fitted, with NaN for missing ticks.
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
    _axis: TickAxis
    _first: int
    _params: Params
    _fitted: Floats
    _expected: tuple[Occurrence, ...]

    def __repr__(self) -> str:
        return titled("Forecast", self.name, self.headline)

    @property
    def headline(self) -> str:
        """The finding, in one line."""
        return printable(
            f"{self._length()}, from {figure(self.mean[0])} to {figure(self.mean[-1])}, "
            f"{counted(len(self._expected), 'shock')} expected"
        )

    @property
    def shocks(self) -> pd.DataFrame:
        """A row per shock expected within the forecast, earliest first.

        `start` and `end` are the first and last predicted times at which it shows, `strength` is
        estimated from the earlier occurrences, and `period` is its cycle's, in ticks.
        """
        import pandas as pd

        times, coming = self._whole_axis.labels(), self._expected
        return pd.DataFrame(
            {
                "start": times[[shock.first for shock in coming]].to_flat_index(),
                "end": times[[shock.last for shock in coming]].to_flat_index(),
                "strength": np.array([shock.strength for shock in coming], float),
                "period": np.array([shock.period for shock in coming], float),
            }
        )

    def summary(self) -> str:
        """The prediction in plain words, with the next shocks and any warnings."""
        rows: list[tuple[str, str]] = []
        coming = joined(self._expected)
        for first, last in coming[:_MOST_LISTED]:
            top = self.mean[first - self._first : last - self._first + 1].max()
            when = stretch(self._whole_axis, first, last)
            rows.append(("" if rows else "Next shocks", f"{when}, reaching {figure(top)}"))
        if len(coming) > _MOST_LISTED:
            rows.append(("", f"and {len(coming) - _MOST_LISTED:,} more"))
        rows = self._landmarks() + (rows or [("Next shocks", "none expected in this time")])
        return report(self._heading(), rows + [("Warning", warning) for warning in self.warnings])

    def to_dict(self) -> dict[str, Any]:
        """Strict JSON data, with None for NaN and infinity, and ISO 8601 for times."""
        data: dict[str, Any] = plain(
            {
                "name": self.name,
                "shocks": self.shocks.to_dict("records"),
                "warnings": self.warnings,
                "level": self.level,
                "times": self.times,
                **{column: getattr(self, column).tolist() for column in COLUMNS},
            }
        )
        return data

    def plot(self, ax: Any = None) -> Axes:
        """Draw the data, the fit and the prediction with its interval, with shocks shaded.

        `ax` is a matplotlib Axes, or None for a new figure. Returns the Axes.
        """
        from burstkit.deltaspot._plot import plot_forecast

        return plot_forecast(self, ax)


def checked_options(horizon: Any, level: Any, blend: Any) -> tuple[int, float, bool]:
    """The arguments of any Delta-SPOT forecast."""
    ticks = whole("horizon", horizon, at_least=1, at_most=MAX_HORIZON)
    return ticks, checked_level(level), flag("blend", blend)


def forecast_of(
    params: Params,
    observed: Floats,
    fitted: Floats,
    axis: TickAxis,
    name: str | None,
    horizon: Any,
    level: Any,
    blend: Any,
) -> Forecast:
    """What follows `observed`, of which at least one tick is known."""
    horizon, level, blend = checked_options(horizon, level, blend)
    # Ticks that are missing at the end are as much the future as those after it.
    seen = int(np.flatnonzero(~np.isnan(observed))[-1]) + 1
    gap, known = axis.n - seen, _known_by(params, seen)
    predict = blended if blend else outlook
    ahead = predict(known, observed[:seen], gap + horizon, axis.calendar_periods() or ())
    root, down, up = (values[gap:] for values in ahead)
    reach = deviations(level)
    return Forecast(
        mean=root**2,
        lower=np.maximum(root - reach * down, 0) ** 2,
        upper=(root + reach * up) ** 2,
        level=level,
        observed=observed,
        warnings=tuple(_doubts(params, axis, gap, horizon)),
        name=name,
        _axis=axis,
        _first=axis.n,
        _params=params,
        _fitted=fitted,
        _expected=tuple(_expected_shocks(known, seen, axis.n, axis.n + horizon)),
    )


def _known_by(params: Params, n: int) -> Params:
    """`params` without the strengths of occurrences that had not shown within `n` ticks."""
    shocks = [
        replace(shock, strengths=shock.strengths[: max(len(shock.starts(n - 1)), 1)])
        for shock in params.shocks
    ]
    return replace(params, shocks=shocks)


def _doubts(params: Params, axis: TickAxis, gap: int, horizon: int) -> list[str]:
    doubts = []
    if gap > axis.n / _QUIET_END:
        doubts.append(f"The data end with {counted(gap, 'missing ' + axis.unit)}.")
    if horizon > axis.n - params.onset:
        doubts.append("The forecast is longer than the history, so its far end is a guess.")
    return doubts


def _expected_shocks(params: Params, seen: int, first: int, end: int) -> list[Occurrence]:
    """What cycles fitted to `seen` ticks bring from tick `first` to `end - 1`, earliest first."""
    return sorted(
        coming._replace(first=max(coming.first, first))
        for shock in params.shocks
        if shock.period is not None
        for coming in occurrences(shock, end, expected_strength(shock, seen)[0])
        if coming.last >= first
    )
