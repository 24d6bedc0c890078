"""What `fit_many` returns."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from burstkit._results.batch import Batch
from burstkit._saving.state import State
from burstkit.deltaspot._result import Fit

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Fits(Batch[Fit]):
    """One `Fit` per series. `to_frame()` has a row per shock."""

    def plot(self, ax: Any = None) -> Axes:
        """Draw a row for each of the first 12 series, with its fit and its shocks shaded.

        `ax` is a matplotlib Axes, or None for a new figure. Returns the Axes.
        """
        from burstkit.deltaspot._plot import plot_fits

        return plot_fits(self, ax)

    def _state(self) -> dict[str, Any]:
        return self._saved_with(Fit._state)

    @classmethod
    def _from_state(cls, state: State) -> Fits:
        return cls._restored_with(Fit._from_state, state)
