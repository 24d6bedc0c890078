"""Kleinberg's bursts in event times, with the arguments and the table of pybursts."""

from __future__ import annotations

import math
import sys
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from burstkit import _core
from burstkit._base.errors import InputError, Option
from burstkit._base.inputs import number, whole
from burstkit._data.events import Events, as_events

__all__ = ["kleinberg", "pybursts"]

# Programs say pybursts.pybursts.kleinberg too, whichever way they imported it.
pybursts = sys.modules[__name__]

_MAX_LEVEL = 10_000


def kleinberg(
    offsets: Any,
    s: float = 2,
    gamma: float = 1,
    n: int | None = None,
    T: Any = None,
    k: int | None = None,
) -> NDArray[np.object_]:
    """Find nested bursts in event times, as pybursts does.

    Args:
        offsets: Distinct numbers or datetimes, in any order.
        s: State j has the rate `s ** j * n / T`. It must be above 1.
        gamma: Climbing one state costs `gamma * ln(n)`.
        n: The number of gaps to assume. The default is their real number.
        T: The total time to assume. The default is the sum of the gaps.
        k: The number of states. The default is enough to reach the shortest gap.

    Returns:
        Rows of (level, start, end), ordered by start and then level. The first row, of level 0,
        spans all the `offsets`.

    Examples:
        >>> from burstkit.compat.pybursts import kleinberg
        >>> kleinberg([*range(0, 200, 10), *range(200, 240), *range(240, 440, 10)]).tolist()
        [[0, 0, 430], [1, 200, 240], [2, 200, 240]]
    """
    if isinstance(s, Real) and s <= 1:
        raise InputError(Option("s"), " must be greater than 1!")
    if isinstance(gamma, Real) and gamma <= 0:
        raise InputError(Option("gamma"), " must be positive!")
    s, gamma = number("s", s, above=1), number("gamma", gamma, above=0)
    if np.iterable(offsets) and len(offsets := _sized(offsets)) == 0:
        raise InputError(Option("offsets"), " must be non-empty!")
    events = as_events("offsets", offsets, keep_order=True)
    if events.shortest == 0:
        raise InputError("Input cannot contain events with zero time between!")
    n = len(events.gaps) if n is None else whole("n", n, at_least=1)
    total = events.span if T is None else events.clock.length("T", T)
    k = None if k is None else whole("k", k, at_least=1)

    levels, begins, ends = [0], [0], [len(events) - 1]
    if len(events) > 1:
        if not 1e-150 <= events.shortest <= events.span <= 1e150:
            raise InputError("gaps must lie between 1e-150 and 1e150; use another unit of time")
        if k is None:
            k = math.ceil(1 + math.log(total, s) + math.log(1 / events.shortest, s))
        top, climb = min(max(k - 1, 0), _MAX_LEVEL), gamma * math.log(n)
        table = _core.bursts_decode(events.gaps, "exponential", n / total, s, climb, top).table
        if k - 1 > _MAX_LEVEL and table["level"].max(initial=0) == _MAX_LEVEL:
            raise InputError(
                f"the bursts rise past level {_MAX_LEVEL:,}; raise ",
                Option("s"),
                ", or set ",
                Option("k"),
            )
        levels += table["level"].tolist()
        begins += table["begin"].tolist()
        ends += table["end"].tolist()
    rows = np.empty((len(levels), 3), dtype=object)
    rows[:, 0] = levels
    rows[:, 1], rows[:, 2] = _times(offsets, events, begins), _times(offsets, events, ends)
    return rows


def _sized(offsets: Any) -> Any:
    return offsets if hasattr(offsets, "__len__") else list(offsets)


def _times(offsets: Any, events: Events, positions: list[int]) -> list[Any]:
    """The caller's own values at these positions in the sorted times."""
    is_objects = isinstance(offsets, np.ndarray) and offsets.dtype.kind in "OmM"
    if is_objects or isinstance(offsets, list | tuple):
        return [
            offsets[i] for i in (positions if events.order is None else events.order[positions])
        ]
    times: list[Any] = events.at(positions).tolist()
    return times
