"""What the plots and the page's charts share: colours, the scale, and which ticks to draw."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from burstkit._base.inputs import Floats, Integers
from burstkit.explanation._model import Event

if TYPE_CHECKING:
    from burstkit.explanation._result import Explanation

DATA = "#6b7280"
BACKGROUND = "#1d6fb8"
COLOURS = {"spike": "#d1342f", "dip": "#7c3aad", "step": "#13804b"}
KNOWN = "#a16207"

_WIDE_RANGE = 12.0  # the peak over a low background, from which the scale is logarithmic
_LOW_SHARE = 0.25  # the quantile of the background that counts as low
_DEEPEST = 1e-8  # of the peak; smaller counts share the foot of the scale with 0
_MOST_TURNS = 60  # of a cycle; more would draw the background as a solid band


class Scale(NamedTuple):
    """A vertical axis. With a `knee`, it is logarithmic above that, and linear from there to 0."""

    low: float
    high: float
    knee: float | None

    def lifted(self, values: Floats) -> Floats:
        """Values in units that are evenly spaced on the axis."""
        if self.knee is None:
            return values
        ratios = values / self.knee
        return np.where(ratios < 1, ratios / 2, 0.5 + np.log10(np.maximum(ratios, 1)))

    def shares(self, values: Floats) -> Floats:
        """How far up the axis each value lies, from 0 to 1."""
        low, high = self.lifted(np.array([self.low, self.high]))
        shares: Floats = (self.lifted(values) - low) / (high - low)
        return shares


def scale_of(observed: Floats, usual: Floats) -> Scale:
    """A scale that shows both the peaks and the usual level, and any zeros."""
    values = np.append(observed[~np.isnan(observed)], usual)
    high, floor = float(values.max()), float(np.quantile(usual, _LOW_SHARE))
    if not high > 1e-290:
        return Scale(0.0, 1.0, None)
    counts = observed[observed > 0]
    least = max(float(counts.min(initial=high)), floor / 10, high * _DEEPEST)
    if high < _WIDE_RANGE * max(floor, least):
        return Scale(0.0, high, None)
    knee = 10.0 ** math.floor(math.log10(least))
    return Scale(float(values.min()) if values.min() >= knee else 0.0, high, knee)


def thinned(values: Floats, first: int, end: int, columns: int) -> Integers:
    """The ticks from `first` up to `end` that keep a line's highs, lows and gaps in `columns`."""
    if end - first <= 2 * columns:
        return np.arange(first, end)
    width = -(-(end - first) // columns)
    blocks = np.append(values[first:end], np.full(-(end - first) % width, np.nan)).reshape(
        -1, width
    )
    is_missing, starts = np.isnan(blocks), np.arange(first, end, width)
    lows = np.where(is_missing, np.inf, blocks).argmin(axis=1)
    highs = np.where(is_missing, -np.inf, blocks).argmax(axis=1)
    return np.unique(np.concatenate([starts + lows, starts + highs]))


def usual_line(result: Explanation, length: int) -> Floats:
    """The background, without those cycles that are too short to see among `length` ticks."""
    periods = [cycle.period for cycle in result._model.cycles]
    hidden = [period for period in periods if length > _MOST_TURNS * period]
    if not hidden:
        return result.background
    if len(hidden) == len(periods):
        return result._model.level
    width, level = max(round(max(hidden)), 1), result._model.level
    # Averaging the cycles alone keeps the steps sharp.
    factors = np.divide(result.background, level, out=np.ones(len(level)), where=level > 0)
    sums = np.append(0.0, factors.cumsum())
    means = np.maximum(sums[width:] - sums[:-width], 0) / width
    line: Floats = level * np.pad(means, (width // 2, (width - 1) // 2), mode="edge")
    return line


def inside(result: Explanation, kind: str) -> Floats:
    """The counts during events of one kind, and a tick on each side, with NaN elsewhere."""
    counts = np.full(result._axis.n, np.nan)
    for event in result._model.events:
        if event.is_found and event.kind == kind:
            ticks = slice(max(event.start - 1, 0), event.end + 2)
            counts[ticks] = result.observed[ticks]
    return counts


def marked_height(result: Explanation, event: Event) -> float:
    """The count at which an event's mark goes."""
    if event.kind == "step":
        return result._model.level.item(event.peak)
    count: float = result.observed.item(event.peak)
    return result.fitted.item(event.peak) if math.isnan(count) else count


def spread(places: list[tuple[float, float]], gap: float) -> list[float]:
    """Move points sideways until none is within `gap` of an earlier one. Returns their x."""
    taken: list[tuple[float, float]] = []
    for x, y in places:
        tries = (x + gap * sign * k for k in range(len(places) + 1) for sign in (1, -1))
        free = (t for t in tries if all(math.hypot(t - u, y - v) >= 0.99 * gap for u, v in taken))
        taken.append((next(free, x), y))
    return [x for x, _ in taken]


def round_counts(scale: Scale) -> list[float]:
    """The counts to label on the vertical axis."""
    if scale.knee is None:
        power = 10.0 ** math.floor(math.log10(scale.high / 5))
        step = next(m * power for m in (1, 2, 5, 10) if 6 * m * power > scale.high)
        return [k * step for k in range(int(scale.high / step) + 1)]
    decades = math.log10(scale.high / max(scale.low, scale.knee))
    values = (
        scale.knee * factor * 10.0**power
        for power in range(int(math.log10(scale.high / scale.knee)) + 1)
        for factor in ((1, 3) if decades < 2.5 else (1,))
    )
    return [value for value in (0.0, *values) if scale.low <= value <= scale.high]


def short_number(value: float) -> str:
    """A label for the vertical axis, such as 20k."""
    for suffix, size in (("T", 1e12), ("B", 1e9), ("M", 1e6), ("k", 1e3)):
        if size <= value < 1000 * size:
            return f"{value / size:.4g}{suffix}"
    return f"{value:.4g}"
