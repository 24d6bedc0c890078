"""A p-value for spans that assumes only that the cascades are alike and independent."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from burstkit import _core
from burstkit._base.inputs import Floats
from burstkit._spans.model import Estimate
from burstkit.cascade._observed import Observed, Senders, per_slot

_FEWEST_CASCADES = 8  # with fewer, too few arrangements exist for any to be rare
_MOST_HELD = 0.5  # of the information, by one cascade: no rearrangement can judge a larger one
# Starts count as different when their spread is this share of that of the ages. Lower keeps the
# safer test for longer, but swapping starts that hardly differ can find no span.
_LEAST_STAGGER = 0.1


@dataclass(frozen=True, eq=False)
class Resampling:
    """The `Resampler` of several cascades."""

    observed: Observed
    senders: Senders
    steady: Estimate

    @classmethod
    def of(cls, observed: Observed, steady: Estimate) -> Resampling | None:
        """None if too few cascades carry the evidence. `steady` is the fit without a span."""
        if len(observed.cascades) < _FEWEST_CASCADES or math.isnan(steady.rate):
            return None
        found = cls(observed, observed.senders(), steady)
        held = found.totals(found.steady_scores.information)
        is_shared = held.max() < _MOST_HELD * held.sum()
        return found if is_shared and np.count_nonzero(held) >= _FEWEST_CASCADES else None

    @cached_property
    def swaps_starts(self) -> bool:
        """Whether the cascades start at times different enough to be swapped."""
        times, bounds = self.senders.times, self.senders.bounds
        starts = times[bounds[:-1]]
        ages = times - np.repeat(starts, np.diff(bounds))
        return _spread(starts) > _LEAST_STAGGER * _spread(ages)

    @property
    def name(self) -> str:
        """What a draw does."""
        return "swapped starts" if self.swaps_starts else "flipped signs"

    @cached_property
    def steady_scores(self) -> _core.CascadeScores:
        """By sender, without a span."""
        return self._scores(self.steady)

    def totals(self, values: Floats) -> Floats:
        """[cascade]: the sums of values by sender."""
        return np.add.reduceat(values, self.senders.bounds[:-1])

    def p_value(self, at: Estimate, span: tuple[float, float] | None, seed: int) -> float:
        """The chance of what `at` leaves unexplained between two offsets, or else anywhere."""
        scores = self.steady_scores if at is self.steady else self._scores(at)
        slopes, information = scores.slopes, scores.information
        if at is not self.steady:  # in logit p, so that regimes weigh alike
            p = per_slot(at)[self.senders.slots]
            slopes, information = slopes * p * (1 - p), information * (p * (1 - p)) ** 2
        if not information.any():
            return 1.0
        times, bounds = self.senders.times, self.senders.bounds
        if self.swaps_starts:
            # Large cascades count for less, or one alone would match any span in every draw.
            # Signs cannot be weighted so: size depends on luck, and the mean score would not be 0.
            held = self.totals(information)
            weights = np.repeat(1 / (1 + held / held.mean()), np.diff(bounds))
            slopes, information = slopes * weights, information * weights
        start, end = span or (0.0, 0.0)
        return _core.rank_span(
            times, slopes, information, bounds, self.swaps_starts, start, end, seed
        ).p_value

    def _scores(self, at: Estimate) -> _core.CascadeScores:
        return self.senders.links.scores(per_slot(at)[self.senders.slots], at.rate)


def _spread(values: Floats) -> float:
    low, high = np.quantile(values, [0.25, 0.75])
    return float(high - low)
