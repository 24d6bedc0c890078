"""SpikeM fitted to one spike of an explanation."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from burstkit import spikem
from burstkit._base.errors import InputError, Option
from burstkit._base.inputs import whole
from burstkit.explanation._model import Event
from burstkit.explanation._result import MIN_TICKS

if TYPE_CHECKING:
    from burstkit.explanation._result import Explanation

# Quiet ticks on each side, as a share of the spike's length and at least. They pin down its birth
# and its tail, and more would only add noise.
_MARGIN_SHARE = 0.25
_LEAST_BEFORE = 4
_LEAST_AFTER = 8


def fit_spike(result: Explanation, row: object) -> spikem.Fit:
    """The fit of what is left around a spike without the background and the other events."""
    event = _spike_in(result, row)
    own = np.zeros(result._axis.n)
    own[event.first : event.first + len(event.extra)] = event.extra
    window = _window(result, event)
    excess = np.maximum(result.observed - result.fitted + own, 0)[window]
    series = pd.Series(excess, result._axis.labels()[window], name=event.label or result.name)
    periods = [c.period for c in result._model.cycles if 2 * c.period <= event.end - event.start]
    # The background is gone already, and SpikeM's own would drain its population.
    return spikem.fit(series, min(periods, default=None), fixed={"noise": 0})


def _spike_in(result: Explanation, row: object) -> Event:
    events = result._model.events
    spikes = [i for i, event in enumerate(events) if event.kind == "spike" and event.is_found]
    if not spikes:
        raise InputError(
            "no spike was found; raise ", Option("sensitivity"), " to see smaller ones"
        )
    position = whole("row", row, at_most=len(events) - 1)
    if position not in spikes:
        event, largest = events[position], max(spikes, key=lambda i: events[i].excess)
        what = f"a {event.kind}" if event.is_found else "a known time at which nothing stood out"
        raise InputError(
            f"row {position} is {what}; give the row of a spike in to_frame(), such as {largest}"
        )
    return events[position]


def _window(result: Explanation, event: Event) -> slice:
    margin = round(_MARGIN_SHARE * (event.end - event.start))
    seen = np.flatnonzero(~np.isnan(result.observed))
    first = max(int(seen.searchsorted(event.start)) - max(margin, _LEAST_BEFORE), 0)
    last = min(int(seen.searchsorted(event.end)) + max(margin, _LEAST_AFTER), len(seen) - 1)
    return slice(seen[min(first, last + 1 - MIN_TICKS)], seen[last] + 1)
