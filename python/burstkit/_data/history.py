"""Who held which opinion when."""

from __future__ import annotations

import math
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from burstkit._base.errors import InputError, Option
from burstkit._base.export import plain
from burstkit._base.inputs import Floats
from burstkit._base.phrases import counted
from burstkit._data.events import Clock, as_events, as_points, differences
from burstkit._data.nodes import Labels, Nodes, Positions, as_labels, distinct

if TYPE_CHECKING:
    import pandas as pd


class History:
    """Every update of the voter model, also those at which a node kept its opinion.

    Rows may come in any order, and are sorted by time. Updates at one time do not see each other,
    and if a node has several there, its last row stands.

    Args:
        nodes: The node of each update.
        times: Numbers, datetimes or durations.
        opinions: What the node held afterwards: numbers, text or other labels.
        end: When observation stopped. None means at the last update.
    """

    def __init__(self, nodes: Any, times: Any, opinions: Any, end: Any = None) -> None:
        labels = as_labels("nodes", nodes)
        events = as_events("times", times, keep_order=True)
        names, codes = _coded(opinions)
        if not len(labels) == len(events) == len(codes):
            raise InputError(
                f"got {len(labels):,} nodes, {len(events):,} times and {len(codes):,} opinions; "
                "give one of each per update"
            )
        if events.order is None:
            labels, points = labels.copy(), events.points.copy()
        else:
            labels, points, codes = labels[events.order], events.points, codes[events.order]
        self._hold(labels, points, events.clock, names, codes, end)

    def _hold(
        self,
        nodes: Labels,
        points: NDArray[Any],
        clock: Clock,
        names: Labels,
        codes: Positions,
        end: Any,
    ) -> None:
        """Take over sorted rows. Update i has the opinion `names[codes[i]]`."""
        self._nodes, self._points, self._clock = nodes, points, clock
        self._names, self._codes, self._end = names, codes, end
        self._end_offset = _end_offset(end, points, clock)

    @property
    def nodes(self) -> NDArray[Any]:
        """The node of each update, read-only."""
        return _read_only(self._nodes)

    @property
    def times(self) -> Any:
        """The time of each update, never falling: an array, or a pandas Index of times."""
        return self._clock.values(_read_only(self._points))

    @property
    def opinions(self) -> NDArray[Any]:
        """The opinion held after each update."""
        return _read_only(self._names.take(self._codes))

    @property
    def end(self) -> Any:
        """When observation stopped, as given."""
        return self._end

    def to_frame(self) -> pd.DataFrame:
        """A row per update: `node`, `time` and `opinion`."""
        import pandas as pd

        columns = {"node": self.nodes, "time": self.times, "opinion": self.opinions}
        return pd.DataFrame(columns, copy=True)

    def to_dict(self) -> dict[str, Any]:
        """Strict JSON data: `nodes`, `times`, `opinions` and `end`."""
        return {name: plain(getattr(self, name)) for name in ("nodes", "times", "opinions", "end")}

    def __len__(self) -> int:
        return len(self._points)

    def __repr__(self) -> str:
        parts = [counted(len(self), "update"), counted(len(self._names), "opinion")]
        parts += [] if self._end is None else [f"until {self._end}"]
        return f"History({', '.join(parts)})"

    def _offsets(self) -> Floats:
        """The time of each update since the first."""
        return differences(self._points, self._points[:1], self._clock)


def _read_only(array: NDArray[Any]) -> NDArray[Any]:
    view = array.view()
    view.flags.writeable = False
    return view


def _coded(opinions: Any) -> tuple[Labels, Positions]:
    """The distinct opinions, sorted, and each update's position among them."""
    try:
        labels = as_labels("opinions", opinions)
    except InputError as error:
        raise InputError(
            Option("opinions"),
            " must be a flat sequence of numbers or text, with none missing; "
            "drop the rows of nodes that have no opinion yet",
        ) from error
    names = distinct([labels])
    if names.dtype == object:
        try:
            names.sort()
        except TypeError:  # mixed kinds: numbers first, then the rest as text
            ordered = sorted(names, key=lambda x: (0, x) if isinstance(x, Real) else (1, str(x)))
            names = np.fromiter(ordered, dtype=object, count=len(ordered))
    return names, Nodes(names).find(labels)


def _end_offset(end: Any, points: NDArray[Any], clock: Clock) -> float:
    """The time from the first update to the end of observation."""
    if end is None or (isinstance(end, float) and end == math.inf):
        return float(differences(points[-1:], points[:1], clock)[0])
    point, end_clock = as_points("end", [end])
    first, last = clock.values(points[[0, -1]]).tolist()
    stop = end_clock.values(point).tolist()[0]
    kinds = {(c.dtype is None, c.is_dates, c.zone is None) for c in (clock, end_clock)}
    if len(kinds) > 1:
        raise InputError(
            Option("end"),
            f" is {end}, but the times are like {last}; give the same kind of time, "
            "with a time zone only if they have one",
        )
    if not stop >= last:
        raise InputError(
            Option("end"),
            f" is {end}, but the last update is at {last}; "
            "give a later end, or drop the updates after it",
        )
    return float(stop - first if clock.dtype is None else (stop - first).total_seconds())
