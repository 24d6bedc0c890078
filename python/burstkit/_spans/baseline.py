"""The fit without any span, from which every search starts and against which it is judged."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from burstkit._base.inputs import Floats
from burstkit._spans.model import Estimate, Schedule, SpanModel

_LARGEST = 1e12  # a slope or a gain is infinite where the other regime rules an event out


def finite(values: Floats) -> Floats:
    """`values` with 0 for NaN and limits on size, so that they can be summed."""
    if values.min(initial=0) >= -_LARGEST and values.max(initial=0) <= _LARGEST:
        return values
    limited: Floats = np.clip(np.nan_to_num(values), -_LARGEST, _LARGEST)
    return limited


@dataclass(frozen=True, eq=False)
class Baseline:
    """One regime throughout. `telling` lists the slots that say anything about its values."""

    model: SpanModel
    estimate: Estimate
    gradients: Floats
    information: Floats
    telling: NDArray[np.intp]

    @classmethod
    def of(cls, model: SpanModel) -> Baseline:
        """Fit `model` without a span."""
        estimate = model.fit(Schedule((0, len(model.offsets)), (0,)))
        information = finite(model.information(estimate))
        gradients = finite(model.gradients(estimate))
        return cls(model, estimate, gradients, information, np.flatnonzero(information > 0))

    @property
    def n_slots(self) -> int:
        """How many distinct event times there are."""
        return len(self.information)

    @property
    def can_split(self) -> bool:
        """Whether there is evidence enough for two regimes to have some each."""
        return len(self.telling) > 1 and self.model.n_free > 0

    def count(self, first: int, stop: int) -> int:
        """How many telling slots lie from `first` to before `stop`."""
        return int(self.telling.searchsorted(stop) - self.telling.searchsorted(first))

    def splits(self, first: int, stop: int) -> bool:
        """Whether there are telling slots both inside this span and outside it."""
        return 0 < self.count(first, stop) < len(self.telling)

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
