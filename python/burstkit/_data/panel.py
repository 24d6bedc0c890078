"""Counts by keyword, location and tick."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterable, Set
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from burstkit._base.errors import InputError
from burstkit._base.inputs import MAX_VALUES, Floats, as_floats, check_ticks, collected, is_instance
from burstkit._base.phrases import counted
from burstkit._data.foreign import time_last
from burstkit._data.ticks import TickAxis

if TYPE_CHECKING:
    import pandas as pd

UNNAMED = "all"  # the one label of a keyword or location that a file does not give


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Panel:
    """Counts by keyword, location and tick. Labels that are not given are positions.

    Attributes:
        values: Floats indexed [keyword, location, tick], with NaN where missing.
        keywords: The label of each keyword.
        locations: The label of each location.
        times: The label of each tick. Given times are sorted, and the ticks they skip get NaN.
    """

    values: Floats
    keywords: tuple[Hashable, ...]
    locations: tuple[Hashable, ...]
    times: pd.Index[Any]

    def __init__(
        self,
        values: Any,
        keywords: Iterable[Hashable] | None = None,
        locations: Iterable[Hashable] | None = None,
        times: Any = None,
    ) -> None:
        if is_instance(values, "xarray", "DataArray") and values.ndim == 3:
            values = time_last(values)
            keywords, locations, times = (
                values.indexes.get(dim) if given is None else given
                for dim, given in zip(values.dims, (keywords, locations, times), strict=True)
            )
        cube, index = _on_axis(_as_cube(values), times)
        object.__setattr__(self, "values", cube)
        object.__setattr__(self, "keywords", _labels("keywords", keywords, cube.shape[0]))
        object.__setattr__(self, "locations", _labels("locations", locations, cube.shape[1]))
        object.__setattr__(self, "times", index)

    def __repr__(self) -> str:
        return f"<Panel of {describe(self)}>"

    def to_frame(self) -> pd.DataFrame:
        """The long table: `keyword`, `location`, `time` and `value`, with a row per cell."""
        return long_table(self, self.times, value=self.values)


def describe(panel: Panel) -> str:
    """A panel's size, for a sentence."""
    nouns = ("keyword", "location", TickAxis(len(panel.times), panel.times).unit)
    return " x ".join(map(counted, panel.values.shape, nouns))


def position(role: str, labels: tuple[Hashable, ...], label: Hashable) -> int:
    """Where a keyword or location is among `labels`. None stands for the only one."""
    if label is None and len(labels) == 1:
        return 0
    with suppress(KeyError, TypeError):
        return {known: at for at, known in enumerate(labels)}[label]
    choices = ", ".join([*map(repr, labels[:20]), *["..."] * (len(labels) > 20)])
    problem = f"{role}= is needed" if label is None else f"there is no {role} {label!r}"
    raise InputError(f"{problem}; choose one of {choices}")


def long_table(panel: Panel, times: pd.Index[Any], **cubes: Floats) -> pd.DataFrame:
    """A row for each of the panel's keywords and locations at `times`, and a column per cube."""
    import pandas as pd

    axes = {"keyword": panel.keywords, "location": panel.locations, "time": times}
    places = np.indices([len(labels) for labels in axes.values()]).reshape(3, -1)
    keys = {
        name: pd.Index(labels, tupleize_cols=False).take(at)
        for (name, labels), at in zip(axes.items(), places, strict=True)
    }
    return pd.DataFrame({**keys, **{name: cube.ravel() for name, cube in cubes.items()}})


def _check_cells(count: int) -> None:
    if count > MAX_VALUES:
        raise InputError(
            f"the panel has {count:,} cells, over the limit of {MAX_VALUES:,}; split the keywords"
        )


def _unmasked(values: Any, depth: int = 2) -> Any:
    """Nested lists with NaN for what their arrays mask, since numpy would drop those masks."""
    if depth and isinstance(values, list | tuple):
        return [_unmasked(part, depth - 1) for part in values]
    if isinstance(values, np.ma.MaskedArray):
        return as_floats("values", values.reshape(-1)).reshape(values.shape)
    return values


def _as_cube(values: Any) -> Floats:
    form = "give an array indexed [keyword, location, tick]"
    try:
        array = np.asanyarray(_unmasked(values))
    except (ValueError, TypeError) as error:
        raise InputError(f"the series differ in length; {form}, padded with NaN") from error
    if array.ndim != 3 or not array.size:
        raise InputError(f"values has shape {array.shape}; {form}, with one or more of each")
    check_ticks("values", array.shape[2])
    _check_cells(array.size)
    return as_floats("values", array.reshape(-1)).reshape(array.shape)


def _labels(name: str, given: Any, count: int) -> tuple[Hashable, ...]:
    if given is None:
        return tuple(range(count))
    if isinstance(given, str | bytes | Set) or not np.iterable(given):
        raise InputError(f"{name} is a {type(given).__name__}; give a list of labels")
    labels = tuple(
        x.item() if isinstance(x, np.number | np.str_) else x for x in collected(name, given)
    )
    if len(labels) != count:
        raise InputError(f"got {len(labels)} labels for {count} {name}; give one for each")
    try:
        label, repeats = Counter(labels).most_common(1)[0]
    except TypeError as error:
        raise InputError(f"{name} cannot be used as keys; give text or numbers") from error
    if repeats > 1:
        raise InputError(f"{repeats} {name} are named {label!r}; give each its own name")
    return labels


def _on_axis(cube: Floats, times: Any) -> tuple[Floats, pd.Index[Any]]:
    import pandas as pd

    from burstkit._data.index import regular

    n = cube.shape[2]
    if times is None:
        return cube, TickAxis(n).labels()
    try:
        index = times if isinstance(times, pd.Index) else pd.Index(times)
    except NotImplementedError as error:
        raise InputError("times are of an unsupported type; convert them to float64") from error
    except (TypeError, ValueError) as error:
        raise InputError("times must be a flat sequence; give a time for each tick") from error
    if len(index) != n:
        raise InputError(f"got {len(index)} times for {n} ticks; give one for each")
    index, positions = regular("times", index)
    if positions is None:
        return cube, index
    _check_cells(cube.shape[0] * cube.shape[1] * len(index))
    placed = np.full((*cube.shape[:2], len(index)), np.nan)
    placed[:, :, positions] = cube
    return placed, index
