"""The activity of cascades over time, and how well one p explains it."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from burstkit._base.inputs import Floats
from burstkit._data.events import rate_unit
from burstkit.cascade._observed import DELAY_EDGES
from burstkit.plot._axes import DATA_COLOUR, MODEL_COLOUR, panels, place_offsets

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from burstkit.cascade._observed import Timeline
    from burstkit.cascade._result import Fit

_CURVE_POINTS = 4000  # more shows finer steps, but draws more slowly
_FEWEST_BINS, _MOST_BINS = 5, 100  # of activity: more bins show more detail, and more noise


def plot_fit(fit: Fit, ax: Any) -> Axes:
    """Activity, beside the activations that nodes caused and were expected to cause, and when."""
    axes = panels(ax, 2 if ax is None and fit._delays is None else 3)
    main, timeline = axes[:2][-1], fit._timeline
    if len(axes) > 1:
        draw_activity(axes[0], timeline)
        axes[0].set_title("Activity")
    if len(axes) > 2 and fit._delays is not None:
        _draw_delays(axes[2], *fit._delays, fit.rate, timeline)
    shown = np.unique(np.linspace(0, len(timeline.offsets) - 1, _CURVE_POINTS).astype(np.intp))
    x = place_times(main, timeline, timeline.offsets[shown])
    caused, expected = (np.cumsum(values)[shown] for values in fit._credits)
    main.step(x, caused, where="post", color=DATA_COLOUR, lw=2.5, label="observed")
    main.step(x, expected, where="post", color=MODEL_COLOUR, lw=1.2, label="expected")
    main.set_ylabel("activations caused by the nodes active so far")
    main.set_ylim(bottom=0)
    main.set_title(fit.headline)
    main.legend(loc="upper left")
    return main


def _draw_delays(
    ax: Axes, caused: Floats, expected: Floats, rate: float, timeline: Timeline
) -> None:
    unit, length = rate_unit(rate, timeline.clock)
    edges = DELAY_EDGES / (rate * length)
    ax.stairs(caused, edges, fill=True, color=DATA_COLOUR, label="observed")
    ax.stairs(expected, edges, color=MODEL_COLOUR, lw=1.5, label="expected")
    ax.set_xscale("log")
    ax.set_xlabel("delay after a parent" + ("" if timeline.clock.dtype is None else f" ({unit}s)"))
    ax.set_ylabel("activations")
    ax.set_title("Delays")
    ax.legend(loc="upper left")


def draw_activity(ax: Axes, timeline: Timeline) -> None:
    """Activations per unit of time, in equal bins up to the end of observation."""
    total, length = int(timeline.counts.sum()), timeline.end_offset or 1.0
    n_bins = int(np.clip(2 * np.sqrt(total), _FEWEST_BINS, _MOST_BINS))
    counts, edges = np.histogram(timeline.offsets, n_bins, (0, length), weights=timeline.counts)
    unit, size = rate_unit(total / length, timeline.clock)
    heights = counts * (size * n_bins / length)
    ax.stairs(heights, place_times(ax, timeline, edges), fill=True, color=DATA_COLOUR)
    ax.set_ylabel(f"activations per {unit}")


def place_times(ax: Axes, timeline: Timeline, offsets: Floats) -> Floats:
    """Set up the x axis, and return where offsets from the first activation go on it."""
    return place_offsets(ax, timeline.clock, timeline.points, offsets)
