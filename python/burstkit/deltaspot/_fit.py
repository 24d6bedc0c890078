"""Fit or forecast one series, many series, or a panel."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, overload

import numpy as np

from burstkit._base.errors import InputError, Option
from burstkit._base.inputs import Floats, as_counts, flag
from burstkit._data.panel import Panel
from burstkit._data.ticks import TickAxis, as_series, name_of
from burstkit._parallel.chunks import AnyExecutor
from burstkit._parallel.runner import check_options, run_batch
from burstkit.deltaspot._forecast import Forecast, checked_options
from burstkit.deltaspot._panel_forecast import PanelForecast
from burstkit.deltaspot._panel_result import Model, PanelFit
from burstkit.deltaspot._params import LARGEST_COUNT, SMALLEST_COUNT, Params, simulate
from burstkit.deltaspot._result import Fit, Fits
from burstkit.deltaspot._search import Hints, fit_location, fit_whole

if TYPE_CHECKING:
    import pandas as pd


MIN_TICKS = 12  # fewer leave too little beyond the seven parameters of the base
MAX_TICKS = 20_000  # more would make the search too slow

_SHARE_ROUNDS = 30  # of estimating the locations' shares; more is closer, and slower
# A tick's total is missing if less than this much of its usual share is known. Lower keeps more
# ticks, with noisier totals.
_LEAST_COVERED = 0.25

_NO_HINTS = Hints()
_SILENT = Params(1, 0.6, 0.5, 0.5, infective=0)  # the fit to a series of zeros


@overload
def fit(
    x: Panel,
    *,
    n_jobs: int | None = ...,
    executor: AnyExecutor | None = ...,
    progress: bool = ...,
    on_error: str = ...,
    pull: bool = ...,
) -> PanelFit: ...
@overload
def fit(x: pd.Series[Any] | list[float]) -> Fit: ...
@overload
def fit(
    x: Floats | Any,
    *,
    n_jobs: int | None = ...,
    executor: AnyExecutor | None = ...,
    progress: bool = ...,
    on_error: str = ...,
    pull: bool = ...,
) -> Any: ...
def fit(
    x: Any,
    *,
    n_jobs: int | None = None,
    executor: AnyExecutor | None = None,
    progress: bool = True,
    on_error: str = "raise",
    pull: bool = True,
) -> Any:
    """Find the cyclic shocks, one-off shocks and growth in counts per tick.

    In a panel, each keyword's total sets its shocks, and each location has its own strengths. The
    options matter only for a panel.

    Args:
        x: A series, a `Panel`, or an array indexed by keyword, location and tick. NaN is missing.
        n_jobs: The number of threads. The default is every available core.
        executor: A `concurrent.futures.Executor` or Dask client to use in place of threads.
        progress: Show a bar on a terminal when the work is long.
        on_error: "raise" stops and names the series. "keep" notes it in `errors` and goes on.
        pull: Draw a noisy location's strengths towards the total's. False fits them freely.

    Returns:
        A `Fit` for a series, or a `PanelFit` for a panel.

    Examples:
        >>> summers = bk.deltaspot.Shock(period=12, start=4, width=1, strengths=[1.0])
        >>> truth = bk.deltaspot.Params(10_000, 1.0, 0.9, 0.9, 500, 500, shocks=[summers])
        >>> counts = np.random.default_rng(0).poisson(bk.deltaspot.simulate(truth, 60))
        >>> [round(shock.period) for shock in bk.deltaspot.fit(counts).params.shocks]
        [12]
    """
    check_options(n_jobs, executor, progress, on_error)
    pull = flag("pull", pull)
    dimensions = dimensions_of(x)
    if dimensions == 2:
        raise InputError(
            Option("x"),
            " is a table of several series; use fit_many(x) to fit each on its own, or "
            "bk.Panel or bk.read_panel if they are locations that share their shocks",
        )
    if dimensions < 3:
        return fit_series(x)
    run = partial(run_batch, n_jobs=n_jobs, executor=executor, progress=progress, on_error=on_error)
    return fit_panel(x if isinstance(x, Panel) else Panel(x), run, pull=pull)


def fit_many(
    rows: Any,
    *,
    n_jobs: int | None = None,
    executor: AnyExecutor | None = None,
    progress: bool = True,
    on_error: str = "raise",
) -> Fits:
    """Run `fit` on each row of an array or list, or on each column of a DataFrame.

    The series share nothing.

    Args:
        rows: The series: a list or dict of them, the rows of an array, or a DataFrame's columns.
        n_jobs: The number of threads. The default is every available core.
        executor: A `concurrent.futures.Executor` or Dask client to use in place of threads.
        progress: Show a bar on a terminal when the work is long.
        on_error: "raise" stops and names the series. "keep" puts the error in its place.

    Returns:
        A `Fit` per series, in the order given.

    Examples:
        >>> summers = bk.deltaspot.Shock(period=12, start=4, width=1, strengths=[1.0])
        >>> truth = bk.deltaspot.Params(10_000, 1.0, 0.9, 0.9, 500, 500, shocks=[summers])
        >>> counts = np.random.default_rng(0).poisson(bk.deltaspot.simulate(truth, 60))
        >>> [len(fit.params.shocks) for fit in bk.deltaspot.fit_many([counts, [500] * 60])]
        [1, 0]
    """
    if dimensions_of(rows) == 3:
        raise InputError(Option("rows"), " is a panel; use fit(rows)")
    return Fits._run(fit_series, rows, "fitting series", n_jobs, executor, progress, on_error)


@overload
def forecast(
    x: Panel,
    horizon: int,
    *,
    level: float = ...,
    blend: bool = ...,
    n_jobs: int | None = ...,
    executor: AnyExecutor | None = ...,
    progress: bool = ...,
    on_error: str = ...,
    pull: bool = ...,
) -> PanelForecast: ...
@overload
def forecast(
    x: pd.Series[Any] | list[float], horizon: int, *, level: float = ..., blend: bool = ...
) -> Forecast: ...
@overload
def forecast(
    x: Floats | Any,
    horizon: int,
    *,
    level: float = ...,
    blend: bool = ...,
    n_jobs: int | None = ...,
    executor: AnyExecutor | None = ...,
    progress: bool = ...,
    on_error: str = ...,
    pull: bool = ...,
) -> Any: ...
def forecast(
    x: Any,
    horizon: int,
    *,
    level: float = 0.9,
    blend: bool = True,
    n_jobs: int | None = None,
    executor: AnyExecutor | None = None,
    progress: bool = True,
    on_error: str = "raise",
    pull: bool = True,
) -> Any:
    """Fit `x` and predict the `horizon` ticks that follow, as `fit(x).forecast(horizon)` does.

    The options from `n_jobs` on matter only for a panel.

    Args:
        x: Counts per tick, with NaN for missing ticks, or a panel of them.
        horizon: The number of ticks to predict.
        level: The share of future counts that the interval is meant to hold.
        blend: Start from the current level and carry a damped trend. False gives the model's own
            continuation.
        n_jobs: The number of threads. The default is every available core.
        executor: A `concurrent.futures.Executor` or Dask client to use in place of threads.
        progress: Show a bar on a terminal when the work is long.
        on_error: "raise" stops and names the series. "keep" notes it in `errors` and goes on.
        pull: Draw a noisy location's strengths towards the total's. False fits them freely.

    Returns:
        A `Forecast` for a series, or a `PanelForecast` for a panel.

    Examples:
        >>> summers = bk.deltaspot.Shock(period=12, start=4, width=1, strengths=[1.0])
        >>> truth = bk.deltaspot.Params(10_000, 1.0, 0.9, 0.9, 500, 500, shocks=[summers])
        >>> counts = np.random.default_rng(0).poisson(bk.deltaspot.simulate(truth, 60))
        >>> int(bk.deltaspot.forecast(counts, 12).mean.argmax())  # the next peak is at tick 65
        5
    """
    checked_options(horizon, level, blend)  # before the fit, which may be long
    found = fit(
        x, n_jobs=n_jobs, executor=executor, progress=progress, on_error=on_error, pull=pull
    )
    return found.forecast(horizon, level=level, blend=blend)


def dimensions_of(x: Any) -> int:
    """1 for a series, 2 for a table and 3 for a panel, told without converting it."""
    if isinstance(x, Panel):
        return 3
    if isinstance(x, Mapping) or hasattr(type(x), "columns"):
        return 2
    depth = 0
    while isinstance(x, list | tuple) and x and depth < 4:
        x, depth = x[0], depth + 1
    return depth + (np.ndim(x) if hasattr(x, "__array__") else 0)


def fit_series(x: Any, hints: Hints = _NO_HINTS) -> Fit:
    """GlobalFit on one series."""
    values, axis = as_series("x", x, at_least=MIN_TICKS)
    if axis.n > MAX_TICKS:
        raise InputError(
            Option("x"),
            f" has {axis.n:,} ticks, over Delta-SPOT's limit of {MAX_TICKS:,}; use longer ticks",
        )
    name = name_of(x)
    return fit_values(values, axis, name, hints)


def fit_values(values: Floats, axis: TickAxis, name: str | None, hints: Hints) -> Fit:
    """The fit to checked counts."""
    if np.fmax.reduce(values) < SMALLEST_COUNT:
        params, converged = _SILENT, True
    else:
        params, converged = fit_whole(values, axis, hints)
    shocks = [shock for shock in params.shocks if any(shock.strengths)]
    shocks.sort(key=lambda shock: (shock.period is None, -shock.width * sum(shock.strengths)))
    params = replace(params, shocks=shocks)
    return Fit(params, values.copy(), simulate(params, axis.n), converged, name, axis)


def fit_panel(
    given: Panel, run: Callable[..., list[Any]], hints: Sequence[Hints] = (), pull: bool = True
) -> PanelFit:
    """Fit a copy of the panel. `run` is the batch runner, with the caller's options.

    `hints`, if given, are for each keyword.
    """
    import pandas as pd

    if not MIN_TICKS <= len(given.times) <= MAX_TICKS:
        raise InputError(
            f"the panel has {len(given.times):,} ticks; give from {MIN_TICKS} to {MAX_TICKS:,}, "
            "indexed [keyword, location, tick]"
        )
    if np.isnan(given.values).all():
        raise InputError("every value of the panel is missing; give some counts")
    panel = Panel(given.values.copy(), given.keywords, given.locations, given.times)
    # A location with invalid counts is refused in its own turn, and must not spoil the total.
    is_invalid = ((panel.values < 0) | (panel.values >= LARGEST_COUNT)).any(axis=2, keepdims=True)
    totals = np.array([total_of(rows) for rows in np.where(is_invalid, np.nan, panel.values)])
    series = [pd.Series(total, panel.times) for total in totals]
    items = list(zip(series, hints or [_NO_HINTS] * len(series), strict=True))
    overall = run(_fit_total, items, labels=panel.keywords, description="fitting keywords")

    pairs = [(i, j) for i, j in np.ndindex(panel.values.shape[:2]) if isinstance(overall[i], Model)]
    local = run(
        partial(_fit_place, pull=pull) if len(panel.locations) > 1 else _only_place,
        [(panel.values[i, j], overall[i]) for i, j in pairs],
        labels=[(panel.keywords[i], panel.locations[j]) for i, j in pairs],
        description="fitting locations",
    )
    places = [[model] * len(panel.locations) for model in overall]
    for (i, j), model in zip(pairs, local, strict=True):
        places[i][j] = model
    return PanelFit(panel, totals, tuple(overall), tuple(map(tuple, places)))


def _fit_total(item: tuple[Any, Hints]) -> Model:
    total, hints = item
    if not (total > 0).any():
        return Model(_SILENT, True)
    as_counts("the total over locations", total, at_least=MIN_TICKS)
    fit = fit_series(total, hints)
    return Model(fit.params, fit.converged)


def _only_place(item: tuple[Floats, Model]) -> Model:
    """It is the total, so a second fit could only disagree with the first."""
    as_counts("the counts", item[0])
    return item[1]


def _fit_place(item: tuple[Floats, Model], pull: bool = True) -> Model:
    values, overall = as_counts("the counts", item[0]), item[1].params
    if overall.infective and np.fmax.reduce(values) >= SMALLEST_COUNT:
        return Model(*fit_location(values, overall, pull))
    shocks = [replace(shock, strengths=[0.0] * len(shock.strengths)) for shock in overall.shocks]
    return Model(replace(_SILENT, shocks=shocks), True)


def total_of(values: Floats) -> Floats:
    """The sum over locations, from [location, tick], with each gap filled by its usual share.

    Shares come from the best table of share times level, so that a location known only in busy
    years does not look large. A tick at which too little is known is missing.
    """
    known = ~np.isnan(values)
    filled = np.where(known, values, 0.0)
    by_tick, by_location = filled.sum(axis=0), filled.sum(axis=1)
    if known.all():
        return np.asarray(by_tick)
    if not by_tick.any():
        return np.where(known.any(axis=0), 0.0, np.nan)
    level = np.full(len(by_tick), by_tick.max())
    for _ in range(_SHARE_ROUNDS):
        shares = by_location / np.maximum((known * level).sum(axis=1), 1e-300)
        covered = (known * shares[:, None]).sum(axis=0) / shares.sum()
        level = by_tick / np.maximum(covered, 1e-12)
    return np.where(covered >= _LEAST_COVERED * np.median(covered[covered > 0]), level, np.nan)
