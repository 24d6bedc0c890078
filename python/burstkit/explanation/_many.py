"""What `explain_many` returns."""

from __future__ import annotations

import math
import os
from typing import TYPE_CHECKING, Any

import numpy as np

from burstkit._results.batch import Batch
from burstkit._saving.state import State
from burstkit.explanation._forecast_result import Forecasts
from burstkit.explanation._model import KINDS
from burstkit.explanation._patterns import usual_level
from burstkit.explanation._result import Explanation

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_COLUMNS = ("score", "usual", "spikes", "dips", "steps", "largest")


class Explanations(Batch[Explanation]):
    """One `Explanation` per series, in the order given.

    The summary, the plot and the page go by `ranking()`. `to_frame()` stacks the tables of events.
    """

    def ranking(self) -> pd.DataFrame:
        """A row per series, the most eventful first.

        `score` is the counts that events added or took away, over the total of the background.
        `usual` is the median level, `spikes`, `dips` and `steps` count the events, and `largest`
        is the peak of the largest. Series that failed come last, with the reason under `error`.
        """
        import pandas as pd

        ranked = self._ranked()
        rows = [{"error": str(r)} if isinstance(r, Exception) else _row(r) for r in ranked._results]
        table = pd.DataFrame(rows, columns=[*_COLUMNS, *["error"] * bool(self.errors)])
        table.insert(0, "series", pd.Index(ranked.labels, tupleize_cols=False))
        return table

    def summary(self) -> str:
        """A line per series, the most eventful first."""
        return Batch.summary(self._ranked()).replace("\n", ", the most eventful first\n", 1)

    def to_dict(self) -> dict[str, Any]:
        """Plain data: under `series`, each `label` with its `rank` from 1, `result` and `error`."""
        data = super().to_dict()
        for rank, position in enumerate(self._order(), 1):
            data["series"][position]["rank"] = rank
        return data

    def forecast(self, horizon: int, *, level: float = 0.9) -> Forecasts:
        """The forecast of each series. One that failed keeps its error."""
        ahead = (
            r if isinstance(r, Exception) else r.forecast(horizon, level=level)
            for r in self._results
        )
        return Forecasts(ahead, self.labels)

    def plot(self, ax: Any = None) -> Axes:
        """Draw a row for each of the 12 most eventful series, with its background and events.

        `ax` is a matplotlib Axes, or None for a new figure. Returns the Axes.
        """
        from burstkit.explanation._plot import plot_explanations

        return plot_explanations(self._ranked(), ax)

    def to_html(self, path: str | os.PathLike[str]) -> None:
        """Write one self-contained page: the ranking, and the 20 most eventful series in full."""
        from burstkit.explanation._html import page_of_many, write_page

        write_page(path, page_of_many(self._ranked()))

    def _order(self) -> list[int]:
        scores = [-1.0 if isinstance(r, Exception) else score(r) for r in self._results]
        return sorted(range(len(self)), key=lambda position: -scores[position])

    def _ranked(self) -> Explanations:
        order = self._order()
        return Explanations([self._results[i] for i in order], [self.labels[i] for i in order])

    def _state(self) -> dict[str, Any]:
        return self._saved_with(Explanation._state)

    @classmethod
    def _from_state(cls, state: State) -> Explanations:
        return cls._restored_with(Explanation._from_state, state)


def score(result: Explanation) -> float:
    """The counts that events added or took away, over the total of the background."""
    moved = sum(map(result._model.size, result._model.largest()))
    usual = float(result.background[~np.isnan(result.observed)].sum())
    return moved / usual if usual > 0 else math.inf if moved else 0.0


def _row(result: Explanation) -> dict[str, Any]:
    found = result._model.largest()
    return {
        "score": score(result),
        "usual": usual_level(result),
        **{f"{kind}s": sum(event.kind == kind for event in found) for kind in KINDS},
        "largest": result._axis.at(found[0].peak) if found else None,
    }
