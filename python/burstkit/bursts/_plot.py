"""The timeline of nested bursts over their events."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from burstkit._base.inputs import Floats
from burstkit._data.ticks import TickAxis
from burstkit.bursts._summary import headline
from burstkit.plot._axes import (
    DATA_COLOUR,
    event_axis,
    level_bars,
    level_style,
    matplotlib,
    panels,
    place_offsets,
)
from burstkit.plot._rows import (
    MOST_STREAMS,
    add_legend,
    lay_out,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from burstkit.bursts._result import Bursts, ManyBursts

_MOST_MARKS = 1000  # more events than this are drawn as a histogram
_BINS = 500


def plot_bursts(bursts: Bursts, ax: Any) -> Axes:
    """A row of bars per level, above a strip that shows the events."""
    if ax is None:
        _, ax = matplotlib("pyplot").subplots(figsize=(11, 4.2), layout="constrained")
    (axes,) = panels(ax, 1)
    line = bursts._timeline
    x = place_offsets(axes, line.clock, line.edges, np.append(0.0, np.cumsum(line.gaps)))
    levels = line.table["level"]
    top = int(levels.max(initial=1))
    colours = matplotlib("pyplot").get_cmap("YlOrRd")
    for level in range(1, int(levels.max(initial=0)) + 1):
        starts, ends = (x[line.table[edge][levels == level]] for edge in ("begin", "end"))
        bars = level_bars(starts, ends, x[-1] - x[0])
        # The outline keeps a burst visible however brief it is.
        axes.broken_barh(
            bars, (level - 0.42, 0.84), color=colours(0.35 + 0.6 * level / top), lw=0.8
        )

    depth = max(0.3 * top, 0.6)
    label = _draw_events(axes, x, 0.4 - depth, depth)
    ticks = range(1, top + 1, -(-top // 10))
    axes.set_yticks([0.4 - depth / 2, *ticks], [label, *(f"level {tick}" for tick in ticks)])
    axes.tick_params(axis="y", length=0)
    axes.set_ylim(0.4 - 1.05 * depth, top + 0.6)
    axes.set_title(headline(bursts).capitalize())
    axes.spines[["top", "right", "left"]].set_visible(False)
    return axes


def _draw_events(ax: Axes, x: Floats, bottom: float, height: float) -> str:
    """Draw a mark per event, or a histogram of many, and return the strip's label."""
    if len(x) <= _MOST_MARKS or x[0] == x[-1]:
        ax.vlines(np.unique(x), bottom, bottom + height, color=DATA_COLOUR, lw=0.7, alpha=0.7)
        return "events"
    edges = np.linspace(x[0], x[-1], _BINS + 1)
    counts = np.diff(np.searchsorted(x, edges[:-1]), append=len(x))
    heights = bottom + height * counts / counts.max()
    ax.stairs(heights, edges, baseline=bottom, fill=True, color=DATA_COLOUR)
    return f"events\n(up to {counts.max():,}\nper bin)"


def plot_many_bursts(batch: ManyBursts, ax: Any) -> Axes:
    """A line from each stream's first event to its last, under its bursts."""
    axes, rows = lay_out(batch, ax, "Bursts in", _extent, MOST_STREAMS)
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


def _extent(bursts: Bursts) -> TickAxis:
    return event_axis(bursts._timeline.clock, bursts._timeline.edges)
