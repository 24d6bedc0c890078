"""What the span search needs from a diffusion model, and the fit from which it starts.

The distinct event times, in order, are the *slots*. A *schedule* gives each slot a *regime*, and
each regime has its own values: p for cascades, or the opinion values for voters.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from burstkit._base.inputs import Floats, Integers
from burstkit._base.phrases import percent

# A slope or gain is infinite where the other regime rules an event out, and is cut to this.
# A larger limit would round away the other terms of a sum.
_LARGEST = 1e12
# Informative events that a span needs, as does the rest. Fewer finds briefer spans, but lets a few
# odd nodes pass for one.
FEWEST_EVENTS = 10
CHECK_LEVEL = 0.005  # of each test of an assumption: higher doubts more verdicts, sound ones too
_MOST_FURTHER = 0.03  # the share of further sources that a verdict bears: likewise, if lower


@dataclass(frozen=True)
class Schedule:
    """Slots `cuts[i]` to `cuts[i + 1] - 1` are in regime `regimes[i]`.

    `cuts` runs from 0 to the number of slots and never falls. Regimes count from 0.
    """

    cuts: tuple[int, ...]
    regimes: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Estimate:
    """The maximum likelihood fit under one schedule."""

    schedule: Schedule
    values: Floats  # [regime, value]; NaN where the data say nothing
    rate: float  # shared by all regimes
    log_likelihood: float
    converged: bool


class SpanModel(Protocol):
    """Observed diffusion, prepared once for many fits."""

    @property
    def offsets(self) -> Floats:
        """[slot]: rising times, from the first event."""

    @property
    def counts(self) -> Integers:
        """[slot]: how many events it has."""

    @property
    def n_free(self) -> int:
        """How many free parameters one regime has."""

    def fit(self, schedule: Schedule, near: Estimate | None = None) -> Estimate:
        """Fit from scratch, or starting from `near`, which has as many regimes."""

    def gradients(self, at: Estimate) -> Floats:
        """[slot, parameter]: the log-likelihood's slope in the values of that slot alone."""

    def information(self, at: Estimate) -> Floats:
        """[slot]: about the expected squared length of that slope. 0 where a slot tells nothing."""

    def gains(self, at: Estimate, regime: int, over: int) -> Floats:
        """[slot]: the log-likelihood with that slot alone in `regime`, minus that in `over`."""


class Resampler(Protocol):
    """Rearranges data that have many independent parts, to see what chance alone gives."""

    @property
    def name(self) -> str:
        """What a draw does."""

    def p_value(self, at: Estimate, span: tuple[float, float] | None, seed: int) -> float:
        """The chance of what `at` leaves unexplained between two offsets, or else anywhere."""


@dataclass(frozen=True)
class Checks:
    """How the data depart from what a verdict assumes."""

    failed: tuple[str, ...] = ()  # as clauses
    dispersion: float = 1.0  # how many times larger than under the model chance gains are


def further_sources(count: int, total: int, events: str) -> list[str]:
    """The failed check, if too many of the events came from outside the network."""
    if count <= _MOST_FURTHER * total:
        return []
    return [f"no neighbour explains {percent(count / total)} of the {events}"]


@dataclass(frozen=True, eq=False)
class SearchInput:
    """A model, and the way back to the user's terms. `draw` and `place` must pickle."""

    model: SpanModel
    opinions: tuple[Any, ...] | None  # None for cascades
    end_offset: float
    label: Callable[[float], Any]
    draw: Callable[..., None]  # (ax)
    place: Callable[..., Floats]  # (ax, offsets=): where offsets go on the x axis
    fit_warnings: Callable[[Estimate], tuple[str, ...]]  # those of the fit without a span
    resampler: Callable[[Estimate], Resampler | None]  # from that fit
    check: Callable[[Any, Estimate], Checks]  # (that resampler, the fit with spans)
    shortfall: str  # what is lacking if the data cannot hold a span, and the cure


def finite(values: Floats) -> Floats:
    """`values` with 0 for NaN and limits on size, so that they can be summed."""
    if values.min(initial=0) >= -_LARGEST and values.max(initial=0) <= _LARGEST:
        return values
    limited: Floats = np.clip(np.nan_to_num(values), -_LARGEST, _LARGEST)
    return limited


@dataclass(frozen=True, eq=False)
class Baseline:
    """The fit without any span, from which every search starts and against which it is judged.

    `informative` lists the slots that say anything about its values.
    """

    model: SpanModel
    estimate: Estimate
    gradients: Floats
    information: Floats
    informative: NDArray[np.intp]
    events_before: Integers  # [slot + 1], in informative slots

    @classmethod
    def of(cls, model: SpanModel) -> Baseline:
        """Fit `model` without a span."""
        estimate = model.fit(Schedule((0, len(model.offsets)), (0,)))
        information = finite(model.information(estimate))
        gradients = finite(model.gradients(estimate))
        tells = information > 0
        before = np.append(0, np.cumsum(model.counts * tells))
        return cls(model, estimate, gradients, information, np.flatnonzero(tells), before)

    @property
    def n_slots(self) -> int:
        """How many distinct event times there are."""
        return len(self.information)

    @property
    def can_split(self) -> bool:
        """Whether there is evidence enough for two regimes to have some each."""
        return len(self.informative) > 1 and self.model.n_free > 0

    def count(self, first: int, stop: int) -> int:
        """How many informative slots lie from `first` to before `stop`."""
        return int(self.informative.searchsorted(stop) - self.informative.searchsorted(first))

    def splits(self, first: int, stop: int) -> bool:
        """Whether there are informative slots both inside this span and outside it."""
        return 0 < self.count(first, stop) < len(self.informative)

    def supports(self, schedule: Schedule) -> bool:
        """Whether each regime rests on enough events to mean something."""
        events = np.bincount(schedule.regimes, np.diff(self.events_before[list(schedule.cuts)]))
        return bool(events.min() >= FEWEST_EVENTS)

    def supports_span(self, first: int, stop: int) -> bool:
        """Whether this span and the rest both do."""
        inside = self.events_before[stop] - self.events_before[first]
        return bool(FEWEST_EVENTS <= inside <= self.events_before[-1] - FEWEST_EVENTS)

    def fit_span(self, first: int, stop: int, near: Estimate | None = None) -> Estimate:
        """Fit with the slots from `first` to before `stop` in regime 1, and the rest in 0."""
        schedule = Schedule((0, first, stop, self.n_slots), (0, 1, 0))
        if near is self.estimate:
            near = rescheduled(near, schedule, [0, 0])
        return self.model.fit(schedule, near)


def rescheduled(estimate: Estimate, schedule: Schedule, rows: list[int]) -> Estimate:
    """`estimate` under `schedule`, whose regime i takes the values of the old regime `rows[i]`."""
    values = estimate.values[rows]
    return Estimate(schedule, values, estimate.rate, estimate.log_likelihood, estimate.converged)
