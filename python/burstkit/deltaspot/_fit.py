"""Fit one series, many series, or a panel."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, Any, overload

import numpy as np

from burstkit._base.errors import InputError
from burstkit._base.inputs import Floats, is_instance
from burstkit._data.panel import Panel
from burstkit._parallel.runner import AnyExecutor, check_options, run_batch
from burstkit.deltaspot._fits import Fits
from burstkit.deltaspot._panel import fit_panel
from burstkit.deltaspot._panel_result import PanelFit
from burstkit.deltaspot._result import Fit
from burstkit.deltaspot._series import fit_series

if TYPE_CHECKING:
    import pandas as pd


@overload
def fit(
    x: Panel,
    *,
    n_jobs: int | None = ...,
    executor: AnyExecutor | None = ...,
    progress: bool = ...,
    on_error: str = ...,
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
) -> Any: ...
def fit(
    x: Any,
    *,
    n_jobs: int | None = None,
    executor: AnyExecutor | None = None,
    progress: bool = True,
    on_error: str = "raise",
) -> Any:
    """Find the cyclic shocks, one-off shocks and growth in counts per tick. NaN is missing.

    A series gives a `Fit`. A `Panel`, or an array indexed [keyword, location, tick], gives a
    `PanelFit`: each keyword's total sets its shocks, and each location its own strengths. The
    options matter only for a panel.

    Args:
        n_jobs: The number of threads. The default is every available core.
        executor: A `concurrent.futures.Executor` or Dask client to use in place of threads.
        progress: Show a bar on a terminal when the work is long.
        on_error: "raise" stops and names the series. "keep" notes it in `errors` and goes on.
    """
    check_options(n_jobs, executor, progress, on_error)
    dimensions = dimensions_of(x)
    if dimensions == 2:
        raise InputError(
            "x is a table of several series; use fit_many(x) to fit each on its own, or "
            "bk.Panel or bk.read_panel if they are locations that share their shocks"
        )
    if dimensions < 3:
        return fit_series(x)
    run = partial(run_batch, n_jobs=n_jobs, executor=executor, progress=progress, on_error=on_error)
    return fit_panel(x if isinstance(x, Panel) else Panel(x), run)


def fit_many(
    rows: Any,
    *,
    n_jobs: int | None = None,
    executor: AnyExecutor | None = None,
    progress: bool = True,
    on_error: str = "raise",
) -> Fits:
    """Run `fit` on each row of an array or list, or on each column of a DataFrame.

    The series share nothing. The options are those of `fit`.
    """
    if dimensions_of(rows) == 3:
        raise InputError("rows is a panel; use fit(rows)")
    return Fits._run(fit_series, rows, "fitting series", n_jobs, executor, progress, on_error)


def dimensions_of(x: Any) -> int:
    """1 for a series, 2 for a table and 3 for a panel, told without converting it."""
    if isinstance(x, Panel):
        return 3
    if isinstance(x, Mapping) or is_instance(x, "polars", "DataFrame"):
        return 2
    depth = 0
    while isinstance(x, list | tuple) and x and depth < 4:
        x, depth = x[0], depth + 1
    return depth + (np.ndim(x) if hasattr(x, "__array__") else 0)
