"""The rate as a step function, and the bursts in it."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from burstkit._base.inputs import Floats
from burstkit._data.events import Clock
from burstkit.changepoints._totals import Points, Positions, Totals


class Steps(NamedTuple):
    """Segments and their place in time. It shares no memory with the caller's input."""

    bounds: Positions  # the last event of the origin, and then of each segment
    edges: NDArray[Any]  # the same, as points of `clock`
    lower: NDArray[Any]  # points of `clock`, one per change
    upper: NDArray[Any]
    counts: Positions  # one per segment
    sums: Floats
    rates: Floats
    clock: Clock
    offsets: Floats  # one per event

    @classmethod
    def of(
        cls,
        times: NDArray[Any],
        clock: Clock,
        offsets: Floats,
        totals: Totals,
        points: Points,
        earliest: Points,
        latest: Points,
    ) -> Steps:
        ends = np.empty(len(points) + 2, np.intp)
        ends[0], ends[1:-1], ends[-1] = 0, points, -1
        bounds, running = totals.positions(ends), totals.sums[ends]
        counts, sums = bounds[1:] - bounds[:-1], running[1:] - running[:-1]
        if len(points) == 0:  # Python's floats overflow quietly, and are quicker for one value
            rates = np.array([counts.item() / sums.item() if counts[0] else np.nan])
            edges = times[bounds]
            return cls(bounds, edges, edges[:0], edges[:0], counts, sums, rates, clock, offsets)
        rates = counts / sums
        # The rate changes between events. The first event after a rise still ends a long gap, so
        # it falls in the slow segment, and the rise may be in the gap before it.
        lower = times[totals.positions(earliest - (rates[1:] > rates[:-1]))]
        upper = times[totals.positions(latest) + 1]
        edges = times[bounds]
        return cls(bounds, edges, lower, upper, counts, sums, rates, clock, offsets)

    def ratio(self) -> float:
        """The log-likelihood gained over one constant rate: equation 5."""
        if len(self.counts) == 1:
            return 0.0
        overall = int(self.bounds[-1] - self.bounds[0]) / np.add.reduce(self.sums)
        return max(float(self.counts @ np.log(self.rates / overall)), 0.0)

    def gains(self) -> Floats:
        """What the log-likelihood would lose without each change."""
        counts, sums, rates = self.counts, self.sums, self.rates
        joined = (counts[:-1] + counts[1:]) / (sums[:-1] + sums[1:])
        gains = counts[:-1] * np.log(rates[:-1] / joined) + counts[1:] * np.log(rates[1:] / joined)
        clipped: Floats = np.maximum(gains, 0)
        return clipped

    def burst_rate(self) -> float:
        """The rate that a burst exceeds.

        One large burst can lift the overall rate above all the others, so twice the rate of a
        typical moment is enough too.
        """
        if len(self.counts) == 1:
            return float(self.rates[0])
        order = np.argsort(self.rates)
        time = np.cumsum(self.sums[order])
        median = self.rates[order[np.searchsorted(time, time[-1] / 2)]]
        return float(min(self.counts.sum() / time[-1], 2 * median))

    def changes(self) -> dict[str, Any]:
        """The columns of the table of changes."""
        return {
            "time": self.clock.values(self.edges[1:-1]),
            "index": self.bounds[1:-1],
            "lower": self.clock.values(self.lower),
            "upper": self.clock.values(self.upper),
            "rate_before": self.rates[:-1],
            "rate_after": self.rates[1:],
            "gain": self.gains(),
        }

    def segments(self) -> dict[str, Any]:
        """The columns of the table of segments."""
        edges = self.clock.values(self.edges)
        return {"start": edges[:-1], "end": edges[1:], "events": self.counts, "rate": self.rates}

    def bursts(self) -> dict[str, Any]:
        """The columns of the table of bursts: the runs of segments above `burst_rate`."""
        base = self.burst_rate()
        is_fast = self.rates > base * (1 + 1e-9)
        turns = np.flatnonzero(np.diff(is_fast, prepend=False, append=False))
        first, stop = turns[::2], turns[1::2]
        counts, sums, rates = self.counts[is_fast], self.sums[is_fast], self.rates[is_fast]
        runs = np.cumsum(stop - first) - (stop - first)
        events = np.add.reduceat(counts, runs)
        return {
            "start": self.clock.values(self.edges[first]),
            "end": self.clock.values(self.edges[stop]),
            "weight": np.add.reduceat(counts * (np.log(rates / base) - 1) + base * sums, runs),
            "events": events,
            "rate": events / np.add.reduceat(sums, runs),
            "peak_rate": np.maximum.reduceat(rates, runs),
            "open_start": first == 0,
            "open_end": stop == len(self.counts),
        }
