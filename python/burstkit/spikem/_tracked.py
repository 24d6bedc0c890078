"""The monitor's "background" method, which the kernel runs."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from burstkit import _core
from burstkit._base.inputs import Floats
from burstkit.spikem._reports import Alert, Spike, spike_from_kernel

if TYPE_CHECKING:
    from burstkit._saving.state import State

_FEWEST_LEARNT = 8


@dataclass(frozen=True)
class Tracked:
    """A stream whose background is followed from tick to tick."""

    watch: _core.SpikeWatch

    @classmethod
    def new(cls, window: int, period: float | None) -> Tracked:
        """Before the first tick."""
        return cls(_core.SpikeWatch(window, period or 0, 0, np.empty(0), [], 0, 0, 0))

    @property
    def ticks(self) -> int:
        """How many values were given."""
        return self.watch.ticks

    def after(self, counts: Floats, is_last: bool) -> tuple[Tracked, list[Spike], list[Alert]]:
        """The stream after more counts, and what they brought."""
        watch, spikes, alerts = self.watch.after(counts, is_last)
        return Tracked(watch), [*map(spike_from_kernel, spikes)], [Alert(*a) for a in alerts]

    def current(self) -> Spike | None:
        """The open spike as it stands."""
        found = self.watch.current()
        return found and spike_from_kernel(found)

    def state(self) -> dict[str, Any]:
        """The fields that `restored` reads. See `Record` in cpp/monitor/watch.hpp."""
        values, spans, fresh, learnt, told = self.watch.record()
        marks = {"fresh": fresh, "learnt": learnt, "told": told}
        return {"values": values, "spans": [list(span) for span in spans], **marks}

    @classmethod
    def restored(
        cls, window: int, period: float | None, first: int, values: Floats, state: State
    ) -> Tracked:
        """From what `state` returned, in this release or the first. `values` start at `first`."""
        ticks = first + len(values)
        spans = [_pair("spans", span, ticks) for span in state.get("spans", list)]
        if "method" in state.fields:
            fresh, learnt, told = (state.whole(n, 0, ticks) for n in ("fresh", "learnt", "told"))
        else:
            fresh, learnt = 0, _first_unjudged(window, first, ticks, state)
            told = learnt
        return cls(_core.SpikeWatch(window, period or 0, first, values, spans, fresh, learnt, told))


def _first_unjudged(window: int, first: int, ticks: int, state: State) -> int:
    """The earliest tick at which release 0.1.0 could still have reported a spike's start."""
    settled = state.whole("settled", at_most=ticks)
    earliest = ticks - ticks % window - window - max(window, 24)
    if (rising := state.get("rising")) is not None:
        earliest = _pair("rising", rising, ticks - 1)[0]
    # With too little before it to learn from, the stream is read again from its start.
    return max(settled, first, earliest if earliest >= first + _FEWEST_LEARNT else 0)


def _pair(name: str, value: Any, last: int) -> tuple[int, int]:
    from burstkit._saving.state import require

    require(type(value) is list and [type(tick) for tick in value] == [int, int], name)
    require(0 <= value[0] <= value[1] <= last, name)
    return value[0], value[1]
