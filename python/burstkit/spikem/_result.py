"""What a SpikeM fit returns, and what is saved of it."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from burstkit._base.errors import printable
from burstkit._base.export import plain
from burstkit._base.inputs import MAX_TICKS, Floats, Integers, number
from burstkit._base.phrases import figure
from burstkit._base.stats import root_mean_square_error
from burstkit._data.ticks import TickAxis
from burstkit._results.batch import Batch
from burstkit._results.frozen import Frozen, titled
from burstkit._saving.state import State, require
from burstkit.spikem._doubts import doubts
from burstkit.spikem._outliers import THRESHOLD, outlying
from burstkit.spikem._params import NAMES, Params
from burstkit.spikem._problem import LOSSES
from burstkit.spikem._shape import Shape, shape_of
from burstkit.spikem._summary import summary
from burstkit.spikem._uncertainty import standard_errors

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

    from burstkit.spikem._forecast_result import Forecast

_SAVED_FIELDS = (
    "observed",
    "fitted",
    "has_spike",
    "converged",
    "stop_reason",
    "at_bounds",
    "fixed",
    "loss",
    "name",
    "lead",
    "background",
)


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Frozen):
    """SpikeM fitted to one series. `print(fit.summary())` explains it.

    Attributes:
        params: The fitted parameters. Ticks count from the start of the series.
        observed: The counts in time order, with NaN for missing ticks. Read-only.
        fitted: The model's count at each of those ticks. Read-only.
        has_spike: Whether a spike describes the data better than a level, a line or a step.
        converged: Whether the solver met its tolerances.
        stop_reason: Why the solver stopped.
        at_bounds: "lower" or "upper" for each fitted parameter that sits on a bound.
        fixed: The names of the parameters that were held.
        loss: "linear", "sqrt" or "log".
        name: The name of the series, if it had one.
        lead: By how many ticks the birth came before the series. If any, `params.birth` is 0.
        background: With `background="auto"`, all of `fitted` but this spike. Otherwise None.
    """

    params: Params
    observed: Floats
    fitted: Floats
    has_spike: bool
    converged: bool
    stop_reason: str
    at_bounds: dict[str, str]
    fixed: tuple[str, ...]
    loss: str
    name: str | None
    _axis: TickAxis = field(repr=False)
    lead: int = 0
    background: Floats | None = None

    def __repr__(self) -> str:
        return titled("Fit", self.name, self.headline)

    @property
    def headline(self) -> str:
        """The finding, in one line."""
        if not self.has_spike:
            return "no spike"
        shape, describe = self._shape, self._axis.describe
        return printable(
            f"broke {'before' if self.lead else 'at'} {describe(self.params.birth)}, "
            f"peak {figure(shape.height)} at {describe(shape.peak)}, "
            f"excess {figure(shape.excess)}, rmse {figure(self.rmse)}"
            f"{'' if self.converged else ', not converged'}"
        )

    @property
    def rmse(self) -> float:
        """The root mean squared error over the known ticks, in the units of the data."""
        return root_mean_square_error(self.observed, self.fitted)

    @cached_property
    def standard_errors(self) -> dict[str, float]:
        """The standard error of each fitted parameter, apart from the birth and the period.

        NaN for one that sits on a bound or that the data cannot determine. They allow for noise
        that grows with the counts and comes in runs, and assume that the model has the right shape.
        """
        return standard_errors(self)

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """Reasons to doubt the fit, as sentences. Empty if none was found."""
        return tuple(doubts(self))

    def outliers(self, threshold: float = THRESHOLD) -> pd.DataFrame:
        """The ticks that the model does not explain, largest first, indexed by time.

        The columns are `observed`, `fitted` and `score`: robust standard deviations above the fit,
        or below it if negative. A tick is listed if its score passes `threshold` either way.
        """
        ticks, scores = self._outliers(number("threshold", threshold, at_least=0))
        return self.to_frame().iloc[ticks].drop(columns="residual").assign(score=scores)

    def forecast(self, horizon: int, *, level: float = 0.9) -> Forecast:
        """Predict the next `horizon` ticks: `spikem.forecast` on this series, with this period.

        A plain fit is unsafe to extend, so the forecast makes a regularised one of its own, without
        `fixed`, `loss` or `background`. The interval is meant to hold the share `level` of counts.
        """
        from burstkit.spikem._forecast import forecast_fit

        return forecast_fit(self, horizon, level)

    def summary(self) -> str:
        """The fit in plain words, on the series' own time axis, with any warnings."""
        return summary(self)

    def to_frame(self) -> pd.DataFrame:
        """The table of `ticks`."""
        return self.ticks()

    def ticks(self) -> pd.DataFrame:
        """A row per tick, indexed by time: `observed`, `fitted` and their difference `residual`."""
        import pandas as pd

        columns = {"observed": self.observed, "fitted": self.fitted}
        columns["residual"] = self.observed - self.fitted
        index = self._axis.labels()
        if index.names == [None]:
            index = index.rename("time")
        return pd.DataFrame(columns, index=index, copy=True)

    def to_dict(self) -> dict[str, Any]:
        """Strict JSON data, with None for NaN and infinity, and ISO 8601 for times."""
        index = self._axis.index
        data: dict[str, Any] = plain(
            {
                "name": self.name,
                "params": self.params.to_dict(),
                "standard_errors": self.standard_errors,
                **self._findings(),
                "stop_reason": self.stop_reason,
                "at_bounds": self.at_bounds,
                "fixed": self.fixed,
                "loss": self.loss,
                "lead": self.lead,
                "warnings": self.warnings,
                "outliers": [
                    {
                        "tick": tick,
                        "time": self._axis.at(tick),
                        "observed": self.observed[tick],
                        "fitted": self.fitted[tick],
                        "score": score,
                    }
                    for tick, score in zip(*self._outliers(), strict=True)
                ],
                "times": list(range(self._axis.n)) if index is None else index,
                "observed": self.observed.tolist(),
                "fitted": self.fitted.tolist(),
                "background": None if self.background is None else self.background.tolist(),
            }
        )
        return data

    def plot(self, ax: Any = None) -> Axes:
        """Draw the data and the fit over time, and beside that, log-log from the birth on.

        `ax` is None for a new figure, a pair of matplotlib Axes, or one Axes, which gets the first
        view alone. Returns the first Axes; its `.figure` can be saved.
        """
        from burstkit.spikem._plot import plot_fit

        return plot_fit(self, ax)

    @property
    def _shape(self) -> Shape:
        return shape_of(self)

    @property
    def _curve(self) -> Floats:
        """SpikeM's own part of the fit."""
        return self.fitted if self.background is None else self.fitted - self.background

    def _outliers(self, threshold: float = THRESHOLD) -> tuple[Integers, Floats]:
        return outlying(self.observed, self.fitted, threshold)

    def _state(self) -> dict[str, Any]:
        return _fit_state(self)

    @classmethod
    def _from_state(cls, state: State) -> Fit:
        return cls(**_fit_arguments(state))

    def _findings(self) -> dict[str, Any]:
        at = self._axis.at
        return {
            "takeoff": self.params.takeoff,
            "birth_time": at(self.params.birth) if self.has_spike else None,
            "peak_time": at(int(self._curve.argmax())) if self.has_spike else None,
            "rmse": self.rmse,
            "has_spike": self.has_spike,
            "converged": self.converged,
        }


_COLUMNS = (*NAMES, "takeoff", "birth_time", "peak_time", "rmse", "has_spike", "converged")


class Fits(Batch[Fit]):
    """One `Fit` per series."""

    def to_frame(self) -> pd.DataFrame:
        """A row per series: its label under `series`, its parameters and how well they fit.

        If any series failed, a last column named `error` gives the reason.
        """
        import pandas as pd

        rows = [
            {"has_spike": False, "converged": False, "error": str(fit)}
            if isinstance(fit, Exception)
            else {**vars(fit.params), **fit._findings()}
            for fit in self._results
        ]
        table = pd.DataFrame(rows, columns=[*_COLUMNS, *(["error"] if self.errors else [])])
        table.insert(0, "series", pd.Index(self.labels, tupleize_cols=False))
        return table.astype({"period": float})

    def plot(self, ax: Any = None) -> Axes:
        """Draw strength against log population, and amplitude against phase, with histograms.

        Series that failed or have no spike are left out. `ax` is None for a new figure, a pair of
        matplotlib Axes, or one Axes, which gets the first view alone. Returns the first Axes.
        """
        from burstkit.spikem._plot import plot_parameters

        return plot_parameters(self, ax)

    def _state(self) -> dict[str, Any]:
        return self._saved_with(Fit._state)

    @classmethod
    def _from_state(cls, state: State) -> Fits:
        return cls._restored_with(Fit._from_state, state)


def _fit_state(fit: Fit) -> dict[str, Any]:
    """The fields of a fit."""
    state = {name: getattr(fit, name) for name in _SAVED_FIELDS}
    return {"params": fit.params.to_dict(), **state, "index": fit._axis.index}


def _fit_arguments(state: State) -> dict[str, Any]:
    """The checked arguments of `Fit`."""
    params, observed = Params(**state.get("params", dict)), state.counts("observed")
    fitted, bounds = state.counts("fitted", len(observed)), state.part("at_bounds")
    require(not np.isnan(observed).all(), "observed")
    require(not np.isnan(fitted).any(), "fitted")
    require(params.birth < len(observed) - 1, "birth")
    state = State({"lead": 0, "background": None, **state.fields})  # older files have neither
    background = state.get("background")
    if background is not None:
        background = state.counts("background", len(observed))
        require((background <= fitted).all(), "background")
    require({*state.get("fixed", tuple), *bounds.fields} <= set(NAMES), "fixed")
    return {
        "params": params,
        "observed": observed,
        "fitted": fitted,
        "has_spike": state.get("has_spike", bool),
        "converged": state.get("converged", bool),
        "stop_reason": state.get("stop_reason", str),
        "at_bounds": {name: bounds.choice(name, ("lower", "upper")) for name in bounds.fields},
        "fixed": state.get("fixed"),
        "loss": state.choice("loss", LOSSES),
        "name": state.get("name", str, type(None)),
        "_axis": state.axis("index", len(observed)),
        "lead": state.whole("lead", 0, MAX_TICKS - len(observed)),
        "background": background,
    }
