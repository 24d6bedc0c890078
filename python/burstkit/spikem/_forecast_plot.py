"""Plots of SpikeM forecasts."""

from __future__ import annotations

from operator import attrgetter
from typing import TYPE_CHECKING, Any

import numpy as np

from burstkit.plot._axes import (
    DATA_COLOUR,
    MODEL_COLOUR,
    literal,
    panels,
    time_axis,
)
from burstkit.plot._rows import (
    MOST_SERIES,
    add_legend,
    draw_counts,
    lay_out,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from burstkit.spikem import Forecast, Forecasts


def plot_forecast(forecast: Forecast, ax: Any) -> Axes:
    """The data, the prediction and its interval, and on a log scale if there is a second Axes."""
    linear, *others = panels(ax, 2)
    _draw(linear, forecast)
    title = literal(forecast.name or "SpikeM forecast")
    linear.set_title(title if forecast.peak_seen else f"{title}: peak not seen yet")
    linear.set_ylabel(f"count per {forecast._axis.unit}")
    linear.legend(frameon=False, loc="best" if forecast._whole_axis.n < 5000 else "upper right")
    values = np.append(forecast.observed, forecast.mean)
    for log in others:
        _draw(log, forecast)
        log.set_title("On a log scale")
        if (values > 0).any():
            top = max(np.nanmax(values), forecast.upper.max())
            log.set_ylim(max(values[values > 0].min() / 2, top / 1e5), 2 * top)
            log.set_yscale("log")
    return linear


def _draw(ax: Axes, forecast: Forecast) -> None:
    times = time_axis(ax, forecast._whole_axis)
    past, ahead = times[: len(forecast.observed)], times[forecast._first :][: len(forecast.mean)]
    ax.plot(past, forecast.observed, "o", ms=3.5, mfc="none", color=DATA_COLOUR, label="data")
    style = "o" if len(ahead) == 1 else "-"
    ax.plot(ahead, forecast.mean, style, color=MODEL_COLOUR, lw=1.6, label="forecast")
    label = f"{forecast.level * 100:g}% interval"
    ax.fill_between(
        ahead, forecast.lower, forecast.upper, color=MODEL_COLOUR, alpha=0.15, label=label
    )
    ax.spines[["top", "right"]].set_visible(False)


def plot_forecasts(batch: Forecasts, ax: Any) -> Axes:
    """Each series, and then its prediction with the interval."""
    axes, rows = lay_out(batch, ax, "SpikeM forecasts of", attrgetter("_whole_axis"), MOST_SERIES)
    for row in rows:
        forecast, x = row.result, row.x(row.result._whole_axis)
        doubt = "" if forecast.peak_seen else "\npeak not seen yet"
        scale = draw_counts(axes, row, x, forecast.mean, doubt)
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
