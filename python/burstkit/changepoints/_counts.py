"""Changes of rate in counts per tick."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from burstkit import _core
from burstkit._background.counts import fit_ticks
from burstkit._background.events import check_options
from burstkit._base.errors import InputError, Option
from burstkit._base.stats import parameter_cost
from burstkit._data.ticks import as_series, name_of
from burstkit.changepoints._count_result import LARGEST, CountChanges, ManyCountChanges, weights_of

if TYPE_CHECKING:
    from burstkit._parallel.chunks import AnyExecutor


def detect_counts(
    counts: Any, totals: Any = None, *, background: str | None = "auto", timescale: Any = None
) -> CountChanges:
    """Find the ticks after which counts step up or down. Missing ticks carry no weight.

    Args:
        counts: Counts per tick, with NaN for missing ticks. A pandas Series keeps its index.
        totals: One per tick, on the same index, to find changes in the counts' share of them.
        background: "auto" allows for cycles and clumps. None takes counts as Poisson or binomial.
        timescale: Variation quicker than this many ticks, or this duration, is noise.

    Returns:
        A `CountChanges`. Its `indices` are the last tick with data before each change, and its
        `rates` are those of the segments.

    Examples:
        >>> counts = np.random.default_rng(0).poisson([20] * 30 + [60] * 30)
        >>> bk.changepoints.detect_counts(counts).indices.tolist()
        [29]
    """
    check_options(background, timescale)
    values, axis = as_series("counts", counts, at_least=1)
    if totals is not None:
        totals, own = as_series("totals", totals, at_least=1)
        is_matched = own.index is None or axis.index is None or own.index.equals(axis.index)
        if own.n != axis.n or not is_matched or (values > totals).any():
            raise InputError(
                Option("totals"), " must have the same ticks as the counts, and be no smaller"
            )
    weights = weights_of(values, totals)
    if (values > LARGEST).any() or (totals is not None and (totals > LARGEST).any()):
        raise InputError(f"counts and totals must be at most {LARGEST:g}; rescale them")
    if not weights.any():
        raise InputError("no tick has both a count and a total above 0; give at least one")
    kept = np.where(weights > 0, values, 0)
    cycle, dispersion = np.ones(axis.n), 1.0
    if background is not None:
        cycle, _, dispersion, kept = fit_ticks(values, totals, axis, timescale)
    exposures = weights * cycle
    penalty = dispersion * parameter_cost(
        max(int(np.count_nonzero(weights)), 2), reals=1, positions=1
    )
    searched = exposures if totals is None else np.maximum(exposures, kept)
    ends = np.asarray(_core.segment_counts(kept, searched, totals is not None, penalty), np.intp)
    values = np.where(weights > 0, values, np.nan)
    totals = None if totals is None else totals.copy()
    name = name_of(counts)
    return CountChanges(ends - 1, cycle, dispersion, name, values, totals, background, axis)


def detect_counts_many(
    rows: Any,
    totals: Any = None,
    *,
    background: str | None = "auto",
    timescale: Any = None,
    n_jobs: int | None = None,
    executor: AnyExecutor | None = None,
    progress: bool = True,
    on_error: str = "raise",
) -> ManyCountChanges:
    """Run `detect_counts` on each series.

    Args:
        rows: The series: a list or dict of them, the rows of an array, or a DataFrame's columns.
        totals: One per tick, shared by all the series, to find changes in their shares.
        background: "auto" allows for cycles and clumps. None takes counts as Poisson or binomial.
        timescale: Variation quicker than this many ticks, or this duration, is noise.
        n_jobs: The number of threads. The default is every available core.
        executor: A `concurrent.futures.Executor` or Dask client to use in place of threads.
        progress: Show a bar on a terminal when the work is long.
        on_error: "raise" stops and names the series. "keep" puts the error in its place.

    Returns:
        A `CountChanges` per series, in the order given.

    Examples:
        >>> rows = np.random.default_rng(0).poisson([[20] * 30 + [60] * 30, [20] * 60])
        >>> [result.indices.tolist() for result in bk.changepoints.detect_counts_many(rows)]
        [[29], []]
    """
    check_options(background, timescale)
    one = partial(detect_counts, totals=totals, background=background, timescale=timescale)
    return ManyCountChanges._run(
        one, rows, "detecting changes", n_jobs, executor, progress, on_error
    )
