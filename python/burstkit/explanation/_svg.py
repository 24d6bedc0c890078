"""Charts of an explanation as inline SVG, styled by attributes alone."""

from __future__ import annotations

import html
import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from burstkit._base.errors import printable
from burstkit._base.inputs import Floats
from burstkit._data.ticks import DAY, TickAxis
from burstkit.explanation import _chart
from burstkit.explanation._chart import BACKGROUND, COLOURS, DATA, KNOWN
from burstkit.explanation._model import Event
from burstkit.explanation._words import MONTHS, account, per_tick

if TYPE_CHECKING:
    from burstkit.explanation._result import Explanation

# Lengths are in pixels at full size.
_LEFT, _RIGHT, _TOP, _BOTTOM = 46, 16, 34, 26
_BADGE = 18
_LETTER = 6.5
_MOST_MARKS = 300  # the largest events, which get a dot
_LEAST_MARGIN = 10  # ticks on each side of a close-up
_MARGIN_SHARE = 0.5  # likewise, as a share of the event's length
_STEP_MARGIN = 40


def text(value: object) -> str:
    """Anything as text that stays text, in an element or in a quoted attribute."""
    return html.escape(printable(value))


def overview(result: Explanation, height: int = 340) -> str:
    """The whole series with its numbered events."""
    frame = _Frame(result, 0, result._axis.n, 960, height)
    return frame.drawn(list(enumerate(result._numbered, 1)), "The series and its events")


def close_up(result: Explanation, number: int, event: Event) -> str:
    """The ticks around one event."""
    margin = max(round(_MARGIN_SHARE * (event.end - event.start)), _LEAST_MARGIN)
    margin = _STEP_MARGIN if event.kind == "step" else margin
    first, end = max(event.start - margin, 0), min(event.end + margin + 1, result._axis.n)
    frame = _Frame(result, first, end, 468, 210)
    return frame.drawn([(number, event)], f"Close-up of event {number}")


class _Frame:
    """The ticks from `first` up to `end`, laid on a picture of a given size."""

    def __init__(self, result: Explanation, first: int, end: int, width: int, height: int) -> None:
        self.result, self.first, self.end = result, first, end
        self.width, self.height = width, height
        self.usual = _chart.usual_line(result, end - first)
        self.scale = _chart.scale_of(result.observed[first:end], self.usual[first:end])

    def x(self, ticks: Any) -> Any:
        across = (self.width - _LEFT - _RIGHT) / (self.end - 1 - self.first)
        return _LEFT + (ticks - self.first) * across

    def y(self, counts: Any) -> Any:
        shares = np.clip(self.scale.shares(np.asarray(counts, float)), 0, 1)
        return self.height - _BOTTOM - shares * (self.height - _TOP - _BOTTOM)

    def drawn(self, numbered: list[tuple[int, Event]], name: str) -> str:
        result = self.result
        parts = [
            *self._axes(),
            self._line(result.observed, DATA, 0.9),
            self._line(self.usual, BACKGROUND, 1.7),
            *(self._line(_chart.inside(result, k), COLOURS[k], 1.3) for k in ("spike", "dip")),
            *self._marks(),
            *self._badges(numbered),
        ]
        return (
            f'<svg viewBox="0 0 {self.width} {self.height}" width="100%" role="img" '
            f'aria-label="{name}" font-family="sans-serif" font-size="11" fill="#555">'
            f"{''.join(parts)}</svg>"
        )

    def _axes(self) -> Iterator[str]:
        axis, right = self.result._axis, self.width - _RIGHT
        unit = f"count {per_tick(axis)}" + ", log scale" * (self.scale.knee is not None)
        yield f'<text x="2" y="11">{text(unit)}</text>'
        for value in _chart.round_counts(self.scale):
            y = self.y(value)
            yield f'<path d="M{_LEFT} {y:.1f}H{right}" stroke="#e5e7eb"/>'
            label = _chart.short_number(value)
            yield f'<text x="{_LEFT - 6}" y="{y + 4:.1f}" text-anchor="end">{label}</text>'
        for tick, label in _round_times(axis, self.first, self.end, right - _LEFT):
            x, reach = self.x(tick), _LETTER * len(label) / 2
            yield f'<path d="M{x:.1f} {self.height - _BOTTOM}v5" stroke="#999"/>'
            yield (
                f'<text x="{min(max(x, reach), self.width - reach):.1f}" y="{self.height - 8}" '
                f'text-anchor="middle">{text(label)}</text>'
            )

    def _line(self, values: Floats, colour: str, width: float) -> str:
        ticks = _chart.thinned(values, self.first, self.end, self.width - _LEFT - _RIGHT)
        is_seen = ~np.isnan(values[ticks])
        is_joined = np.append(False, is_seen[:-1])[is_seen]
        points = zip(self.x(ticks[is_seen]), self.y(values[ticks[is_seen]]), is_joined, strict=True)
        # A stroke of no length shows a count between two gaps as a dot.
        path = "".join(f"L{x:.1f} {y:.1f}" if j else f"M{x:.1f} {y:.1f}h0" for x, y, j in points)
        style = f'stroke="{colour}" stroke-width="{width}" stroke-linejoin="round"'
        return f'<path d="{path}" fill="none" {style} stroke-linecap="round"/>' * bool(path)

    def _marks(self) -> Iterator[str]:
        result = self.result
        known = [e for e in result._model.events if e.label and self.first <= e.peak < self.end]
        for event in known[:_MOST_MARKS]:
            yield (
                f'<path d="M{self.x(event.peak):.1f} {_TOP}V{self.height - _BOTTOM}" '
                f'stroke="{KNOWN}" stroke-dasharray="2 3"><title>{text(event.label)}</title></path>'
            )
        shown = [e for e in result._model.largest() if self.first <= e.peak < self.end]
        for event in shown[:_MOST_MARKS]:
            x, y = self._place(event)
            tip = text(account(event, result._model, result._axis, result._recurs))
            yield (
                f'<circle cx="{x:.1f}" cy="{y:.1f}" r="3" fill="{COLOURS[event.kind]}">'
                f"<title>{tip}</title></circle>"
            )

    def _badges(self, numbered: list[tuple[int, Event]]) -> Iterator[str]:
        places = [self._place(event) for _, event in numbered]
        wanted = []
        for (_, event), (x, y) in zip(numbered, places, strict=True):
            is_below = event.kind == "dip" and y < self.height - _BOTTOM - 1.5 * _BADGE
            wanted.append((x, y + (_BADGE if is_below else -_BADGE) * 0.85))
        for i, moved in enumerate(_chart.spread(wanted, _BADGE)):
            (number, event), (x, y), top = numbered[i], places[i], wanted[i][1]
            colour, moved = COLOURS[event.kind], min(moved, self.width - _BADGE / 2)
            yield (
                f'<path d="M{x:.1f} {y:.1f}L{moved:.1f} {top:.1f}" stroke="{colour}"/>'
                f'<circle cx="{moved:.1f}" cy="{top:.1f}" r="8" fill="{colour}" stroke="#fff"/>'
                f'<text x="{moved:.1f}" y="{top + 4:.1f}" text-anchor="middle" fill="#fff" '
                f'font-weight="bold">{number}</text>'
            )

    def _place(self, event: Event) -> tuple[float, float]:
        return self.x(event.peak), float(self.y(_chart.marked_height(self.result, event)))


def _round_times(axis: TickAxis, first: int, end: int, width: int) -> list[tuple[int, str]]:
    """Ticks to label: those that start a year, a month or a day, or else evenly spaced ones."""
    dates: Any = axis.dates()
    if dates is not None:
        shown = dates[first:end]
        years = np.asarray(shown.year)
        months = 12 * years + np.asarray(shown.month) - 1
        days = 31 * months + np.asarray(shown.day)
        for codes, size, steps in ((years, 4, ()), (months, 8, (1, 2, 3, 6)), (days, 11, ())):
            starts = np.flatnonzero(np.diff(codes)) + 1
            if len(starts) < 3:
                continue
            least = math.ceil(len(starts) * _LETTER * (size + 4) / width)
            step = next((s for s in steps if s >= least), least)
            starts = starts[codes[starts] % step == 0] if steps else starts[::step]
            return [(first + int(i), _date_label(shown[i], size)) for i in starts]

    def label(tick: int) -> str:
        is_clock = dates is not None and (axis.tick_seconds or DAY) < DAY
        return axis.describe(tick)[: 19 if is_clock else 24].partition("+")[0]

    count = max(int(width / (_LETTER * (len(label(end - 1)) + 8))), 2)
    power = 10 ** max(math.floor(math.log10((end - first) / count)), 0)
    step = next(m * power for m in (1, 2, 5, 10) if m * power * count >= end - first)
    return [(tick, label(tick)) for tick in range(first + -first % step, end, step)]


def _date_label(date: Any, size: int) -> str:
    """As much of "25 Dec 2024" as fits in `size` letters."""
    return f"{date.day} {MONTHS[date.month - 1][:3]} {date.year:04}"[-size:]
