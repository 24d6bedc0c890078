"""What `fit_many` returns."""

from __future__ import annotations

from typing import Any

from burstkit._rows import Batch
from burstkit._saved_state import State
from burstkit.deltaspot._result import Fit


class Fits(Batch[Fit]):
    """One `Fit` per series. `to_frame()` has a row per shock."""

    def _state(self) -> dict[str, Any]:
        return self._saved_with(Fit._state)

    @classmethod
    def _from_state(cls, state: State) -> Fits:
        return cls._restored_with(Fit._from_state, state)
