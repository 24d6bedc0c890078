"""What a Delta-SPOT fit of one series returns, and a batch of them."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from burstkit._base.errors import printable
from burstkit._base.export import plain
from burstkit._base.inputs import Floats
from burstkit._base.phrases import counted, figure
from burstkit._base.stats import root_mean_square_error
from burstkit._data.ticks import TickAxis
from burstkit._results.batch import Batch
from burstkit._results.frozen import Frozen, titled
from burstkit._results.prediction import tick_table
from burstkit._saving.state import State, require
from burstkit.deltaspot._forecast import Forecast, forecast_of
from burstkit.deltaspot._levels import level_moves
from burstkit.deltaspot._occurrences import cycle_groups
from burstkit.deltaspot._params import Growth, Params, Shock, restored_params
from burstkit.deltaspot._search import rates_at_bounds
from burstkit.deltaspot._seasons import how_often
from burstkit.deltaspot._summary import shock_table, summary

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Frozen):
    """Delta-SPOT fitted to one series. `print(fit.summary())` explains it.

    Attributes:
        params: The fitted parameters. Ticks count from the start of the series.
        observed: The counts in time order, with NaN for missing ticks. Read-only.
        fitted: The model's count at each of those ticks. Read-only.
        converged: Whether the solver met its tolerances.
        name: The name of the series, if it had one.
    """

    params: Params
    observed: Floats
    fitted: Floats
    converged: bool
    name: str | None
    _axis: TickAxis = field(repr=False)

    def __repr__(self) -> str:
        return titled("Fit", self.name, self.headline)

    @property
    def headline(self) -> str:
        """The finding, in one line."""
        parts = [how_often(group, self._axis) for group in cycle_groups(self.shocks)]
        parts = parts or ["no cycle"]
        parts.append(counted(sum(shock.period is None for shock in self.shocks), "one-off"))
        if self.growth is not None:
            parts.append("growth" if self.growth.rate >= 0 else "decline")
        elif moves := level_moves(self.params, self.fitted):
            ways = ("rises" if move.after > move.before else "falls" for move in moves)
            parts.append(f"level {' and '.join(ways)}")
        parts += [f"rmse {figure(self.rmse)}"] + ["not converged"] * (not self.converged)
        return printable(f"{', '.join(parts)}")

    @property
    def shocks(self) -> tuple[Shock, ...]:
        """Cycles first and then one-off shocks, each kind with the weightiest first."""
        return tuple(self.params.shocks)

    @property
    def growth(self) -> Growth | None:
        """The lasting step in interest, if there is one."""
        return self.params.growth

    @property
    def rmse(self) -> float:
        """The root mean squared error over the known ticks, in the units of the data."""
        return root_mean_square_error(self.observed, self.fitted)

    @property
    def stop_reason(self) -> str:
        """Why the solver stopped: "converged", or "stopped_early" if short of its tolerances."""
        return "converged" if self.converged else "stopped_early"

    @property
    def at_bounds(self) -> dict[str, str]:
        """Which of `beta`, `delta`, `gamma` and `growth` sit on a "lower" or "upper" bound."""
        return rates_at_bounds(self.params)

    @property
    def warnings(self) -> tuple[str, ...]:
        """Reasons to doubt the fit, as sentences."""
        doubt = "The solver stopped early, so the strengths are approximate."
        return () if self.converged else (doubt,)

    def forecast(self, horizon: int, *, level: float = 0.9, blend: bool = True) -> Forecast:
        """Predict the next `horizon` ticks, in which cycles go on and no new one-off shock comes.

        `level` is the share of future counts that the interval is meant to hold. The prediction
        starts from the current level and carries a damped trend. With `blend=False` it is the
        model's own continuation.
        """
        return forecast_of(
            self.params, self.observed, self.fitted, self._axis, self.name, horizon, level, blend
        )

    def summary(self) -> str:
        """The cycles, one-off shocks and growth in plain words, on the series' own time axis."""
        return summary(self)

    def to_frame(self) -> pd.DataFrame:
        """A row per shock, in the order of `shocks`.

        `start` and `end` are the first and last times at which it first shows in the counts, a tick
        after it acts. `period` (NaN for a one-off) and `width` are in ticks. `occurrences` counts
        those above zero, `strength` is their mean, and `description` says it in words.
        """
        return shock_table(self)

    def ticks(self) -> pd.DataFrame:
        """A row per tick, indexed by time: `observed`, `fitted` and their difference `residual`."""
        columns = {"observed": self.observed, "fitted": self.fitted}
        return tick_table(columns | {"residual": self.observed - self.fitted}, self._axis.labels())

    def to_dict(self) -> dict[str, Any]:
        """Strict JSON data, with None for NaN and infinity, and ISO 8601 for times."""
        axis, growth = self._axis, self.growth
        data: dict[str, Any] = plain(
            {
                "name": self.name,
                "params": self.params.to_dict(),
                "shocks": self.to_frame().to_dict("records"),
                "growth": growth
                and {"start": axis.at(min(growth.start + 1, axis.n - 1)), "rate": growth.rate},
                "rmse": self.rmse,
                "converged": self.converged,
                "stop_reason": self.stop_reason,
                "at_bounds": self.at_bounds,
                "warnings": self.warnings,
                "times": axis.labels(),
                "observed": self.observed.tolist(),
                "fitted": self.fitted.tolist(),
            }
        )
        return data

    def plot(self, ax: Any = None) -> Axes:
        """Draw the data and the fit, with shocks shaded. `forecast(n).plot()` adds the future.

        `ax` is a matplotlib Axes, or None for a new figure. Returns the Axes.
        """
        from burstkit.deltaspot._plot import plot_fit

        return plot_fit(self, ax)

    def _state(self) -> dict[str, Any]:
        state = {name: getattr(self, name) for name in ("observed", "fitted", "converged", "name")}
        return {"params": self.params.to_dict(), **state, "index": self._axis.index}

    @classmethod
    def _from_state(cls, state: State) -> Fit:
        observed = state.counts("observed")
        fitted = state.counts("fitted", len(observed))
        require(not np.isnan(observed).all(), "observed")
        require(not np.isnan(fitted).any(), "fitted")
        return cls(
            restored_params(state.part("params")),
            observed,
            fitted,
            state.get("converged", bool),
            state.get("name", str, type(None)),
            state.axis("index", len(observed)),
        )


class Fits(Batch[Fit]):
    """One `Fit` per series. `to_frame()` has a row per shock."""

    def plot(self, ax: Any = None) -> Axes:
        """Draw a row for each of the first 12 series, with its fit and its shocks shaded.

        `ax` is a matplotlib Axes, or None for a new figure. Returns the Axes.
        """
        from burstkit.deltaspot._plot import plot_fits

        return plot_fits(self, ax)

    def _state(self) -> dict[str, Any]:
        return self._saved_with(Fit._state)

    @classmethod
    def _from_state(cls, state: State) -> Fits:
        return cls._restored_with(Fit._from_state, state)
