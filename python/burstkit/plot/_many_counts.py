"""Forecasts and Delta-SPOT fits of many series of counts, each scaled to its own peak."""

from __future__ import annotations

from operator import attrgetter
from typing import TYPE_CHECKING, Any

import numpy as np

from burstkit._export import figure
from burstkit._inputs import Floats
from burstkit.plot._batches import Row, add_legend, lay_out, note
from burstkit.plot._shared import DATA_COLOUR, MODEL_COLOUR

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from burstkit.deltaspot import Fits
    from burstkit.spikem._forecast_result import Forecasts

_MOST_ROWS = 12
_HEIGHT = 0.88  # of a peak, in rows


def plot_forecasts(batch: Forecasts, ax: Any) -> Axes:
    """Each series, and then its prediction with the interval."""
    axes, rows = lay_out(batch, ax, "SpikeM forecasts of", attrgetter("_whole_axis"), _MOST_ROWS)
    for row in rows:
        forecast, x = row.result, row.x(row.result._whole_axis)
        doubt = "" if forecast.peak_seen else "\npeak not seen yet"
        scale = _draw_counts(axes, row, x, forecast.mean, doubt)
        ahead = x[forecast._first :][: len(forecast.mean)]
        # An interval may reach far above the peak, and must keep out of the next row.
        mean, lower, upper = (
            row.floor + np.minimum(scale * counts, 0.97)
            for counts in (forecast.mean, forecast.lower, forecast.upper)
        )
        style = "o" if len(ahead) == 1 else "-"
        axes.plot(ahead, mean, style, color=MODEL_COLOUR, lw=1.3, ms=3.5, label="forecast")
        label = f"{forecast.level * 100:g}% interval"
        axes.fill_between(ahead, lower, upper, color=MODEL_COLOUR, alpha=0.15, label=label)
    add_legend(axes)
    return axes


def plot_fits(batch: Fits, ax: Any) -> Axes:
    """Each series and its fit, over its shocks."""
    from burstkit.plot._deltaspot import mark_shocks

    axes, rows = lay_out(batch, ax, "Delta-SPOT fits to", attrgetter("_axis"), _MOST_ROWS)
    for row in rows:
        fit, x = row.result, row.x(row.result._axis)
        scale = _draw_counts(axes, row, x, fit.fitted)
        axes.plot(x, row.floor + scale * fit.fitted, color=MODEL_COLOUR, lw=1, label="fit")
        band = row.floor / axes.get_ylim()[1], (row.floor + _HEIGHT) / axes.get_ylim()[1]
        mark_shocks(axes, x, fit.params, len(x), band)
    add_legend(axes)
    return axes


def _draw_counts(ax: Axes, row: Row, x: Floats, model: Floats, remark: str = "") -> float:
    """Draw the observed counts, say how high the row reaches, and return the height of a count."""
    observed = row.result.observed
    peak = float(np.fmax.reduce(np.append(observed, model)))
    scale = _HEIGHT / (peak or 1.0)
    ax.axhline(row.floor, color="0.85", lw=0.6, zorder=0)
    size = 2.5 if len(observed) < 400 else 1
    heights = row.floor + scale * observed
    ax.plot(
        x[: len(observed)], heights, "o-", ms=size, mew=0, lw=0.4, color=DATA_COLOUR, label="data"
    )
    note(ax, 1.005, row.floor, f"0 to {figure(peak)}{remark}")
    return scale
