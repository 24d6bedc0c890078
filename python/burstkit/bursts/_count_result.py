"""What burst detection on counts per period returns."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from burstkit._background.counts import Background, untidy_ticks
from burstkit._base.export import plain
from burstkit._base.inputs import Floats
from burstkit._data.ticks import TickAxis
from burstkit._results.frozen import Frozen
from burstkit.bursts._summary import count_headline, count_summary

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class CountBursts(Frozen):
    """The bursts in counts per period. `print(bursts.summary())` explains them.

    For a table of terms, `levels` and `time_share` have a row per term, and `score` and `base` are
    arrays with an entry per term.

    Attributes:
        levels: The level of each of `periods`; 0 is the baseline. Read-only.
        score: The negative log-likelihood plus the cost of climbing, in nats. Lower is better.
        base: What level 0 expects: a share of the total, or without totals a count per period.
        scale: The factor from one level to the next.
        gamma: The cost of climbing one level, in units of ln(number of known periods).
        terms: The name or position of each term; None for a single series.
    """

    levels: NDArray[np.int32]
    score: float | Floats
    base: float | Floats
    scale: float
    gamma: float
    terms: tuple[Hashable, ...] | None
    _counts: Floats  # [terms][periods]
    _totals: Floats | None
    _axis: TickAxis
    _table: dict[str, NDArray[Any]]
    _backgrounds: tuple[Background, ...] | None = None  # by term, if allowed for

    def __repr__(self) -> str:
        return f"<CountBursts: {self.headline}>"

    @property
    def headline(self) -> str:
        """The finding, in one line."""
        return count_headline(self)

    @property
    def warnings(self) -> tuple[str, ...]:
        """Reasons to doubt the bursts, as sentences. A table of terms is not checked."""
        if self._backgrounds is not None or self.terms is not None:
            return ()
        return untidy_ticks(self._counts[0], self._totals, self._axis)

    @property
    def model(self) -> str:
        """The distribution of a count: "binomial" with totals, "poisson" without."""
        return "poisson" if self._totals is None else "binomial"

    @property
    def periods(self) -> pd.Index[Any]:
        """The label of each period, in order, including any that the caller's index skipped."""
        return self._axis.labels()

    @property
    def time_share(self) -> Floats:
        """The share of the known periods at exactly each level, from 0 to the highest reached."""
        known = self._known()
        terms, width = len(known), int(self.levels.max()) + 1
        cells = np.atleast_2d(self.levels) + width * np.arange(terms)[:, np.newaxis]
        tally = np.bincount(cells[known], minlength=terms * width).reshape(terms, width)
        tally[~known.any(axis=1), 0] = 1
        shares: Floats = tally / tally.sum(axis=1, keepdims=True)
        return shares[0] if self.terms is None else shares

    def summary(self) -> str:
        """The heaviest bursts and the time share of each level, in plain words."""
        return count_summary(self)

    def to_frame(self) -> pd.DataFrame:
        """A row per burst, ordered by `term` (if there are many), start and then level.

        `start` and `end` are its first and last period, and `events` is the sum of its counts.
        `weight` is the log-likelihood gained over the level below. `rate` is in the units of
        `base`. `open_start` and `open_end` say that it reaches the first or last known period.
        """
        import pandas as pd

        return pd.DataFrame(self._columns(), copy=True)

    def to_dict(self) -> dict[str, Any]:
        """Strict JSON data, with None for NaN and infinity, and ISO 8601 for times.

        The level of each period is left out, since `bursts` holds the same in far less space.
        """
        columns = self._columns()
        rows = zip(*(column.tolist() for column in columns.values()), strict=True)
        data: dict[str, Any] = plain(
            {
                "model": self.model,
                "terms": self.terms,
                "base": self.base,
                "scale": self.scale,
                "gamma": self.gamma,
                "score": self.score,
                "periods": self._axis.n,
                "start": self._axis.at(0),
                "end": self._axis.at(self._axis.n - 1),
                "time_share": self.time_share,
                "bursts": [dict(zip(columns, row, strict=True)) for row in rows],
            }
        )
        return data

    def plot(self, ax: Any = None) -> Axes:
        """Shade the bursts over one series, or draw a timeline of the 30 heaviest terms.

        Draws on `ax` or a new figure, and returns the Axes; its `.figure` can be saved.
        """
        from burstkit.bursts._plot import plot_count_bursts

        return plot_count_bursts(self, ax)

    def _known(self) -> NDArray[np.bool_]:
        """[terms][periods]: whether there is a count, and a total above zero if one is needed."""
        known: NDArray[np.bool_] = ~np.isnan(self._counts)
        return known if self._totals is None else known & (self._totals > 0)

    def _columns(self) -> dict[str, Any]:
        import pandas as pd

        table, known = self._table, self._known()
        term, first, last = table["series"], table["begin"], table["end"] - 1
        columns = {
            "level": table["level"],
            "start": self.periods.take(first).to_flat_index(),
            "end": self.periods.take(last).to_flat_index(),
            "weight": table["weight"],
            "events": table["sum_x"],
            "rate": table["sum_x"] / table["sum_w"],
            "open_start": first <= known.argmax(axis=1)[term],
            "open_end": self._axis.n - 1 - last <= known[:, ::-1].argmax(axis=1)[term],
        }
        if self.terms is None:
            return columns
        return {"term": pd.Index(self.terms, tupleize_cols=False).take(term), **columns}
