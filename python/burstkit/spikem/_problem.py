"""One series to be fitted: the call into the kernel, and whether its spike stands out."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import repeat
from typing import Any

import numpy as np

from burstkit import _core
from burstkit._base.inputs import Floats
from burstkit._base.stats import parameter_cost, poisson_saving
from burstkit.spikem._params import NAMES, Params, fitted_params, from_kernel, to_kernel

LOSSES = ("linear", "sqrt", "log")

# The offset under a root or logarithm, as a share of the peak. More gives small counts less say.
_LEAST_OFFSET = 1e-6
MOST_OFFSET = 0.01

_LEAST_PAID_TICKS = 40
# Counts of more events than this are judged as Gaussian alone. More tests larger counts twice.
_MOST_EVENTS = 100
# The share of a steady level that stands in for a background that the fit left out. More forgives
# stray events, and blunts the spike.
_STEADY_SHARE = 0.1


@dataclass(frozen=True, eq=False)
class Solution:
    """The best parameters for one choice of period."""

    params: Params
    fitted: Floats
    error: float  # the sum of squared residuals, on the scale of `Problem.residuals`
    converged: bool
    stop_reason: str
    at_bounds: dict[str, str]  # name -> "lower" or "upper"


class Problem:
    """Counts with a positive peak, a loss, and the parameters that are held."""

    def __init__(self, counts: Floats, loss: str, held: Mapping[str, Any]) -> None:
        self.counts = counts
        self.loss = loss
        self.held = held
        self.guide: _core.SpikemGuide | None = None
        self.peak = float(np.fmax.reduce(counts))
        # Keeps the slope of the square root and the logarithm finite at zero, at any scale.
        smallest = self.peak if loss == "linear" else float(counts[counts > 0].min())
        self.offset = min(max(smallest / self.peak / 2, _LEAST_OFFSET), MOST_OFFSET)

    def transform(self, counts: Floats) -> Floats:
        """Counts on the scale where the loss is a plain squared error."""
        shares = counts / self.peak
        if self.loss == "linear":
            return shares
        return (
            np.sqrt(shares + self.offset) if self.loss == "sqrt" else np.log(shares + self.offset)
        )

    def residuals(self, fitted: Floats) -> Floats:
        """Data minus fit on that scale, NaN where the data are missing."""
        return self.transform(self.counts) - self.transform(fitted)

    def solve(
        self, period: float | None, near: Params | None = None, *, screen: bool = False
    ) -> Solution:
        """Fit with the given period, from scratch or starting `near` known parameters.

        With `screen` the fit is quick and rough, and `near` is the fit without a cycle.
        """
        held = {**self.held, "period": period or 0.0}
        if period is None:
            held.update(amplitude=0.0, phase=0.0)
        found = _core.spikem_fit(
            self.counts,
            _core.SpikemParams(*map(held.get, NAMES, repeat(math.nan))),
            self.loss,
            self.offset,
            None if near is None else to_kernel(near),
            self.guide,
            screen,
        )
        # Held values come back exactly as given, not through the kernel's coordinates.
        params = fitted_params({**from_kernel(found.params), **held, "period": period})
        fitted = _core.spikem_simulate(to_kernel(params), len(self.counts), "auto")
        return Solution(
            params, fitted, found.squared_error, found.converged, found.stop_reason, found.at_bounds
        )


def beats_background(problem: Problem, solution: Solution) -> bool:
    """Whether the spike shortens the description, against a level, a line or a step in noise."""
    counts, fitted = problem.counts, solution.fitted
    known = int(np.count_nonzero(counts[1:] >= 0))
    # A height, a width and a time. A short series pays as a longer one, since it knows less of its
    # noise.
    cost = parameter_cost(max(known, _LEAST_PAID_TICKS), reals=2, positions=1)
    saving = _core.spikem_evidence(counts, fitted, to_kernel(solution.params), cost)
    return saving > cost and _saving_in_events(counts[1:], fitted[1:]) > parameter_cost(
        known, reals=3, positions=1
    )


def _saving_in_events(counts: Floats, fitted: Floats) -> float:
    """The spike's Poisson saving if the data are a few whole events per tick, else infinity.

    Among mostly empty ticks, two events that meet by chance look like a spike to a Gaussian.
    """
    unit = counts[counts > 0].min()
    if np.count_nonzero(counts == unit) < 2 or np.fmax.reduce(counts) > _MOST_EVENTS * unit:
        return math.inf
    known = ~np.isnan(counts)
    events = counts[known] / unit
    if events.min() > 0 or np.abs(events - events.round()).max() > 1e-6:
        return math.inf
    return poisson_saving(
        events, (1 - _STEADY_SHARE) * fitted[known] / unit + _STEADY_SHARE * events.mean()
    )
