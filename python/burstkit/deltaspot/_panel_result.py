"""What a Delta-SPOT fit of a panel returns, with its tables and its report."""

from __future__ import annotations

import math
from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from burstkit._base.errors import InputError, Message, printable
from burstkit._base.export import plain
from burstkit._base.inputs import Floats
from burstkit._base.phrases import counted, figure
from burstkit._data.panel import UNNAMED, Panel, describe, long_table, position
from burstkit._data.ticks import TickAxis
from burstkit._saving.state import State, error_state, require, restored_error
from burstkit.deltaspot._locations import departures, first_few, location_lines, strengths
from burstkit.deltaspot._occurrences import cycle_groups
from burstkit.deltaspot._panel_forecast import PanelForecast, by_keyword, forecast_panel
from burstkit.deltaspot._params import Dates, Growth, Params, Shock, restored_params, simulate
from burstkit.deltaspot._result import Fit
from burstkit.deltaspot._search import rates_at_bounds

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


class Model(NamedTuple):
    """What is kept of the fit to one series."""

    params: Params
    converged: bool


@dataclass(frozen=True)
class KeywordShock(Shock):
    """A `Shock` in the total of `keyword`."""

    dates: Dates | None = field(default=None, kw_only=True)  # `keyword` keeps its position
    keyword: Hashable = None


@dataclass(frozen=True, eq=False, repr=False)
class PanelFit:
    """Delta-SPOT fitted to a panel. `print(fit.summary())` explains it.

    Methods take keywords and locations by label. None stands for the only one.

    Attributes:
        panel: A copy of the data, with its labels.
    """

    panel: Panel
    _totals: Floats
    _overall: tuple[Model | Exception, ...]
    _local: tuple[tuple[Model | Exception, ...], ...]

    def __post_init__(self) -> None:
        self.panel.values.setflags(write=False)

    def __reduce__(self) -> tuple[Any, ...]:
        return PanelFit, (self.panel, self._totals, self._overall, self._local)

    def __repr__(self) -> str:
        failed = f"; {len(self.errors)} failed, see .errors" if self.errors else ""
        return f"<PanelFit of {describe(self.panel)}: rmse {figure(self.rmse)}{failed}>"

    @property
    def headline(self) -> str:
        """The finding over all keywords, in one line."""
        cycles = sum(len(cycle_groups(fit.shocks)) for fit in self._fits().values())
        one_offs = sum(shock.period is None for shock in self.shocks)
        parts = [counted(cycles, "cycle") if cycles else "no cycle", counted(one_offs, "one-off")]
        parts.append(f"rmse {figure(self.rmse)}")
        if not self.converged:
            parts.append(f"{len(self.errors):,} failed" if self.errors else "not converged")
        return ", ".join(parts)

    @cached_property
    def fitted(self) -> Floats:
        """The model's counts, indexed [keyword, location, tick]. NaN where a fit failed."""
        fitted = np.full(self.panel.values.shape, np.nan)
        for i, j in np.ndindex(fitted.shape[:2]):
            if isinstance(model := self._local[i][j], Model):
                fitted[i, j] = simulate(model.params, self._axis.n)
        fitted.setflags(write=False)
        return fitted

    @property
    def rmse(self) -> float:
        """The root mean squared error over the known cells, in the units of the data."""
        return _rmse(self.panel.values, self.fitted)

    @property
    def converged(self) -> bool:
        """Whether every fit met its tolerances. `departures()` tells the locations apart."""
        models = (*self._overall, *(model for row in self._local for model in row))
        return all(isinstance(model, Model) and model.converged for model in models)

    @property
    def stop_reason(self) -> str:
        """As `Fit.stop_reason` for the worst of the fits, or "failed" if there are `errors`."""
        if self.errors:
            return "failed"
        return "converged" if self.converged else "stopped_early"

    @property
    def at_bounds(self) -> dict[Hashable, dict[str, str]]:
        """`Fit.at_bounds` of each keyword's total that has a rate on a bound, by keyword."""
        return {
            keyword: sides
            for keyword, model in zip(self.panel.keywords, self._overall, strict=True)
            if isinstance(model, Model) and (sides := rates_at_bounds(model.params))
        }

    @property
    def warnings(self) -> tuple[str, ...]:
        """Reasons to doubt the fit, as sentences that name the series."""
        failed, early = [], []
        for i, total in enumerate(self._overall):
            places = enumerate(self._local[i]) if isinstance(total, Model) else ()
            for j, model in [(None, total), *places]:
                if isinstance(model, Exception):
                    failed.append(self._name(i, j) or "the total")
                elif not model.converged:
                    early.append(self._name(i, j) or "the total")
        doubts = {
            "The fit failed for {}.": failed,
            "The solver stopped early for {}, so those strengths are approximate.": early,
        }
        return tuple(
            printable(doubt.format(first_few(list(dict.fromkeys(names)))))
            for doubt, names in doubts.items()
            if names
        )

    @property
    def shocks(self) -> tuple[KeywordShock, ...]:
        """The shocks of every keyword's total, keyword by keyword. Each has its `keyword`."""
        return tuple(
            KeywordShock(**vars(shock), keyword=keyword)
            for keyword, model in zip(self.panel.keywords, self._overall, strict=True)
            if isinstance(model, Model)
            for shock in model.params.shocks
        )

    @property
    def growth(self) -> tuple[Growth | None, ...]:
        """The lasting step in each keyword's total, or None, in the order of the keywords."""
        return tuple(m.params.growth if isinstance(m, Model) else None for m in self._overall)

    @property
    def errors(self) -> dict[tuple[Hashable, Hashable], Exception]:
        """After `on_error="keep"`, each failure by (keyword, location), or (keyword, None)."""
        errors: dict[tuple[Hashable, Hashable], Exception] = {}
        for keyword, model, row in zip(
            self.panel.keywords, self._overall, self._local, strict=True
        ):
            places = zip(self.panel.locations, row, strict=True)
            for location, outcome in places if isinstance(model, Model) else [(None, model)]:
                if isinstance(outcome, Exception):
                    errors[keyword, location] = outcome
        return errors

    def overall(self, keyword: Hashable = None) -> Fit:
        """The fit to a keyword's total over locations."""
        return self._required(position("keyword", self.panel.keywords, keyword), None)

    def local(self, keyword: Hashable, location: Hashable) -> Fit:
        """The fit to one location. It has the keyword's shocks in order, at its own strengths."""
        i = position("keyword", self.panel.keywords, keyword)
        return self._required(i, position("location", self.panel.locations, location))

    def departures(self) -> pd.DataFrame:
        """A row per keyword and location, from the least like its keyword's total to the most.

        `departure` is the typical gap between the two shapes, as a share of their mean level, with
        size and noise left out. It is NaN without a count above zero. `share` is the location's
        part of the total, `growth` its rate, and `population`, `rmse` and `converged` its fit's.
        """
        return departures(self)

    def strengths(self, keyword: Hashable = None) -> pd.DataFrame:
        """Each location's mean strength (rows) of each shock of `overall(keyword)` (columns)."""
        return strengths(self, position("keyword", self.panel.keywords, keyword))

    def forecast(self, horizon: int, *, level: float = 0.9, blend: bool = True) -> PanelForecast:
        """Predict the next `horizon` ticks of every location and total, as `Fit.forecast` does."""
        return forecast_panel(self, horizon, level, blend)

    def summary(self) -> str:
        """Each keyword's shocks and growth in plain words, and the locations least like it."""
        return _summary(self)

    def to_frame(self) -> pd.DataFrame:
        """A row per shock, in the order of `shocks`: `keyword`, and then as `Fit.to_frame`."""
        return by_keyword({key: fit.to_frame() for key, fit in self._fits().items()})

    def ticks(self) -> pd.DataFrame:
        """A row per cell: `keyword`, `location`, `time`, `observed`, `fitted` and `residual`."""
        seen = self.panel.values
        cubes = {"observed": seen, "fitted": self.fitted, "residual": seen - self.fitted}
        return long_table(self.panel, self.panel.times, **cubes)

    def to_dict(self) -> dict[str, Any]:
        """Strict JSON data: the labels, each total's fit, and the tables, without local counts."""
        fits = self._fits()
        data: dict[str, Any] = plain(
            {
                "keywords": self.panel.keywords,
                "locations": self.panel.locations,
                "rmse": self.rmse,
                "converged": self.converged,
                "shocks": self.to_frame().to_dict("records"),
                "departures": self.departures().to_dict("records"),
                "overall": [fits[k].to_dict() if k in fits else None for k in self.panel.keywords],
                "strengths": [self.strengths(key).to_numpy() for key in self.panel.keywords],
                "errors": [
                    {"keyword": keyword, "location": location, "error": str(error)}
                    for (keyword, location), error in self.errors.items()
                ],
            }
        )
        return data

    def plot(self, ax: Any = None, *, keyword: Hashable = None) -> Axes:
        """Draw the location-by-shock heat map, under the fit if there is one keyword to show.

        `ax` is None for a new figure, or a matplotlib Axes, which gets the heat map alone. Returns
        the heat map's Axes. With one location, a new figure shows each keyword's fit instead.
        """
        from burstkit.deltaspot._plot import plot_panel

        return plot_panel(self, ax, keyword)

    @cached_property
    def _axis(self) -> TickAxis:
        return TickAxis(len(self.panel.times), self.panel.times)

    def _fit(self, i: int, j: int | None) -> Fit | None:
        """Keyword i's fit at location j or in total, unless it failed or has no values."""
        model = self._overall[i] if j is None else self._local[i][j]
        observed = self._totals[i] if j is None else self.panel.values[i, j]
        if isinstance(model, Exception) or np.isnan(observed).all():
            return None
        fitted = simulate(model.params, len(observed))
        return Fit(model.params, observed, fitted, model.converged, self._name(i, j), self._axis)

    def _fits(self) -> dict[Hashable, Fit]:
        return {
            key: fit for i, key in enumerate(self.panel.keywords) if (fit := self._fit(i, None))
        }

    def _name(self, i: int, j: int | None) -> str | None:
        """The keyword and location, without a keyword that only stands in for a missing name."""
        keywords, locations = self.panel.keywords, self.panel.locations
        parts = [] if keywords in ((UNNAMED,), (0,)) else [keywords[i]]
        parts += [] if j is None or locations == (UNNAMED,) else [locations[j]]
        return " in ".join(map(str, parts)) or None

    def _required(self, i: int, j: int | None) -> Fit:
        if fit := self._fit(i, j):
            return fit
        model = self._overall[i] if j is None else self._local[i][j]
        reason = model if isinstance(model, Exception) else "it has no values; choose another"
        name = self._name(i, j)
        cause = reason if isinstance(reason, Message) else str(reason)
        raise InputError(f"{'the total' if name is None else repr(name)} has no fit: ", cause)

    def _state(self) -> dict[str, Any]:
        return {
            "values": self.panel.values.ravel(),
            "keywords": self.panel.keywords,
            "locations": self.panel.locations,
            "times": self.panel.times,
            "totals": self._totals.ravel(),
            "overall": [_model_state(model) for model in self._overall],
            "local": [[_model_state(model) for model in row] for row in self._local],
        }

    @classmethod
    def _from_state(cls, state: State) -> PanelFit:
        keywords, locations = state.get("keywords", tuple), state.get("locations", tuple)
        values = state.floats("values").reshape(len(keywords), len(locations), -1)
        n = values.shape[2]
        panel = Panel(values, keywords, locations, state.axis("times", n).index)
        require(len(panel.times) == n, "times")
        overall = tuple(map(_restored, state.get("overall", list)))
        local = tuple(tuple(map(_restored, row)) for row in state.get("local", list))
        require(len(overall) == len(keywords), "overall")
        for model, row in zip(overall, local, strict=True):
            sizes = {len(m.params.shocks) for m in (model, *row) if isinstance(m, Model)}
            require(len(row) == len(locations) and len(sizes) <= 1, "local")
        return cls(panel, state.counts("totals", len(keywords) * n).reshape(-1, n), overall, local)


def _model_state(model: Model | Exception) -> dict[str, Any]:
    if isinstance(model, Exception):
        return error_state(model)
    return {"params": model.params.to_dict(), "converged": model.converged}


def _restored(fields: Any) -> Model | Exception:
    state = State(fields)
    if "error" in state.fields:
        return restored_error(state)
    return Model(restored_params(state.part("params")), state.get("converged", bool))


def _rmse(observed: Floats, fitted: Floats) -> float:
    """Over the cells at which both are known."""
    gaps = np.abs(observed - fitted)
    gaps = gaps[~np.isnan(gaps)]
    if not len(gaps):
        return math.nan
    largest = float(gaps.max()) or 1.0
    return largest * math.sqrt(np.mean((gaps / largest) ** 2))


def _summary(result: PanelFit) -> str:
    """A heading, and then the report on each keyword's total with lines on its locations."""
    parts = [f"Delta-SPOT fit to {describe(result.panel)}, RMSE {figure(result.rmse)}"]
    for i, keyword in enumerate(result.panel.keywords):
        fit, model = result._fit(i, None), result._overall[i]
        if fit is None:
            reason = f"failed: {model}" if isinstance(model, Exception) else "no values"
            parts.append(printable(f"{keyword}: {reason}"))
        else:
            parts.append(fit.summary() + "\n".join(["", *location_lines(result, i)]))
    return "\n\n".join(parts)
