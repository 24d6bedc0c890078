"""What batch calls take and return: many series in, a sequence of results out."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence, Set
from dataclasses import dataclass
from numbers import Number
from typing import TYPE_CHECKING, Any, Protocol, TypeVar, cast, overload

import numpy as np

from burstkit._base.errors import InputError, printable
from burstkit._base.export import plain
from burstkit._base.inputs import is_instance
from burstkit._data.foreign import familiar
from burstkit._parallel.items import NO_SHORTCUT, Shortcut
from burstkit._saving.state import State, error_state, restored_error

if TYPE_CHECKING:
    import pandas as pd
    from typing_extensions import Self

    from burstkit._parallel.chunks import AnyExecutor

_FORMS = "give a 2-D array (one series a row), a list or dict of series, or a DataFrame"
_MOST_SUMMARISED = 40


def split_rows(rows: object) -> tuple[Sequence[Hashable], Sequence[Any]]:
    """Return the labels and the series of `rows`, without copying or checking their values.

    Arrays and lists are labelled by position, mappings by key and DataFrames by column.
    """
    labels: Sequence[Hashable]
    rows = familiar("the series", rows)
    if is_instance(rows, "pandas", "DataFrame"):
        frame = cast("pd.DataFrame", rows)
        labels, items = frame.columns.tolist(), cast(Sequence[Any], _Columns(frame))
    elif is_instance(rows, "polars", "DataFrame"):
        items = cast(Any, rows).get_columns()
        labels = [column.name for column in items]
    elif isinstance(rows, Mapping):
        labels, items = list(rows), list(rows.values())
    elif is_instance(rows, "pandas", "Series") and cast(Any, rows).dtype == object:
        labels, items = cast(Any, rows).index.tolist(), _unlabelled(rows)
    else:
        items = _unlabelled(rows)
        labels = range(len(items))
    if len(items) == 0:
        raise InputError(f"there are no series; {_FORMS}")
    if not isinstance(labels, range):
        label, count = Counter(labels).most_common(1)[0]
        if count > 1:
            raise InputError(f"{count} series are named {label!r}; give each its own name")
    return labels, items


def _unlabelled(rows: object) -> Sequence[Any]:
    if hasattr(rows, "__array__"):
        array = rows if isinstance(rows, np.ma.MaskedArray) else np.asarray(rows)
        if array.ndim == 2:
            return cast(Sequence[Any], array)
        if array.ndim != 1:
            raise InputError(f"the array has {array.ndim} dimensions; {_FORMS}")
        rows = array
    if not isinstance(rows, Iterable) or isinstance(rows, str | bytes | Set):
        raise InputError(f"cannot take series from a {type(rows).__name__}; {_FORMS}")
    items = list(rows)
    if items and all(item is None or isinstance(item, Number | np.generic) for item in items):
        raise InputError(f"this is a single series, where many are expected; {_FORMS}")
    return items


class _Columns:
    """A DataFrame's columns, each made into a Series only when its turn comes."""

    def __init__(self, frame: pd.DataFrame) -> None:
        self._frame = frame

    def __len__(self) -> int:
        return self._frame.shape[1]

    def __getitem__(self, position: int) -> pd.Series[Any]:
        return self._frame.iloc[:, position]


class _Result(Protocol):
    @property
    def headline(self) -> str: ...
    @property
    def warnings(self) -> tuple[str, ...]: ...
    def to_dict(self) -> dict[str, Any]: ...
    def to_frame(self) -> pd.DataFrame: ...


T = TypeVar("T", bound=_Result)


@dataclass(frozen=True, repr=False, init=False)
class Batch(Sequence[T]):
    """One result per series, in the order given, indexed by position and named by `labels`.

    After `on_error="keep"`, a series that failed has its exception in place of a result.
    """

    _results: tuple[T | Exception, ...]
    labels: tuple[Hashable, ...]

    def __init__(self, results: Iterable[T | Exception], labels: Iterable[Hashable]) -> None:
        object.__setattr__(self, "_results", tuple(results))
        object.__setattr__(self, "labels", tuple(labels))
        if len(self.labels) != len(self):
            raise InputError(f"got {len(self.labels)} labels for {len(self)} results")

    def __len__(self) -> int:
        return len(self._results)

    def __iter__(self) -> Iterator[T]:
        return cast(Iterator[T], iter(self._results))

    @overload
    def __getitem__(self, position: int) -> T: ...
    @overload
    def __getitem__(self, position: slice) -> Self: ...
    def __getitem__(self, position: int | slice) -> T | Self:
        if isinstance(position, slice):
            return type(self)(self._results[position], self.labels[position])
        if not hasattr(position, "__index__"):
            raise TypeError(
                f"results are indexed by position; use results[results.labels.index({position!r})]"
            )
        return cast(T, self._results[position])

    def __repr__(self) -> str:
        names = [repr(label) for label in self.labels[:5]] + ["..."] * (len(self) > 5)
        failures = sum(isinstance(result, Exception) for result in self._results)
        failed = f"; {failures} failed, see .errors" if failures else ""
        return f"<{type(self).__name__} of {len(self)} series: {', '.join(names)}{failed}>"

    @property
    def errors(self) -> dict[Hashable, Exception]:
        """The exception of each series that failed, by label."""
        return {label: result for label, result in self._pairs() if isinstance(result, Exception)}

    @property
    def headline(self) -> str:
        """The size of the batch, and how much of it failed."""
        failed = len(self.errors)
        return f"{len(self):,} series" + f", of which {failed:,} failed" * bool(failed)

    @property
    def warnings(self) -> tuple[str, ...]:
        """The warnings of every result, each after the label of its series."""
        return tuple(
            f"{printable(label)}: {warning}"
            for label, result in self._pairs()
            if not isinstance(result, Exception)
            for warning in result.warnings
        )

    def summary(self) -> str:
        """A line per series. Of a long batch, it shows the first results and the first failures."""
        failed = [i for i, result in enumerate(self._results) if isinstance(result, Exception)]
        shown = sorted({*range(len(self))[:_MOST_SUMMARISED], *failed[:_MOST_SUMMARISED]})
        names = [printable(self.labels[i]) for i in shown]
        width = min(max(map(len, names), default=0), 30)
        lines = [self.headline]
        for name, position in zip(names, shown, strict=True):
            lines.append(f"  {name:<{width}}  {_headline(self._results[position])}")
        if len(shown) < len(self):
            lines.append(f"  and {len(self) - len(shown):,} more, which the table lists")
        return "\n".join(lines)

    def to_dict(self) -> dict[str, Any]:
        """Plain data: under `series`, each `label` with its `result` or its `error`."""
        return {
            "series": [
                {"label": _plain(label), "result": None, "error": str(result)}
                if isinstance(result, Exception)
                else {"label": _plain(label), "result": result.to_dict(), "error": None}
                for label, result in self._pairs()
            ]
        }

    def to_frame(self) -> pd.DataFrame:
        """Every result's table, stacked under a leading `series` column.

        A series that failed gets one row, with the reason in a last column named `error`.
        """
        import pandas as pd

        tables = [_table(result) for result in self._results]
        if not tables:
            return pd.DataFrame({"series": []})
        stacked = pd.concat([t for t in tables if len(t)] or tables[:1], ignore_index=True)
        if "error" in stacked:
            stacked["error"] = stacked.pop("error")
        labels = pd.Index(self.labels, tupleize_cols=False)
        stacked.insert(0, "series", labels.repeat([len(table) for table in tables]))
        return stacked

    @classmethod
    def _run(
        cls,
        function: Callable[[Any], T],
        rows: object,
        description: str,
        n_jobs: int | None,
        executor: AnyExecutor | None,
        progress: bool,
        on_error: str,
        shortcut_for: Callable[[Sequence[Any]], Shortcut] | None = None,
    ) -> Self:
        """The result of `function` for each series in `rows`."""
        from burstkit._parallel.runner import run_batch  # calls on one series need no thread pools

        labels, items = split_rows(rows)
        results = run_batch(
            function,
            items,
            labels=labels,
            n_jobs=n_jobs,
            executor=executor,
            progress=progress,
            on_error=on_error,
            description=description,
            shortcut=NO_SHORTCUT if shortcut_for is None else shortcut_for(items),
        )
        return cls(results, labels)

    def _saved_with(self, save: Callable[[T], dict[str, Any]]) -> dict[str, Any]:
        results = [error_state(r) if isinstance(r, Exception) else save(r) for r in self._results]
        return {"labels": self.labels, "results": results}

    @classmethod
    def _restored_with(cls, restore: Callable[[State], T], state: State) -> Self:
        parts, labels = map(State, state.get("results", list)), state.get("labels", tuple)
        hash(labels)  # refuses labels that could not be keys
        return cls(
            [restored_error(p) if "error" in p.fields else restore(p) for p in parts], labels
        )

    def _pairs(self) -> Iterator[tuple[Hashable, T | Exception]]:
        return zip(self.labels, self._results, strict=True)


def _headline(result: _Result | Exception) -> str:
    return printable(f"failed: {result}" if isinstance(result, Exception) else result.headline)


def _table(result: _Result | Exception) -> pd.DataFrame:
    """A result's table, with an index that means something turned into a column."""
    import pandas as pd

    if isinstance(result, Exception):
        return pd.DataFrame({"error": [str(result)]})
    table = result.to_frame()
    unnamed_count = isinstance(table.index, pd.RangeIndex) and table.index.name is None
    return table if unnamed_count else table.reset_index()


def _plain(label: object) -> object:
    if isinstance(label, np.number):
        label = label.item()
    return plain(label) if isinstance(label, str | int | float) else str(label)
