"""What many runs of a cascade return."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from burstkit._base.export import plain
from burstkit._base.inputs import Floats, Integers
from burstkit._base.phrases import counted, figure, percent, report
from burstkit._data.nodes import Positions
from burstkit._results.frozen import Frozen

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

# Where warnings start.
_FEW_RUNS = 30  # below which the standard error is itself unreliable
_LOOSE_ERROR = 0.05  # the standard error, as a share of the mean
_FEW_TYPICAL = 0.1  # the share of runs within a factor of 2 of the mean

_MOST_NAMED = 5  # nodes in the summary
_RULES = {"weights": "its weight", "degree": "1 / its target's in-degree"}


@dataclass(frozen=True, eq=False, repr=False)
class Spread(Frozen):
    """How far cascades from the same sources go. See `print(spread.summary())`.

    Attributes:
        sizes: The number of nodes that each run reached, sources included.
        nodes: The graph's nodes, in the order that `probabilities` follows.
        p: The chance that a link gets through, "weights" or "degree".
        end: The deadline, or None.
    """

    sizes: Integers
    nodes: NDArray[Any]
    p: float | str
    end: float | None
    _sources: Positions
    _reached: Positions
    _counts: Integers  # beside `_reached`: in how many runs
    _ignores_weights: bool

    def __repr__(self) -> str:
        return f"<Spread: {self.headline}>"

    @property
    def runs(self) -> int:
        """How many cascades were run."""
        return len(self.sizes)

    @cached_property
    def mean(self) -> float:
        """The mean size, which estimates the expected spread."""
        return int(self.sizes.sum()) / self.runs

    @cached_property
    def error(self) -> float:
        """The standard error of `mean`. NaN after one run."""
        return float(self.sizes.std(ddof=1)) / math.sqrt(self.runs) if self.runs > 1 else math.nan

    @cached_property
    def probabilities(self) -> Floats:
        """For each of `nodes`, the share of runs that reached it."""
        shares = np.zeros(len(self.nodes))
        shares[self._reached] = self._counts / self.runs
        shares.setflags(write=False)
        return shares

    @property
    def headline(self) -> str:
        """The mean size in one line."""
        error = figure(self.error) if self.error >= 10 else f"{self.error:.2g}"
        known = "" if math.isnan(self.error) else f" (standard error {error})"
        return f"{figure(self.mean)} of {counted(len(self.nodes), 'node')} on average{known}"

    @property
    def warnings(self) -> tuple[str, ...]:
        """Reasons to doubt the mean, as sentences."""
        return tuple(self._doubts())

    def _doubts(self) -> Iterator[str]:
        if self._ignores_weights:
            yield "The graph's weights were not used; pass p='weights' to use them."
        if self.runs < _FEW_RUNS or self.error > _LOOSE_ERROR * self.mean:
            yield f"The mean of {counted(self.runs, 'run')} is rough; ask for more."
        if np.mean((self.sizes >= self.mean / 2) & (self.sizes <= 2 * self.mean)) < _FEW_TYPICAL:
            yield "Few runs are near the mean: some die out and others take off. See the sizes."
        if self.p != 0 and len(self._others()) == 0 and len(self._reached) < len(self.nodes):
            yield "No run got past the sources; check p, the edges' direction and any deadline."

    def _others(self) -> Integers:
        """The positions of the nodes that were reached and are not sources, likeliest first."""
        others = np.setdiff1d(self._reached, self._sources).astype(np.int64)
        return others[np.argsort(-self.probabilities[others], kind="stable")]

    def summary(self) -> str:
        """The sizes, the likeliest nodes and any doubts, in plain words."""
        sources = counted(len(np.unique(self._sources)), "source")
        until = "" if self.end is None else f", until time {self.end:g}"
        chance = _RULES[self.p] if isinstance(self.p, str) else figure(self.p)
        low, median, high = np.quantile(self.sizes, [0.05, 0.5, 0.95], method="inverted_cdf")
        rows = [
            ("links", f"each gets through with probability {chance}"),
            ("reached", f"{self.headline}, sources included"),
            (
                "sizes",
                f"median {median:,}; 90% from {low:,} to {high:,}; most {self.sizes.max():,}",
            ),
        ]
        if len(top := self._others()[:_MOST_NAMED]):
            named = (f"{self.nodes[i]!s:.40} ({percent(self.probabilities[i])})" for i in top)
            rows.append(("likeliest", ", ".join(named)))
        rows += [("warning", doubt) for doubt in self.warnings]
        return report(f"{counted(self.runs, 'independent cascade')} from {sources}{until}", rows)

    def to_frame(self) -> pd.DataFrame:
        """A row per `node`: its `probability` of being reached, and that one's `standard_error`."""
        import pandas as pd

        shares = self.probabilities
        errors = np.sqrt(shares * (1 - shares) / (self.runs - 1 or math.nan))
        columns = {"node": self.nodes, "probability": shares, "standard_error": errors}
        return pd.DataFrame(columns, copy=True)

    def to_dict(self) -> dict[str, Any]:
        """Strict JSON data: the figures, the arrays and the warnings, with None for NaN."""
        names = ("mean", "error", "runs", "p", "end", "sizes", "nodes", "probabilities", "warnings")
        return {name: plain(getattr(self, name)) for name in names}

    def plot(self, ax: Any = None) -> Axes:
        """Draw the sizes beside each node's chance of being reached, or on one Axes the former.

        Returns the Axes of the sizes; its `.figure` can be saved.
        """
        from burstkit.cascade._spread_plot import plot_spread

        return plot_spread(self, ax)
