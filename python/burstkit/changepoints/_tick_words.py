"""Ticks, and amounts per tick, as parts of a sentence."""

from __future__ import annotations

from burstkit._base.times import TimeWords
from burstkit._data.ticks import DAY, TickAxis

_HOUR = 3600.0


def dated(axis: TickAxis) -> tuple[TickAxis, list[str]]:
    """The axis with dates in place of Unix times, and a line that says so."""
    if axis.index is None or axis.index.dtype.kind not in "iuf":
        return axis, []
    words = TimeWords.of(axis.index[0], axis.index[-1])
    return TickAxis(axis.n, words.dated(axis.index)), words.notes


def per_unit(axis: TickAxis) -> tuple[str, float]:
    """The unit of time to give amounts in, and its length in ticks."""
    seconds = axis.tick_seconds
    if axis.unit != "tick" or not seconds:
        return axis.unit, 1.0
    return ("hour", _HOUR / seconds) if seconds < _HOUR else ("day", DAY / seconds)
