"""What burst detection on event times returns."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from burstkit._base.export import plain
from burstkit._base.inputs import Floats
from burstkit._core import bursts_levels
from burstkit._data.events import Clock, Events
from burstkit._results.batch import Batch
from burstkit._results.frozen import Frozen
from burstkit.bursts._delays import Delays
from burstkit.bursts._summary import doubts, headline, summary

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


class Timeline(NamedTuple):
    """The kernel's table and its place in time. It shares no memory with the caller's input."""

    table: dict[str, NDArray[Any]]
    starts: NDArray[Any]  # points of `clock`, one per burst
    ends: NDArray[Any]
    edges: NDArray[Any]  # the first and last point of all
    clock: Clock
    gaps: NDArray[Any]  # for plots and warnings; if float32, only in proportion to the true ones
    total: float  # of the delays, which are in units of `unit`
    unit: float
    resolution: float | None

    @classmethod
    def of(cls, events: Events, delays: Delays, table: dict[str, NDArray[Any]]) -> Timeline:
        points = events.points
        return cls(
            table,
            points.take(table["begin"]),
            points.take(table["end"]),
            points.take(_EDGES),
            events.clock,
            events.gaps,
            delays.total,
            delays.unit,
            delays.resolution,
        )

    def offsets(self) -> Floats:
        """The time of each event since the first."""
        offsets = np.zeros(len(self.gaps) + 1)
        np.cumsum(self.gaps, dtype=np.float64, out=offsets[1:])
        if self.gaps.dtype == np.float32:
            offsets *= self.total / offsets[-1]
        return offsets

    def timed_by(self, delays: Delays) -> Timeline:
        """With each burst as long as these delays make it, whatever delays were scored."""
        elapsed = np.append(0.0, np.cumsum(delays.values))
        lengths = elapsed[self.table["end"]] - elapsed[self.table["begin"]]
        return self._replace(table={**self.table, "sum_x": lengths})


class Allowance(NamedTuple):
    """The background that a search allowed for."""

    has_cycle: bool
    dispersion: float
    edges: Floats  # of its bins, from the first event
    cycle: Floats  # by bin


_EDGES = np.array([0, -1])


@dataclass(frozen=True, eq=False, repr=False)
class Bursts(Frozen):
    """The bursts in one stream of events. `print(bursts.summary())` explains them.

    Attributes:
        levels: The level of each gap between the sorted times; 0 is the baseline. Read-only.
        score: The negative log-likelihood plus the cost of climbing, in nats. Lower is better.
        base: The rate of level 0 (per second for datetimes), or its ratio for geometric delays.
            NaN if it was to be measured and no time passes between the events.
        scale: The factor from one level to the next.
        gamma: The cost of climbing one level, in units of ln(number of gaps).
        model: "exponential" or "geometric".
        passes: The candidate parameters scored, plus one for finding the levels.
    """

    levels: NDArray[np.int32]
    score: float
    base: float
    scale: float
    gamma: float
    model: str
    passes: int
    _timeline: Timeline
    _allowance: Allowance | None = None

    @classmethod
    def _without_levels(cls, **fields: Any) -> Bursts:
        """From all the other fields. The table holds the levels too, until they are asked for."""
        bursts = cls.__new__(cls)
        vars(bursts).update(fields)
        return bursts

    if not TYPE_CHECKING:  # which would then accept any attribute

        def __getattr__(self, name: str) -> Any:
            if name != "levels":
                return object.__getattribute__(self, name)
            line = self._timeline
            levels = bursts_levels(line.table["begin"], line.table["end"], len(line.gaps))
            levels.setflags(write=False)
            return vars(self).setdefault(name, levels)

    def __dir__(self) -> set[str]:
        return {*super().__dir__(), "levels"}

    def __repr__(self) -> str:
        return f"<Bursts: {self.headline}>"

    @property
    def headline(self) -> str:
        """The finding, in one line."""
        return headline(self)

    @property
    def warnings(self) -> tuple[str, ...]:
        """Reasons to doubt the bursts, as sentences. Empty if none was found."""
        return doubts(self)

    @property
    def resolution(self) -> float | None:
        """The time over which ties were spread, or the unit of geometric delays; else None."""
        return self._timeline.resolution

    @property
    def time_share(self) -> Floats:
        """The share of the time spent at exactly each level, from 0 to the highest reached."""
        table, total = self._timeline.table, self._timeline.total
        at_or_above = np.bincount(table["level"], table["sum_x"], minlength=1) / (total or 1.0)
        at_or_above[0] = 1
        shares: Floats = np.maximum(at_or_above - np.append(at_or_above[1:], 0), 0)
        return shares

    def summary(self) -> str:
        """The heaviest bursts and the time share of each level, in plain words."""
        return summary(self)

    def to_frame(self) -> pd.DataFrame:
        """A row per burst, ordered by start and then level. A burst contains those above it.

        `start` and `end` are the times of its first and last event, and `events` counts both.
        `weight` is the log-likelihood gained over the level below. `rate` is its gaps per unit of
        time. `open_start` and `open_end` say that it reaches an edge of the data.
        """
        import pandas as pd

        return pd.DataFrame(self._columns(), copy=True)

    def to_dict(self) -> dict[str, Any]:
        """Strict JSON data, with None for NaN and infinity, and ISO 8601 for times.

        The level of each gap is left out, since `bursts` holds the same in far less space.
        """
        columns = self._columns()
        rows = zip(*(column.tolist() for column in columns.values()), strict=True)
        start, end = self._timeline.clock.values(self._timeline.edges)
        data: dict[str, Any] = plain(
            {
                "model": self.model,
                "base": self.base,
                "scale": self.scale,
                "gamma": self.gamma,
                "resolution": self.resolution,
                "score": self.score,
                "passes": self.passes,
                "events": len(self._timeline.gaps) + 1,
                "start": start,
                "end": end,
                "time_share": self.time_share,
                "bursts": [dict(zip(columns, row, strict=True)) for row in rows],
            }
        )
        return data

    def plot(self, ax: Any = None) -> Axes:
        """Draw the nested bursts as bars over the events, on `ax` or a new figure.

        Returns the Axes; its `.figure` can be saved.
        """
        from burstkit.bursts._plot import plot_bursts

        return plot_bursts(self, ax)

    def _columns(self) -> dict[str, Any]:
        line = self._timeline
        table = line.table
        gaps = table["end"] - table["begin"]
        with np.errstate(divide="ignore"):  # geometric delays may all be zero
            rate = gaps / (table["sum_x"] * line.unit)
        return {
            "level": table["level"],
            "start": line.clock.values(line.starts),
            "end": line.clock.values(line.ends),
            "weight": table["weight"],
            "events": gaps + 1,
            "rate": rate,
            "open_start": table["begin"] == 0,
            "open_end": table["end"] == len(line.gaps),
        }


class ManyBursts(Batch[Bursts]):
    """One `Bursts` per stream. `to_frame()` has a row per stream and burst."""

    def plot(self, ax: Any = None) -> Axes:
        """Draw a row for each of the first 30 streams, with its bursts shaded by level.

        `ax` is a matplotlib Axes, or None for a new figure. Returns the Axes.
        """
        from burstkit.bursts._plot import plot_many_bursts

        return plot_many_bursts(self, ax)
