"""The forecast of a fitted panel."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from burstkit._base.errors import Either, InputError, Option, printable
from burstkit._base.export import plain
from burstkit._base.inputs import Floats
from burstkit._base.phrases import counted
from burstkit._data.panel import long_table
from burstkit._results.frozen import Frozen
from burstkit._results.prediction import COLUMNS
from burstkit.deltaspot._forecast import Forecast, checked_options

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

    from burstkit.deltaspot._panel_result import PanelFit
    from burstkit.deltaspot._result import Fit

_MOST_CELLS = 50_000_000  # each takes 24 bytes


@dataclass(frozen=True, eq=False, repr=False)
class PanelForecast(Frozen):
    """Predicted counts for a panel. `print(result.summary())` explains the totals.

    Attributes:
        mean: The predicted counts, indexed [keyword, location, tick]. NaN where a fit failed.
        lower: The interval's lower ends, in the same shape.
        upper: Its upper ends.
        level: The share of counts that the interval is meant to hold.
        times: The label of each predicted tick.
    """

    mean: Floats
    lower: Floats
    upper: Floats
    level: float
    times: pd.Index[Any]
    _fit: PanelFit
    _blend: bool = False  # as it is for a pickle that lacks it

    def __repr__(self) -> str:
        return "<PanelForecast of {} x {} x {} (keyword, location, tick)>".format(*self.mean.shape)

    @property
    def headline(self) -> str:
        """The finding over all keywords, in one line."""
        expected = sum(len(total._expected) for total in self._totals().values())
        length = counted(len(self.times), self._fit._axis.unit)
        return f"{length} ahead, {counted(expected, 'shock')} expected"

    @property
    def warnings(self) -> tuple[str, ...]:
        """Reasons to doubt the prediction: those of the fit, and then of each keyword's total."""
        own = [
            printable(f"{total.name}: {doubt}") if total.name else doubt
            for total in self._totals().values()
            for doubt in total.warnings
        ]
        return (*self._fit.warnings, *own)

    @property
    def shocks(self) -> pd.DataFrame:
        """A row per expected shock, earliest first: `keyword`, and then as `Forecast.shocks`."""
        table = by_keyword({key: total.shocks for key, total in self._totals().items()})
        return table.sort_values("start", kind="stable", ignore_index=True) if len(table) else table

    def overall(self, keyword: Hashable = None) -> Forecast:
        """The forecast of a keyword's total. It is near the sum of the locations', not equal."""
        return self._of(self._fit.overall(keyword))

    def local(self, keyword: Hashable, location: Hashable) -> Forecast:
        """The forecast for one location, with its own expected strengths."""
        return self._of(self._fit.local(keyword, location))

    def summary(self) -> str:
        """The prediction for each keyword's total in plain words."""
        return "\n\n".join(total.summary() for total in self._totals().values())

    def to_frame(self) -> pd.DataFrame:
        """A row per cell: `keyword`, `location`, `time`, `mean`, `lower` and `upper`."""
        cubes = {column: getattr(self, column) for column in COLUMNS}
        return long_table(self._fit.panel, self.times, **cubes)

    def to_dict(self) -> dict[str, Any]:
        """Strict JSON data, with None for NaN and infinity, and ISO 8601 for times."""
        panel, totals = self._fit.panel, self._totals()
        data: dict[str, Any] = plain(
            {
                "keywords": panel.keywords,
                "locations": panel.locations,
                "times": self.times,
                "level": self.level,
                "shocks": self.shocks.to_dict("records"),
                "overall": [totals[k].to_dict() if k in totals else None for k in panel.keywords],
                **{column: getattr(self, column).tolist() for column in COLUMNS},
            }
        )
        return data

    def plot(self, ax: Any = None, *, keyword: Hashable = None) -> Axes:
        """Draw each keyword's total with its forecast, or one keyword's. Returns the first Axes.

        `ax` is None for a new figure, or a matplotlib Axes if there is one keyword to show.
        """
        from burstkit.deltaspot._plot import plot_totals

        if ax is None and keyword is None and len(totals := self._totals()) > 1:
            return plot_totals(list(totals.values()))
        return self.overall(keyword).plot(ax)

    def _totals(self) -> dict[Hashable, Forecast]:
        return {key: self._of(fit) for key, fit in self._fit._fits().items()}

    def _of(self, fit: Fit) -> Forecast:
        return fit.forecast(len(self.times), level=self.level, blend=self._blend)


def by_keyword(tables: Mapping[Hashable, pd.DataFrame]) -> pd.DataFrame:
    """The tables stacked, under a leading `keyword` column."""
    import pandas as pd

    parts = list(tables.values()) or [pd.DataFrame()]
    stacked = pd.concat([part for part in parts if len(part)] or parts[:1], ignore_index=True)
    labels = pd.Index(list(tables), tupleize_cols=False)
    stacked.insert(0, "keyword", labels.repeat([len(part) for part in tables.values()]))
    return stacked


def forecast_panel(result: PanelFit, horizon: Any, level: Any, blend: Any) -> PanelForecast:
    """Forecast every location. One without values stays at 0, as its fit does."""
    horizon, level, blend = checked_options(horizon, level, blend)
    keywords, locations, _ = result.panel.values.shape
    if keywords * locations * horizon > _MOST_CELLS:
        raise InputError(
            f"the forecast would have over {_MOST_CELLS:,} cells; shorten ",
            Either("the "),
            Option("horizon"),
        )
    times = result._axis.labels_after(horizon)
    bands = np.zeros((3, keywords, locations, horizon))
    for i, j in np.ndindex(keywords, locations):
        if fit := result._fit(i, j):
            ahead = fit.forecast(horizon, level=level, blend=blend)
            bands[:, i, j] = ahead.mean, ahead.lower, ahead.upper
        elif isinstance(result._local[i][j], Exception):
            bands[:, i, j] = np.nan
    return PanelForecast(bands[0], bands[1], bands[2], level, times, result, blend)
