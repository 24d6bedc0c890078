"""Changes of level or trend in a series of real numbers."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from burstkit._base.errors import InputError, Option
from burstkit._base.inputs import (
    Floats,
    as_floats,
    check_ticks,
    choice,
    is_instance,
    number,
    size_of,
)
from burstkit._data.foreign import familiar
from burstkit._data.ticks import TickAxis, name_of
from burstkit.changepoints._value_penalty import STRENGTH, choose, search
from burstkit.changepoints._value_result import LARGEST, MODELS, ManyValueChanges, ValueChanges

if TYPE_CHECKING:
    from burstkit._parallel.chunks import AnyExecutor


def detect_values(values: Any, model: str = "trend", penalty: float | None = None) -> ValueChanges:
    """Find where a series of any real numbers steps or turns.

    Args:
        values: One number per tick, with NaN for a gap. A pandas Series keeps its index.
        model: Each segment is a straight line ("trend") or has a constant "mean".
        penalty: The squared error that a change must remove. The default is measured from the
            noise, allows for its correlation, and discounts one or two stray values in a row.

    Returns:
        A `ValueChanges`. Its `indices` are the last tick with a value before each change, and
        `fitted` holds the segments' lines or means.

    Examples:
        >>> values = np.random.default_rng(0).normal([-2] * 30 + [8] * 30)
        >>> bk.changepoints.detect_values(values, "mean").indices.tolist()
        [29]
    """
    model, penalty = _checked(model, penalty)
    observed, axis = _as_values(values)
    centred = observed - observed[np.isfinite(observed).argmax()]
    scale = float(np.nanmax(np.abs(centred))) or 1.0
    if penalty is None:
        ends, chosen = choose(centred / scale, model, STRENGTH[model])
        penalty = chosen * scale * scale
    else:
        ends = search(centred / scale, model, penalty / scale / scale)
    return ValueChanges(ends - 1, observed, model, penalty, name_of(values), axis)


def detect_values_many(
    rows: Any,
    model: str = "trend",
    penalty: float | None = None,
    *,
    n_jobs: int | None = None,
    executor: AnyExecutor | None = None,
    progress: bool = True,
    on_error: str = "raise",
) -> ManyValueChanges:
    """Run `detect_values` on each series in a list or dict, row of an array, or DataFrame column.

    Args:
        rows: The series: a list or dict of them, the rows of an array, or a DataFrame's columns.
        model: Each segment is a straight line ("trend") or has a constant "mean".
        penalty: The squared error that a change must remove. The default is measured from the
            noise, allows for its correlation, and discounts one or two stray values in a row.
        n_jobs: The number of threads. The default is every available core.
        executor: A `concurrent.futures.Executor` or Dask client to use in place of threads.
        progress: Show a bar on a terminal when the work is long.
        on_error: "raise" stops and names the series. "keep" puts the error in its place.

    Returns:
        A `ValueChanges` per series, in the order given.

    Examples:
        >>> rows = np.random.default_rng(0).normal([[-2] * 30 + [8] * 30, [0] * 60])
        >>> [found.indices.tolist() for found in bk.changepoints.detect_values_many(rows, "mean")]
        [[29], []]
    """
    model, penalty = _checked(model, penalty)
    one = partial(detect_values, model=model, penalty=penalty)
    return ManyValueChanges._run(
        one, rows, "detecting changes", n_jobs, executor, progress, on_error
    )


def _checked(model: str, penalty: float | None) -> tuple[str, float | None]:
    if penalty is not None:
        penalty = number("penalty", penalty, above=0, infinite=True)
    return choice("model", model, MODELS), penalty


def _as_values(values: Any) -> tuple[Floats, TickAxis]:
    """A copy on a regular axis, with NaN for the ticks that an index skips."""
    values = familiar("values", values)
    check_ticks("values", size_of(values))
    given = as_floats("values", values)
    if np.isnan(given).all():
        raise InputError(Option("values"), " has no numbers; give at least one that is not missing")
    if len(bad := np.flatnonzero(np.abs(given) > LARGEST)):
        raise InputError(
            Option("values"),
            f" has {given[bad[0]]} at position {bad[0]}; rescale them, or use NaN for a gap",
        )
    if not is_instance(values, "pandas", "Series"):
        return given.copy(), TickAxis(len(given))
    from burstkit._data.index import regular

    index, positions = regular("values", values.index)
    observed = np.full(len(index), np.nan)
    observed[slice(None) if positions is None else positions] = given
    return observed, TickAxis(len(index), index)
