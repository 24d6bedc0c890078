"""The fields of a saved model, checked as they are read."""

from __future__ import annotations

import builtins
import math
from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import NDArray

from burstkit._base.errors import InputError
from burstkit._base.inputs import Floats, is_instance
from burstkit._data.events import Clock
from burstkit._data.ticks import TickAxis

_ERRORS: dict[str, type[Exception]] = {
    "InputError": InputError,
    **{
        name: getattr(builtins, name)
        for name in ("ValueError", "TypeError", "MemoryError", "ArithmeticError", "RuntimeError")
    },
}


def require(condition: object, name: str) -> None:
    """Refuse a field. `load` turns the ValueError into an InputError that names the file."""
    if not condition:
        raise ValueError(f"the field {name!r} is missing or invalid")


class State:
    """What a model's `_state()` returned, after a trip through a file."""

    def __init__(self, fields: Any) -> None:
        require(isinstance(fields, dict), "state")
        self.fields: dict[str, Any] = fields

    def get(self, name: str, *types: type) -> Any:
        """A field of exactly one of `types`, or of any type if none is given."""
        require(name in self.fields and (not types or type(self.fields[name]) in types), name)
        return self.fields[name]

    def part(self, name: str) -> State:
        """A nested dict."""
        return State(self.get(name, dict))

    def whole(self, name: str, at_least: int = 0, at_most: float = 2**63 - 1) -> int:
        """An integer within bounds."""
        value: int = self.get(name, int)
        require(at_least <= value <= at_most, name)
        return value

    def real(self, name: str, at_least: float = -math.inf, at_most: float = math.inf) -> float:
        """A number within bounds, or NaN."""
        value = float(self.get(name, float, int))
        require(not (value < at_least or value > at_most), name)
        return value

    def choice(self, name: str, options: Collection[str]) -> str:
        """One of some words."""
        value: str = self.get(name, str)
        require(value in options, name)
        return value

    def array(self, name: str, kinds: str, length: int | None = None) -> NDArray[Any]:
        """A flat array whose dtype is of one of numpy's `kinds`."""
        array: NDArray[Any] = self.get(name, np.ndarray)
        require(array.dtype.kind in kinds and length in (None, len(array)), name)
        return array

    def floats(self, name: str, length: int | None = None) -> Floats:
        """A flat float64 array."""
        return self.array(name, "f", length).astype(np.float64, copy=False)

    def counts(self, name: str, length: int | None = None) -> Floats:
        """Floats that are finite and not negative, or NaN."""
        array = self.floats(name, length)
        require(not ((array < 0) | np.isinf(array)).any(), name)
        return array

    def axis(self, name: str, n: int) -> TickAxis:
        """The axis of `n` ticks whose `index` was saved."""
        index = self.get(name)
        require(index is None or (is_instance(index, "pandas", "Index") and len(index) == n), name)
        return TickAxis(n, index)

    def clock(self, name: str) -> Clock:
        """What event times stand for."""
        clock: Clock = self.get(name, Clock)
        return clock


def error_state(error: Exception) -> dict[str, Any]:
    """A kept error's message, and the nearest of a few types."""
    kinds = (name for name, kind in _ERRORS.items() if isinstance(error, kind))
    return {"error": next(kinds, "RuntimeError"), "message": str(error)}


def restored_error(state: State) -> Exception:
    """The error that `error_state` described."""
    return _ERRORS[state.choice("error", _ERRORS)](state.get("message", str))
