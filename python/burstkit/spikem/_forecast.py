"""Forecast the rest of a spike from its first part."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from burstkit import _core
from burstkit._base.errors import Either, InputError, Option
from burstkit._base.inputs import MAX_TICKS, Floats, whole
from burstkit._data.ticks import TickAxis, as_series, name_of
from burstkit._results.prediction import checked_level
from burstkit.spikem._band import Band, interval
from burstkit.spikem._fit import MIN_TICKS, _check_options, _flat
from burstkit.spikem._forecast_result import Forecast, Forecasts
from burstkit.spikem._guided import axis_from, guided_fit, moved_later, since_old_spikes
from burstkit.spikem._params import Params, changed, to_kernel
from burstkit.spikem._run_down import launch_of, may_run_down, run_down, with_room_to_fall

if TYPE_CHECKING:
    from burstkit._parallel.chunks import AnyExecutor
    from burstkit.spikem._result import Fit

_EARLY = (
    "The peak is not yet in the data, so its height and time are guesses and the interval is "
    "wide; forecast again once the counts fall."
)
_JUMP = (
    "The last tick is a jump, which is usually the peak, and the forecast takes it to be; "
    "forecast again after the next."
)
_LAUNCH = "The series opens on its spike and shows no usual level, so the forecast falls towards 0."
_SHORT = (
    "The series is too short to tell a level from the top of a launch, so the interval allows for "
    "a fall. If it is a launch, put some ticks of 0 before it."
)
_NO_SPIKE = "No spike stands out, so the forecast returns to the usual level."


class _Outlook(NamedTuple):
    """A forecast of counts that are shares of their peak."""

    params: Params
    mean: Floats
    band: Band
    has_spike: bool
    peak_seen: bool
    warnings: tuple[str, ...]


def forecast(
    x: Any, horizon: int, period: float | str | None = "auto", *, level: float = 0.9
) -> Forecast:
    """Predict the `horizon` ticks that follow a spike's first part.

    The prediction averages a regularised SpikeM fit and a power-law tail, both scaled to meet the
    latest counts. A launch, which opens on its spike, carries its own decline on. Either
    assumes that no new spike comes.

    Args:
        x: At least 8 counts, of any scale, with NaN for missing ticks. A pandas Series brings its
            time axis along, and the forecast continues it.
        horizon: The number of ticks to predict.
        period: The length of the activity cycle in ticks, None for no cycle, or "auto".
        level: The share of future counts that the interval is meant to hold.

    Returns:
        A `Forecast`, with the `mean` of each tick and its interval from `lower` to `upper`.

    Examples:
        >>> truth = bk.spikem.Params(population=3000, strength=0.9, birth=10, shock=20)
        >>> ahead = bk.spikem.forecast(bk.spikem.simulate(truth, 30), 10, period=None)
        >>> len(ahead.mean), bool(ahead.mean[-1] < ahead.mean[0])
        (10, True)
    """
    options = _checked(horizon, period, level)
    counts, axis = as_series("x", x, at_least=MIN_TICKS)
    return _forecast(counts, axis, name_of(x), *options)


def forecast_fit(fit: Fit, horizon: int, level: float) -> Forecast:
    """`forecast` for the series and the period of a fit."""
    options = _checked(horizon, fit.params.period, level)
    counts, _ = as_series("x", fit.observed, at_least=MIN_TICKS)
    return _forecast(counts, fit._axis, fit.name, *options)


def _forecast(
    counts: Floats,
    axis: TickAxis,
    name: str | None,
    horizon: int,
    period: float | str | None,
    level: float,
) -> Forecast:
    if axis.n + horizon > MAX_TICKS:
        raise InputError(
            Option("x"),
            " and ",
            Either("the "),
            Option("horizon"),
            f" come to over {MAX_TICKS:,} ticks; use longer ticks",
        )
    first = since_old_spikes(counts, axis, period)
    recent, unit = counts[first:], unit_of(counts[first:])
    window = axis_from(axis, first)
    found = _outlook(recent / unit, window, horizon, period, level)
    over = f"Earlier spikes are over, so the forecast rests on the last {len(recent):,} ticks."
    return Forecast(
        mean=found.mean * unit,
        lower=found.band.lower * unit,
        upper=found.band.upper * unit,
        level=level,
        params=scaled(moved_later(found.params, first), unit),
        observed=counts.copy(),
        has_spike=found.has_spike,
        peak_seen=found.peak_seen,
        warnings=(over,) * bool(first) + found.warnings,
        name=name,
        _axis=axis,
        _first=axis.n,
        _total_bounds=(found.band.total[0] * unit, found.band.total[1] * unit),
        _rests_from=first,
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

    Args:
        rows: The series: a list or dict of them, the rows of an array, or a DataFrame's columns.
        horizon: The number of ticks to predict.
        period: The length of the activity cycle in ticks, None for no cycle, or "auto".
        level: The share of future counts that the interval is meant to hold.
        n_jobs: The number of threads. The default is every available core.
        executor: A `concurrent.futures.Executor` or Dask client to use in place of threads.
        progress: Show a bar on a terminal when the work is long.
        on_error: "raise" stops and names the series. "keep" puts the error in its place.

    Returns:
        A `Forecast` per series, in the order given.

    Examples:
        >>> truth = bk.spikem.Params(population=3000, strength=0.9, birth=10, shock=20)
        >>> counts = bk.spikem.simulate(truth, 30)
        >>> small, large = bk.spikem.forecast_many([counts, 3 * counts], 10, period=None)
        >>> round(float(large.mean.sum() / small.mean.sum()))
        3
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
    return changed(params, **sizes)


def _checked(horizon: Any, period: Any, level: Any) -> tuple[int, float | str | None, float]:
    return (
        whole("horizon", horizon, at_least=1, at_most=MAX_TICKS),
        _check_options(period, None, False, "sqrt")[0],
        checked_level(level),
    )


def _outlook(
    counts: Floats, axis: TickAxis, horizon: int, period: float | str | None, level: float
) -> _Outlook:
    if not np.fmax.reduce(counts) > np.fmin.reduce(counts):
        params = _flat(counts, period, {}).params
        mean = np.full(horizon, params.noise)
        total = float(mean.sum())
        band = Band(mean, mean, (total, total))
        return _Outlook(params, mean, band, False, True, (_NO_SPIKE,))
    if (decline := launch_of(counts, axis, period)) is not None:
        params, _ = guided_fit(counts, axis, decline.period)
        return _Outlook(params, *run_down(decline, counts, horizon, level), True, True, (_LAUNCH,))
    params, has_spike = guided_fit(counts, axis, period)
    ahead = _core.spikem_look_ahead(counts, to_kernel(params), has_spike, horizon)
    mean, has_spike, peak_seen = ahead.mean, ahead.has_spike, ahead.peak_seen
    lower, upper = interval(mean, ahead.spread, level)  # the last of each is for the total
    band = Band(lower[:-1], upper[:-1], (lower.item(-1), upper.item(-1)))
    early = _JUMP if ahead.ends_on_jump else _EARLY
    warnings = (early,) * (not peak_seen) + (_NO_SPIKE,) * (not has_spike)
    if not has_spike and may_run_down(counts):
        band, warnings = with_room_to_fall(band, axis.n, level), (*warnings, _SHORT)
    return _Outlook(params, mean[:-1], band, has_spike, peak_seen, warnings)
