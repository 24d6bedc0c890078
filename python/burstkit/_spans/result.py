"""What the span searches return."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from burstkit._base.errors import printable
from burstkit._base.export import plain
from burstkit._base.phrases import between, counted, figure
from burstkit._results.frozen import Frozen
from burstkit._spans.model import FEWEST_EVENTS
from burstkit._spans.plot import PlotData, plot_spans

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_MOST_OPINIONS = 8  # in a sentence: more is complete more often, but harder to read
_NOT_CONVERGED = "the fit did not converge, so the values are rough"
_CAPPED = "there are more spans than the limit allows"
_THIN = f"the span or the rest has fewer than {FEWEST_EVENTS} telling events, too few for a verdict"


@dataclass(frozen=True, eq=False)
class Span(Frozen):
    """From `start` to before `end`, the values were `hot` in place of `normal`."""

    start: Any
    end: Any
    normal: Any
    hot: Any


@dataclass(frozen=True, eq=False, repr=False)
class _SpanResult(Frozen):
    normal: Any
    rate: float
    opinions: tuple[Any, ...] | None
    log_likelihood: float
    log_likelihood_ratio: float
    converged: bool
    _scene: PlotData = field(repr=False)
    # Older pickles lack these.
    p_value: float = field(default=math.nan, kw_only=True)
    formula_p_value: float = field(default=math.nan, kw_only=True)
    calibration: str = field(default="formula", kw_only=True)
    _failed: tuple[str, ...] = field(default=(), kw_only=True)
    _fit_warnings: tuple[str, ...] = field(default=(), kw_only=True)

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__({"formula_p_value": state.get("p_value", math.nan), **state})

    @property
    def warnings(self) -> tuple[str, ...]:
        """Reasons to doubt the result, as sentences: the search's, then those of the plain fit."""
        return (*(f"{doubt.capitalize()}." for doubt in self._doubts()), *self._fit_warnings)

    def _doubts(self) -> list[str]:
        doubts = [f"the verdict cannot be trusted: {reason}" for reason in self._failed]
        return doubts if self.converged else [*doubts, _NOT_CONVERGED]

    def _listed(self) -> Sequence[Span]:
        raise NotImplementedError

    @property
    def headline(self) -> str:
        """The finding in one line."""
        raise NotImplementedError

    def _is_significant(self) -> bool:
        return True

    def _title(self) -> str:
        headline = self.headline
        return headline[0].upper() + headline[1:]

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.headline}>"

    def to_frame(self) -> pd.DataFrame:
        """A row per span, and for voters per `opinion` too: `start`, `end`, `normal` and `hot`."""
        import pandas as pd

        if self.opinions is None:
            rows = [(span.start, span.end, span.normal, span.hot) for span in self._listed()]
            return pd.DataFrame(rows, columns=["start", "end", "normal", "hot"])
        cells = [
            (span.start, span.end, *values)
            for span in self._listed()
            for values in zip(self.opinions, span.normal, span.hot, strict=True)
        ]
        return pd.DataFrame(cells, columns=["start", "end", "opinion", "normal", "hot"])

    def plot(self, ax: Any = None) -> Axes:
        """Draw activity or opinion shares above the gradient sum, with spans shaded.

        Uses a new figure, or one or two Axes. Returns the first; its `.figure` can be saved.
        """
        return plot_spans(self._scene, self.opinions, self._title(), self._is_significant(), ax)

    def _data(self, *names: str) -> dict[str, Any]:
        names += ("normal", "opinions", "rate", "log_likelihood", "log_likelihood_ratio")
        names += ("converged", "p_value", "formula_p_value", "calibration", "warnings")
        data = {name: plain(getattr(self, name)) for name in names}
        return {"model": "cascade" if self.opinions is None else "voter", **data}

    def _phrase(self, values: Any) -> str:
        if self.opinions is None:
            return f"p = {figure(values)}"
        shown = [
            f"{printable(opinion)} = {'unknown' if math.isnan(value) else figure(value)}"
            for opinion, value in zip(self.opinions[:_MOST_OPINIONS], values, strict=False)
        ]
        return "values " + ", ".join(shown + ["..."] * (len(values) > _MOST_OPINIONS))

    def _evidence(self) -> tuple[str, str]:
        text = f"{figure(self.log_likelihood_ratio)} nats over no span"
        return "Evidence", text if math.isnan(self.p_value) else f"{text}; {self._chance()}"

    def _chance(self) -> str:
        chance = "below 1e-12" if self.p_value < 1e-12 else f"{self.p_value:.2g}"
        how = "" if self.calibration == "formula" else f" among cascades with {self.calibration}"
        return f"p-value {chance}{how}"

    def _lines(self, *lines: tuple[str, str]) -> str:
        lines = (*(("Warning", warning) for warning in self.warnings), *lines)
        body = (f"  {name:<9} {text}" for name, text in lines)
        return "\n".join([self._title(), *body])


@dataclass(frozen=True, eq=False, repr=False)
class HotSpan(_SpanResult):
    """The best single span, and whether to believe it. `print(span.summary())` explains it.

    Attributes:
        start: When the span begins, in the user's own time.
        end: When it ends. The span includes `start` but not `end`.
        normal: p, or the opinion values, outside the span. An opinion that nobody could choose in
            that period has NaN.
        hot: The same, inside the span.
        significant: Whether `p_value` is below 0.05, and the span rests on enough events.
        p_value: The chance of so strong a span anywhere, had nothing changed.
        formula_p_value: That chance if the model is otherwise exactly right.
        calibration: Where `p_value` comes from: "swapped starts", "flipped signs" or "formula".
        rate: Of delays along a link, or of a voter's updates; per second for datetimes.
        opinions: The opinion that each value belongs to; None for cascades.
        log_likelihood: With the span, in nats.
        log_likelihood_ratio: What the span gains over constant values.
        method: The search that found it.
        converged: Whether the fits with and without the span both converged.
    """

    start: Any
    end: Any
    hot: Any
    significant: bool
    method: str
    _is_thin: bool = field(default=False, kw_only=True)

    def _doubts(self) -> list[str]:
        return super()._doubts() + ([_THIN] if self._is_thin else [])

    def _listed(self) -> Sequence[Span]:
        return [Span(self.start, self.end, self.normal, self.hot)]

    def _is_significant(self) -> bool:
        return self.significant

    @property
    def headline(self) -> str:
        """When the best span was, and whether it is significant, in one line."""
        when = _when(self._listed()[0])
        if not self.significant:
            return f"no significant span; the best is {when}"
        return (
            f"{'cold' if self.opinions is None and self.hot < self.normal else 'hot'} span {when}"
        )

    def summary(self) -> str:
        """The span, its values and the verdict, in plain words."""
        return self._lines(
            ("Inside", self._phrase(self.hot)),
            ("Outside", self._phrase(self.normal)),
            self._evidence(),
        )

    def to_dict(self) -> dict[str, Any]:
        """Strict JSON data: None for NaN, and ISO 8601 for times."""
        return self._data("method", "start", "end", "significant", "hot")


@dataclass(frozen=True, eq=False, repr=False)
class HotSpans(_SpanResult):
    """The spans that the data support: a sequence, in order of time, that may be empty.

    Attributes:
        spans: Each has `start`, `end`, `normal` and `hot`.
        capped: Whether `max_spans` stopped the search.
        p_value: As in `HotSpan`, but about there being any span.
        formula_p_value: The same, if the model is otherwise exactly right.
        calibration: Where `p_value` comes from, as in `HotSpan`.
        normal: p, or the opinion values, outside the spans.
        rate: Of delays along a link, or of a voter's updates; per second for datetimes.
        opinions: The opinion that each value belongs to; None for cascades.
        log_likelihood: With the spans, in nats.
        log_likelihood_ratio: What the spans gain over constant values.
        converged: Whether the fits with and without the spans both converged.
    """

    spans: tuple[Span, ...]
    capped: bool

    def __len__(self) -> int:
        return len(self.spans)

    def __iter__(self) -> Iterator[Span]:
        return iter(self.spans)

    def __getitem__(self, position: int) -> Span:
        return self.spans[position]

    def _listed(self) -> Sequence[Span]:
        return self.spans

    def _doubts(self) -> list[str]:
        return super()._doubts() + ([_CAPPED] if self.capped else [])

    @property
    def headline(self) -> str:
        """How many spans were found, in one line."""
        return counted(len(self), "span") if self.spans else "no span"

    def summary(self) -> str:
        """Each span and its values, in plain words."""
        lines = [("Span", f"{_when(span)}: {self._phrase(span.hot)}") for span in self]
        lines.append(("Normally", self._phrase(self.normal)))
        if self.spans:
            lines.append(self._evidence())
        return self._lines(*lines)

    def to_dict(self) -> dict[str, Any]:
        """Strict JSON data: None for NaN, and ISO 8601 for times."""
        spans = [plain({"start": span.start, "end": span.end, "hot": span.hot}) for span in self]
        return {**self._data("capped"), "spans": spans}


def _when(span: Span) -> str:
    ends = (np.float64(t) if isinstance(t, float) else t for t in (span.start, span.end))
    return between(*ends)
