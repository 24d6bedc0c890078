"""Cascades on their graph and on one clock, prepared once for many fits."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from burstkit import _core
from burstkit._base.errors import InputError, Option
from burstkit._base.inputs import Floats, Integers, choice, collected
from burstkit._data.cascade import Cascade, exact, kind_of
from burstkit._data.events import Clock, as_events, later_by
from burstkit._data.graph import Graph, as_graph
from burstkit._data.nodes import as_labels
from burstkit._spans.model import Estimate, Schedule

MAX_ROUNDS = (
    500  # of EM: more lets a nearly flat likelihood converge, at a pass over the links each
)
# Of the kernel's classes of delay, in mean delays. The first and last class reach beyond theirs.
DELAY_EDGES = 2.0 ** np.arange(-11, 6)


def as_cascades(value: Any) -> list[Cascade]:
    """One cascade or many, as a list."""
    if isinstance(value, Mapping):
        value = value.values()
    cascades = collected("cascades", value) if np.iterable(value) else [value]
    if not cascades:
        raise InputError(Option("cascades"), " is empty; give at least one")
    if not all(isinstance(cascade, Cascade) for cascade in cascades):
        raise InputError(
            Option("cascades"),
            " must be a Cascade or a list of them; use Cascade(nodes, times), "
            "or read_cascades for a file",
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


class Senders(NamedTuple):
    """The links with a slot for each time in each cascade, so that cascades share none."""

    links: _core.CascadeLinks
    slots: NDArray[np.int32]  # [sender]: its slot on the common timeline
    times: Floats  # [sender]
    bounds: Integers  # [cascade + 1], into the senders


def _positions(network: Graph, cascades: list[Cascade], keep: bool) -> NDArray[np.int32]:
    """Each activation's node in the graph; with `keep`, -1 for one that is not there."""
    parts = [cascade.nodes for cascade in cascades]
    # Joining integers with text would turn them into text.
    is_mixed = len({part.dtype.kind for part in parts}) > 1
    labels = np.concatenate(parts, dtype=object if is_mixed else None)
    try:
        return network._positions("cascades", labels)
    except InputError as error:
        found = network._nodes.find(as_labels("cascades", labels))
        if not found.min() < 0 <= found.max():  # if none is known, the labels are of a wrong kind
            raise
        if keep:
            return found
        cure = Option("unknown", "keep")
        raise InputError(error, ", or give such nodes no links with ", cure) from None


class Observed:
    """The `SpanModel` of one cascade or many. A regime's only value is its p."""

    n_free = 1

    def __init__(self, graph: Any, data: Any, unknown: str = "raise") -> None:
        keep = choice("unknown", unknown, ("raise", "keep")) == "keep"
        network, self.cascades = as_graph(graph), as_cascades(data)
        self.timeline, slots, bounds, ends = merge(self.cascades)
        self.offsets, self.end_offset = self.timeline.offsets, self.timeline.end_offset
        self.counts = self.timeline.counts
        nodes = _positions(network, self.cascades, keep)
        self._network, self._nodes, self._slots = network, nodes, slots
        self._bounds, self._ends = bounds, ends
        self.is_cut = bool(np.isfinite(ends).any())
        self.links = self._gather(slots, self.offsets)
        self.n_activations = len(nodes)
        n_first = sum(
            int(np.searchsorted(c._points, c._points[0], side="right")) for c in self.cascades
        )
        self.n_further_sources = self.n_activations - n_first - self.links.n_explained
        self._scored: tuple[Estimate, _core.CascadeScores] | None = None

    def _gather(self, slots: NDArray[np.int32], times: Floats) -> _core.CascadeLinks:
        nodes, bounds = self._nodes, self._bounds
        if nodes.min() < 0:  # a node without links adds nothing to the likelihood
            known = np.flatnonzero(nodes >= 0)
            nodes, slots, bounds = nodes[known], slots[known], known.searchsorted(bounds)
        return _core.CascadeLinks(self._network._kernel, nodes, slots, bounds, self._ends, times)

    def senders(self) -> Senders:
        """The links again, for scores that can be told apart by cascade."""
        is_new = np.append(True, self._slots[1:] != self._slots[:-1])
        is_new[self._bounds[:-1]] = True
        firsts = np.flatnonzero(is_new)
        slots = self._slots[firsts]
        times = self.offsets[slots]
        links = self._gather(np.cumsum(is_new, dtype=np.int32) - 1, times)
        return Senders(links, slots, times, firsts.searchsorted(self._bounds))

    def label(self, offset: float) -> Any:
        """The user's own time at an offset from the first activation."""
        return self.timeline.label(offset)

    def fit(self, schedule: Schedule, near: Estimate | None = None) -> Estimate:
        """Fit from scratch, or starting from `near`, which has as many regimes."""
        return self.traced_fit(schedule, near)[0]

    def traced_fit(
        self, schedule: Schedule, near: Estimate | None = None
    ) -> tuple[Estimate, Floats]:
        """The fit, and the log-likelihood after each of its steps."""
        start = np.full(max(schedule.regimes) + 1, np.nan) if near is None else near.values[:, 0]
        rate = math.nan if near is None else near.rate
        found = self.links.fit(schedule.cuts, schedule.regimes, start, rate, MAX_ROUNDS)
        best = float(found.trace[-1])
        return Estimate(schedule, found.p[:, None], found.rate, best, found.converged), found.trace

    def gradients(self, at: Estimate) -> Floats:
        """[slot, 1]: the log-likelihood's slope in the p of that slot alone."""
        if math.isnan(at.rate):  # nothing spread
            return np.zeros((len(self.offsets), 1))
        return self._scores(at).slopes[:, None]

    def information(self, at: Estimate) -> Floats:
        """[slot]: what the slot adds to the variance of a sum of those slopes."""
        if math.isnan(at.rate):
            return np.zeros(len(self.offsets))
        return self._scores(at).information

    def gains(self, at: Estimate, regime: int, over: int) -> Floats:
        """[slot]: the log-likelihood with that slot alone in `regime`, minus that in `over`."""
        to, other = at.values[[regime, over], 0]
        if math.isnan(at.rate + to + other):
            return np.zeros(len(self.offsets))
        return self.links.gains(per_slot(at), at.rate, to, other)

    def _scores(self, at: Estimate) -> _core.CascadeScores:
        if self._scored is None or self._scored[0] is not at:
            self._scored = at, self.links.scores(per_slot(at), at.rate)
        return self._scored[1]


def per_slot(at: Estimate) -> Floats:
    """[slot]: its p."""
    # A regime without a p has no links, so any value will do.
    p = at.values[list(at.schedule.regimes), 0]
    return np.repeat(np.where(np.isnan(p), 0.5, p), np.diff(at.schedule.cuts))
