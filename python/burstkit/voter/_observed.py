"""A history on its graph, prepared once for many fits."""

from __future__ import annotations

import math
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from burstkit import _core
from burstkit._base.errors import InputError, Option, warn
from burstkit._base.inputs import Floats, Integers
from burstkit._data.events import later_by
from burstkit._data.graph import as_graph
from burstkit._data.history import History
from burstkit._spans.model import Estimate, Schedule

_MAX_OPINIONS = 1000  # a Newton step costs the cube of this
# Bounds on borrowed values. Wider ones would overflow the kernel's sums.
_LARGEST_VALUE, _SMALLEST_RATIO = 1e300, 1e-290


class Observed:
    """The voter model's `SpanModel`. Its parameters are the logarithms of all the values."""

    def __init__(self, graph: Any, history: History) -> None:
        network = as_graph(graph)
        if not isinstance(history, History):
            raise InputError(
                Option("history"),
                f" must be a History, not {type(history).__name__}; "
                "use History(nodes, times, opinions)",
            )
        self.history = history
        self.opinions = history._names
        self.end_offset = history._end_offset
        self.n_nodes = network.n_nodes
        if len(self.opinions) > _MAX_OPINIONS:
            raise InputError(
                Option("history"),
                f" has {len(self.opinions):,} different opinions, over the limit of "
                f"{_MAX_OPINIONS:,}; merge the rare ones, or check the order of the columns",
            )
        is_from_zero = history._points.dtype == np.float64 and history._points[0] == 0
        self._times: Floats = history._points if is_from_zero else history._offsets()
        positions = network._positions("history", history._nodes)
        self.choices = _core.VoterChoices(
            network._kernel, positions, self._times, history._codes, len(self.opinions)
        )
        if self.choices.n_contests and not self.choices.n_repeats:
            warn(
                "no update in this history keeps a node's opinion. If only changes were recorded, "
                "the values are biased; add the updates that changed nothing"
            )

    @cached_property
    def _first_rows(self) -> Integers:
        """[slot + 1]: where each slot starts in the history."""
        return np.flatnonzero(np.concatenate(([True], self._times[1:] > self._times[:-1], [True])))

    @cached_property
    def offsets(self) -> Floats:
        """[slot]: the distinct times, from the first update."""
        has_ties = self.choices.n_slots < len(self._times)
        return self._times[self._first_rows[:-1]] if has_ties else self._times

    @property
    def counts(self) -> Integers:
        """[slot]: how many updates it has."""
        return np.diff(self._first_rows)

    @property
    def n_free(self) -> int:
        """One less than the opinions that ever had a rival, since scale does not matter."""
        return max(sum(self.choices.is_contested) - 1, 0)

    @property
    def rate(self) -> float:
        """Updates per node and unit of time, counted from each node's first."""
        holders = self.choices.n_holders
        exposure = self.choices.time_held + holders * (self.end_offset - float(self._times[-1]))
        return (len(self._times) - holders) / exposure if exposure > 0 else math.nan

    def solve(
        self, stretches: list[tuple[int, int]], start: Floats | None = None
    ) -> _core.VoterFit:
        """Fit one set of values to these (first, stop) stretches of slots."""
        begin = [1.0] * len(self.opinions) if start is None else _filled(start)
        found = self.choices.fit([_core.VoterStretch(*ends) for ends in stretches], begin)
        if found.stop_reason == "no_contest":
            # No ratio is known, so only set the unit: the last opinion seen has the value 1.
            rows, codes = self._first_rows, self.history._codes
            if seen := [codes[rows[a] : rows[b]].max() for a, b in stretches if a < b]:
                found.values[max(seen)], found.log_errors[max(seen)] = 1, 0
        return found

    def fit(self, schedule: Schedule, near: Estimate | None = None) -> Estimate:
        """Fit each regime, from scratch or starting from `near`."""
        parts = list(zip(pairwise(schedule.cuts), schedule.regimes, strict=True))
        found = [
            self.solve(
                [stretch for stretch, its in parts if its == regime],
                None if near is None else near.values[regime],
            )
            for regime in range(max(schedule.regimes) + 1)
        ]
        return Estimate(
            schedule,
            np.array([each.values for each in found]),
            self.rate,
            sum(each.log_likelihood for each in found),
            all(each.stop_reason in ("converged", "no_contest") for each in found),
        )

    def gradients(self, at: Estimate) -> Floats:
        """[slot, opinion]: the log-likelihood's slope in the log-values of that slot alone."""
        return self.choices.gradients(*_by_stretch(at))

    def information(self, at: Estimate) -> Floats:
        """[slot]: the expected squared length of that slope."""
        return self.choices.information(*_by_stretch(at))

    def gains(self, at: Estimate, regime: int, over: int) -> Floats:
        """[slot]: the log-likelihood under `regime`, minus that under `over`."""
        ours, theirs = at.values[regime], at.values[over]
        return self.choices.gains(
            _filled(_borrowed(ours, theirs)), _filled(_borrowed(theirs, ours))
        )

    def loyalty(self, at: Estimate) -> _core.VoterLoyalty:
        """How often nodes kept their opinion in a contest, and how often they should have."""
        return self.choices.loyalty(*_by_stretch(at))

    def label(self, offset: float) -> Any:
        """An offset as the user's own time."""
        history = self.history
        row = max(int(self._times.searchsorted(offset, "right")) - 1, 0)
        time = history._clock.values(history._points[row : row + 1]).tolist()[0]
        beyond = float(offset - self._times[row])
        if beyond == 0:
            return time
        if history._clock.dtype is None:
            return history.end if offset == self.end_offset else time + beyond
        import pandas as pd

        if offset == self.end_offset:
            stop = pd.Index([history.end])[0]
            return stop if history._clock.zone is None else stop.tz_convert(history._clock.zone)
        return later_by(time, beyond)


def _filled(values: Floats) -> list[float]:
    """Values for the kernel, where an unknown one takes part in no contest."""
    filled: list[float] = np.where(np.isnan(values), 1.0, values).tolist()
    return filled


def _borrowed(values: Floats, others: Floats) -> Floats:
    """Where one regime says nothing about an opinion, assume that it is as in the other."""
    shared = np.flatnonzero(~np.isnan(values) & ~np.isnan(others))
    with np.errstate(over="ignore"):
        scale = values[shared[-1]] / others[shared[-1]] if len(shared) else 1.0
        merged = np.where(np.isnan(values), np.minimum(others * scale, _LARGEST_VALUE), values)
    limited: Floats = np.maximum(merged / np.fmax.reduce(merged), _SMALLEST_RATIO)
    return limited


def _by_stretch(at: Estimate) -> tuple[list[_core.VoterStretch], list[list[float]]]:
    schedule = at.schedule
    stretches = [_core.VoterStretch(*ends) for ends in pairwise(schedule.cuts)]
    return stretches, [_filled(at.values[r]) for r in schedule.regimes]
