"""What change point detection on counts returns."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from burstkit._base.export import plain
from burstkit._base.inputs import Floats
from burstkit._data.ticks import TickAxis
from burstkit._results.batch import Batch
from burstkit._results.frozen import Frozen, titled
from burstkit._saving.state import State, require
from burstkit.changepoints._count_summary import doubts, headline, summary
from burstkit.changepoints._result import _frame, _rows
from burstkit.changepoints._totals import Positions

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

LARGEST = 1e50  # the kernels' sums of squares of larger counts could overflow


@dataclass(frozen=True, eq=False, repr=False)
class CountChanges(Frozen):
    """The changes in one series of counts. `print(changes.summary())` explains them.

    Attributes:
        indices: The last tick with data before each change.
        cycle: The factor that was allowed for at each tick.
        dispersion: The variance that was allowed for, over that of independent events.
        name: The name of the series, if it had one.
    """

    indices: Positions
    cycle: Floats
    dispersion: float
    name: str | None
    _counts: Floats  # NaN wherever a tick carries no weight
    _totals: Floats | None
    _background: str | None
    _axis: TickAxis

    def __repr__(self) -> str:
        return titled("CountChanges", self.name, self.headline)

    @property
    def headline(self) -> str:
        """The finding, in one line."""
        return headline(self)

    @property
    def warnings(self) -> tuple[str, ...]:
        """Reasons to doubt the changes, as sentences. Empty if none was found."""
        return doubts(self)

    @property
    def times(self) -> pd.Index[Any]:
        """The label of each tick in `indices`."""
        return self._labels(self.indices)

    @property
    def rates(self) -> Floats:
        """Each segment's count per tick, or share of the totals, at the cycle's mean."""
        rates = self._sums(self._counts) / self._sums(self._weights() * self.cycle)
        return rates if self._totals is None else np.minimum(rates, 1)

    @property
    def observed(self) -> Floats:
        """The count or share of each tick; NaN for a gap."""
        return self._counts / (1.0 if self._totals is None else self._totals)

    @property
    def fitted(self) -> Floats:
        """The rate times the cycle, by tick."""
        fitted = self._levels() * self.cycle
        return fitted if self._totals is None else np.minimum(fitted, 1)

    @property
    def gains(self) -> Floats:
        """The log-likelihood that each change adds, given the others. Sort by it to rank them."""
        counts, exposures = self._sums(self._counts), self._sums(self._weights() * self.cycle)
        gains = _gains(counts, exposures)
        if self._totals is not None:
            gains += _gains(np.maximum(exposures - counts, 0), exposures)
        return np.maximum(gains, 0)

    def summary(self) -> str:
        """The strongest changes, in plain words."""
        return summary(self)

    def to_frame(self) -> pd.DataFrame:
        """A row per change: `time`, `index`, `rate_before`, `rate_after` and `gain`."""
        return _frame(self._changes())

    def segments(self) -> pd.DataFrame:
        """A row per segment: `start` and `end`, both included, `events`, `rate` and `mean`.

        `mean` is the plain count per tick or share, with the cycle left in.
        """
        return _frame(self._segments())

    def to_dict(self) -> dict[str, Any]:
        """Strict JSON data with both tables, and ISO 8601 for times."""
        data: dict[str, Any] = plain(
            {
                "name": self.name,
                "dispersion": self.dispersion,
                "changes": _rows(self._changes()),
                "segments": _rows(self._segments()),
                "warnings": list(self.warnings),
            }
        )
        return data

    def plot(self, ax: Any = None) -> Axes:
        """Draw the counts under their rate and its cycle, on `ax` or in a new figure."""
        from burstkit.changepoints._count_plot import plot_counts

        return plot_counts(self, ax)

    def _labels(self, ticks: Positions) -> pd.Index[Any]:
        return self._axis.labels().take(ticks).to_flat_index()

    def _weights(self) -> Floats:
        return weights_of(self._counts, self._totals)

    def _sums(self, values: Floats) -> Floats:
        return np.add.reduceat(np.nan_to_num(values), np.append(0, self.indices + 1))

    def _levels(self) -> Floats:
        return np.repeat(self.rates, np.diff(self.indices, prepend=-1, append=self._axis.n - 1))

    def _changes(self) -> dict[str, Any]:
        rates = self.rates
        return {
            "time": self.times,
            "index": self.indices,
            "rate_before": rates[:-1],
            "rate_after": rates[1:],
            "gain": self.gains,
        }

    def _segments(self) -> dict[str, Any]:
        events = self._sums(self._counts)
        return {
            "start": self._labels(np.append(0, self.indices + 1)),
            "end": self._labels(np.append(self.indices, self._axis.n - 1)),
            "events": events,
            "rate": self.rates,
            "mean": events / self._sums(self._weights()),
        }

    def _state(self) -> dict[str, Any]:
        names = ("indices", "cycle", "dispersion", "name", "_counts", "_totals", "_background")
        return {**{n.lstrip("_"): getattr(self, n) for n in names}, "index": self._axis.index}

    @classmethod
    def _from_state(cls, state: State) -> CountChanges:
        counts = state.counts("counts")
        n, indices = len(counts), state.array("indices", "i").astype(np.intp)
        totals = None if state.get("totals") is None else state.counts("totals", n)
        cycle, dispersion = (
            state.counts("cycle", n),
            state.real("dispersion", 1, np.finfo(float).max),
        )
        require(np.isfinite(cycle).all(), "cycle")
        require(dispersion >= 1, "dispersion")
        require(not (counts > LARGEST).any(), "counts")
        weights = weights_of(counts, totals)
        is_known = ~np.isnan(counts)
        require(np.array_equal(weights > 0, is_known), "totals")
        require(totals is None or not ((counts > totals) | (totals > LARGEST)).any(), "totals")
        sizes = np.diff(indices, prepend=-1, append=n - 1)
        require(np.all((indices >= 0) & (indices < n)) and sizes.min() > 0, "indices")
        require(np.add.reduceat(weights * cycle, np.append(0, indices + 1)).all(), "indices")
        background = (
            None if state.get("background") is None else state.choice("background", ["auto"])
        )
        name, axis = state.get("name", str, type(None)), state.axis("index", n)
        return cls(indices, cycle, dispersion, name, counts, totals, background, axis)


class ManyCountChanges(Batch[CountChanges]):
    """One `CountChanges` per series. `to_frame()` has a row per series and change."""

    def plot(self, ax: Any = None) -> Axes:
        """Draw a row for each of the first 12 series, on `ax` or in a new figure."""
        from burstkit.changepoints._count_plot import plot_many_counts

        return plot_many_counts(self, ax)

    def _state(self) -> dict[str, Any]:
        return self._saved_with(CountChanges._state)

    @classmethod
    def _from_state(cls, state: State) -> ManyCountChanges:
        return cls._restored_with(CountChanges._from_state, state)


def weights_of(counts: Floats, totals: Floats | None) -> Floats:
    """Each tick's total, or 1 without totals, and 0 where either is missing."""
    return np.nan_to_num(counts * 0 + (1 if totals is None else totals))


def _gains(counts: Floats, exposures: Floats) -> Floats:
    """What Poisson's log-likelihood would lose if each pair of neighbours were joined."""

    def best(events: Floats, exposed: Floats) -> Floats:
        logs: Floats = np.log(np.where(events > 0, events, 1)) - np.log(exposed)
        return events * logs

    apart = best(counts, exposures)
    return apart[:-1] + apart[1:] - best(counts[:-1] + counts[1:], exposures[:-1] + exposures[1:])
