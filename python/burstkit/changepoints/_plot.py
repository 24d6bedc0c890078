"""Cumulative events and their rate, with the changes marked."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from burstkit._base.inputs import Floats
from burstkit._base.times import TimeWords
from burstkit._data.events import as_points, differences
from burstkit._data.ticks import TickAxis
from burstkit.changepoints._summary import headline
from burstkit.plot._axes import (
    DATA_COLOUR,
    MARK_COLOUR,
    MODEL_COLOUR,
    event_axis,
    matplotlib,
    panels,
    place_offsets,
)
from burstkit.plot._rows import (
    MOST_STREAMS,
    add_legend,
    lay_out,
    note,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from burstkit.changepoints._result import Changes, ManyChanges
    from burstkit.changepoints._steps import Steps

_DETAIL = 2000  # steps of the cumulative curve along each axis
_MOST_MARKS = 50
_WIDEST_LINEAR = 30  # rates further apart than this factor get a log scale
_DOUBLINGS = 3  # the colours run from an eighth of a stream's mean rate to eight times it


def plot_changes(changes: Changes, ax: Any) -> Axes:
    """Cumulative events above the rate. On a single Axes, the rate gets a scale on the right."""
    if ax is None:
        _, ax = matplotlib("pyplot").subplots(
            2, sharex=True, figsize=(11, 5.5), height_ratios=(3, 2), layout="constrained"
        )
        ax[0].xaxis.label.set_visible(False)
    given, steps = panels(ax, 2), changes._steps
    for axes in given:
        _mark_changes(axes, steps)
    top = given[0]
    _draw_events(top, steps)
    _draw_rate(given[1] if len(given) > 1 else top.twinx(), changes)
    top.set_title(headline(changes).capitalize())
    if len(changes.indices):
        top.legend(loc="upper left" if len(given) > 1 else "lower right")
    return top


def _x(ax: Axes, steps: Steps, points: NDArray[Any]) -> Floats:
    """Set up the x axis, and return where points of the clock go on it."""
    return _place(ax, steps, differences(points, steps.edges[:1], steps.clock))


def _place(ax: Axes, steps: Steps, offsets: Floats) -> Floats:
    """The same for offsets from the first event. Unix times get an axis of dates."""
    words = _words(steps)
    if not words.is_unix:
        return place_offsets(ax, steps.clock, steps.edges, offsets)
    points, clock = as_points("times", words.dated(steps.edges))
    return place_offsets(ax, clock, points, offsets * (words.seconds or 1.0))


def _words(steps: Steps) -> TimeWords:
    return TimeWords.of(*steps.clock.values(steps.edges[[0, -1]]))


def _mark_changes(ax: Axes, steps: Steps) -> None:
    shown = np.argsort(-steps.gains())[:_MOST_MARKS]
    at, lower, upper = (
        _x(ax, steps, points[shown]) for points in (steps.edges[1:-1], steps.lower, steps.upper)
    )
    label = "change" if len(shown) == len(steps.lower) else f"{_MOST_MARKS} strongest changes"
    for i in range(len(shown)):
        ax.axvline(at[i], color=MARK_COLOUR, lw=0.9, label=None if i else label)
        band = None if i else "95% interval"
        ax.axvspan(lower[i], upper[i], color=MARK_COLOUR, alpha=0.15, lw=0, label=band)


def _draw_events(ax: Axes, steps: Steps) -> None:
    offsets = steps.offsets
    # Even steps in time as well as in count keep the shape of both quiet and busy stretches.
    by_count = np.linspace(0, len(offsets) - 1, _DETAIL).astype(np.intp)
    by_time = np.searchsorted(offsets, np.linspace(0, offsets[-1], _DETAIL))
    shown = np.unique(np.concatenate((by_count, by_time, np.maximum(by_time - 1, 0), steps.bounds)))
    x = _place(ax, steps, offsets[shown])
    ax.step(x, shown + 1, where="post", color=DATA_COLOUR)
    ax.set_ylabel("cumulative events")
    ax.set_ylim(bottom=0)


def _draw_rate(ax: Axes, changes: Changes) -> None:
    steps = changes._steps
    unit, size = _words(steps).unit(float(np.median(steps.rates)))
    rates = steps.rates * size
    x = _x(ax, steps, steps.edges)
    ax.step(x, np.append(rates, rates[-1]), where="post", color=MODEL_COLOUR)
    highest = rates.max()
    if changes._cycle is not None:
        edges, factors = changes._cycle
        middles = (edges[:-1] + edges[1:]) / 2
        cycled = rates[np.searchsorted(steps.offsets[steps.bounds[1:-1]], middles)] * factors
        x, highest = _place(ax, steps, middles), max(highest, cycled.max())
        line = ax.plot(x, cycled, color=MODEL_COLOUR, lw=0.6, alpha=0.4, label="with the cycle")
        ax.legend(handles=line, loc="upper right")
    ax.set_ylabel(
        f"{'events' if changes.tree == 'line' else 'rate'} per {unit}", color=MODEL_COLOUR
    )
    if rates.max() > _WIDEST_LINEAR * rates.min():
        ax.set_yscale("log")
    elif np.isfinite(highest):
        ax.set_ylim(0, 1.1 * highest)


def plot_many_changes(batch: ManyChanges, ax: Any) -> Axes:
    """Each stream's segments, coloured by their rate, over a mark for each change."""
    axes, rows = lay_out(batch, ax, "Changes of rate in", _edges, MOST_STREAMS)
    scale = matplotlib("cm").ScalarMappable(
        matplotlib("colors").Normalize(-_DOUBLINGS, _DOUBLINGS), "coolwarm"
    )
    for row in rows:
        steps, x = row.result._steps, row.x(_edges(row.result))
        if not steps.sums.sum() > 0:
            note(axes, 0.01, row.floor, "no time passes")
            continue
        doublings = np.log2(steps.rates * steps.sums.sum() / steps.counts.sum())
        # The fastest go on top, where their outline keeps them visible however brief they are.
        order = np.argsort(doublings)
        bars = list(zip(x[order], np.diff(x)[order], strict=True))
        colours = scale.to_rgba(doublings[order])
        axes.broken_barh(bars, (row.floor + 0.28, 0.6), color=colours, lw=0.8)
        if len(changes := x[1:-1]):
            axes.vlines(
                changes, row.floor + 0.08, row.floor + 0.28, "black", lw=0.8, label="change"
            )
    if rows:
        bar = axes.figure.colorbar(scale, ax=axes, fraction=0.03, pad=0.01, extend="both")
        ticks = range(-_DOUBLINGS, _DOUBLINGS + 1)
        bar.set_ticks(ticks, labels=[f"1/{2**-k}" if k < 0 else str(2**k) for k in ticks])
        bar.set_label("rate, over the series' mean")
    add_legend(axes)
    return axes


def _edges(changes: Changes) -> TickAxis:
    steps, words = changes._steps, _words(changes._steps)
    if words.is_unix:
        return TickAxis(len(steps.edges), words.dated(steps.edges))
    return event_axis(steps.clock, steps.edges)
