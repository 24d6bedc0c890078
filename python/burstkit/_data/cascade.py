"""One observed cascade: who became active, and when."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from burstkit._base.errors import InputError, Option, printable
from burstkit._base.export import plain
from burstkit._base.inputs import collected
from burstkit._base.phrases import between, counted
from burstkit._data.events import NUMBERS, Clock, as_events, as_points
from burstkit._data.nodes import is_missing

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Cascade:
    """The nodes that became active, in order of time.

    Args:
        nodes: Their labels in the graph. Each appears once; a source listed twice counts once.
        times: When each became active: numbers, datetimes or durations, in any order.
        end: When observation stopped, or None if the cascade has finished.
    """

    nodes: NDArray[Any]
    end: Any
    _points: NDArray[Any]
    _clock: Clock
    _watched: float  # from the first activation to the end; infinity if finished
    _parents: NDArray[np.int32] | None

    def __init__(self, nodes: Any, times: Any, end: Any = None) -> None:
        events = as_events("times", times, keep_order=True)
        labels = _as_labels(nodes)
        if len(labels) != len(events):
            raise InputError(
                f"got {counted(len(labels), 'node')} and {counted(len(events), 'time')}; "
                "give one time per node"
            )
        if events.order is not None:
            labels = labels[events.order]
        kept = _first_mentions(labels, events.points)
        points, clock = events.points[kept], events.clock
        watched = math.inf
        if end is not None and (limit := instant("end", end, clock)) != math.inf:
            if limit < exact(points[-1], clock):
                raise InputError(
                    f"node {printable(labels[-1])} becomes active at {events.at([-1])[0]}, past "
                    f"the end at {end}; move the end, or drop the later activations"
                )
            watched = float(limit - exact(points[0], clock))
        self.__setstate__(_state(labels[kept], points, clock, end, watched, None))

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        for array in (self.nodes, self._points, self._parents):
            if array is not None:
                array.setflags(write=False)

    def __len__(self) -> int:
        return len(self.nodes)

    def __repr__(self) -> str:
        first, last = self._clock.values(self._points[[0, -1]])
        state = "finished" if self.end is None else f"observed until {self.end}"
        return f"<Cascade: {counted(len(self), 'node')} {between(first, last)}, {state}>"

    @property
    def times(self) -> Any:
        """When each node became active: an array, or a pandas Index of times."""
        return self._clock.values(self._points)

    @property
    def parents(self) -> NDArray[np.object_] | None:
        """If simulated, the label of the node that activated each node, and None for a source."""
        if self._parents is None:
            return None
        if "_parent_labels" not in self.__dict__:
            labels = self.nodes[self._parents].astype(object)
            labels[self._parents < 0] = None
            labels.setflags(write=False)
            self.__dict__["_parent_labels"] = labels
        known: NDArray[np.object_] = self.__dict__["_parent_labels"]
        return known

    @property
    def parent_indices(self) -> NDArray[np.int32] | None:
        """If simulated, the position of each node's parent in `nodes`, and -1 for a source."""
        return self._parents

    def to_frame(self) -> pd.DataFrame:
        """A row per activation: `node`, `time` and, if simulated, `parent`."""
        import pandas as pd

        columns = {"node": self.nodes, "time": self.times, "parent": self.parents}
        return pd.DataFrame({k: v for k, v in columns.items() if v is not None}, copy=True)

    def to_dict(self) -> dict[str, Any]:
        """Strict JSON data: `nodes`, `times`, `end` and `parents`."""
        data: dict[str, Any] = plain(
            {"nodes": self.nodes, "times": self.times, "end": self.end, "parents": self.parents}
        )
        return data


def simulated(
    nodes: NDArray[Any], times: NDArray[Any], end: float, parents: NDArray[np.int32]
) -> Cascade:
    """A cascade from the simulator, which needs no checks."""
    cascade = Cascade.__new__(Cascade)
    cascade.__setstate__(_state(nodes, times, NUMBERS, end, end - times.item(0), parents))
    return cascade


def _state(
    nodes: Any, points: Any, clock: Clock, end: Any, watched: float, parents: Any
) -> dict[str, Any]:
    return {
        "nodes": nodes,
        "end": None if watched == math.inf else end,
        "_points": points,
        "_clock": clock,
        "_watched": watched,
        "_parents": parents,
    }


def kind_of(clock: Clock) -> str:
    """What sort of times these are. Only times of one sort can be compared."""
    if clock.dtype is None:
        return "numbers"
    if not clock.is_dates:
        return "durations"
    return f"datetimes with{'out' if clock.zone is None else ''} a time zone"


def exact(point: Any, clock: Clock) -> Fraction:
    """A point without rounding, in seconds if timed, so that units can be mixed."""
    return Fraction(point.item()) * Fraction(str(clock.lengths(1.0)))


def instant(name: str, value: Any, clock: Clock) -> Fraction | float:
    """One time from the user, comparable with `exact` points of the clock. It may be infinite."""
    if isinstance(value, float | np.floating) and math.isinf(value):
        return float(value)
    if isinstance(value, Iterable) and not isinstance(value, str):
        raise InputError(Option(name), f" must be a single time; got a {type(value).__name__}")
    points, own = as_points(name, [value])
    if is_missing(value):
        raise InputError(Option(name), f" is {value}; give a known time")
    if kind_of(own) != kind_of(clock):
        raise InputError(
            f"the times are {kind_of(clock)}, but ", Option(name), " is not; use one kind"
        )
    return exact(points[0], own)


def _as_labels(nodes: Any) -> NDArray[Any]:
    if isinstance(nodes, str | bytes | set | frozenset | dict) or not isinstance(nodes, Iterable):
        raise InputError(
            Option("nodes"), f" must be a sequence of labels; got a {type(nodes).__name__}"
        )
    if isinstance(nodes, np.ma.MaskedArray) and nodes.mask.any():
        raise InputError(Option("nodes"), " has masked nodes; drop them, with their times")
    if hasattr(nodes, "__array__"):
        labels = np.asarray(nodes)
        if labels.ndim != 1:
            raise InputError(
                Option("nodes"), f" must be flat; got shape {labels.shape}. Pass one column"
            )
        return labels
    # Left to itself, numpy would turn mixed labels into text, and tuples into rows.
    cells = np.fromiter(collected("nodes", nodes), dtype=object)
    if all(issubclass(kind, int | np.integer) for kind in set(map(type, cells))):
        try:
            return cells.astype(np.int64)
        except OverflowError:
            pass
    return cells


def _first_mentions(labels: NDArray[Any], points: NDArray[Any]) -> NDArray[np.intp]:
    """The positions left once repeated sources are dropped. Other repeats are refused."""
    cells = labels.tolist()
    try:
        if len(set(cells)) == len(cells):
            return np.arange(len(cells))
    except TypeError:
        raise InputError(
            Option("nodes"), " must be labels, such as integers or text; got lists"
        ) from None
    first: dict[Any, int] = {}
    for position, label in enumerate(cells):
        if first.setdefault(label, position) != position and points[position] != points[0]:
            raise InputError(
                f"node {printable(label)} is activated twice; keep only its first activation"
            )
    return np.fromiter(first.values(), dtype=np.intp)
