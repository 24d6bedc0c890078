"""Cascades on their graph, prepared once for many fits."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from burstkit import _core
from burstkit._base.inputs import Floats
from burstkit._data.graph import as_graph
from burstkit._spans.model import Estimate, Schedule
from burstkit.cascade._timeline import as_cascades, merge

MAX_ROUNDS = 500


class Observed:
    """The `SpanModel` of one cascade or many. A regime's only value is its p."""

    n_free = 1

    def __init__(self, graph: Any, data: Any) -> None:
        network, self.cascades = as_graph(graph), as_cascades(data)
        self.timeline, slots, bounds, ends = merge(self.cascades)
        self.offsets, self.end_offset = self.timeline.offsets, self.timeline.end_offset
        labels = [cascade.nodes for cascade in self.cascades]
        # Joining integers with text would turn them into text.
        is_mixed = len({part.dtype.kind for part in labels}) > 1
        nodes = network._positions(
            "cascades", np.concatenate(labels, dtype=object if is_mixed else None)
        )
        self.links = _core.CascadeLinks(network._kernel, nodes, slots, bounds, ends, self.offsets)
        self.n_activations = len(nodes)
        self.n_first = sum(
            int(np.searchsorted(c._points, c._points[0], side="right")) for c in self.cascades
        )
        self._scored: tuple[Estimate, tuple[Floats, Floats]] | None = None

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
        p, rate, trace, converged = self.links.fit(
            schedule.cuts, schedule.regimes, start, rate, MAX_ROUNDS
        )
        return Estimate(schedule, p[:, None], rate, float(trace[-1]), converged), trace

    def gradients(self, at: Estimate) -> Floats:
        """[slot, 1]: the log-likelihood's slope in the p of that slot alone."""
        return self._scores(at)[0][:, None]

    def information(self, at: Estimate) -> Floats:
        """[slot]: what the slot adds to the variance of a sum of those slopes."""
        return self._scores(at)[1]

    def gains(self, at: Estimate, regime: int, over: int) -> Floats:
        """[slot]: the log-likelihood with that slot alone in `regime`, minus that in `over`."""
        to, other = at.values[[regime, over], 0]
        if math.isnan(at.rate + to + other):
            return np.zeros(len(self.offsets))
        return self.links.gains(_per_slot(at), at.rate, to, other)

    def _scores(self, at: Estimate) -> tuple[Floats, Floats]:
        if math.isnan(at.rate):  # nothing spread
            return np.zeros(len(self.offsets)), np.zeros(len(self.offsets))
        if self._scored is None or self._scored[0] is not at:
            self._scored = at, self.links.scores(_per_slot(at), at.rate)
        return self._scored[1]


def _per_slot(at: Estimate) -> Floats:
    # A regime without a p has no links, so any value will do.
    p = at.values[list(at.schedule.regimes), 0]
    return np.repeat(np.where(np.isnan(p), 0.5, p), np.diff(at.schedule.cuts))
