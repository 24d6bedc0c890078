"""What fitting cascades returns."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

from burstkit._base.export import plain
from burstkit._base.inputs import Floats
from burstkit._base.phrases import counted, figure
from burstkit._data.events import rate_unit
from burstkit._saving.state import State, require
from burstkit.cascade._observed import DELAY_EDGES, Timeline

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

# Where warnings start. Stricter limits catch more poor fits, and flag more sound ones.
_FEW = 20  # activations by a parent
_LOOSE_ERROR = 0.5  # the standard error of p, as a share of p
_MOST_FURTHER = 0.5  # the share of activations that are further sources
_MOST_TIED = 0.05  # the share of activations at the same time as a parent


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """The independent cascade model that best explains the data. See `print(fit.summary())`.

    Attributes:
        p: The chance that a link gets through.
        rate: One over the mean delay (per second for datetimes). NaN if nothing spread.
        log_likelihood: In nats.
        p_error: The standard error of p. NaN if p is 0 or 1.
        rate_error: The standard error of the rate.
        converged: Whether the likelihood stopped rising.
        stop_reason: "likelihood_tolerance", "max_iterations" or "no_spread".
        n_cascades: How many cascades were fitted.
        n_activations: Their total size.
        n_further_sources: Activations after a cascade's start with no earlier active parent.
    """

    p: float
    rate: float
    log_likelihood: float
    p_error: float
    rate_error: float
    converged: bool
    stop_reason: str
    n_cascades: int
    n_activations: int
    n_further_sources: int
    _n_tied: int
    _timeline: Timeline
    _credits: tuple[Floats, Floats]  # [slot]: activations caused, and expected
    _delays: tuple[Floats, Floats] | None = None  # the same by class of delay; older fits lack it

    def __repr__(self) -> str:
        return f"<Fit: {self.headline}>"

    @property
    def headline(self) -> str:
        """The estimates in one line."""
        if math.isnan(self.rate):
            return "p = 0, nothing spread"
        unit, length = rate_unit(self.rate, self._timeline.clock)
        return f"p = {figure(self.p)}, rate {figure(self.rate * length)} per {unit}"

    @property
    def standard_errors(self) -> dict[str, float]:
        """`p_error` and `rate_error`, under "p" and "rate"."""
        return {"p": self.p_error, "rate": self.rate_error}

    @property
    def further_source_share(self) -> float:
        """The share of all activations that are further sources, which the graph cannot explain."""
        return self.n_further_sources / self.n_activations

    @property
    def at_bounds(self) -> dict[str, str]:
        """The side, "lower" or "upper", under "p" if it is 0 or 1. Otherwise empty."""
        return {} if 0 < self.p < 1 else {"p": "upper" if self.p else "lower"}

    @property
    def warnings(self) -> tuple[str, ...]:
        """Reasons to doubt the fit, as sentences."""
        return tuple(
            doubts(
                p=self.p,
                p_error=self.p_error,
                converged=self.converged,
                n_activations=self.n_activations,
                n_explained=round(float(self._credits[0].sum())),
                n_further_sources=self.n_further_sources,
                n_tied=self._n_tied,
            )
        )

    def summary(self) -> str:
        """The estimates and any doubts, in plain words."""
        size = f"{counted(self.n_cascades, 'cascade')}, {counted(self.n_activations, 'activation')}"
        lines = [f"Independent cascade fit to {size}."]
        lines.append(f"A link gets through with probability {_estimate(self.p, self.p_error)}.")
        if not math.isnan(self.rate):
            unit, length = rate_unit(self.rate, self._timeline.clock)
            rate = _estimate(self.rate * length, self.rate_error * length)
            delay = figure(1 / (self.rate * length))
            units = "" if self._timeline.clock.dtype is None else f" {unit}s"
            lines.append(f"The rate per {unit} is {rate}, so the mean delay is {delay}{units}.")
        if self.n_further_sources:
            lines.append(
                f"Further sources, with no earlier active parent: {self.n_further_sources:,} "
                f"({self.further_source_share:.1%} of activations)."
            )
        return "\n".join([*lines, *self.warnings])

    def to_frame(self) -> pd.DataFrame:
        """A row each for `p` and `rate`, with its `estimate` and `standard_error`."""
        import pandas as pd

        return pd.DataFrame(
            {"estimate": [self.p, self.rate], "standard_error": [self.p_error, self.rate_error]},
            index=pd.Index(["p", "rate"], name="parameter"),
        )

    def to_dict(self) -> dict[str, Any]:
        """Strict JSON data with every public attribute, and None for NaN."""
        names = [field.name for field in fields(self) if not field.name.startswith("_")]
        names += ["further_source_share", "at_bounds", "warnings"]
        return {name: plain(getattr(self, name)) for name in names}

    def plot(self, ax: Any = None) -> Axes:
        """Draw the activity, then the spreading and the delays as seen and as expected.

        Given Axes, one gets the spreading, two the activity too, and three all. Returns that of the
        spreading; its `.figure` can be saved.
        """
        from burstkit.cascade._plot import plot_fit

        return plot_fit(self, ax)

    def _state(self) -> dict[str, Any]:
        names = [field.name for field in fields(self) if not field.name.startswith("_")]
        return {
            **{name: getattr(self, name) for name in names},
            "n_tied": self._n_tied,
            "timeline": {f.name: getattr(self._timeline, f.name) for f in fields(Timeline)},
            "caused": self._credits[0],
            "expected": self._credits[1],
            "delays": self._delays and dict(zip(("caused", "expected"), self._delays, strict=True)),
        }

    @classmethod
    def _from_state(cls, state: State) -> Fit:
        line = state.part("timeline")
        n = len(points := line.array("points", "iuf"))
        require(n, "points")
        require(state.real("rate", 0) != 0, "rate")
        return cls(
            p=state.real("p", 0, 1),
            rate=state.real("rate"),
            log_likelihood=state.real("log_likelihood"),
            p_error=state.real("p_error", 0),
            rate_error=state.real("rate_error", 0),
            converged=state.get("converged", bool),
            stop_reason=state.get("stop_reason", str),
            n_cascades=state.whole("n_cascades", 1),
            n_activations=state.whole("n_activations", 1),
            n_further_sources=state.whole("n_further_sources"),
            _n_tied=state.whole("n_tied"),
            _timeline=Timeline(
                points,
                line.counts("offsets", n),
                line.array("counts", "i", n),
                line.clock("clock"),
                line.real("end_offset", 0),
                line.get("end"),
            ),
            _credits=(state.floats("caused", n), state.floats("expected", n)),
            _delays=_restored_delays(state),
        )


def _restored_delays(state: State) -> tuple[Floats, Floats] | None:
    if state.fields.get("delays") is None:
        return None
    part, n = state.part("delays"), len(DELAY_EDGES) - 1
    return part.floats("caused", n), part.floats("expected", n)


def doubts(
    *,
    p: float,
    p_error: float,
    converged: bool,
    n_activations: int,
    n_explained: int,
    n_further_sources: int,
    n_tied: int,
) -> Iterator[str]:
    """Reasons to doubt a fit. `n_explained` counts the activations that follow an active parent."""
    if not converged:
        yield "The fit did not converge: the data barely tell p from the rate."
    if n_explained == 0:
        yield "No activation follows an active parent, so p is 0 and the rate is unknown."
    elif n_explained < _FEW:
        yield f"The fit rests on {counted(n_explained, 'activation')} by a parent: it is rough."
    if p == 1:
        yield "p is at its upper bound: no link is known to have failed. Observe for longer."
    elif p_error > _LOOSE_ERROR * p and n_explained >= _FEW:
        yield "Most links are undecided, so only p times the rate is measured well."
    if n_further_sources / n_activations > _MOST_FURTHER:
        yield "Most activations have no earlier active parent; check the edges' direction."
    if n_tied > _MOST_TIED * n_activations:
        yield (
            f"{counted(n_tied, 'activation')} came at the same time as a parent and "
            "cannot be credited to it, which lowers p; use finer times if you can."
        )


def _estimate(value: float, error: float) -> str:
    return figure(value) + ("" if math.isnan(error) else f" (standard error {error:.2g})")
