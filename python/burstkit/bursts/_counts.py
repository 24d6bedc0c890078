"""Bursts in counts per period, for one series or a table of terms."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from burstkit._background.events import check_options
from burstkit._base.errors import InputError, Option
from burstkit._base.inputs import Floats, as_counts, check_ticks, is_instance, number, whole
from burstkit._data.foreign import familiar
from burstkit._data.ticks import TickAxis
from burstkit._results.batch import split_rows
from burstkit.bursts._count_paths import Rules, paths_over_background, plain_paths
from burstkit.bursts._count_result import CountBursts
from burstkit.bursts._limits import MAX_LEVEL, check_cells


def detect_counts(
    counts: Any,
    totals: Any = None,
    scale: float = 2,
    gamma: float = 1,
    *,
    max_level: int = 1,
    min_length: int = 1,
    background: str | None = None,
    timescale: Any = None,
) -> CountBursts:
    """Find the periods in which counts run at `scale` times their usual level, or more.

    The best sequence of levels is found exactly. Missing periods carry no weight.

    Args:
        counts: One series, a DataFrame with a column per term, or a 2-D array with a row per term.
        totals: One per period. With them a count is a binomial share of its total; without, it is
            Poisson. Totals in a Series are matched to the index of `counts`.
        scale: Level j expects `scale ** j` times the term's overall share or mean.
        gamma: Climbing one level costs `gamma * ln(number of known periods)`.
        max_level: The highest level allowed. Above 1, bursts nest.
        min_length: Bursts of fewer periods than this are dropped after the search.
        background: "auto" allows for each term's cycles and clumps. The result's `base` is then at
            the cycle's mean.
        timescale: With a background, variation quicker than this many periods, or this duration, is
            noise.

    Returns:
        A `CountBursts`, with each period's level in `levels` and a row per burst in `to_frame()`.

    Examples:
        >>> bk.bursts.detect_counts([4, 5, 3, 30, 28, 4, 6, 5]).levels.tolist()
        [0, 0, 0, 1, 1, 0, 0, 0]
    """
    check_options(background, timescale)
    scale, gamma = number("scale", scale, above=1), number("gamma", gamma, at_least=0)
    max_level = whole("max_level", max_level, at_least=1, at_most=MAX_LEVEL)
    min_length = whole("min_length", min_length, at_least=1)
    counts, totals = familiar("counts", counts), familiar("totals", totals)
    if isinstance(counts, Mapping) and any(_is_pandas(row) for row in counts.values()):
        counts = _joined(counts)
    terms, table = _as_table(counts)
    index = counts.index if _is_pandas(counts) else None
    if totals is not None:
        if index is None and _is_pandas(totals):
            index = totals.index
        totals = _aligned(totals, index, table.shape[1])
    axis, table, totals = _on_axis(index, table, totals)
    if totals is not None:
        _check_totals(table, totals, terms, axis)
    rules = Rules(scale, gamma, max_level, min_length)
    if background is None:
        paths = plain_paths(table, totals, rules)
    else:
        paths = paths_over_background(table, totals, rules, axis, timescale)
    return CountBursts(
        levels=paths.levels[0] if terms is None else paths.levels,
        score=float(paths.score[0]) if terms is None else paths.score,
        base=float(paths.base[0]) if terms is None else paths.base,
        scale=scale,
        gamma=gamma,
        terms=terms,
        _counts=table,
        _totals=totals,
        _axis=axis,
        _table=paths.table,
        _backgrounds=paths.backgrounds,
    )


def _is_pandas(values: object) -> bool:
    return is_instance(values, "pandas", "Series") or is_instance(values, "pandas", "DataFrame")


def _joined(series: Mapping[Any, Any]) -> Any:
    import pandas as pd

    try:
        return pd.DataFrame(dict(series))
    except (ValueError, TypeError) as error:
        raise InputError(
            "the series in ", Option("counts"), " do not line up; put them in a DataFrame"
        ) from error


def _is_many(counts: Any) -> bool:
    if isinstance(counts, list | tuple):
        return bool(counts) and hasattr(counts[0], "__len__") and not isinstance(counts[0], str)
    return isinstance(counts, Mapping) or len(getattr(counts, "shape", ())) == 2


def _as_table(counts: Any) -> tuple[tuple[Hashable, ...] | None, Floats]:
    """The terms (None for a single series) and checked counts, with a row for each."""
    if not _is_many(counts):
        return None, as_counts("counts", counts, at_least=1)[np.newaxis]
    shape: tuple[int, ...] = getattr(counts, "shape", ())
    if len(shape) == 2:
        check_ticks("counts", shape[0 if hasattr(counts, "columns") else 1])
        check_cells(shape[0] * shape[1])
    if hasattr(counts, "toarray"):
        counts = counts.toarray()
    terms, rows = split_rows(counts)
    block = counts.to_numpy().T if _is_pandas(counts) else counts
    # Plain numbers are checked all at once; anything else term by term, to name the one at fault.
    is_plain = type(block) is np.ndarray and block.dtype.kind in "biuf" and block.size
    if is_plain and np.fmin.reduce(block, None) >= 0 and float(np.fmax.reduce(block, None)) < 1e290:
        return tuple(terms), block
    checked = [as_counts(f"the counts of term {term!r}", rows[i]) for i, term in enumerate(terms)]
    if len({len(row) for row in checked}) > 1:
        raise InputError("the terms differ in length; mark the periods that a term lacks with NaN")
    table = np.array(checked)
    if np.isnan(table).all():
        raise InputError(Option("counts"), " has no values; give at least one period")
    return tuple(terms), table


def _aligned(totals: Any, index: Any, n: int) -> Floats:
    """One total for each of the `n` periods, in the order in which the counts were given."""
    values = as_counts("totals", totals, at_least=1)
    if _is_pandas(totals) and not totals.index.equals(index):
        from burstkit._data.index import _typed

        labels = _typed("totals", totals.index)
        if not labels.is_unique:
            raise InputError(
                "the index of ", Option("totals"), " repeats a period; give one total per period"
            )
        positions = labels.get_indexer(_typed("counts", index))
        if (positions < 0).all():
            raise InputError(
                Option("counts"),
                " and ",
                Option("totals"),
                " have no period in common; give them the same index, "
                "or pass totals.to_numpy() to match them by position",
            )
        return np.where(positions < 0, np.nan, values[positions])
    if len(values) != n:
        raise InputError(
            Option("counts"),
            f" has {n:,} periods and ",
            Option("totals"),
            f" has {len(values):,}; give one total per period "
            "(a 2-D array of counts has a row per term)",
        )
    return values


def _on_axis(
    index: Any, table: Floats, totals: Floats | None
) -> tuple[TickAxis, Floats, Floats | None]:
    """A sorted axis without gaps, and copies of the values on it for the result to keep."""
    n, positions = table.shape[1], None
    if index is not None:
        from burstkit._data.index import regular

        index, positions = regular("counts", index)
        n = len(index)
        check_cells(len(table) * n)

    def laid_out(values: Floats) -> Floats:
        if positions is None:
            return np.array(values, dtype=np.float64, order="C")
        spread = np.full((*values.shape[:-1], n), np.nan)
        spread[..., positions] = values
        return spread

    return TickAxis(n, index), laid_out(table), None if totals is None else laid_out(totals)


def _check_totals(
    table: Floats, totals: Floats, terms: Sequence[Hashable] | None, axis: TickAxis
) -> None:
    if (over := table > totals).any():
        row, period = divmod(int(over.argmax()), axis.n)
        whose = "the count" if terms is None else f"the count of term {terms[row]!r}"
        raise InputError(
            f"counts must not exceed their totals, but at {axis.describe(period)} {whose} is "
            f"{table[row, period]:.15g} out of {totals[period]:.15g}; mend it, or leave out ",
            Option("totals"),
        )
    if (np.isnan(table).all(axis=0) | np.isnan(totals)).all():
        raise InputError("no period has both a count and a total; give at least one")
