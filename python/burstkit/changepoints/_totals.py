"""Events as the running totals that the searches take, under a line, a star or a known tree."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from burstkit._background.events import Stream
from burstkit._base.errors import InputError, Option
from burstkit._base.inputs import Floats, as_floats
from burstkit._data.events import Events, differences

Points = NDArray[np.int32]  # of the running totals
Positions = NDArray[np.intp]  # among the events


class Totals(NamedTuple):
    """Events and their delays, summed up to each point: the origin, then each distinct time."""

    counts: Floats
    sums: Floats
    origin: int  # the position of the last event at the origin

    @property
    def has_ties(self) -> bool:
        """Whether any point holds several events."""
        return bool(self.origin + self.counts[-1] >= len(self.counts))

    def positions(self, points: NDArray[Any]) -> Positions:
        """Where the last event of each point is in the sorted times."""
        positions: Positions = self.counts[points].astype(np.intp) + self.origin
        return positions


def line_totals(offsets: Floats) -> Totals:
    """Count the events up to each distinct time."""
    rises = offsets[1:] > offsets[:-1]
    counts = np.arange(len(offsets), dtype=np.float64)
    if rises.all():
        return Totals(counts, offsets, 0)
    is_last = np.append(rises, True)
    counts = counts[is_last]
    origin = int(counts[0])
    counts -= origin
    return Totals(counts, offsets[is_last], origin)


def tree_totals(events: Events, offsets: Floats, parents: Any) -> Totals:
    """Sum the delay from each event's parent, and merge the events that no change can separate.

    Without `parents`, the first event is the parent of all.
    """
    delays = offsets if parents is None else _delays(events, parents)
    with np.errstate(over="ignore"):  # the kernel refuses sums of that size
        sums = np.cumsum(delays)
    last = np.flatnonzero(np.append(events.gaps > 0, True))
    sums = sums[last]
    if not (rises := sums[1:] > sums[:-1]).all() and np.isfinite(sums[-1]):
        kept = np.append(rises, True)
        last, sums = last[kept], sums[kept]
    return Totals(np.subtract(last, last[0], dtype=np.float64), sums, int(last[0]))


def binned_totals(totals: Totals, stream: Stream) -> tuple[Totals, Totals]:
    """Totals at the first and last time of each bin: of all events, and with clumps cut down."""
    positions = totals.positions(np.arange(len(totals.counts)))
    crosses = np.diff(stream.bins[positions]) > 0
    kept = positions[np.append(True, crosses) | np.append(crosses, True)]
    sums, weights = np.cumsum(stream.delays)[kept], np.cumsum(stream.weights)[kept]
    whole = Totals((kept - kept[0]).astype(float), sums - sums[0], totals.origin)
    cut = np.maximum(np.rint(np.diff(weights)), 1)
    return whole, whole._replace(counts=np.append(0.0, np.cumsum(cut)))


def _delays(events: Events, parents: Any) -> Floats:
    """The time from its parent to each of the sorted events; 0 for a root."""
    own = np.arange(len(events))
    given = _as_positions(parents, len(events))
    _check_acyclic(given)
    order = own if events.order is None else events.order
    rank = np.empty_like(own)
    rank[order] = own
    parent = given[order]
    points, is_root = events.points, parent < 0
    earlier = points[np.where(is_root, own, rank[parent])]
    if (bad := earlier > points).any():
        raise InputError(
            f"event {order[bad.argmax()]} comes before its parent, event {parent[bad.argmax()]}; "
            "give each parent's position in the times as you pass them"
        )
    if (bad := is_root & (points > points[0])).any():
        raise InputError(
            f"event {order[bad.argmax()]} has no parent, but comes after the first time; "
            "give it a parent, or pass each tree on its own"
        )
    return differences(points, earlier, events.clock)


def _as_positions(parents: Any, count: int) -> Positions:
    values = as_floats("parents", parents)
    if len(values) != count:
        raise InputError(f"got {len(values):,} parents for {count:,} times; give one per event")
    if (bad := ~((values >= -1) & (values < count) & (values == np.floor(values)))).any():
        raise InputError(
            Option("parents"),
            f" must be positions from 0 to {count - 1:,}, or -1 for the root, "
            f"but position {bad.argmax()} is {values[bad.argmax()]:g}",
        )
    return values.astype(np.intp)


def _check_acyclic(parents: Positions) -> None:
    if (parents < np.arange(len(parents))).all():
        return
    # Each round doubles the steps taken. Position -1, the appended entry, leads to itself.
    ancestors = np.append(parents, -1)
    for _ in range(len(parents).bit_length()):
        ancestors = ancestors[ancestors]
        if ancestors.max() < 0:
            return
    raise InputError(
        Option("parents"),
        f" has a cycle: event {ancestors.max()} is its own ancestor; give the root -1",
    )
