"""Explain one series, or many."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from burstkit import _core
from burstkit._background import calendar_of
from burstkit._base.inputs import Floats, number
from burstkit._data.binning import partial_ends
from burstkit._data.ticks import TickAxis, as_series, name_of
from burstkit.explanation._known import Named, named_times, place
from burstkit.explanation._many import Explanations
from burstkit.explanation._model import model_of
from burstkit.explanation._recurrence import spacings_of
from burstkit.explanation._result import MIN_TICKS, Explanation
from burstkit.explanation._words import ticks_of

if TYPE_CHECKING:
    from burstkit._parallel.chunks import AnyExecutor

_SENSITIVITIES = (0.1, 10.0)  # beyond these, nothing is an event or most ticks are


def explain(
    x: Any,
    period: float | Sequence[float] | str | None = "auto",
    sensitivity: float = 1.0,
    known: Any = None,
) -> Explanation:
    """Find the usual level of a series, its cycles, and its spikes, dips and steps.

    Args:
        x: At least 8 counts per tick, with NaN for missing ticks. A pandas Series brings its time
            axis along. For event times, pass `bk.bin_events(times, "auto")`.
        period: The length of a cycle in ticks, or several; None for no cycle; or "auto" to keep
            those that the data show, which for dates are among a day, a week and a year.
        sensitivity: From 0.1 to 10. Above 1 finds smaller events, and more false ones.
        known: Your own times with their names, such as `{"2024-03-05": "launch"}`: a mapping, a
            Series, or the path of a CSV or JSON file. Each gets a row, even if nothing happened.

    Returns:
        An `Explanation`. Start with `print(result.summary())`.

    Examples:
        >>> counts = np.random.default_rng(0).poisson(100, 80)
        >>> counts[40:43] += [800, 300, 100]
        >>> bk.explain(counts).to_frame()[["kind", "peak"]].values.tolist()
        [['spike', 40]]
    """
    return _explain(x, period, _checked_sensitivity(sensitivity), named_times(known))


def explain_many(
    rows: Any,
    period: float | Sequence[float] | str | None = "auto",
    sensitivity: float = 1.0,
    known: Any = None,
    *,
    n_jobs: int | None = None,
    executor: AnyExecutor | None = None,
    progress: bool = True,
    on_error: str = "raise",
) -> Explanations:
    """Run `explain` on each row of an array or list, or on each column of a DataFrame.

    Args:
        rows: The series: a list or dict of them, the rows of an array, or a DataFrame's columns.
        period: The length of a cycle in ticks, or several; None for no cycle; or "auto" to keep
            those that the data show, which for dates are among a day, a week and a year.
        sensitivity: From 0.1 to 10. Above 1 finds smaller events, and more false ones.
        known: Your own times with their names, such as `{"2024-03-05": "launch"}`: a mapping, a
            Series, or the path of a CSV or JSON file. Each gets a row, even if nothing happened.
        n_jobs: The number of threads. The default is every available core.
        executor: A `concurrent.futures.Executor` or Dask client to use in place of threads.
        progress: Show a bar on a terminal when the work is long.
        on_error: "raise" stops and names the series. "keep" puts the error in its place.

    Returns:
        An `Explanation` per series, in the order given. Its summary and `ranking()` put the most
        eventful first.

    Examples:
        >>> counts = np.random.default_rng(0).poisson(100, (2, 80))
        >>> counts[1, 40:43] += [800, 300, 100]
        >>> results = bk.explain_many(counts)
        >>> [result.to_frame()["kind"].tolist() for result in results]
        [[], ['spike']]
    """
    one = partial(
        _explain,
        period=period,
        sensitivity=_checked_sensitivity(sensitivity),
        named=named_times(known),
    )
    return Explanations._run(one, rows, "explaining", n_jobs, executor, progress, on_error)


def _checked_sensitivity(value: object) -> float:
    return number("sensitivity", value, at_least=_SENSITIVITIES[0], at_most=_SENSITIVITIES[1])


def _explain(x: Any, period: Any, sensitivity: float, named: Named) -> Explanation:
    counts, axis = as_series("x", x, at_least=MIN_TICKS)
    observed = counts.copy()
    notes = _leave_out_partial_ends(x, observed, axis)
    calendar = calendar_of(axis, period)
    known = place(named, axis)
    spacings = spacings_of(axis)
    found = _core.explain(
        observed,
        periods=calendar.periods,
        find_periods=calendar.find_periods,
        clock=calendar.clock,
        spacings=spacings or [],
        find_spacings=spacings is None,
        known=known.ticks,
        sensitivity=sensitivity,
    )
    return Explanation(
        observed=observed,
        background=found.background,
        fitted=found.fitted,
        name=name_of(x),
        _axis=axis,
        _model=model_of(found, known.labels),
        _is_period_auto=isinstance(period, str),
        _notes=(*notes, *known.notes),
    )


def _leave_out_partial_ends(x: Any, observed: Floats, axis: TickAxis) -> list[str]:
    """Blank a first or last bin that the events only partly cover, if it might pass for a dip."""
    ends = []
    for tick in partial_ends(x):
        word, neighbour = ("first", 1) if tick == 0 else ("last", -2)
        has_spare = np.count_nonzero(~np.isnan(observed)) > MIN_TICKS
        if has_spare and observed[tick] < observed[neighbour]:
            observed[tick] = np.nan
            ends.append(word)
    if not ends:
        return []
    length = ticks_of(1, axis).removeprefix("1 ")
    return [f"Left out the {' and the '.join(ends)} {length}, which the events only partly cover."]
