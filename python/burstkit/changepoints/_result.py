"""What change point detection returns."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from burstkit._base.export import plain
from burstkit._base.inputs import Floats
from burstkit._results.batch import Batch
from burstkit._results.frozen import Frozen
from burstkit.changepoints._steps import Steps
from burstkit.changepoints._summary import doubts, headline, summary
from burstkit.changepoints._totals import Positions

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Changes(Frozen):
    """The changes of rate in one stream of events. `print(changes.summary())` explains them.

    Attributes:
        indices: The position, in the sorted times, of the last event before each change.
        rates: The rate of each segment (per second for datetimes), so one more than the changes.
            Under a star or a known tree, one over the mean delay. NaN if no time passes.
        log_likelihood_ratio: What the changes gain over one constant rate, in nats.
        method: The search that found them.
        criterion: What chose their number; None if `n_changes` did.
        penalty: What a change had to gain, in nats; None with `n_changes`.
        tree: "line", "star" or "parents".
    """

    indices: Positions
    rates: Floats
    log_likelihood_ratio: float
    method: str
    criterion: str | float | None
    penalty: float | None
    tree: str
    _steps: Steps
    _background: str | None = None
    _dispersion: float = 1.0
    _cycle: tuple[Floats, Floats] | None = None  # the edges of bins, as offsets, and their factors

    def __post_init__(self) -> None:
        super().__post_init__()
        for array in (self._steps.counts, self._steps.edges):
            array.setflags(write=False)

    def __repr__(self) -> str:
        return f"<Changes: {self.headline}>"

    @property
    def headline(self) -> str:
        """The finding, in one line."""
        return headline(self)

    @property
    def warnings(self) -> tuple[str, ...]:
        """Reasons to doubt the changes, as sentences. Empty if none was found."""
        return doubts(self)

    @property
    def times(self) -> Any:
        """The time of the last event before each change: an array, or a pandas Index of times."""
        return self._steps.clock.values(self._steps.edges[1:-1])

    @property
    def counts(self) -> Positions:
        """The events in each segment. Those at the first time start the clock and are in none."""
        return self._steps.counts

    @property
    def gains(self) -> Floats:
        """The log-likelihood that each change adds, given the others. Sort by it to rank them."""
        return self._steps.gains()

    def summary(self) -> str:
        """The strongest changes and the bursts that they form, in plain words."""
        return summary(self)

    def to_frame(self) -> pd.DataFrame:
        """A row per change: `time`, `index`, `lower`, `upper`, `rate_before`, `rate_after`, `gain`.

        `lower` and `upper` bound a 95% interval for the moment of the change, with its neighbours
        held in place.
        """
        return _frame(self._steps.changes())

    def segments(self) -> pd.DataFrame:
        """A row per stretch of constant rate, with its `events` after `start` and up to `end`."""
        return _frame(self._steps.segments())

    def bursts(self) -> pd.DataFrame:
        """A row per run of segments faster than the overall rate, or than twice the median rate.

        `weight` is the log-likelihood gained over the lower of those two rates, and `peak_rate` is
        that of the fastest segment. `open_start` and `open_end` say that it reaches an edge.
        """
        return _frame(self._steps.bursts())

    def to_dict(self) -> dict[str, Any]:
        """Strict JSON data with all three tables: None for NaN, and ISO 8601 for times."""
        steps = self._steps
        start, end = steps.clock.values(steps.edges[[0, -1]])
        data: dict[str, Any] = plain(
            {
                "method": self.method,
                "criterion": self.criterion,
                "penalty": self.penalty,
                "tree": self.tree,
                "log_likelihood_ratio": self.log_likelihood_ratio,
                "events": len(steps.offsets),
                "start": start,
                "end": end,
                "changes": _rows(steps.changes()),
                "segments": _rows(steps.segments()),
                "bursts": _rows(steps.bursts()),
                "warnings": list(self.warnings),
            }
        )
        return data

    def plot(self, ax: Any = None) -> Axes:
        """Draw the cumulative events above the rate, in a new figure or on one or two Axes.

        A cycle that was allowed for is drawn around the rate.
        Returns the Axes of the cumulative events; its `.figure` can be saved.
        """
        from burstkit.changepoints._plot import plot_changes

        return plot_changes(self, ax)


class ManyChanges(Batch[Changes]):
    """One `Changes` per stream. `to_frame()` has a row per stream and change."""

    def plot(self, ax: Any = None) -> Axes:
        """Draw a row for each of the first 30 streams, with its changes and the rates between.

        `ax` is a matplotlib Axes, or None for a new figure. Returns the Axes.
        """
        from burstkit.changepoints._plot import plot_many_changes

        return plot_many_changes(self, ax)


def _frame(columns: dict[str, Any]) -> pd.DataFrame:
    import pandas as pd

    return pd.DataFrame(columns, copy=True)


def _rows(columns: dict[str, Any]) -> list[dict[str, Any]]:
    rows = zip(*(column.tolist() for column in columns.values()), strict=True)
    return [dict(zip(columns, row, strict=True)) for row in rows]
