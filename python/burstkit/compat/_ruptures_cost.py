"""The cost of exponential delays, for ruptures' own searches."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from burstkit._base.errors import InputError, Option
from burstkit.compat._signals import as_delays

try:
    from ruptures.base import BaseCost  # type: ignore[import-untyped, import-not-found, unused-ignore]
except ImportError as error:
    raise ImportError("CostExponential needs ruptures; run: pip install ruptures") from error


# ruptures silently replaces a cost that is not a BaseCost with least squares.
class CostExponential(BaseCost):  # type: ignore[misc]
    """2 m ln(sum / m) for m delays. Pass an instance to ruptures as `custom_cost`."""

    model = "exponential"
    min_size = 1

    def fit(self, signal: Any) -> CostExponential:
        """Take positive delays, of shape (n,) or (n, 1), and return the cost itself."""
        delays = as_delays(signal)
        with np.errstate(over="ignore"):
            sums = np.r_[0, np.cumsum(delays)]
        if not (np.isfinite(sums[-1]) and np.all(sums[1:] > sums[:-1])):
            raise InputError(
                Option("signal"),
                " has a delay of zero, or one too extreme to add to the rest; "
                "for tied times use burstkit.compat.ruptures.Pelt('exponential')",
            )
        self.signal = delays.reshape(-1, 1)
        self._sums: list[float] = sums.tolist()
        return self

    def error(self, start: int, end: int) -> float:
        """The cost of `signal[start:end]`."""
        if not 0 <= start < end < len(self._sums):
            raise InputError(f"give 0 <= start < end <= {len(self.signal)}; got {start} and {end}")
        count = end - start
        return 2 * count * math.log((self._sums[end] - self._sums[start]) / count)
