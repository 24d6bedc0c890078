"""The habits of ruptures, for a signal of delays between events.

`Pelt` and `Dynp` both give the exact optimum, and do not need ruptures.
`CostExponential` is the same cost for ruptures' own searches, and does.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from burstkit import _core
from burstkit._base.errors import InputError, Option
from burstkit._base.inputs import choice, number, whole
from burstkit.compat._delay_signal import as_delays

if TYPE_CHECKING:
    from burstkit.compat._ruptures_cost import CostExponential as CostExponential

# The cost is left out so that `import *` works without ruptures.
__all__ = ["Dynp", "Pelt"]

_Self = TypeVar("_Self", bound="_Estimator")


class _Estimator:
    def __init__(self, model: str = "exponential", *, min_size: int = 1, jump: int = 1) -> None:
        self.model = choice("model", model, ("exponential",))
        self.min_size = whole("min_size", min_size, at_least=1)
        self.jump = whole("jump", jump, at_least=1)
        self._ends = np.zeros(0, np.intp)
        self._sums = np.zeros(0)

    def fit(self: _Self, signal: Any) -> _Self:
        """Take the delays, of shape (n,) or (n, 1), and return the estimator itself."""
        delays = as_delays(signal)
        if len(delays) < self.min_size:
            raise InputError(
                f"the signal has only {len(delays)} delays; lower ", Option("min_size")
            )
        with np.errstate(over="ignore"):
            sums = np.r_[0, np.cumsum(delays)]
        if not 1e-150 < sums[-1] < 1e150:
            raise InputError("the delays must add up to between 1e-150 and 1e150; rescale them")
        # A segment of zeros would have an infinite rate, so zeros join the delay before them, and
        # leading zeros the delay after.
        ends = np.flatnonzero(sums[1:] > sums[:-1])[1:]
        self._ends = np.r_[0, ends[ends % self.jump == 0], len(delays)]
        self._sums = sums[self._ends]
        return self

    def predict(self, n_bkps: int | None = None, pen: float | None = None) -> list[int]:
        """Each segment's exclusive end, the last being n.

        Give either the number of changes or the penalty for each, in units of -2 log-likelihood.
        """
        if not len(self._ends):
            raise InputError("there is no signal yet; call fit(signal) first")
        if (n_bkps is None) == (pen is None):
            raise InputError("give either ", Option("n_bkps"), " or ", Option("pen"))
        search = _core.ChangeSearch(self._ends.astype(float), self._sums, self.min_size)
        if n_bkps is None:
            found = search.penalised(number("pen", pen, at_least=0, infinite=True) / 2)
        else:
            count = whole("n_bkps", n_bkps, at_most=search.most_changes())
            found = search.counted("exact", count)
        return [*self._ends[found.points].tolist(), int(self._ends[-1])]

    def fit_predict(self, signal: Any, *args: Any, **options: Any) -> list[int]:
        """`fit`, then `predict` with the other arguments."""
        return self.fit(signal).predict(*args, **options)


class Dynp(_Estimator):
    """The best segments of `min_size` delays or more, ending at multiples of `jump`."""


class Pelt(_Estimator):
    """The same search as `Dynp`, with the penalty as the first argument of `predict`."""

    def predict(  # type: ignore[override]
        self, pen: float | None = None, n_bkps: int | None = None
    ) -> list[int]:
        """Each segment's exclusive end, under a penalty in -2 log-likelihood or for a count."""
        return super().predict(n_bkps, pen)


if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name == "CostExponential":
            return import_module("burstkit.compat._ruptures_cost").CostExponential
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
