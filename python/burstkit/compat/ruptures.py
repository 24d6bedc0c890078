"""A stand-in for ruptures.

`Pelt` and `Dynp` run here with `model="l2"`, and with `"exponential"` for delays between events.
Every other model, class and helper is ruptures' own, and needs it installed.
"""

from __future__ import annotations

from collections.abc import Mapping
from importlib import import_module
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from burstkit import _core
from burstkit._base.errors import InputError, Option, warn
from burstkit._base.inputs import Floats, number, whole
from burstkit.compat._ruptures_names import is_custom_cost, original, original_name
from burstkit.compat._signals import as_delays, as_rows

if TYPE_CHECKING:
    from burstkit.compat._ruptures_cost import CostExponential as CostExponential

# Names that need ruptures are left out, so that `import *` works without it.
__all__ = ["Dynp", "Pelt"]

_Self = TypeVar("_Self", bound="_Estimator")


class _Estimator:
    _name: str
    _theirs: Any = None  # ruptures' estimator, for a cost that does not run here
    _rows: Floats | None = None  # the signal, for "l2"
    n_samples: int | None = None

    def __init__(
        self,
        model: str | None = None,
        custom_cost: Any = None,
        min_size: int | None = None,
        jump: int | None = None,
        params: Mapping[str, Any] | None = None,
    ) -> None:
        is_custom = is_custom_cost(custom_cost)
        if model is None and custom_cost is None:
            warn(
                "with no model, the signal is read as delays between events, where ruptures would "
                "use l2; pass ",
                Option("model", "l2"),
                " or ",
                Option("model", "exponential"),
            )
            model = "exponential"
        self.model = "l2" if model is None else model
        if not isinstance(self.model, str):
            raise InputError(Option("model"), " must be a name, such as 'l2' or 'exponential'")
        is_delays = self.model == "exponential" and not is_custom
        if min_size is None:
            min_size = 1 if is_delays else 2
        if jump is None:
            jump = 1 if is_delays else 5
        self.min_size = max(whole("min_size", min_size, at_least=int(is_delays)), 1)
        self.jump = whole("jump", jump, at_least=1)
        self._ends = np.zeros(0, np.intp)
        self._sums = np.zeros(0)
        if is_custom or self.model not in ("l2", "exponential"):
            make = getattr(original(f"the model {self.model!r}"), self._name)
            try:
                self._theirs = make(self.model, custom_cost, self.min_size, self.jump, params)
            except ValueError as error:
                raise InputError(f"ruptures refuses the model: {error}") from error
            self.min_size = self._theirs.min_size
        elif params is not None and not (isinstance(params, Mapping) and not params):
            raise InputError(f"the model {self.model!r} takes no ", Option("params"), "; drop them")

    def __getattr__(self, name: str) -> Any:
        """`cost` is ruptures' own object, fitted to the signal.

        It is no property, since delays have none, and a subclass may set its own.
        """
        if name != "cost":
            raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
        if self._theirs is not None:
            return self._theirs.cost
        if self.model != "l2":
            raise AttributeError("for the cost of delays, use CostExponential().fit(signal)")
        cost = original("the cost object").costs.CostL2()
        return cost if self._rows is None else cost.fit(self._rows)

    def fit(self: _Self, signal: Any) -> _Self:
        """Take a signal of shape (n,) or (n, columns), and return the estimator itself."""
        if self._theirs is not None:
            self.n_samples = self._theirs.fit(signal).n_samples
        elif self.model == "l2":
            self._rows = as_rows(signal)
            self.n_samples = len(self._rows)
        else:
            self._fit_delays(signal)
            self.n_samples = int(self._ends[-1])
        return self

    def predict(self, n_bkps: int | None = None, pen: float | None = None) -> list[int]:
        """Each segment's exclusive end, the last being n.

        Give either the number of changes or the penalty for each. That is a squared error for "l2",
        and in units of -2 log-likelihood for "exponential".
        """
        if (n_bkps is None) == (pen is None):
            raise InputError("give either ", Option("n_bkps"), " or ", Option("pen"))
        if self._theirs is not None:
            goal = {"pen": pen} if n_bkps is None else {"n_bkps": n_bkps}
            ends: list[int] = self._theirs.predict(**goal)
            return ends
        if pen is not None:
            pen = number("pen", pen, at_least=0, infinite=True)
        if self._rows is not None:
            return self._split_rows(self._rows, n_bkps, pen)
        if not len(self._ends):
            raise InputError("there is no signal yet; call fit(signal) first")
        search = _core.ChangeSearch(self._ends.astype(float), self._sums, self.min_size)
        if pen is not None:
            found = search.penalised(pen / 2)
        else:
            count = whole("n_bkps", n_bkps, at_most=search.most_changes())
            found = search.counted("exact", count)
        return [*self._ends[found.points].tolist(), int(self._ends[-1])]

    def fit_predict(self, signal: Any, *args: Any, **options: Any) -> list[int]:
        """`fit`, then `predict` with the other arguments."""
        return self.fit(signal).predict(*args, **options)

    def _fit_delays(self, signal: Any) -> None:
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

    def _split_rows(self, rows: Floats, n_bkps: int | None, pen: float | None) -> list[int]:
        count = 0 if n_bkps is None else whole("n_bkps", n_bkps)
        stride = -(-self.min_size // self.jump) * self.jump
        if count * stride + self.min_size > len(rows):
            from burstkit.compat._ruptures_errors import BadSegmentationParameters

            raise BadSegmentationParameters(
                f"{len(rows):,} samples are too few for {count:,} changes; "
                "ask for fewer, or lower min_size or jump"
            )
        if pen is None:
            found = _core.split_values(rows, False, self.min_size, self.jump, count)
        else:
            found = _core.segment_values(rows, False, self.min_size, self.jump, pen)
        return [*found.tolist(), len(rows)]


class Dynp(_Estimator):
    """The best segments of `min_size` samples or more, ending at multiples of `jump`.

    Those default to ruptures' 2 and 5, or to 1 and 1 for "exponential". With no `model` and no
    `custom_cost`, the model is "exponential", with a warning.
    """

    _name = "Dynp"


class Pelt(_Estimator):
    """The same search as `Dynp`, with the penalty as the first argument of `predict`."""

    _name = "Pelt"

    def predict(  # type: ignore[override]
        self, pen: float | None = None, n_bkps: int | None = None
    ) -> list[int]:
        """Each segment's exclusive end, under a penalty or for a number of changes."""
        return super().predict(n_bkps, pen)


if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name == "CostExponential":
            return import_module("burstkit.compat._ruptures_cost").CostExponential
        return original_name(name)
