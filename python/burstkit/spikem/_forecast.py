"""Forecast the rest of a spike from its first part."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from burstkit._base.errors import InputError
from burstkit._base.inputs import MAX_TICKS, Floats, whole
from burstkit._data.ticks import TickAxis, as_series, name_of
from burstkit._results.prediction import checked_level
from burstkit.spikem._fit import MIN_TICKS, _check_options, _flat
from burstkit.spikem._forecast_result import Forecast, Forecasts
from burstkit.spikem._guided import Outline, activity, extended, guided_fit, outline_of, scatter
from burstkit.spikem._params import Params
from burstkit.spikem._tail import interval, predict

if TYPE_CHECKING:
    from burstkit._parallel.runner import AnyExecutor

_EARLY = (
    "The peak is not yet in the data, so its height and time are guesses and the interval is "
    "wide; forecast again once the counts fall."
)
_NO_SPIKE = "No spike stands out, so the forecast returns to the usual level."


def forecast(
    x: Any, horizon: int, period: float | str | None = "auto", *, level: float = 0.9
) -> Forecast:
    """Predict the `horizon` ticks that follow a spike's first part.

    The prediction averages a regularised SpikeM fit and a power-law tail, both scaled to meet the
    latest counts. It assumes that no new spike comes.

    Args:
        x: At least 8 counts, of any scale, with NaN for missing ticks. A pandas Series brings its
            time axis along, and the forecast continues it.
        horizon: The number of ticks to predict.
        period: The length of the activity cycle in ticks, None for no cycle, or "auto".
        level: The share of future counts that the interval is meant to hold.
    """
    horizon, period, level = _checked(horizon, period, level)
    counts, axis = as_series("x", x, at_least=MIN_TICKS)
    if axis.n + horizon > MAX_TICKS:
        raise InputError(f"x and the horizon come to over {MAX_TICKS:,} ticks; use longer ticks")
    unit = unit_of(counts)
    if np.fmax.reduce(counts) > np.fmin.reduce(counts):
        params, mean, spread, has_spike, peak_seen = _outlook(counts / unit, axis, horizon, period)
    else:
        params = _flat(counts / unit, period, {}).params
        mean, spread = np.full(horizon, params.noise), np.zeros(horizon)
        has_spike, peak_seen = False, True
    lower, upper = interval(mean, spread, level)
    return Forecast(
        mean=mean * unit,
        lower=lower * unit,
        upper=upper * unit,
        level=level,
        params=scaled(params, unit),
        observed=counts.copy(),
        has_spike=has_spike,
        peak_seen=peak_seen,
        warnings=(_EARLY,) * (not peak_seen) + (_NO_SPIKE,) * (not has_spike),
        name=name_of(x),
        _axis=axis,
        _first=axis.n,
    )


def forecast_many(
    rows: Any,
    horizon: int,
    period: float | str | None = "auto",
    *,
    level: float = 0.9,
    n_jobs: int | None = None,
    executor: AnyExecutor | None = None,
    progress: bool = True,
    on_error: str = "raise",
) -> Forecasts:
    """Run `forecast` on each row of an array or list, or on each column of a DataFrame.

    `n_jobs`, `executor`, `progress` and `on_error` are those of `fit_many`.
    """
    _checked(horizon, period, level)
    one = partial(forecast, horizon=horizon, period=period, level=level)
    return Forecasts._run(one, rows, "forecasting spikes", n_jobs, executor, progress, on_error)


def unit_of(counts: Floats) -> float:
    """The peak, by which counts are divided so that their scale does not matter."""
    unit = float(np.fmax.reduce(counts)) or 1.0
    if not 1e-280 < unit < 1e280:
        raise InputError("the counts are too large or small to compute with; rescale them")
    return unit


def scaled(params: Params, factor: float) -> Params:
    """The parameters of the same spike with every count multiplied by `factor`."""
    sizes: dict[str, Any] = {
        name: getattr(params, name) * factor for name in ("population", "shock", "noise")
    }
    return replace(params, **sizes)


def _checked(horizon: Any, period: Any, level: Any) -> tuple[int, float | str | None, float]:
    return (
        whole("horizon", horizon, at_least=1, at_most=MAX_TICKS),
        _check_options(period, None, False, "sqrt")[0],
        checked_level(level),
    )


def _outlook(
    counts: Floats, axis: TickAxis, horizon: int, period: float | str | None
) -> tuple[Params, Floats, Floats, bool, bool]:
    outline = outline_of(counts)
    params, has_spike = guided_fit(counts, axis, period, outline)
    # A spike that the model fits badly, such as one at the first tick, is a spike all the same.
    noise = scatter(counts[outline.start :])
    usual = max(outline.background, float(np.nanquantile(counts[outline.start :], 0.1)))
    has_spike |= bool(counts[outline.peak] ** 0.5 - usual**0.5 > 6 * noise)
    peak_seen = not has_spike or _has_turned(counts, outline, noise)
    total = axis.n + horizon
    model, cycle = extended(params, total), activity(params, total)
    mean, spread = predict(counts, model, cycle, outline, has_spike, peak_seen)
    return params, mean, spread, has_spike, peak_seen


def _has_turned(counts: Floats, outline: Outline, noise: float) -> bool:
    """Whether the counts have fallen from their top by more than noise would take them."""
    fall = counts[outline.peak :]
    roots = np.sqrt(fall[fall == fall])
    if len(roots) < 2:
        return False
    latest = roots[-max(len(roots) // 3, 1) :].mean()
    return bool(len(roots) > 2 * outline.rise + 2 or roots[0] - latest > 3 * noise + 0.02)
