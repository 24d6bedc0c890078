"""Counts with the rate of each segment, and the cycle that was allowed for."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from burstkit._base.inputs import Floats
from burstkit.changepoints._tick_words import dated
from burstkit.plot._axes import (
    DATA_COLOUR,
    MARK_COLOUR,
    MODEL_COLOUR,
    literal,
    panels,
    time_axis,
)
from burstkit.plot._rows import MOST_SERIES, add_legend, draw_counts, lay_out

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from burstkit.changepoints._count_result import CountChanges, ManyCountChanges


def plot_counts(changes: CountChanges, ax: Any) -> Axes:
    """One series under its steps."""
    (axes,) = panels(ax, 1)
    axis, _ = dated(changes._axis)
    x = time_axis(axes, axis)
    axes.plot(x, changes.observed, ".-", ms=2, color=DATA_COLOUR, lw=0.5, label="data")
    _draw_fit(axes, changes, x, 0.0, 1.0)
    what = "count" if changes.name is None else literal(changes.name)
    axes.set_ylabel(f"{what} per {axis.unit}" if changes._totals is None else f"share of {what}")
    axes.set_title(changes.headline.capitalize())
    axes.set_ylim(bottom=0)
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return axes


def plot_many_counts(batch: ManyCountChanges, ax: Any) -> Axes:
    """A row per series, each on its own scale."""
    axes, rows = lay_out(batch, ax, "Changes in", lambda one: dated(one._axis)[0], MOST_SERIES)
    for row in rows:
        x = row.x(dated(row.result._axis)[0])
        scale = draw_counts(axes, row, x, row.result.fitted)
        _draw_fit(axes, row.result, x, row.floor, scale)
    add_legend(axes)
    return axes


def _draw_fit(ax: Axes, changes: CountChanges, x: Floats, floor: float, scale: float) -> None:
    if np.ptp(changes.cycle):
        heights = floor + scale * changes.fitted
        ax.plot(x, heights, color=MARK_COLOUR, lw=0.6, alpha=0.7, label="with the cycle")
    levels = floor + scale * changes._levels()
    ax.step(x, levels, where="mid", color=MODEL_COLOUR, lw=1.8, label="rate")
