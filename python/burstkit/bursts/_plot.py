"""Plots of bursts: nested over their events, shaded over counts, or with a row per term."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from burstkit._base.inputs import Floats
from burstkit._data.ticks import TickAxis
from burstkit.bursts._summary import count_headline, headline
from burstkit.plot._axes import (
    DATA_COLOUR,
    MARK_COLOUR,
    event_axis,
    level_bars,
    level_style,
    literal,
    matplotlib,
    panels,
    place_offsets,
    positions,
    time_axis,
)
from burstkit.plot._rows import MOST_STREAMS, add_legend, lay_out

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from burstkit.bursts._count_result import CountBursts
    from burstkit.bursts._result import Bursts, ManyBursts

_MOST_MARKS = 1000  # more events than this are drawn as a histogram
_BINS = 500
_CYCLE_LABEL = "base rate, with its cycle"

_MOST_TERMS = 30


def plot_bursts(bursts: Bursts, ax: Any) -> Axes:
    """A row of bars per level, above a strip that shows the events."""
    if ax is None:
        _, ax = matplotlib("pyplot").subplots(figsize=(11, 4.2), layout="constrained")
    (axes,) = panels(ax, 1)
    line = bursts._timeline
    x = place_offsets(axes, line.clock, line.edges, line.offsets())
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
    label = _draw_events(axes, x, 0.4 - depth, depth, _expected_so_far(bursts))
    ticks = range(1, top + 1, -(-top // 10))
    axes.set_yticks([0.4 - depth / 2, *ticks], [label, *(f"level {tick}" for tick in ticks)])
    axes.tick_params(axis="y", length=0)
    axes.set_ylim(0.4 - 1.05 * depth, top + 0.6)
    axes.set_title(headline(bursts).capitalize())
    axes.spines[["top", "right", "left"]].set_visible(False)
    return axes


def _expected_so_far(bursts: Bursts) -> tuple[Floats, Floats] | None:
    """Shares of the span, and the events that level 0 expects by each. None without a cycle."""
    allowance = bursts._allowance
    if allowance is None or not allowance.has_cycle:
        return None
    expected = bursts.base * allowance.cycle * np.diff(allowance.edges)
    return allowance.edges / allowance.edges[-1], np.append(0.0, np.cumsum(expected))


def _draw_events(
    ax: Axes, x: Floats, bottom: float, height: float, so_far: tuple[Floats, Floats] | None
) -> str:
    """Draw a mark per event, or a histogram of many under any cycle. Returns the strip's label."""
    if (len(x) <= _MOST_MARKS and so_far is None) or x[0] == x[-1]:
        ax.vlines(np.unique(x), bottom, bottom + height, color=DATA_COLOUR, lw=0.7, alpha=0.7)
        return "events"
    edges = np.linspace(x[0], x[-1], _BINS + 1)
    counts = np.diff(np.searchsorted(x, edges[:-1]), append=len(x))
    heights = bottom + height * counts / counts.max()
    ax.stairs(heights, edges, baseline=bottom, fill=True, color=DATA_COLOUR)
    if so_far is not None:
        expected = np.diff(np.interp(np.linspace(0, 1, _BINS + 1), *so_far))
        heights = bottom + height * expected / counts.max()
        middles = (edges[:-1] + edges[1:]) / 2
        ax.plot(middles, heights, color=MARK_COLOUR, lw=0.8, label=_CYCLE_LABEL)
        ax.legend(loc="lower right", bbox_to_anchor=(1, 1), frameon=False, borderpad=0)
    return f"events\n(up to {counts.max():,}\nper bin)"


def plot_many_bursts(batch: ManyBursts, ax: Any) -> Axes:
    """A line from each stream's first event to its last, under its bursts."""
    axes, rows = lay_out(batch, ax, "Bursts in", _extent, MOST_STREAMS)
    top = max((int(row.result._timeline.table["level"].max(initial=0)) for row in rows), default=0)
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


def plot_count_bursts(bursts: CountBursts, ax: Any) -> Axes:
    """Draw on `ax` or a new figure, with each period as wide as its place on the axis."""
    shown = _heaviest_terms(bursts)
    if ax is None:
        size = (11, max(4.2, 1.2 + 0.22 * len(shown)))
        _, ax = matplotlib("pyplot").subplots(figsize=size, layout="constrained")
    (axes,) = panels(ax, 1)
    time_axis(axes, bursts._axis)
    x = positions(bursts._axis)
    halves = np.diff(x) / 2 if len(x) > 1 else np.array([0.5])
    edges = np.concatenate(([x[0] - halves[0]], x + np.append(halves, halves[-1])[: len(x)]))
    if bursts.terms is None:
        _draw_series(axes, bursts, edges)
    else:
        _draw_terms(axes, bursts, bursts.terms, shown, edges)
    axes.set_xlim(edges[0], edges[-1])
    axes.set_title(count_headline(bursts).capitalize())
    axes.spines[["top", "right"]].set_visible(False)
    return axes


def _heaviest_terms(bursts: CountBursts) -> list[int]:
    """The terms to draw, in the order in which their heaviest bursts start."""
    table = bursts._table
    by_weight = np.argsort(-table["weight"], kind="stable")
    _, firsts = np.unique(table["series"][by_weight], return_index=True)
    rows = by_weight[np.sort(firsts)[:_MOST_TERMS]]
    terms: list[int] = table["series"][rows[np.argsort(table["begin"][rows])]].tolist()
    return terms


def _draw_series(ax: Axes, bursts: CountBursts, edges: Floats) -> None:
    _draw_bars(ax, bursts, 0, edges, (0, 1), transform=ax.get_xaxis_transform())
    values, totals = bursts._counts[0], bursts._totals
    if totals is not None:
        values = values / np.where(totals > 0, totals, np.nan)
    corners = np.repeat(edges, 2)[1:-1]
    ax.plot(corners, np.repeat(values, 2), color="0.15", lw=0.9)
    if bursts._backgrounds is not None and bursts._backgrounds[0].has_cycle:
        expected = bursts.base * bursts._backgrounds[0].cycle
        ax.plot(corners, np.repeat(expected, 2), color=MARK_COLOUR, lw=0.8, label=_CYCLE_LABEL)
    else:
        ax.axhline(float(bursts.base), color=MARK_COLOUR, lw=1, ls="--", label="base rate")
    ax.set_ylabel("count" if totals is None else "share of the total")
    ax.set_ylim(bottom=0)
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)


def _draw_terms(
    ax: Axes, bursts: CountBursts, terms: Sequence[Hashable], shown: list[int], edges: Floats
) -> None:
    for row, term in enumerate(shown):
        _draw_bars(ax, bursts, term, edges, (row - 0.35, 0.7))
    ax.set_yticks(range(len(shown)), [literal(terms[term]) for term in shown])
    ax.set_ylim(max(len(shown), 1) - 0.4, -0.6)
    ax.set_axisbelow(True)
    ax.grid(axis="y", color=DATA_COLOUR, alpha=0.25)
    if len(np.unique(bursts._table["series"])) > len(shown):
        ax.set_ylabel(f"the {len(shown)} terms with the heaviest bursts")
    if bursts.levels.max() > 1:
        handles, labels = ax.get_legend_handles_labels()
        once = dict(zip(labels, handles, strict=True))
        ax.legend(
            once.values(), once.keys(), loc="upper left", bbox_to_anchor=(1, 1), frameon=False
        )


def _draw_bars(
    ax: Axes, bursts: CountBursts, term: int, edges: Floats, band: tuple[float, float], **style: Any
) -> None:
    table, top = bursts._table, int(bursts.levels.max())
    is_term = table["series"] == term
    for level in np.unique(table["level"][is_term]):
        rows = is_term & (table["level"] == level)
        starts, ends = edges[table["begin"][rows]], edges[table["end"][rows]]
        bars = list(zip(starts, ends - starts, strict=True))
        ax.broken_barh(bars, band, **level_style(level, top), **style)
