"""Plots of a Delta-SPOT fit to one series, and of its forecast."""

from __future__ import annotations

from collections.abc import Sequence
from operator import attrgetter
from typing import TYPE_CHECKING, Any

from burstkit._base.inputs import Floats
from burstkit._data.ticks import TickAxis
from burstkit.deltaspot._occurrences import Occurrence, occurrences
from burstkit.plot._axes import (
    DATA_COLOUR,
    MARK_COLOUR,
    MODEL_COLOUR,
    literal,
    matplotlib,
    panels,
    positions,
    time_axis,
)
from burstkit.plot._rows import (
    MOST_SERIES,
    PEAK_HEIGHT,
    add_legend,
    draw_counts,
    lay_out,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from burstkit.deltaspot import Fit, Fits, Forecast, Params


def plot_fit(fit: Fit, ax: Any) -> Axes:
    """The data and the fit, over the shocks."""
    (axes,) = panels(ax, 1)
    _draw_fit(axes, _positions(axes, fit._axis), fit.params, fit.observed, fit.fitted)
    return _finish(axes, fit.name or "Delta-SPOT fit", fit._axis)


def plot_forecast(forecast: Forecast, ax: Any) -> Axes:
    """The same, and then the prediction with its interval, over the expected shocks."""
    (axes,) = panels(ax, 1)
    x = _positions(axes, forecast._whole_axis)
    _draw_fit(axes, x, forecast._params, forecast.observed, forecast._fitted)
    _shade(axes, x, forecast._expected, MARK_COLOUR, None, (0, 1))
    ahead = x[forecast._first :]
    style = "o" if len(ahead) == 1 else "-"
    axes.plot(ahead, forecast.mean, style, color="tab:purple", lw=1.6, label="forecast")
    label = f"{forecast.level * 100:g}% interval"
    axes.fill_between(
        ahead, forecast.lower, forecast.upper, color="tab:purple", alpha=0.2, lw=0, label=label
    )
    return _finish(axes, forecast.name or "Delta-SPOT forecast", forecast._axis)


def _positions(ax: Axes, axis: TickAxis) -> Floats:
    """Where each tick goes, as a number, so that shading can reach halfway to the next."""
    time_axis(ax, axis)
    return positions(axis)


def _draw_fit(ax: Axes, x: Floats, params: Params, observed: Floats, fitted: Floats) -> None:
    n = len(observed)
    size = 3.5 if n < 400 else 2
    ax.plot(x[:n], observed, "o", ms=size, mfc="none", mew=0.7, color=DATA_COLOUR, label="data")
    ax.plot(x[:n], fitted, color=MODEL_COLOUR, lw=1.3, label="fit")
    mark_shocks(ax, x, params, n)


def mark_shocks(
    ax: Axes, x: Floats, params: Params, n: int, band: tuple[float, float] = (0, 1)
) -> None:
    """Shade the shocks of `n` ticks and mark any growth, between two shares of the height."""
    shown = [one for shock in params.shocks for one in occurrences(shock, n)]
    _shade(ax, x, [one for one in shown if one.period], MARK_COLOUR, "cyclic shock", band)
    _shade(ax, x, [one for one in shown if not one.period], "tab:orange", "one-off shock", band)
    if params.growth is not None:
        label = "growth" if params.growth.rate >= 0 else "decline"
        at = x[min(params.growth.start + 1, n - 1)]
        ax.axvline(at, *band, color="tab:green", ls="--", lw=1.2, label=label)


def _shade(
    ax: Axes,
    x: Floats,
    shown: Sequence[Occurrence],
    colour: str,
    label: str | None,
    band: tuple[float, float],
) -> None:
    if not shown:
        return
    step = (x[-1] - x[0]) / (len(x) - 1)
    bars = [(x[one.first] - step / 2, x[one.last] - x[one.first] + step) for one in shown]
    low, high = band
    boxes = [[(a, low), (a, high), (a + width, high), (a + width, low)] for a, width in bars]
    shading = matplotlib("collections").PolyCollection(
        boxes, transform=ax.get_xaxis_transform(), color=colour, alpha=0.18, lw=0.6, label=label
    )
    ax.add_collection(shading, autolim=False)


def _finish(ax: Axes, title: str, axis: TickAxis) -> Axes:
    ax.set_title(literal(title), loc="left", pad=22)
    ax.set_ylabel(f"count per {axis.unit}")
    ax.set_ylim(bottom=0)
    ax.margins(x=0.01)
    ax.spines[["top", "right"]].set_visible(False)
    # Above the plot, since shocks may reach its top anywhere.
    ax.legend(
        frameon=False, ncols=7, loc="lower left", bbox_to_anchor=(0, 1), borderaxespad=0, fontsize=9
    )
    return ax


def plot_fits(batch: Fits, ax: Any) -> Axes:
    """Each series and its fit, over its shocks."""
    axes, rows = lay_out(batch, ax, "Delta-SPOT fits to", attrgetter("_axis"), MOST_SERIES)
    for row in rows:
        fit, x = row.result, row.x(row.result._axis)
        scale = draw_counts(axes, row, x, fit.fitted)
        axes.plot(x, row.floor + scale * fit.fitted, color=MODEL_COLOUR, lw=1, label="fit")
        band = row.floor / axes.get_ylim()[1], (row.floor + PEAK_HEIGHT) / axes.get_ylim()[1]
        mark_shocks(axes, x, fit.params, len(x), band)
    add_legend(axes)
    return axes
