"""What `explain` returns."""

from __future__ import annotations

import os
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from burstkit._base.errors import printable
from burstkit._base.export import plain
from burstkit._base.inputs import Floats
from burstkit._base.phrases import report
from burstkit._data.ticks import TickAxis
from burstkit._results.frozen import Frozen, titled
from burstkit._results.prediction import tick_table
from burstkit._saving.state import State, require
from burstkit.explanation import _summary
from burstkit.explanation._model import Event, Model, model_state, restored_model
from burstkit.explanation._recurrence import recurrences
from burstkit.explanation._words import extent, tally, title

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

    from burstkit.explanation._forecast_result import Forecast
    from burstkit.spikem import Fit

MIN_TICKS = 8

_MOST_NUMBERED = 8  # events that a summary tells and a chart numbers
_TIMES = ("start", "peak", "end")
_MEASURES = ("height", "ratio", "excess", "lower", "upper", "half_life")
_TEXTS = ("kind", "onset", "recurs", "label")
_ARRAYS = ("observed", "background", "fitted")


@dataclass(frozen=True, eq=False, repr=False)
class Explanation(Frozen):
    """What happened in one series. `print(result.summary())` tells it, and `to_frame()` lists it.

    Attributes:
        observed: The counts in time order, with NaN for missing ticks. Read-only, like the rest.
        background: The count to expect at each tick without spikes and dips. It has the level, its
            steps and the cycles.
        fitted: The background with the spikes and dips.
        name: The name of the series, if it had one.
    """

    observed: Floats
    background: Floats
    fitted: Floats
    name: str | None
    _axis: TickAxis
    _model: Model
    _is_period_auto: bool
    _notes: tuple[str, ...]  # warnings about input that the result does not keep

    def __repr__(self) -> str:
        return titled("Explanation", self.name, self.headline)

    @property
    def headline(self) -> str:
        """The finding, in one line."""
        found = self._model.largest()
        if not found:
            return "no events"
        largest = f"{title(found[0], self._axis)}, {extent(found[0], self._model, self._axis)}"
        return printable(f"{tally(found)}; largest: {largest}" if found[1:] else largest)

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """Reasons to doubt the explanation, as sentences. Empty if none was found."""
        return tuple(map(printable, (*self._notes, *_summary.doubts(self))))

    def summary(self) -> str:
        """The usual level, the cycles, the largest events and the known times, in plain words."""
        rows = [
            *_summary.background_rows(self),
            *(("Warning", warning) for warning in self.warnings),
            *_summary.event_rows(self),
            *_summary.remark_rows(self),
        ]
        return report(_summary.heading(self), rows)

    def to_frame(self) -> pd.DataFrame:
        """A row per event and per known time, in time order.

        The columns are:
            kind: "spike", "dip" or "step".
            start, peak, end: On the series' own axis. A step's are its first tick at the new level.
            height, ratio: The count at the peak, and that over the background there. A step's
                ratio is the level after over the level before.
            excess, lower, upper: The counts above the background, with a 90% interval. They are
                negative for a dip, and NaN for a step.
            half_life: The ticks from the peak until half the rise is gone.
            onset: "sudden" or "gradual".
            recurs, label: Such as "yearly, late October"; your name for a known time. Else "".
            gain: The evidence, in nats.
        """
        import pandas as pd

        columns: dict[str, Any] = self._columns()
        for name in _TEXTS:
            columns[name] = pd.Series(columns[name], dtype=str)
        return pd.DataFrame(columns)

    def ticks(self) -> pd.DataFrame:
        """A row per tick, indexed by time: `observed`, `background` and `fitted`."""
        return tick_table({name: getattr(self, name) for name in _ARRAYS}, self._axis.labels())

    def to_dict(self) -> dict[str, Any]:
        """Strict JSON data, with None for NaN and infinity, and ISO 8601 for times."""
        columns = {**self._columns(), "found": [event.is_found for event in self._model.events]}
        rows = zip(*columns.values(), strict=True)
        data: dict[str, Any] = plain(
            {
                "name": self.name,
                "events": [dict(zip(columns, row, strict=True)) for row in rows],
                "periods": [cycle.period for cycle in self._model.cycles],
                "warnings": self.warnings,
                "times": self._axis.labels(),
                **{name: getattr(self, name).tolist() for name in _ARRAYS},
            }
        )
        return data

    def spike(self, row: int) -> Fit:
        """Fit SpikeM to the spike in this row of `to_frame()`.

        The fit sees the ticks around the spike, less the background and the other events.
        """
        from burstkit.explanation._spike import fit_spike

        return fit_spike(self, row)

    def forecast(self, horizon: int, *, level: float = 0.9) -> Forecast:
        """Carry the background on for `horizon` ticks, with live spikes and events that recur.

        `level` is the share of future counts that the interval is meant to hold.
        """
        from burstkit.explanation._forecast import forecast

        return forecast(self, horizon, level)

    def plot(self, ax: Any = None) -> Axes:
        """Draw the data, the background and the events, numbered as in the summary.

        `ax` is a matplotlib Axes, or None for a new figure. Returns the Axes.
        """
        from burstkit.explanation._plot import plot_explanation

        return plot_explanation(self, ax)

    def to_html(self, path: str | os.PathLike[str]) -> None:
        """Write one self-contained page: the summary, a chart, close-ups and a sortable table."""
        from burstkit.explanation._html import page_of_one, write_page

        write_page(path, page_of_one(self))

    def _repr_html_(self) -> str:
        from burstkit.explanation._html import compact

        return compact(self)

    @property
    def _numbered(self) -> list[Event]:
        return self._model.largest()[:_MOST_NUMBERED]

    @cached_property
    def _recurs(self) -> list[str]:
        return recurrences(self._model, self._axis)

    def _columns(self) -> dict[str, Any]:
        events, labels = self._model.events, self._axis.labels()

        def column(name: str, dtype: type) -> Any:
            return np.array([getattr(event, name) for event in events], dtype)

        return {
            "kind": [event.kind for event in events],
            **{name: labels[column(name, np.intp)].to_flat_index() for name in _TIMES},
            **{name: column(name, float) for name in _MEASURES},
            "onset": ["gradual" if event.is_gradual else "sudden" for event in events],
            "recurs": [self._recurs[e.chain] if e.chain >= 0 else "" for e in events],
            "label": [event.label for event in events],
            "gain": column("gain", float),
        }

    def _state(self) -> dict[str, Any]:
        return {
            **{name: getattr(self, name) for name in (*_ARRAYS, "name")},
            "index": self._axis.index,
            "is_period_auto": self._is_period_auto,
            "notes": self._notes,
            **model_state(self._model),
        }

    @classmethod
    def _from_state(cls, state: State) -> Explanation:
        observed, notes = state.counts("observed"), state.get("notes", tuple)
        n = len(observed)
        require(np.count_nonzero(~np.isnan(observed)) >= MIN_TICKS, "observed")
        require(all(isinstance(note, str) for note in notes), "notes")
        return cls(
            observed=observed,
            background=state.counts("background", n),
            fitted=state.counts("fitted", n),
            name=state.get("name", str, type(None)),
            _axis=state.axis("index", n),
            _model=restored_model(state, n),
            _is_period_auto=state.get("is_period_auto", bool),
            _notes=notes,
        )
