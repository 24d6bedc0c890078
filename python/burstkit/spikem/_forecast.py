"""Forecast the rest of a spike from its first part."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from burstkit._base.errors import Either, InputError, Option
from burstkit._base.inputs import MAX_TICKS, Floats, whole
from burstkit._base.stats import quantile
from burstkit._data.ticks import TickAxis, as_series, name_of
from burstkit._results.prediction import checked_level
from burstkit.spikem._band import Band, band_of_roots
from burstkit.spikem._fit import MIN_TICKS, _check_options, _flat
from burstkit.spikem._forecast_result import Forecast, Forecasts
from burstkit.spikem._guided import (
    BUILD_UP_RISES,
    FEWEST_QUIET_TICKS,
    Outline,
    activity,
    axis_from,
    extended,
    guided_fit,
    moved_later,
    outline_of,
    scatter,
    since_old_spikes,
)
from burstkit.spikem._params import Params
from burstkit.spikem._run_down import launch_of, may_run_down, run_down, with_room_to_fall

if TYPE_CHECKING:
    from burstkit._parallel.runner import AnyExecutor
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
# In deviations of a square root's noise. Lower values see a spike, or its turn, sooner and more
# often by mistake.
_SPIKE_DEVIATIONS = 6
_FALL_DEVIATIONS = 3
_LEAST_FALL = 0.02  # of the peak's root, for data without noise
_USUAL_QUANTILE = 0.1  # of the counts, as the least background; higher hides a long spike

# Chosen on the even rows of the MemeTracker phrases; bench/forecasts.py checks the odd rows.
_MODEL_SHARE = 0.6  # of SpikeM in the average with the power law
_TAIL_EXPONENT = 1.5
_HEAD_START = 0.5  # the power law's age at the peak, in rise times
_DRIFT = 0.45  # how far the square root of the spike's remainder strays, as a share of itself
_REVIVAL = 0.09  # and how far it strays whatever remains, as a share of the height's root
# Until the counts turn, this share of the height adds to the variance of a root.
_TURN_DOUBT = 0.5
_JUMP_DOUBT = 0.16  # the same after a jump
_HIGHEST = 3.0  # times the peak so far
# The latest counts are averaged over this many ticks per unit of relative variance. More is
# steadier, and lags behind a fall.
_MEMORY_PER_VARIANCE = 100
_SETTLED_TICKS = 50  # the fewest that show how far a level wanders
_LATEST_TICKS = 5  # that give the level for that variance
_SHORTEST_MEMORY = 0.3
_LEAST_ACTIVITY = 0.1  # of the cycle; less lets the division by it blow up the noise
_ANCHOR_SLACK = 0.01  # added to data and model before their ratio; more trusts the model's level
# The tail ends at most this many noise deviations above a low quantile of the lead. Lower values
# take more of a slow build-up to be part of the spike.
_FLOOR_QUANTILE = 0.1
_FLOOR_DEVIATIONS = 1.5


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
    return replace(params, **sizes)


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
        band = band_of_roots(mean, np.zeros(horizon), np.zeros(horizon), level)
        return _Outlook(params, mean, band, False, True, (_NO_SPIKE,))
    outline = outline_of(counts)
    if (decline := launch_of(counts, axis, period)) is not None:
        params, _ = guided_fit(counts, axis, decline.period, outline)
        return _Outlook(params, *run_down(decline, counts, horizon, level), True, True, (_LAUNCH,))
    params, has_spike = guided_fit(counts, axis, period, outline)
    # A spike that the model fits badly, such as one at the first tick, is a spike all the same.
    noise = scatter(counts[outline.start :])
    usual = max(outline.background, float(np.nanquantile(counts[outline.start :], _USUAL_QUANTILE)))
    has_spike |= bool(counts[outline.peak] ** 0.5 - usual**0.5 > _SPIKE_DEVIATIONS * noise)
    peak_seen = not has_spike or _has_turned(counts, outline, noise)
    total = axis.n + horizon
    model, cycle = extended(params, total), activity(params, total)
    mean, fresh, lasting = _predict(counts, model, cycle, outline, has_spike, peak_seen)
    early = _JUMP if outline.rise == 1 and np.isnan(counts[outline.peak + 1 :]).all() else _EARLY
    warnings = (early,) * (not peak_seen) + (_NO_SPIKE,) * (not has_spike)
    band = band_of_roots(mean, fresh, lasting, level)
    if not has_spike and may_run_down(counts):
        band, warnings = with_room_to_fall(band, axis.n, level), (*warnings, _SHORT)
    return _Outlook(params, mean, band, has_spike, peak_seen, warnings)


def _has_turned(counts: Floats, outline: Outline, noise: float) -> bool:
    """Whether the counts have fallen from their top by more than noise would take them."""
    fall = counts[outline.peak :]
    roots = np.sqrt(fall[~np.isnan(fall)])
    if len(roots) < 2:
        return False
    latest = roots[-max(len(roots) // 3, 1) :].mean()
    return bool(
        len(roots) > 2 * outline.rise + 2
        or roots[0] - latest > _FALL_DEVIATIONS * noise + _LEAST_FALL
    )


def _predict(
    counts: Floats, model: Floats, cycle: Floats, outline: Outline, has_spike: bool, peak_seen: bool
) -> tuple[Floats, Floats, Floats]:
    """The mean of the ticks after `counts`, and the fresh and lasting variance of its square root.

    Counts are shares of their peak. `model` and `cycle` cover the past and the future.
    SpikeM and a power law that falls to the background are each scaled to meet the latest counts,
    and then averaged.
    """
    n, start = len(counts), outline.start
    known = start + np.flatnonzero(~np.isnan(counts[start:]))
    last, noise = int(known[-1]), scatter(counts[start:])
    cycle = np.maximum(cycle, _LEAST_ACTIVITY) / np.maximum(cycle, _LEAST_ACTIVITY).mean()
    background = _floor(outline, counts, noise) if has_spike else float(counts[known].mean())
    # A peak still to come is taken to be one more rise away, but a jump is usually the peak.
    is_jump = not peak_seen and outline.rise == 1
    peak = outline.peak if peak_seen or is_jump else last + outline.rise
    ages = np.maximum(np.arange(len(model)) - peak, 0) + _HEAD_START * outline.rise + 1
    fading = (ages / ages[last]) ** -_TAIL_EXPONENT

    # Noisy counts need more ticks to tell where the series stands now.
    fall = known[known >= outline.peak]
    memory = min(
        _MEMORY_PER_VARIANCE * noise**2 / max(float(counts[fall[-_LATEST_TICKS:]].mean()), 1e-9),
        len(fall) / 4,
    )
    recent = np.exp((fall - last) / max(memory, _SHORTEST_MEMORY))
    seen, floor = float(recent @ counts[fall]), background * cycle
    excess = (seen - float(recent @ floor[fall])) / float(recent @ (fading * cycle)[fall])
    quiet = known[known <= outline.peak - BUILD_UP_RISES * outline.rise] if has_spike else known
    swings = float(np.var(np.sqrt(counts[quiet] / cycle[quiet]))) if len(quiet) > 2 else 0.0
    wander = max(swings - noise**2, 0)
    # Without a spike, the latest counts matter only as far as the level wanders.
    carried = 1.0 if has_spike or not swings or len(known) < _SETTLED_TICKS else wander / swings
    power_law = np.maximum(floor + carried * excess * fading * cycle, 0)[n:]
    slack = _ANCHOR_SLACK * float(recent.sum())
    ratio = (seen + slack) / (float(recent @ model[fall]) + slack)
    anchored = np.minimum(model[n:] * ratio ** np.sqrt(fading[n:]), _HIGHEST)
    share = _MODEL_SHARE * (has_spike and not is_jump)
    mean = share * anchored + (1 - share) * power_law

    # The spread grows with the lead time, up to a size set by the spike and the background.
    steps = np.arange(n, len(model)) - last
    doubt = steps / (steps + outline.rise)
    height = max(float(counts[outline.peak]) - background, 0.0) * has_spike
    remainder = np.maximum(mean - floor[n:], 0)
    strays = _DRIFT**2 * remainder + _REVIVAL**2 * height + wander
    if not peak_seen:
        strays = strays + (_JUMP_DOUBT if is_jump else _TURN_DOUBT) * height * fading[n:] ** 0.25
    # The error in the latest level is shared by the ticks ahead while it lasts.
    anchor = (carried * noise) ** 2 / recent.sum()
    shared = anchor * np.minimum(fading[n:], 1)
    steady = 0.0 if has_spike else swings / len(known)  # the error in the mean level
    return mean, noise**2 + anchor - shared, shared + steady + doubt * strays


def _floor(outline: Outline, counts: Floats, noise: float) -> float:
    """Where the tail ends up. A slow build-up before the rise belongs to the spike, and fades."""
    before = counts[outline.start : max(outline.peak - BUILD_UP_RISES * outline.rise + 1, 0)]
    before = before[~np.isnan(before)]
    if len(before) < FEWEST_QUIET_TICKS:
        return outline.background
    lowest = quantile(before, _FLOOR_QUANTILE) ** 0.5 + _FLOOR_DEVIATIONS * noise
    return min(outline.background, lowest**2)
