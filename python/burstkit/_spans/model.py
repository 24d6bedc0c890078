"""What the span search needs from a diffusion model.

The distinct event times, in order, are the *slots*. A *schedule* gives each slot a *regime*, and
each regime has its own values: p for cascades, or the opinion values for voters.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

from burstkit._base.inputs import Floats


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
