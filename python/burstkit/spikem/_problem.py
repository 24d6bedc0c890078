"""One series to be fitted, and the calls into the fitting kernel."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from burstkit import _core
from burstkit._base.inputs import Floats
from burstkit.spikem._params import NAMES, Params, kernel_fields

LOSSES = ("linear", "sqrt", "log")

# The kernel's coordinates in order. It fits 1 / population, so that one's bounds change places.
_COORDINATES = ("population", "strength", "shock", "noise", "amplitude", "phase", "exponent")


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
        self.guide: dict[str, Any] = {}  # the kernel's weights, priors, most_noise and births
        self.peak = float(np.fmax.reduce(counts))
        # Keeps the slope of the square root and the logarithm finite at zero, at any scale.
        smallest = self.peak if loss == "linear" else float(counts[counts > 0].min())
        self.offset = min(max(smallest / self.peak / 2, 1e-6), 0.01)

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

    def solve(self, period: float | None, near: Params | None = None) -> Solution:
        """Fit with the given period, from scratch or starting `near` known parameters."""
        held = {**self.held, "period": period or 0.0}
        if period is None:
            held.update(amplitude=0.0, phase=0.0)
        fields, error, converged, stop, _, lower, upper = _core.spikem_fit(
            self.counts,
            [held.get(name, math.nan) for name in NAMES],
            self.loss,
            self.offset,
            None if near is None else kernel_fields(near),
            **self.guide,
        )
        # Held values come back exactly as given, not through the kernel's coordinates.
        params = Params(**{**dict(zip(NAMES, fields, strict=True)), **held, "period": period})
        at_bounds = {
            name: "lower" if (lower >> i & 1) == (i > 0) else "upper"
            for i, name in enumerate(_COORDINATES)
            if (lower | upper) >> i & 1
        }
        fitted = _core.spikem_simulate(kernel_fields(params), len(self.counts), "auto")
        return Solution(params, fitted, error, converged, stop, at_bounds)
