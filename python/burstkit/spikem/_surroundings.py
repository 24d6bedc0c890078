"""What the shared background model sees around a spike: a trend, steps and other events."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from burstkit import _core
from burstkit._background import calendar_of
from burstkit._base.inputs import Floats
from burstkit._data.ticks import TickAxis

# The ticks fitted on each side of a spike, as a share of its length and at least. More pin down
# the tail, and lift it, since a negative excess counts as 0.
_MARGIN_SHARE = 0.5
_LEAST_MARGIN = 8


@dataclass(frozen=True, eq=False)
class Surroundings:
    """A series, as `explain` takes it apart."""

    spikes: list[_core.Finding]  # by excess, largest first
    level: Floats  # without cycles and events
    fitted: Floats

    def without_largest(self) -> Floats:
        """The counts to expect without the largest spike: the background and the other events."""
        rest = self.fitted.copy()
        for spike in self.spikes[:1]:
            rest[spike.first : spike.first + len(spike.extra)] -= spike.extra
        return np.maximum(rest, 0)

    def around_largest(self) -> slice:
        """The ticks that bear on the largest spike."""
        spike = self.spikes[0]
        margin = max(round(_MARGIN_SHARE * (spike.end - spike.start)), _LEAST_MARGIN)
        return slice(max(spike.start - margin, 0), spike.end + margin + 1)


def surroundings_of(counts: Floats, axis: TickAxis, period: float | str | None) -> Surroundings:
    """Run the shared model, with its usual sensitivity."""
    is_too_long = isinstance(period, float) and period > axis.n  # SpikeM takes any length
    calendar = calendar_of(axis, None if is_too_long else period)
    found = _core.explain(
        counts,
        periods=calendar.periods,
        find_periods=calendar.find_periods,
        clock=calendar.clock,
        spacings=[],
        find_spacings=False,
        known=np.empty(0, np.int64),
        sensitivity=1.0,
    )
    spikes = [event for event in found.findings if event.kind == "spike" and event.excess > 0]
    return Surroundings(sorted(spikes, key=lambda spike: -spike.excess), found.level, found.fitted)
