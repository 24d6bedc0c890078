"""The activations of one or many cascades on one clock."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from burstkit._base.errors import InputError
from burstkit._base.inputs import Floats, Integers, collected
from burstkit._data.cascade import Cascade, exact, kind_of
from burstkit._data.events import Clock, as_events, later_by


def as_cascades(value: Any) -> list[Cascade]:
    """One cascade or many, as a list."""
    if isinstance(value, Mapping):
        value = value.values()
    cascades = collected("cascades", value) if np.iterable(value) else [value]
    if not cascades:
        raise InputError("cascades is empty; give at least one")
    if not all(isinstance(cascade, Cascade) for cascade in cascades):
        raise InputError(
            "cascades must be a Cascade or a list of them; use Cascade(nodes, times), "
            "or read_cascades for a file"
        )
    return cascades


@dataclass(frozen=True, eq=False)
class Timeline:
    """The distinct activation times, or slots, and when observation ended."""

    points: NDArray[Any]  # [slot]
    offsets: Floats  # [slot]: from the first
    counts: Integers  # [slot]: activations
    clock: Clock
    end_offset: float
    end: Any  # the user's own value, or None if the last activation is the end

    def label(self, offset: float) -> Any:
        """The user's own time at an offset from the first activation."""
        slot = max(int(np.searchsorted(self.offsets, offset, side="right")) - 1, 0)
        value = self.clock.values(self.points[slot : slot + 1])[0]
        rest = float(offset - self.offsets[slot])
        if rest and offset == self.end_offset:
            return self.end
        if self.clock.dtype is None:
            return value.item() + rest if rest else value.item()
        return later_by(value, rest) if rest else value

    def slots_before(self, time: Fraction | float) -> int:
        """How many slots come strictly before an `instant`."""
        slots = range(len(self.points))
        return bisect_left(slots, time, key=lambda slot: exact(self.points[slot], self.clock))


def merge(cascades: list[Cascade]) -> tuple[Timeline, NDArray[np.int32], Integers, Floats]:
    """The timeline, each activation's slot, and each cascade's bounds among those and its end."""
    clocks = [cascade._clock for cascade in cascades]
    if len(kinds := sorted(set(map(kind_of, clocks)))) > 1:
        raise InputError(f"the cascades mix {' and '.join(kinds)}; give all one kind of time")
    times = [
        c._points if c._clock.dtype is None else c._points.view(c._clock.dtype) for c in cascades
    ]
    events = as_events("times", np.concatenate(times), keep_order=True)
    offsets = events.offsets()
    is_new = np.append(True, offsets[1:] > offsets[:-1])
    slots = np.cumsum(is_new, dtype=np.int32) - 1
    if events.order is not None:
        slots[events.order] = slots.copy()
    offsets = offsets[is_new]

    bounds = np.cumsum([0, *map(len, cascades)])
    watched = np.array([cascade._watched for cascade in cascades])
    # Rounding must not put an end before its own last activation.
    ends = np.maximum(offsets[slots[bounds[:-1]]] + watched, offsets[slots[bounds[1:] - 1]])
    latest = int(np.where(ends < math.inf, ends, -1).argmax())
    has_end = offsets[-1] < ends[latest] < math.inf
    timeline = Timeline(
        events.points[is_new],
        offsets,
        np.bincount(slots),
        Clock(events.clock.dtype, clocks[0].zone),
        float(ends[latest] if has_end else offsets[-1]),
        cascades[latest].end if has_end else None,
    )
    return timeline, slots, bounds, ends
