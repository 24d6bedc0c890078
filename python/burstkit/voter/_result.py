"""What a fit of the voter model returns."""

from __future__ import annotations

import math
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from burstkit._base.errors import printable
from burstkit._base.export import plain
from burstkit._base.inputs import Floats
from burstkit._base.phrases import counted, figure
from burstkit._data.events import per_time
from burstkit._data.history import History
from burstkit._results.frozen import Frozen
from burstkit._saving.state import State, require

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_MOST_LISTED = 12  # opinions in a summary: more is complete more often, but harder to read
_CAUTIONS = {
    "separated": "Some opinion always or never won against its rivals, so no finite values are "
    "best. Those marked show the direction only.",
    "unlinked": "Some opinions never met, even through others. Those marked can be compared only "
    "with the ones that they met.",
    "no_contest": "No node ever had two opinions to choose from, so nothing compares them.",
    "stalled": "Newton's method stopped short of the maximum.",
}


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Frozen):
    """The value of each opinion. `print(fit.summary())` explains them.

    Attributes:
        opinions: The opinions seen, sorted.
        values: Their values, with the last known one at 1. NaN if an opinion never had a rival.
        standard_errors: 0 for the value fixed at 1, and infinite where the data set no bound.
        rate: Updates per node and unit of time (per second for datetimes), from each node's first.
        log_likelihood: That of the opinions chosen, given who updated when.
        stop_reason: "converged"; "separated" if an opinion always or never won; "unlinked" if some
            never met, even through others; "no_contest" if no two ever met; or "stalled".
        iterations: The Newton steps taken.
        n_contests: The updates that chose among two or more opinions. Only they bear on the values.
        n_further_sources: The updates, after the first time, to an opinion that no neighbour held.
    """

    opinions: NDArray[Any]
    values: Floats
    standard_errors: Floats
    rate: float
    log_likelihood: float
    stop_reason: str
    iterations: int
    n_contests: int
    n_further_sources: int
    _n_repeats: int
    _n_nodes: int
    _history: History

    def __repr__(self) -> str:
        return f"<Fit: {self.headline}>"

    @property
    def headline(self) -> str:
        """The values and the stop reason in one line."""
        shown = [f"{printable(k)}: {figure(value)}" for k, value, _ in self._rows()[:_MOST_LISTED]]
        shown += ["..."] if len(self.values) > _MOST_LISTED else []
        return f"{', '.join(shown)} ({self.stop_reason})"

    @property
    def converged(self) -> bool:
        """Whether the values are the likelihood's one maximum. If not, see `stop_reason`."""
        return self.stop_reason == "converged"

    @property
    def warnings(self) -> tuple[str, ...]:
        """Reasons to doubt the fit, as sentences."""
        return doubts(self.stop_reason, self.n_contests, self._n_repeats)

    def summary(self) -> str:
        """The highest values, and any reason to doubt them, in plain words."""
        n_updates = len(self._history)
        lines = [
            f"{counted(len(self.values), 'opinion')} in {counted(n_updates, 'update')}, of which "
            f"{self.n_contests:,} had a choice."
        ]
        rows = self._rows()
        lines += [_line(*rows[k]) for k in np.argsort(-self.values, kind="stable")[:_MOST_LISTED]]
        if len(rows) > _MOST_LISTED:
            lines.append(f"  and {len(rows) - _MOST_LISTED:,} more; see to_frame()")
        if self.rate > 0:
            lines.append(f"Updates of each node: {per_time(self.rate, self._history._clock)}.")
        lines.append(f"Log-likelihood: {self.log_likelihood:,.2f}.")
        if self.n_further_sources:
            lines.append(
                f"{counted(self.n_further_sources, 'further source')} "
                f"({self.n_further_sources / n_updates:.1%} of the updates) took an opinion that "
                "no neighbour held."
            )
        return "\n".join([*lines, *self.warnings])

    def to_frame(self) -> pd.DataFrame:
        """A row per opinion: `opinion`, `value` and `standard_error`."""
        import pandas as pd

        return pd.DataFrame(self._rows(), columns=["opinion", "value", "standard_error"])

    def to_dict(self) -> dict[str, Any]:
        """Strict JSON data, with None for NaN and infinity."""
        data: dict[str, Any] = plain(
            {
                "opinions": self.opinions,
                "values": self.values,
                "standard_errors": self.standard_errors,
                "rate": self.rate,
                "log_likelihood": self.log_likelihood,
                "converged": self.converged,
                "stop_reason": self.stop_reason,
                "iterations": self.iterations,
                "n_updates": len(self._history),
                "n_contests": self.n_contests,
                "n_further_sources": self.n_further_sources,
                "warnings": self.warnings,
            }
        )
        return data

    def plot(self, ax: Any = None) -> Axes:
        """Draw each opinion's share of the nodes over time, with its value in the legend."""
        from burstkit.voter._plot import plot_fit

        return plot_fit(self, ax)

    def _state(self) -> dict[str, Any]:
        names = [field.name for field in fields(self) if not field.name.startswith("_")]
        names.remove("stop_reason")
        rows = ("nodes", "points", "clock", "names", "codes", "end")
        return {
            **{name: getattr(self, name) for name in names},
            "status": self.stop_reason,
            "n_repeats": self._n_repeats,
            "n_nodes": self._n_nodes,
            "history": {name: getattr(self._history, f"_{name}") for name in rows},
        }

    @classmethod
    def _from_state(cls, state: State) -> Fit:
        opinions = state.array("opinions", "iO")
        return cls(
            opinions=opinions,
            values=state.floats("values", len(opinions)),
            standard_errors=state.floats("standard_errors", len(opinions)),
            rate=state.real("rate", 0),
            log_likelihood=state.real("log_likelihood"),
            stop_reason=state.choice("status", ("converged", *_CAUTIONS)),
            iterations=state.whole("iterations"),
            n_contests=state.whole("n_contests"),
            n_further_sources=state.whole("n_further_sources"),
            _n_repeats=state.whole("n_repeats"),
            _n_nodes=state.whole("n_nodes", 1),
            _history=_restored_history(state.part("history"), len(opinions)),
        )

    def _rows(self) -> list[tuple[Any, float, float]]:
        columns = self.opinions.tolist(), self.values.tolist(), self.standard_errors.tolist()
        return list(zip(*columns, strict=True))


def doubts(stop_reason: str, n_contests: int, n_repeats: int) -> tuple[str, ...]:
    """Reasons to doubt a fit. `n_repeats` counts the updates that kept an opinion."""
    found = []
    if n_contests and not n_repeats:
        found.append("No update kept an opinion. A record of changes alone biases the values.")
    if stop_reason != "converged":
        found.append(_CAUTIONS[stop_reason])
    return tuple(found)


def _restored_history(state: State, n_opinions: int) -> History:
    nodes, names = state.array("nodes", "iO"), state.array("names", "iO", n_opinions)
    points, codes = state.array("points", "iuf", len(nodes)), state.array("codes", "i", len(nodes))
    require(len(codes) and codes.min() >= 0 and codes.max() < n_opinions, "codes")
    require(np.isfinite(points).all() and (points[1:] >= points[:-1]).all(), "points")
    history = History.__new__(History)
    history._hold(nodes, points, state.clock("clock"), names, codes, state.get("end"))
    return history


def _line(opinion: Any, value: float, error: float) -> str:
    if math.isnan(value):
        text = "unknown, as it never had a rival"
    elif error == math.inf:
        text = f"{figure(value)} (not determined)"
    else:
        text = f"{figure(value)} +/- {error:.2g}" if error else "1 (the unit)"
    return f"  value of {printable(opinion):.60}: {text}"
