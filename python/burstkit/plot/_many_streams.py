"""Bursts and changes of rate in many streams of events."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from burstkit._ticks import TickAxis
from burstkit.plot._batches import add_legend, lay_out, note
from burstkit.plot._shared import (
    DATA_COLOUR,
    event_axis,
    level_bars,
    level_style,
    matplotlib,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from burstkit.bursts._result import Bursts, ManyBursts
    from burstkit.changepoints._result import Changes, ManyChanges

_MOST_ROWS = 30
_DOUBLINGS = 3  # the colours run from an eighth of a stream's mean rate to eight times it


def plot_many_bursts(batch: ManyBursts, ax: Any) -> Axes:
    """A line from each stream's first event to its last, under its bursts."""
    axes, rows = lay_out(batch, ax, "Bursts in", _extent, _MOST_ROWS)
    top = max((int(row.result.levels.max(initial=0)) for row in rows), default=0)
    for row in rows:
        ends, middle = row.x(_extent(row.result)), [row.floor + 0.5] * 2
        label = "first to last event"
        axes.plot(ends, middle, "|-", color=DATA_COLOUR, lw=0.7, ms=5, zorder=0, label=label)
    for level in range(1, top + 1):
        for row in rows:
            line = row.result._timeline
            if (chosen := line.table["level"] == level).any():
                starts, ends = (
                    row.x(event_axis(line.clock, points[chosen]))
                    for points in (line.starts, line.ends)
                )
                bars = level_bars(starts, ends, np.ptp(row.x(_extent(row.result))))
                axes.broken_barh(bars, (row.floor + 0.15, 0.7), **level_style(level, top))
    add_legend(axes)
    return axes


def plot_many_changes(batch: ManyChanges, ax: Any) -> Axes:
    """Each stream's segments, coloured by their rate, over a mark for each change."""
    axes, rows = lay_out(batch, ax, "Changes of rate in", _edges, _MOST_ROWS)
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


def _extent(bursts: Bursts) -> TickAxis:
    return event_axis(bursts._timeline.clock, bursts._timeline.edges)


def _edges(changes: Changes) -> TickAxis:
    return event_axis(changes._steps.clock, changes._steps.edges)
