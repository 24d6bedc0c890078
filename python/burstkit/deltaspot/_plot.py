"""Plots of Delta-SPOT's fits and forecasts, for series and for panels."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from operator import attrgetter
from typing import TYPE_CHECKING, Any

import numpy as np

from burstkit._base.inputs import Floats
from burstkit._data.panel import position
from burstkit._data.ticks import TickAxis
from burstkit.deltaspot._locations import location_rows, strengths
from burstkit.deltaspot._occurrences import Occurrence, occurrences
from burstkit.deltaspot._seasons import how_often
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
from burstkit.plot._rows import MOST_SERIES, PEAK_HEIGHT, add_legend, draw_counts, lay_out

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from burstkit.deltaspot import Fit, Fits, Forecast, PanelFit, Params


# More rows, columns or totals than these would be too small to read.
_MOST_ROWS = 60
_MOST_COLUMNS = 42
_MOST_TOTALS = 12
_DOUBLINGS = 2  # the colours run from a quarter of the usual strength to four times it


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


def plot_panel(result: PanelFit, ax: Any, keyword: Hashable) -> Axes:
    """The heat map of one keyword or of all, and for one, its total's fit above."""
    keywords = result.panel.keywords
    chosen = range(len(keywords)) if keyword is None else [position("keyword", keywords, keyword)]
    fit = result._fit(chosen[0], None) if len(chosen) == 1 else None
    if ax is None and len(result.panel.locations) == 1:  # nothing for a heat map to compare
        fits = [total for i in chosen if (total := result._fit(i, None))]
        if fits:
            return plot_totals(fits)
    if ax is None:
        height = 2.5 + 0.14 * min(len(result.panel.locations), _MOST_ROWS)
        heights = [3, height] if fit else [height]
        figure = matplotlib("pyplot").figure(figsize=(11, sum(heights)), layout="constrained")
        parts = figure.subplots(len(heights), squeeze=False, height_ratios=heights).ravel()
        if fit:
            fit.plot(parts[0])
        ax = parts[-1]
    (axes,) = panels(ax, 1)
    _heat_map(axes, result, chosen[:_MOST_COLUMNS])
    return axes


def plot_totals(totals: Sequence[Fit | Forecast]) -> Axes:
    """The first keywords' fits or forecasts, one above another."""
    shown = totals[:_MOST_TOTALS]
    figure = matplotlib("pyplot").figure(figsize=(11, 2.6 * len(shown)), layout="constrained")
    if len(shown) < len(totals):
        figure.suptitle(f"The first {len(shown)} of {len(totals):,} keywords")
    rows = figure.subplots(len(shown), squeeze=False).ravel()
    drawn = [total.plot(ax) for total, ax in zip(shown, rows, strict=True)]
    return drawn[0]


def _heat_map(ax: Axes, result: PanelFit, chosen: Sequence[int]) -> None:
    blocks = [_columns(result, i, _MOST_COLUMNS // len(chosen), len(chosen) > 1) for i in chosen]
    names = [name for block, _ in blocks for name in block]
    if not names:
        ax.text(0.5, 0.5, "no shocks", ha="center", va="center", transform=ax.transAxes)
        ax.set_axis_off()
        return
    gaps = [[row["departure"] for row in location_rows(result, i)] for i in chosen]
    order = np.argsort(-np.nan_to_num(gaps, nan=-1e-9).mean(axis=0), kind="stable")[:_MOST_ROWS]
    ratios = np.hstack([block for _, block in blocks])[order]
    image = ax.imshow(
        np.log2(np.maximum(ratios, 1e-9)),
        cmap=matplotlib("pyplot").get_cmap("RdBu_r").with_extremes(bad="0.7"),
        vmin=-_DOUBLINGS,
        vmax=_DOUBLINGS,
        aspect="auto",
        interpolation="nearest",
    )
    for edge in np.cumsum([len(block) for block, _ in blocks if block])[:-1]:
        ax.axvline(edge - 0.5, color="black", lw=1)
    ax.set_xticks(range(len(names)), names, rotation=45, ha="right", rotation_mode="anchor", size=8)
    ax.set_yticks(range(len(order)), [literal(result.panel.locations[j]) for j in order], size=8)
    ax.set_title("Shocks by location, from the least like the total (grey: not seen)", loc="left")
    bar = ax.figure.colorbar(image, ax=ax, fraction=0.03, pad=0.01, extend="both")
    bar.set_ticks(range(-_DOUBLINGS, _DOUBLINGS + 1), labels=["1/4", "1/2", "1", "2", "4"])
    bar.set_label("strength, as a multiple of the total's")


def _columns(result: PanelFit, i: int, most: int, is_named: bool) -> tuple[list[str], Floats]:
    """Labels and relative strengths of a keyword's weightiest shocks: cycles, and then by date."""
    fit, local = result._fit(i, None), strengths(result, i).to_numpy()
    if fit is None:
        return [], local
    shocks, axis = fit.shocks, fit._axis
    kept = sorted(range(len(shocks))[:most], key=lambda k: (not shocks[k].period, shocks[k].start))
    names = []
    for shock in (shocks[k] for k in kept):
        when = axis.describe(min(shock.start + 1, axis.n - 1))
        name = f"{how_often([shock], axis)} from {when}" if shock.period else when
        names.append(literal(f"{fit.name}: {name}" if is_named else name))
    return names, local[:, kept] / np.array([np.mean(shocks[k].strengths) for k in kept])
