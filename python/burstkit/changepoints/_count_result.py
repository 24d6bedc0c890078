"""What change point detection on counts returns."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from burstkit._base.errors import printable
from burstkit._base.export import plain
from burstkit._base.inputs import Floats
from burstkit._base.phrases import counted, figure
from burstkit._data.ticks import TickAxis
from burstkit._results.batch import Batch
from burstkit._results.frozen import Frozen
from burstkit.changepoints._result import _frame, _rows
from burstkit.changepoints._totals import Positions

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_SHOWN = 10


@dataclass(frozen=True, eq=False, repr=False)
class CountChanges(Frozen):
    """The changes in one series of counts.

    Attributes:
        indices: The last tick before each change.
        rates: Each segment's count per tick, or share of the totals, at the cycle's mean.
        observed: The count or share of each tick; NaN for a gap.
        cycle: The factor that was allowed for at each tick.
        dispersion: The variance that was allowed for, over that of independent events.
    """

    indices: Positions
    rates: Floats
    observed: Floats
    cycle: Floats
    dispersion: float
    _is_share: bool
    _axis: TickAxis

    def __repr__(self) -> str:
        return f"<CountChanges: {self.headline}>"

    @property
    def headline(self) -> str:
        """The finding, in one line."""
        found = counted(len(self.indices), "change") if len(self.indices) else "no change"
        return f"{found} of rate in {counted(self._axis.n, self._axis.unit)}"

    @property
    def warnings(self) -> tuple[str, ...]:
        """Reasons to doubt the changes, as on every result. Counts have no such check."""
        return ()

    @property
    def times(self) -> pd.Index[Any]:
        """The label of the last tick before each change."""
        return self._axis.labels().take(self.indices).to_flat_index()

    def summary(self) -> str:
        """The first changes, in plain words."""
        unit = "of the total" if self._is_share else f"per {self._axis.unit}"
        lines = [f"{self.headline.capitalize()}. It starts at {figure(self.rates[0])} {unit}."]
        for tick, rate in zip(self.indices[:_SHOWN].tolist(), self.rates[1:], strict=False):
            lines.append(f"  after {printable(self._axis.describe(tick))}: {figure(rate)} {unit}")
        more = len(self.indices) - _SHOWN
        return "\n".join(lines + [f"  and {more:,} more"] * (more > 0))

    def to_frame(self) -> pd.DataFrame:
        """A row per change: `time`, `index`, `rate_before` and `rate_after`."""
        return _frame(self._columns())

    def to_dict(self) -> dict[str, Any]:
        """Strict JSON data, with ISO 8601 for times."""
        changes = _rows(self._columns())
        data: dict[str, Any] = plain(
            {"rates": self.rates, "dispersion": self.dispersion, "changes": changes}
        )
        return data

    def plot(self, ax: Any = None) -> Axes:
        """Draw the counts under their rate and its cycle, on `ax` or a new figure."""
        from burstkit.plot._axes import DATA_COLOUR, MARK_COLOUR, MODEL_COLOUR, panels, time_axis

        (axes,) = panels(ax, 1)
        x = time_axis(axes, self._axis)
        level = np.repeat(self.rates, np.diff(self.indices, prepend=-1, append=len(x) - 1))
        axes.plot(x, self.observed, color=DATA_COLOUR, lw=0.7, label="observed")
        if np.ptp(self.cycle):
            axes.plot(x, level * self.cycle, color=MARK_COLOUR, lw=0.7, label="with the cycle")
        axes.step(x, level, where="mid", color=MODEL_COLOUR, label="rate")
        axes.set(title=self.headline.capitalize(), ylabel="share" if self._is_share else "count")
        axes.legend()
        return axes

    def _columns(self) -> dict[str, Any]:
        rates = {"rate_before": self.rates[:-1], "rate_after": self.rates[1:]}
        return {"time": self.times, "index": self.indices, **rates}


class ManyCountChanges(Batch[CountChanges]):
    """One `CountChanges` per series. `to_frame()` has a row per series and change."""
