"""Bursts in arrays of floats that rise with no ties, which are checked as they are decoded."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from burstkit import _core
from burstkit._background.events import is_float_array
from burstkit._base.inputs import Floats
from burstkit._data.events import NUMBERS
from burstkit._parallel.items import Shortcut, group_size
from burstkit.bursts._delays import rounding_noise
from burstkit.bursts._limits import LEAST_DELAY, MOST_DELAY, can_decode, levels_above
from burstkit.bursts._result import Bursts, Timeline

# A group's results share one block of memory, at four bytes an event.
_GROUP_EVENTS = 1 << 19
_GROUP_STREAMS = 64


_Stream = tuple[Floats, float, float, float, int]  # as the kernel takes it


class OnePass(NamedTuple):
    """Checked options for exponential delays. A `base` of None is the mean rate."""

    scale: float
    gamma: float
    base: float | None
    max_level: int | None

    def detect(self, rows: list[Any]) -> list[Bursts | None]:
        """In one kernel call. Other input gives None, and so does whatever might be refused."""
        streams = {i: stream for i, row in enumerate(rows) if (stream := self._planned(row))}
        found: list[Bursts | None] = [None] * len(rows)
        if not streams:
            return found
        paths = _core.bursts_decode_times(list(streams.values()), self.scale)
        for (i, (times, _, base, _, _)), path in zip(streams.items(), paths, strict=True):
            if path is None:
                continue
            score, table, starts, ends, gaps = path
            # `take` would let go of the GIL, and the threads of a batch would pass it to and fro.
            edges, span = times[:: len(gaps)].copy(), times.item(-1) - times.item(0)
            found[i] = Bursts._without_levels(
                score=score,
                base=base,
                scale=self.scale,
                gamma=self.gamma,
                model="exponential",
                passes=1,
                _timeline=Timeline(table, starts, ends, edges, NUMBERS, gaps, span, 1.0, None),
                _allowance=None,
            )
        return found

    def shortcut_for(self, rows: Sequence[Any]) -> Shortcut:
        """For a batch, which may then decode short streams in groups."""
        return Shortcut(self.detect, group_size(rows, _GROUP_EVENTS, _GROUP_STREAMS))

    def _planned(self, times: Any) -> _Stream | None:
        if not is_float_array(times):
            return None
        count, span = len(times) - 1, times.item(-1) - times.item(0)
        least_gap = max(rounding_noise(times), LEAST_DELAY)
        if not count * least_gap < span <= MOST_DELAY:
            return None
        base = self.base or count / span
        top = levels_above(base, self.scale, least_gap)
        top = top if self.max_level is None else min(top, self.max_level)
        if not can_decode(top, count):
            return None
        return times, least_gap, base, self.gamma * math.log(count), top
