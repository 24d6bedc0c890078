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
from burstkit._data.ticks import TickAxis
from burstkit.spikem._params import NAMES, Params, from_kernel, to_kernel

LOSSES = ("linear", "sqrt", "log")

# The offset under a root or logarithm, as a share of the peak. More gives small counts less say.
_LEAST_OFFSET = 1e-6
MOST_OFFSET = 0.01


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

    def solve(self, period: float | None) -> Solution:
        """Fit with the given period."""
        held = self._held_with(period or 0.0)
        return _solution(
            _core.spikem_fit(self.counts, held, self.loss, self.offset, None, self.guide)
        )

    def solve_on(self, axis: TickAxis, period: float | str | None) -> Solution:
        """The same, or for "auto", with the period that suits the counts and their calendar."""
        if not isinstance(period, str):
            return self.solve(period)
        request = self.counts, self._held_with(0.0), self.loss, self.offset, self.guide
        return _solution(_core.spikem_fit_any_period(*request, axis.n, axis.calendar_periods()))

    def _held_with(self, period: float) -> _core.SpikemParams:
        held = {**self.held, "period": period}
        return _core.SpikemParams(*map(held.get, NAMES, repeat(math.nan)))


def solve_group(
    group: list[tuple[Problem, TickAxis]], period: float | str | None, loss: str
) -> list[tuple[Solution, bool]]:
    """`solve_on` and `beats_background` for problems with this loss and no guide, in one call."""
    is_auto = isinstance(period, str)
    given = 0.0 if isinstance(period, str) else period or 0.0
    series = [
        (
            p.counts,
            p._held_with(given),
            p.offset,
            is_auto,
            axis.calendar_periods() if is_auto else None,
        )
        for p, axis in group
    ]
    return [(_solution(fit), has_spike) for fit, has_spike in _core.spikem_fit_group(series, loss)]


def _solution(found: _core.SpikemFit) -> Solution:
    return Solution(
        from_kernel(found.params),
        found.fitted,
        found.squared_error,
        found.converged,
        found.stop_reason,
        found.at_bounds,
    )


def beats_background(problem: Problem, solution: Solution) -> bool:
    """Whether the spike shortens the description, against a level, a line or a step in noise."""
    params = to_kernel(solution.params)
    return _core.spikem_beats_background(problem.counts, solution.fitted, params)
